"""Whole events: one parent, or two flying apart, in the rest frame of what was produced."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from invcount.selection.candidates import Candidates
from invcount.simulation.phase_space import Particle, boost, decay, moving
from invcount.support.arrays import Floats, Uniforms

# Typical of pair production at a hadron collider. Endpoint exponents do not depend on these.
PAIR_PT = 0.45
"""The spread of each component of a parent's transverse momentum, over its mass."""
PAIR_RAPIDITY = 0.6


@dataclass(frozen=True)
class Decays:
    """Seen momenta of shape (objects, 4, events), the produced system's mass, and weights."""

    momenta: Floats
    mass: Floats
    weight: Floats

    def take(self, index: np.ndarray) -> "Decays":
        """These events, each with weight 1."""
        return Decays(np.take(self.momenta, index, axis=-1), self.mass[index], np.ones(len(index)))

    def recoiling(self, upstream: Floats, rapidity: Floats, kinds: np.ndarray) -> Candidates:
        """The events as seen when the produced system recoils against `upstream`."""
        frame = moving(self.mass, -upstream[0], -upstream[1], rapidity)
        momenta = np.array([boost(momentum, frame, self.mass) for momentum in self.momenta])
        return Candidates(momenta, kinds, -upstream - momenta[:, :2].sum(axis=0), self.weight)


def produce(parents: list[Particle], uniforms: Uniforms, size: int) -> Decays:
    """Decay the parents. Two of them are first given opposite momenta."""
    if len(parents) == 1:
        frames = [moving(parents[0].mass, *np.zeros((3, size)))]
    else:
        pt = parents[0].mass * PAIR_PT * np.sqrt(-2 * np.log(next(uniforms)))
        # Only simulated files need a random azimuth, and their writer adds it.
        first = moving(parents[0].mass, pt, np.zeros(size), PAIR_RAPIDITY * ndtri(next(uniforms)))
        energy = np.sqrt(parents[1].mass ** 2 + (first[:3] ** 2).sum(axis=0))
        frames = [first, np.array([*-first[:3], energy])]
    seen, weight = [], np.ones(size)
    for parent, frame in zip(parents, frames, strict=True):
        momenta, factor = decay(parent, frame, uniforms)
        seen += momenta
        weight *= factor
    return Decays(np.array(seen), np.sum([frame[3] for frame in frames], axis=0), weight)
