"""The trees of particles that `simulate` can decay: point-like, or one of three cascades."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from invcount.simulation.phase_space import Particle

POINT_LIKE, CHAIN, INVISIBLE_FIRST, BRANCHES = TOPOLOGIES = (
    "point-like",
    "chain",
    "invisible-first",
    "branches",
)
INVISIBLE_MASS_FRACTION = "invisible_share"
"""The largest summed invisible mass of one decay, over the parent's mass."""

MassRatios = Mapping[str, Any]
"""Values of the mass ratios that shape a decay, as numbers or as arrays of them."""


@dataclass(frozen=True)
class Decay:
    """How each parent decays to its visibles and to `split` invisibles of equal mass."""

    split: tuple[int, ...]
    visible: tuple[tuple[float, ...], ...]
    """For each parent, its visible products' masses as shares of the energy they could have."""
    topology: str = POINT_LIKE

    @property
    def intermediates(self) -> list[str]:
        """The names of their mass ratios, which run from the sum of the products at 0 to all that
        is available at 1.
        """
        if self.topology == POINT_LIKE:
            return []
        is_long = self.topology == CHAIN and max(map(len, self.visible)) > 2
        return ["intermediate_1", "intermediate_2"][: 1 + is_long]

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


def allows(topology: str, visibles: int, invisibles: int) -> bool:
    return (topology not in (CHAIN, BRANCHES) or visibles > 1) and (
        topology not in (INVISIBLE_FIRST, BRANCHES) or invisibles > 1
    )


def _tree(
    topology: str, visible: list[Particle], invisible: list[Particle], ratios: list[Any]
) -> Particle:
    """No intermediate decays only invisibly: that would be one heavy invisible particle."""
    if not ratios or not allows(topology, len(visible), len(invisible)):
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
