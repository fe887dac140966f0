"""Cuts, and which of them the chosen objects of data and templates pass."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import vector

from invcount.errors import InputError
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.observables import OBSERVABLES, observe, system
from invcount.selection.requirement import Requirement
from invcount.selection.variables import MET, WHOLE, Variable
from invcount.selection.visible import COVERS, LEPTONS, Visible, held_by
from invcount.support import expression
from invcount.support.arrays import Floats, Mask

# A count or sum is one of the chosen objects alone if they pass it in this share of the events.
_NEARLY_ALL = 0.98
_OVER_SLOTS = {"count": np.nansum, "sum": np.nansum, "min": np.fmin.reduce, "max": np.fmax.reduce}


@dataclass(frozen=True)
class Cut:
    """A condition on objects or events, such as ``mu.pt > 25 and met > 30``."""

    text: str
    requirements: tuple[Requirement, ...] = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: str) -> "Cut":
        """Read a cut, or refuse it with the reason."""
        with blaming(text):
            return cls(" ".join(text.split()), tuple(map(Requirement.of, expression.parse(text))))

    def __str__(self) -> str:
        return self.text

    @property
    def variables(self) -> list[Variable]:
        """Every variable that the cut names."""
        return [variable for part in self.requirements for variable in part.variables]

    def check(self, visible: Visible) -> None:
        """Refuse a cut on something that these visible objects do not have."""
        start = f'The cut {self.text!r} does not suit --visible "{visible}":'
        for owner, rank, _ in self.variables:
            if owner in OBSERVABLES and not OBSERVABLES[owner].suits(visible):
                raise InputError(f"{start} {owner} needs {OBSERVABLES[owner].requirement}.")
            # Further jets are common, but a further lepton is a slip or an attempt at a veto.
            chosen = owner in LEPTONS and visible.slots_of(owner)
            if chosen and rank is not None and rank >= (certain := visible.certain(owner)):
                raise InputError(
                    f"{start} {owner}[{rank}] needs {rank + 1} of {owner} in every event, and "
                    f"there are {certain}. The hardest is {owner}[0]. For a veto, use count."
                )


@contextmanager
def blaming(text: str) -> Iterator[None]:
    """Name the cut in any error about it."""
    try:
        yield
    except InputError as error:
        shown = text if len(text) < 200 else f"{text[:30]}..."
        raise InputError(f"Cannot use the cut {shown!r}. {error}") from None


def followed(
    cuts: Sequence[Cut], visible: Visible, examples: Candidates | None
) -> tuple[tuple[Cut, ...], list[str]]:
    """The cuts that templates can follow, and the text of those that act on the data alone.

    Templates hold only the chosen objects and the MET. They follow a count or a sum if the
    selected `examples` pass it without their other objects.
    """

    def follows(part: Requirement) -> bool:
        if not part.is_about_the_decay(visible):
            return False
        if not part.reductions:
            return True
        return examples is not None and satisfied(examples, visible, [part]).mean() >= _NEARLY_ALL

    kept: list[Cut] = []
    left: list[str] = []
    for cut in cuts:
        parts = tuple(filter(follows, cut.requirements))
        if len(parts) == len(cut.requirements):
            kept.append(cut)
            continue
        texts = dict(zip(map(id, cut.requirements), expression.texts(cut.text), strict=True))
        kept += [Cut(texts.pop(id(part)), (part,)) for part in parts]
        left += texts.values() if parts else [cut.text]
    return tuple(kept), left


def accepted(candidates: Candidates, visible: Visible, cuts: Iterable[Cut]) -> Mask:
    """Which of these paired candidates pass every cut. The cuts are some that are `followed`."""
    return satisfied(candidates, visible, [part for cut in cuts for part in cut.requirements])


def satisfied(candidates: Candidates, visible: Visible, parts: Iterable[Requirement]) -> Mask:
    """Where every requirement holds, for each object of its kind and for the m_V of each leg."""

    @cache
    def of_slot(attribute: str, slot: int) -> Any:
        if attribute == WHOLE:
            return vectors(candidates.momenta[slot])
        return slot_attribute(candidates, attribute, slot)

    @cache
    def of_event(variable: Variable) -> Any:
        owner, rank, attribute = variable
        if owner in OBSERVABLES:
            return observe(owner, candidates, visible)
        if owner == MET and attribute == WHOLE:
            return vector.array(dict(zip(("px", "py"), candidates.met, strict=True))).to_Vector4D()
        if rank is None:
            return _planar(attribute, *candidates.met)
        slots = visible.slots_of(owner)
        if len(slots) == 1:
            return of_slot(attribute, slots[0])
        pt = np.stack([np.where(is_kind(owner, s), of_slot("pt", s), -1.0) for s in slots])
        if attribute == "pt":
            return np.sort(pt, axis=0)[-1 - rank]
        chosen = np.argsort(-pt, axis=0, kind="stable")[rank]
        if attribute == WHOLE:
            return vectors(np.choose(chosen, [candidates.momenta[slot] for slot in slots]))
        return np.choose(chosen, [of_slot(attribute, slot) for slot in slots])

    def is_kind(kind: str, slot: int) -> Any:
        if held_by(visible.slots[slot]) <= set(COVERS[kind]):
            return np.True_
        return candidates.kinds[slot] == KINDS.index(kind)

    def value(slot: int, variable: Variable) -> Any:
        return of_slot(variable.attribute, slot) if variable.is_each else of_event(variable)

    def reduced(name: str, inside: Requirement) -> Floats:
        kind = str(inside.kind)
        each = [
            np.where(is_kind(kind, slot), inside.value(partial(value, slot)), np.nan)
            for slot in visible.slots_of(kind)
        ]
        return _OVER_SLOTS[name](each, axis=0)  # type: ignore[operator]

    keep = np.ones(len(candidates), np.bool_)
    for part in parts:
        if part.kind is None:
            keep &= np.atleast_2d(part.value(of_event, reduced)).all(axis=0)
            continue
        for slot in visible.slots_of(part.kind):
            holds = np.atleast_2d(part.value(partial(value, slot), reduced)).all(axis=0)
            keep &= holds | ~is_kind(part.kind, slot)
    return keep


def vectors(momentum: Floats) -> Any:
    """Rows of px, py, pz and E as an array of vectors."""
    return vector.array(dict(zip(("px", "py", "pz", "E"), momentum, strict=True)))


def slot_attribute(candidates: Candidates, attribute: str, slot: int) -> Floats:
    """The pt, eta, phi or mass of the object in a slot, without the copy that `vectors` makes."""
    px, py, pz, _ = candidates.momenta[slot]
    if attribute == "mass":
        return system(candidates, [slot])[0]
    if attribute == "eta":
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.arcsinh(pz / _planar("pt", px, py))
    return _planar(attribute, px, py)


def _planar(attribute: str, px: Floats, py: Floats) -> Floats:
    # `hypot` is several times slower, and momenta cannot overflow.
    return np.sqrt(px * px + py * py) if attribute == "pt" else np.arctan2(py, px)
