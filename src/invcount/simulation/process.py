"""A hypothesis with all its masses in GeV, and unweighted events of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.options.values import MAX_COUNT
from invcount.selection.visible import Visible
from invcount.simulation.numbers import BLOCK, pseudo_random
from invcount.simulation.phase_space import Particle
from invcount.simulation.production import Decays, produce
from invcount.simulation.topology import INVISIBLE_MASS_FRACTION, POINT_LIKE, TOPOLOGIES, Decay
from invcount.support.arrays import Floats

_LIGHTEST, HEAVIEST_PARENT = 0.1, 1e5
"""In GeV. A count's histograms reach little further."""
_LEAST_ROOM = 1e-4
"""A decay must release this share of the parent's mass, or its phase space rounds to nothing."""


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
    second_mass: float | None = None
    """The second parent's, if it is lighter. Its width is the same share of it."""

    def __post_init__(self) -> None:
        parents, slots = len(self.visible.legs), len(self.visible.slots)
        masses = [self.width, self.invisible_mass, *self.intermediate_masses, *self.visible_masses]
        if not _LIGHTEST <= self.mass <= HEAVIEST_PARENT:
            raise InputError(f"--mass must be from {_LIGHTEST:g} to {HEAVIEST_PARENT:,.0f} GeV.")
        if not all(0 <= mass <= self.mass for mass in masses):
            raise InputError("--width and the other masses must be from 0 to --mass, in GeV.")
        if self.second_mass is not None and not (
            parents == 2 and _LIGHTEST <= self.second_mass <= self.mass
        ):
            raise InputError(
                f"--second-mass needs two parents, and must be from {_LIGHTEST:g} GeV to --mass."
            )
        if not parents <= self.n <= MAX_COUNT:
            raise InputError(f"--n must be from {parents} to {MAX_COUNT}: each parent needs one.")
        if (len(self._split), sum(self._split)) != (parents, self.n) or min(self._split) < 1:
            raise InputError(
                f"--split needs {parents} count(s) of at least 1 that sum to {self.n}."
            )
        if len(self.visible_masses) not in (0, slots):
            raise InputError(f"Give --visible-mass once for each of the {slots} visible objects.")
        if self._masses[-1] - self._threshold < _LEAST_ROOM * self.mass:
            lighter = "--second-mass" if self.second_mass else "--mass"
            raise InputError(
                f"{lighter} must be clearly above {self._threshold:g} GeV, the products' masses."
            )
        self._ratios  # noqa: B018 (refuses a bad topology or intermediate)

    @cached_property
    def trees(self) -> list[Particle]:
        """Each parent's decay on its mass shell, in units of its mass."""
        return [
            self._tree(leg, self._masses[leg], ratios) for leg, ratios in enumerate(self._ratios)
        ]

    def decays(self, events: int, generator: np.random.Generator) -> Iterator[Decays]:
        """Blocks of unweighted events with every final particle, in the order of `trees`."""
        uniforms, ceiling = pseudo_random(generator, BLOCK), None
        while events > 0:
            masses = [self._line_shape(next(uniforms), mass) for mass in self._masses]
            parents = [
                _in_gev(self._tree(leg, mass, self._ratios[leg]), mass)
                for leg, mass in enumerate(masses)
            ]
            block = produce(parents, uniforms, BLOCK)
            # Phase space grows with the mass; the line shape alone should set the masses.
            for mass, tree in zip(masses, self.trees, strict=True):
                drawn = sum(len(each.products) - 2 for each in tree.family() if each.products)
                block.weight[:] /= (mass / self.mass) ** (2 * drawn)
            ceiling = ceiling or 1.2 * np.quantile(block.weight, 0.9999)
            if not ceiling > 0:
                raise InputError("These masses leave the decay no room. Move them further apart.")
            kept = np.flatnonzero(block.weight > ceiling * next(uniforms))[:events]
            events -= len(kept)
            yield block.take(kept)

    def _tree(self, leg: int, mass: Floats | float, ratios: dict[str, float]) -> Particle:
        heavy = max(self._split) * self.invisible_mass / mass
        return self._decay(mass).parents({INVISIBLE_MASS_FRACTION: heavy, **ratios})[leg]

    def _decay(self, mass: Any) -> Decay:
        """For parents of this mass: a number, or one for each event."""
        room = mass - max(self._split) * self.invisible_mass
        shares = tuple(tuple(each / room for each in leg) for leg in self._visible_masses)
        return Decay(self._split, shares, self.topology)

    def _line_shape(self, uniform: Floats, mass: float) -> Floats:
        """A relativistic Breit-Wigner, from halfway down to the threshold up to twice the mass."""
        if self.width < 1e-9 * self.mass:
            return np.full(len(uniform), mass)
        scale = mass**2 * self.width / self.mass
        ends = np.array([(self._threshold + mass) / 2, 2 * mass])
        low, high = np.arctan((ends**2 - mass**2) / scale)
        return np.sqrt(mass**2 + scale * np.tan(low + (high - low) * uniform))

    @property
    def _masses(self) -> list[float]:
        return [self.mass, self.second_mass or self.mass][: len(self.visible.legs)]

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
    def _ratios(self) -> list[dict[str, float]]:
        """For each parent, the intermediates' masses as the ratios that a `Decay` takes."""
        decay = self._decay(self.mass)
        possible = [
            name
            for name in TOPOLOGIES
            if name == POINT_LIKE or _has_intermediates(replace(decay, topology=name))
        ]
        if self.topology not in possible:
            raise InputError(
                f"--topology cannot be {self.topology!r} for this decay. Use {', '.join(possible)}."
            )
        names = list(decay.intermediates)
        if len(self.intermediate_masses) != len(names):
            raise InputError(
                f"This {self.topology} decay has {len(names)} intermediate mass(es). "
                "Give --intermediate-mass once for each, or choose another --topology."
            )
        return [self._ratios_of(leg, names) for leg in range(len(self._split))]

    def _ratios_of(self, leg: int, names: list[str]) -> dict[str, float]:
        """A parent with fewer intermediates than the other takes the first masses."""
        ratios = dict.fromkeys(names, 0.5)
        parent = self._masses[leg]
        steps = len(_intermediates(self._tree(leg, parent, ratios)))
        for step, (name, mass) in enumerate(
            zip(names[:steps], self.intermediate_masses, strict=False)
        ):
            ends = (self._tree(leg, parent, ratios | {name: end}) for end in (0.0, 1.0))
            low, high = (parent * _intermediates(tree)[step].mass for tree in ends)
            if not min(mass - low, high - mass) > _LEAST_ROOM * self.mass:
                raise InputError(
                    f"--intermediate-mass {mass:g} must be clearly between {low:g} and {high:g}."
                )
            ratios[name] = (mass - low) / (high - low)
        return ratios


def _intermediates(parent: Particle) -> list[Particle]:
    return [particle for particle in parent.family() if particle.products][1:]


def _has_intermediates(decay: Decay) -> bool:
    trees = decay.parents(dict.fromkeys(decay.intermediates, 0.5))
    return any(map(_intermediates, trees))


def _in_gev(particle: Particle, mass: Floats) -> Particle:
    """The tree for a parent of this mass, with the invisible particles seen too."""
    products = tuple(_in_gev(product, mass) for product in particle.products)
    return replace(particle, mass=particle.mass * mass, products=products, seen=not products)
