"""A count of invisible particles, how it is split between the parents, and how they decay."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount.decays.phase_space import Particle, breakup
from invcount.selection.observables import OBSERVABLES

POINT_LIKE, CHAIN, INVISIBLE_FIRST, BRANCHES = TOPOLOGIES = (
    "point-like",
    "chain",
    "invisible-first",
    "branches",
)
SOFT, ONE_PARENT, MIXTURE = "soft", "one parent", "mixture"
"""Those of whole events, beside point-like decays: with a soft extra invisible; all the visibles
of a pair from one parent; and with one more invisible in a share of the decays."""
SIMULATION = "simulation"
"""In place of a topology, for a template from the user's own events."""

INVISIBLE_MASS_FRACTION = "invisible_share"
"""The largest summed invisible mass of one decay, over the parent's mass."""
LARGEST_FRACTION = 0.85
LEAST_RELEASE = 0.2
"""An invisible emitted beside an intermediate takes at least this share of the free energy.

Without such a bound it could be arbitrarily soft, and every count would contain the lower ones.
"""

# An intermediate's mass runs from the sum of its products, at 0, to all that is available, at 1.
_INTERMEDIATE = {
    # A light intermediate leaves a sharp peak, whose shape changes fast with its mass.
    CHAIN: (0.08, 0.11, 0.15, 0.2, 0.26, 0.33, 0.41, 0.52, 0.68, 0.9),
    INVISIBLE_FIRST: (0.2, 0.5, 1 - LEAST_RELEASE),
    BRANCHES: (0.3, 0.65, 0.95),
}
_LONG_CHAIN = {
    "intermediate_1": (0.08, 0.2, 0.4, 0.65, 0.9),
    "intermediate_2": (0.1, 0.35, 0.65, 0.9),
}

MassRatios = Mapping[str, Any]
"""Values of the mass ratios that shape a decay, as numbers or as arrays of them."""


@dataclass(frozen=True)
class Hypothesis:
    """One way for an event to hold n invisible particles of equal mass.

    Two parents with n = 1 is no real decay. It has the split (1, 1), and stands for an m_T2
    endpoint with exponent −1/2.
    """

    n: int
    split: tuple[int, ...]
    visible: tuple[tuple[float, ...], ...]
    """For each parent, its visible products' masses as shares of the energy they could have."""
    topology: str = POINT_LIKE

    @property
    def stands_in(self) -> bool:
        return self.n != sum(self.split)

    @property
    def intermediates(self) -> dict[str, tuple[float, ...]]:
        """The mass ratios of the intermediates, with the values at which templates are made."""
        if self.topology not in _INTERMEDIATE:
            return {}
        if self.topology == CHAIN and max(map(len, self.visible)) > 2:
            return dict(_LONG_CHAIN)
        return {"intermediate_1": _INTERMEDIATE[self.topology]}

    def allows(self, topology: str) -> bool:
        """Whether some parent has enough products for it."""
        legs = zip(self.visible, self.split, strict=True)
        return any(_allows(topology, len(masses), count) for masses, count in legs)

    def has_loose_edge(self, observable: str) -> bool:
        """The m_V of a cascade ends anywhere below the parent's mass."""
        return not OBSERVABLES[observable].is_transverse and bool(self.intermediates)

    def parents(self, point: MassRatios) -> list[Particle]:
        """The decay tree of each parent, in units of its mass."""
        heavy = point.get(INVISIBLE_MASS_FRACTION, 0.0)
        invisible = Particle(heavy / max(self.split))
        ratios = [point[name] for name in self.intermediates]
        return [
            _tree(
                self.topology,
                [Particle(mass * (1 - heavy), seen=True) for mass in masses],
                [invisible] * count,
                ratios,
            )
            for masses, count in zip(self.visible, self.split, strict=True)
        ]

    def endpoint(self, observable: str, point: MassRatios) -> Any:
        """The observable's endpoint over the parent's mass: M1, the balanced M2, or M3.

        The m_V of a cascade ends below M3, at an edge that is fitted by itself.
        """
        if not OBSERVABLES[observable].is_transverse:
            legs = zip(self.visible, self.split, strict=True)
            fewest = min(count for masses, count in legs if len(masses) > 1)
            return 1 - point.get(INVISIBLE_MASS_FRACTION, 0.0) * fewest / max(self.split)
        reach = [1 - _least_unseen(parent) for parent in self.parents(point)]
        return np.sqrt(reach[0] * reach[-1])


def hypotheses(
    n: int, visible: tuple[tuple[float, ...], ...], topologies: Sequence[str]
) -> Iterator[Hypothesis]:
    """Every distinct split of n between the parents, in each topology that it can have."""
    for split in _splits(n, visible):
        for topology in filter(Hypothesis(n, split, visible).allows, topologies):
            yield Hypothesis(n, split, visible, topology)


def _splits(n: int, visible: tuple[tuple[float, ...], ...]) -> list[tuple[int, ...]]:
    if len(visible) == 1:
        return [(n,)]
    if n == 1:
        return [(1, 1)]
    mirrored = visible[0] == visible[1]
    return [(k, n - k) for k in range(1, n // 2 + 1 if mirrored else n)]


def _allows(topology: str, visibles: int, invisibles: int) -> bool:
    return (topology not in (CHAIN, BRANCHES) or visibles > 1) and (
        topology not in (INVISIBLE_FIRST, BRANCHES) or invisibles > 1
    )


def _tree(
    topology: str, visible: list[Particle], invisible: list[Particle], ratios: list[Any]
) -> Particle:
    """No intermediate decays only invisibly: that would be one heavy invisible particle."""
    if not ratios or not _allows(topology, len(visible), len(invisible)):
        return Particle(1.0, (*visible, *invisible))
    if topology == CHAIN:
        return _chain(1.0, [*visible, *invisible], ratios[: len(visible) - 1])
    if topology == INVISIBLE_FIRST:
        return _chain(1.0, [invisible[0], *visible, *invisible[1:]], ratios)
    v, i = len(visible) // 2, len(invisible) // 2
    halves = [(*visible[:v], *invisible[:i]), (*visible[v:], *invisible[i:])]
    extra = ratios[0] * (1 - _mass([*visible, *invisible])) / 2
    return Particle(1.0, tuple(Particle(_mass(half) + extra, half) for half in halves))


def _chain(mass: Any, products: list[Particle], ratios: list[Any]) -> Particle:
    if not ratios:
        return Particle(mass, tuple(products))
    first, *rest = products
    intermediate = _mass(rest) + ratios[0] * (mass - _mass(products))
    return Particle(mass, (first, _chain(intermediate, rest, ratios[1:])))


def _mass(particles: Sequence[Particle]) -> Any:
    return sum(particle.mass for particle in particles)


def _least_unseen(particle: Particle) -> Any:
    """The least share of the light-cone momentum E + p that the invisible products can take.

    With no upstream momentum m_T is the visible system's E_T + p_T, so the rest is its endpoint.
    """
    if not particle.products:
        return 0.0 if particle.seen else 1.0
    if any(product.products for product in particle.products):
        first, second = particle.products
    else:
        first, second = (
            Particle(_mass([p for p in particle.products if p.seen == seen]), seen=seen)
            for seen in (True, False)
        )
    p = breakup(particle.mass, first.mass, second.mass)
    energy = np.sqrt(p**2 + first.mass**2)
    one, other = _least_unseen(first), _least_unseen(second)
    return other + (energy * (one - other) - p * np.abs(one - other)) / particle.mass
