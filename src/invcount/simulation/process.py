"""A hypothesis with all its masses in GeV, and unweighted events of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invcount.errors import InputError
from invcount.events.visible import Visible
from invcount.option_values import MAX_COUNT
from invcount.templates.hypothesis import HEAVY, POINT_LIKE, TOPOLOGIES, Hypothesis, hypotheses
from invcount.templates.numbers import BLOCK, pseudo_random
from invcount.templates.phase_space import Floats, Particle
from invcount.templates.production import Decays, produce


@dataclass(frozen=True)
class Process:
    """What to simulate. Intermediates have no width of their own, and scale with the parent."""

    visible: Visible
    n: int
    mass: float
    width: float = 0.0
    invisible_mass: float = 0.0
    split: Sequence[int] = ()
    """Invisibles from each parent. Default: as even as can be."""
    topology: str = POINT_LIKE
    intermediate_masses: Sequence[float] = ()
    visible_masses: Sequence[float] = ()

    def __post_init__(self) -> None:
        parents, slots = len(self.visible.legs), len(self.visible.slots)
        masses = [self.width, self.invisible_mass, *self.intermediate_masses, *self.visible_masses]
        if not (np.isfinite([self.mass, *masses]).all() and self.mass > 0 and min(masses) >= 0):
            raise InputError("--mass must be above 0, and no other mass or width below it.")
        if not parents <= self.n <= MAX_COUNT:
            raise InputError(f"--n must be from {parents} to {MAX_COUNT}: each parent needs one.")
        if (len(self._split), sum(self._split)) != (parents, self.n) or min(self._split) < 1:
            raise InputError(
                f"--split needs {parents} count(s) of at least 1 that sum to {self.n}."
            )
        if len(self.visible_masses) not in (0, slots):
            raise InputError(f"Give --visible-mass once for each of the {slots} visible objects.")
        if self.mass <= self._threshold:
            raise InputError(f"--mass must be above {self._threshold:g} GeV, the products' masses.")
        self._ratios  # noqa: B018 (refuses a bad topology or intermediate)

    @cached_property
    def hypothesis(self) -> Hypothesis:
        room = self.mass - max(self._split) * self.invisible_mass
        shares = tuple(tuple(mass / room for mass in leg) for leg in self._visible_masses)
        return Hypothesis(self.n, self._split, shares, self.topology)

    @cached_property
    def trees(self) -> list[Particle]:
        """Each parent's decay on its mass shell, in units of its mass."""
        return self._trees(self.mass, self._ratios)

    def decays(self, events: int, generator: np.random.Generator) -> Iterator[Decays]:
        """Blocks of unweighted events with every final particle, in the order of `trees`."""
        uniforms, ceiling = pseudo_random(generator, BLOCK), None
        while events > 0:
            masses = [self._line_shape(next(uniforms)) for _ in self._split]
            parents = [
                _in_gev(self._trees(mass, self._ratios)[leg], mass)
                for leg, mass in enumerate(masses)
            ]
            block = produce(parents, uniforms, BLOCK)
            # Phase space grows with the mass; the line shape alone should set the masses.
            for mass, tree in zip(masses, self.trees, strict=True):
                drawn = sum(len(each.products) - 2 for each in tree.family() if each.products)
                block.weight[:] /= (mass / self.mass) ** (2 * drawn)
            ceiling = ceiling or 1.2 * np.quantile(block.weight, 0.9999)
            kept = np.flatnonzero(block.weight > ceiling * next(uniforms))[:events]
            events -= len(kept)
            yield block.take(kept)

    def _trees(self, mass: Floats | float, ratios: dict[str, float]) -> list[Particle]:
        return self.hypothesis.parents(
            {HEAVY: max(self._split) * self.invisible_mass / mass, **ratios}
        )

    def _line_shape(self, uniform: Floats) -> Floats:
        """A relativistic Breit-Wigner, from just above threshold to twice the mass."""
        if not self.width:
            return np.full(len(uniform), self.mass)
        scale = self.mass * self.width
        ends = np.array([(self._threshold + self.mass) / 2, 2 * self.mass])
        low, high = np.arctan((ends**2 - self.mass**2) / scale)
        return np.sqrt(self.mass**2 + scale * np.tan(low + (high - low) * uniform))

    @property
    def _split(self) -> tuple[int, ...]:
        even = (self.n,) if len(self.visible.legs) == 1 else (self.n // 2, self.n - self.n // 2)
        return tuple(self.split) or even

    @property
    def _visible_masses(self) -> list[list[float]]:
        masses = self.visible_masses or [0.0] * len(self.visible.slots)
        return [[masses[slot] for slot in leg] for leg in self.visible.leg_slots]

    @property
    def _threshold(self) -> float:
        return max(map(sum, self._visible_masses)) + max(self._split) * self.invisible_mass

    @cached_property
    def _ratios(self) -> dict[str, float]:
        """The intermediates' masses as the ratios that a hypothesis takes."""
        possible = [
            each.topology
            for each in hypotheses(self.n, self.hypothesis.visible, TOPOLOGIES)
            if sorted(each.split) == sorted(self._split)
        ]
        if self.topology not in possible:
            raise InputError(
                f"--topology cannot be {self.topology!r} for this decay. "
                f"Use {' or '.join(dict.fromkeys(possible))}."
            )
        names = list(self.hypothesis.intermediates)
        if len(self.intermediate_masses) != len(names):
            raise InputError(f"This {self.topology} decay needs {len(names)} --intermediate-mass.")
        ratios = dict.fromkeys(names, 0.5)
        for step, (name, mass) in enumerate(zip(names, self.intermediate_masses, strict=True)):
            low, high = (self._intermediate(step, ratios | {name: end}) for end in (0.0, 1.0))
            if not low < mass < high:
                raise InputError(
                    f"--intermediate-mass {mass:g} must be between {low:g} and {high:g}."
                )
            ratios[name] = (mass - low) / (high - low)
        return ratios

    def _intermediate(self, step: int, ratios: dict[str, float]) -> float:
        chains = [
            [particle for particle in tree.family() if particle.products][1:]
            for tree in self._trees(self.mass, ratios)
        ]
        return self.mass * max(chains, key=len)[step].mass


def _in_gev(particle: Particle, mass: Floats) -> Particle:
    """The tree for a parent of this mass, with the invisible particles seen too."""
    products = tuple(_in_gev(product, mass) for product in particle.products)
    return replace(particle, mass=particle.mass * mass, products=products, seen=not products)
