"""Cuts, and which of them templates can follow."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from invcount.errors import InputError
from invcount.selection.candidates import Candidates
from invcount.selection.dense import satisfied
from invcount.selection.observables import OBSERVABLES
from invcount.selection.requirement import Requirement
from invcount.selection.variables import Variable
from invcount.selection.visible import LEPTONS, Visible
from invcount.support import expression
from invcount.support.arrays import Mask

# A count or sum is one of the chosen objects alone if they pass it in this share of the events.
_NEARLY_ALL = 0.98
# From and to in GeV, and how many: steps of 0.01%, far finer than any bin.
_TRIED_VALUES = 0.01, 1e6, 200_000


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

    def parts_on(self, observable: str) -> list[Requirement]:
        """The requirements that name this observable and nothing else."""
        return [p for p in self.requirements if {v.owner for v in p.variables} == {observable}]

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


def allowed_range(cuts: Iterable[Cut], observable: str, near: float) -> tuple[float, float]:
    """The unbroken range in GeV, nearest to `near`, that the cuts on an observable alone pass."""
    if not (parts := [part for cut in cuts for part in cut.parts_on(observable)]):
        return 0.0, np.inf
    values = np.geomspace(*_TRIED_VALUES)
    fails = ~np.all([part.value(lambda _: values) for part in parts], axis=0)
    inside = values[np.argmin(np.where(fails, np.inf, np.abs(values - near)))]
    below, above = values[fails & (values < inside)], values[fails & (values > inside)]
    return float(below.max(initial=0.0)), float(above.min(initial=np.inf))


def accepted(candidates: Candidates, visible: Visible, cuts: Iterable[Cut]) -> Mask:
    """Which of these paired candidates pass every cut. The cuts are some that are `followed`."""
    return satisfied(candidates, visible, [part for cut in cuts for part in cut.requirements])
