"""Weighted phase-space decays of a tree of particles.

Four-momenta are arrays of shape (4, events) in the order px, py, pz, E.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount.support.arrays import Floats, Uniforms


@dataclass(frozen=True)
class Particle:
    """A particle and its point-like decay. The mass is a number, or one for each event."""

    mass: Any
    products: tuple["Particle", ...] = ()
    seen: bool = False

    def family(self) -> Iterator["Particle"]:
        """This particle, and then each product with its own descendants."""
        yield self
        for product in self.products:
            yield from product.family()


def decay(parent: Particle, momentum: Floats, uniforms: Uniforms) -> tuple[list[Floats], Floats]:
    """The momenta of the parent's seen descendants, in the order of the tree, and a weight.

    Products are split off one at a time, each from the system of those that remain.
    """
    weight = np.ones(momentum.shape[1])
    if not parent.products:
        return [momentum] if parent.seen else [], weight
    seen: list[Floats] = []
    mass, remaining = parent.mass, parent.products
    while len(remaining) > 1:
        first, *rest = remaining
        rest_mass, jacobian = _system_mass(rest, mass - first.mass, uniforms)
        p = breakup(mass, first.mass, rest_mass)
        weight *= jacobian * p / mass
        if any(each.seen for particle in remaining for each in particle.family()):
            emitted = boost(_isotropic(p, first.mass, uniforms), momentum, mass)
            momentum = momentum - emitted
            descendants, inner = decay(first, emitted, uniforms)
            seen += descendants
            weight *= inner
        mass, remaining = rest_mass, tuple(rest)
    descendants, inner = decay(remaining[0], momentum, uniforms)
    return seen + descendants, weight * inner


def breakup(mass: Any, first: Any, second: Any) -> Any:
    """The momentum of either product of a two-body decay at rest."""
    kallen = (mass**2 - (first + second) ** 2) * (mass**2 - (first - second) ** 2)
    return np.sqrt(np.maximum(kallen, 0.0)) / (2 * mass)


def boost(momentum: Floats, frame: Floats, mass: Any) -> Floats:
    """From the rest frame of a system to the frame in which it has four-momentum `frame`."""
    energy = (momentum * frame).sum(axis=0) / mass
    boosted = momentum + frame * ((momentum[3] + energy) / (frame[3] + mass))
    boosted[3] = energy
    return boosted


def moving(mass: Any, px: Floats, py: Floats, rapidity: Floats) -> Floats:
    """The four-momentum of a mass with this transverse momentum and rapidity."""
    transverse = np.sqrt(mass**2 + px**2 + py**2)
    return np.array([px, py, transverse * np.sinh(rapidity), transverse * np.cosh(rapidity)])


def _isotropic(p: Any, mass: Any, uniforms: Uniforms) -> Floats:
    cos_theta, phi = 2 * next(uniforms) - 1, 2 * np.pi * next(uniforms)
    pt = p * np.sqrt(1 - cos_theta**2)
    energy = np.broadcast_to(np.sqrt(p**2 + mass**2), pt.shape)
    return np.array([pt * np.cos(phi), pt * np.sin(phi), p * cos_theta, energy])


def _system_mass(system: list[Particle], largest: Any, uniforms: Uniforms) -> tuple[Any, Any]:
    """Draw the invariant mass of a system, with the weight dm²/(probability of the draw).

    The squared share of the free energy follows Beta(a, 2), which is exact for massless
    particles. Each massive one lowers a, as it does the power of phase space at threshold.
    """
    least = sum(particle.mass for particle in system)
    if len(system) == 1:
        return least, 1.0
    massive = sum(bool(np.any(particle.mass > 0)) for particle in system)
    a = len(system) - 1 - max(massive - 1, 0) / 4
    squared = next(uniforms) ** (1 / a) * next(uniforms) ** (1 / (a + 1))
    share, free = np.sqrt(squared), largest - least
    mass = least + share * free
    density = a * (a + 1) * share * squared ** (a - 1) * (1 - squared)
    return mass, mass * free / density
