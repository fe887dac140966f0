"""A count of invisible particles, how it is split between the parents, and what it assumes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from invcount.options.assumptions import EQUAL_PARENTS, PHASE_SPACE
from invcount.selection.visible import Visible

POINT_LIKE, SOFT = "point-like", "soft"
"""Several invisibles fill the range of m_I, or they may fill only its lower part."""
ONE_PARENT = "one parent"
"""All the visibles of a pair come from one parent. This is n = 1 for a pair."""
MIXTURE, TWO_PROCESSES = "mixture", "two processes"
"""A share of the decays holds one more invisible, or a share of the events has lighter parents."""
SIMULATION = "simulation"
"""The template is the user's own events."""


@dataclass(frozen=True)
class Hypothesis:
    """One way for an event to hold n invisible particles of equal mass.

    Attributes:
        split: The invisibles of each parent. One spectrum of m_T2 cannot tell one parent from
            two. There n = 1 is the paper's: the split (1, 1), of twins that decay just alike.
        lighter: The parent that may be lighter than the other. None if their masses are equal.
        assumes: Names from `options.assumptions`, which fix parameters.
        held: The name and value of any parameter that a profile holds.
    """

    n: int
    split: tuple[int, ...]
    topology: str = POINT_LIKE
    lighter: int | None = None
    assumes: frozenset[str] = frozenset()
    held: tuple[tuple[str, float], ...] = ()

    @property
    def twins(self) -> bool:
        return self.n < sum(self.split)

    @property
    def has_several(self) -> bool:
        """Whether a decay can hold more than one invisible."""
        return max(self.split) > 1 or self.topology == MIXTURE

    def assuming(self, *names: str) -> "Hypothesis":
        """The same, with these assumptions too. One that changes nothing here is left out."""
        idle = {EQUAL_PARENTS} | (set() if self.has_several else {PHASE_SPACE})
        return replace(
            self,
            topology=POINT_LIKE
            if self.topology == SOFT and PHASE_SPACE in names
            else self.topology,
            lighter=None if EQUAL_PARENTS in names else self.lighter,
            assumes=self.assumes | (set(names) - idle),
        )


def hypotheses(n: int, visible: Visible, in_categories: bool, soft: bool) -> Iterator[Hypothesis]:
    """Every distinct split of n, with each parent that could be the lighter one."""
    if len(visible.legs) == 1:
        yield Hypothesis(n, (n,), SOFT if soft and n > 1 else POINT_LIKE)
    elif n == 1:
        yield Hypothesis(1, (1,), ONE_PARENT) if in_categories else Hypothesis(1, (1, 1))
    else:
        alike = sorted(visible.legs[0]) == sorted(visible.legs[1])
        for first in range(1, n // 2 + 1 if alike else n):
            topology = SOFT if soft and n > 2 else POINT_LIKE
            for lighter in (1,) if alike and 2 * first == n else (1, 0):
                yield Hypothesis(n, (first, n - first), topology, lighter)
