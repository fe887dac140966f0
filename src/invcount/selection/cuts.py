"""What the names in a cut mean, and cuts on dense candidates."""

import ast
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from invcount.errors import InputError
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.observables import OBSERVABLES, observe, system
from invcount.selection.visible import COVERS, Visible, nearest_kind
from invcount.support import expression
from invcount.support.arrays import Floats, Mask
from invcount.support.limits import MAX_CUT_LENGTH

ATTRIBUTES = ("pt", "eta", "phi", "mass")
_EVENT_NAMES = ("met", "met.pt", "met.phi", *OBSERVABLES)
_NAME = re.compile(r"(\w+)(?:\[(\d+)\])?\.?(.*)")


class Variable(NamedTuple):
    """``l[0].pt`` is ("l", 0, "pt"), ``met`` is ("met", None, "pt"), ``mt`` ("mt", None, "")."""

    owner: str
    rank: int | None
    attribute: str


@dataclass(frozen=True)
class Condition:
    """One of the parts that a cut joins with ``and``."""

    tree: ast.expr
    variables: dict[str, Variable]

    @property
    def kinds(self) -> set[str]:
        """The kinds, at most one, of which each object must pass."""
        return {v.owner for v in self.variables.values() if v.owner in COVERS and v.rank is None}

    @property
    def filters_objects(self) -> bool:
        """Whether it can be applied to each object before the hardest are chosen."""
        known = all(v.rank is None and v.owner not in OBSERVABLES for v in self.variables.values())
        return known and bool(self.kinds)

    def holds(self, value_of: Callable[[Variable], Any]) -> Mask:
        """Where the condition is true, given the array of each variable."""
        return expression.evaluate(self.tree, lambda name: value_of(self.variables[name]))


@dataclass(frozen=True)
class Cut:
    """A condition on objects or events, such as ``mu.pt > 25 and met > 30``."""

    text: str
    conditions: tuple[Condition, ...] = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: str) -> "Cut":
        """Read a cut, or refuse it with the reason."""
        if len(text) > MAX_CUT_LENGTH:
            raise InputError(
                f"The cut {text[:30]!r}... has {len(text):,} characters, and the limit is "
                f"{MAX_CUT_LENGTH:,}. Split it over several --cut options."
            )
        try:
            return cls(" ".join(text.split()), tuple(map(_condition, expression.parse(text))))
        except InputError as error:
            raise InputError(f"Cannot read the cut {text!r}. {error}") from None

    def __str__(self) -> str:
        return self.text

    @property
    def variables(self) -> list[Variable]:
        """Every variable that the cut names."""
        return [v for condition in self.conditions for v in condition.variables.values()]

    def check(self, visible: Visible) -> None:
        """Refuse a cut on something that these visible objects do not have."""
        for owner, rank, attribute in self.variables:
            start = f'The cut {self.text!r} does not suit --visible "{visible}":'
            if owner in OBSERVABLES and not OBSERVABLES[owner].suits(visible):
                raise InputError(f"{start} {owner} needs {OBSERVABLES[owner].requirement}.")
            if owner not in COVERS:
                continue
            held = [_held(kind) for kind in visible.slots]
            if not any(kinds & set(COVERS[owner]) for kinds in held):
                used = " or ".join(f"{kind}.{attribute}" for kind in dict.fromkeys(visible.slots))
                raise InputError(f"{start} no {owner} is chosen. Did you mean {used}?")
            certain = sum(kinds <= set(COVERS[owner]) for kinds in held)
            if rank is not None and rank >= certain:
                raise InputError(
                    f"{start} {owner}[{rank}] needs {rank + 1} of {owner} in every event, "
                    f"and there are {certain}. The hardest is {owner}[0]."
                )


def accepted(candidates: Candidates, visible: Visible, cuts: Iterable[Cut]) -> Mask:
    """Which of these paired candidates pass every cut."""
    return satisfied(candidates, visible, [part for cut in cuts for part in cut.conditions])


def satisfied(candidates: Candidates, visible: Visible, conditions: Iterable[Condition]) -> Mask:
    """Where every condition holds, for each object of its kind and for the m_V of each leg."""

    @cache
    def of_slot(attribute: str, slot: int) -> Floats:
        return slot_attribute(candidates, attribute, slot)

    @cache
    def of_event(variable: Variable) -> Floats:
        owner, rank, attribute = variable
        if owner in OBSERVABLES:
            return observe(owner, candidates, visible)
        if rank is None:
            return _planar(attribute, *candidates.met)
        slots = _slots_of(owner, visible)
        pt = np.stack([np.where(is_kind(owner, s), of_slot("pt", s), -1.0) for s in slots])
        if attribute == "pt":
            return np.sort(pt, axis=0)[-1 - rank]
        chosen = np.argsort(-pt, axis=0, kind="stable")[rank]
        return np.choose(chosen, [of_slot(attribute, slot) for slot in slots])

    def is_kind(kind: str, slot: int) -> Any:
        if _held(visible.slots[slot]) <= set(COVERS[kind]):
            return np.True_
        return candidates.kinds[slot] == KINDS.index(kind)

    def value(slot: int, variable: Variable) -> Floats:
        if variable.owner in COVERS and variable.rank is None:
            return of_slot(variable.attribute, slot)
        return of_event(variable)

    keep = np.ones(len(candidates), np.bool_)
    for condition in conditions:
        if not condition.kinds:
            keep &= np.atleast_2d(condition.holds(of_event)).all(axis=0)
        for kind in condition.kinds:
            for slot in _slots_of(kind, visible):
                holds = np.atleast_2d(condition.holds(partial(value, slot))).all(axis=0)
                keep &= holds | ~is_kind(kind, slot)
    return keep


def slot_attribute(candidates: Candidates, attribute: str, slot: int) -> Floats:
    """One of `ATTRIBUTES`, for the object in a slot."""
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


def _held(slot_kind: str) -> set[str]:
    """The concrete kinds that a slot can hold. A tagged jet in a ``j`` slot counts as j."""
    return {"e", "mu"} if slot_kind == "l" else {slot_kind}


def _slots_of(kind: str, visible: Visible) -> list[int]:
    return [i for i, slot in enumerate(visible.slots) if _held(slot) & set(COVERS[kind])]


def _condition(tree: ast.expr) -> Condition:
    condition = Condition(tree, {name: _variable(name.lower()) for name in expression.names(tree)})
    if isinstance(tree, ast.Constant):
        raise InputError(expression.NO_COMPARISON)
    if not condition.variables:
        raise InputError("One of its conditions names no variable.")
    if len(condition.kinds) > 1:
        first, second, *_ = sorted(condition.kinds)
        raise InputError(
            f"One condition is about each {first} and each {second}. Give each kind its own cut, "
            f"or name single objects, such as {first}[0] for the hardest."
        )
    return condition


def _variable(name: str) -> Variable:
    owner, rank, attribute = _NAME.findall(name)[0]
    if name in _EVENT_NAMES:
        return Variable(owner, None, "pt" if name == "met" else attribute)
    if owner in COVERS and attribute in ATTRIBUTES:
        return Variable(owner, int(rank) if rank else None, attribute)
    known = [*_EVENT_NAMES, *(f"{kind}.{each}" for kind in COVERS for each in ATTRIBUTES)]
    head, *rest = re.split(r"[._]", name, maxsplit=1)
    guess = ".".join([nearest_kind(head) or head, *rest]) if rest and head != "met" else name
    nearest = get_close_matches(guess, known, n=1, cutoff=0.5)
    raise InputError(
        f"It has the unknown name {name!r}. "
        + (f"Did you mean {nearest[0]}? " if nearest else "")
        + f"The objects {', '.join(COVERS)} have {', '.join(ATTRIBUTES)}, as in mu.pt; "
        f"an event has {', '.join(_EVENT_NAMES)}."
    )
