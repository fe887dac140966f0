"""Observables of events, and decays by phase space. Momenta are rows px, py, pz, E in GeV."""

from pathlib import Path

import awkward as ak
import numpy as np

import invcount
from invcount.simulation.numbers import pseudo_random
from invcount.simulation.phase_space import Particle, decay

SEEN = Particle(0.0, seen=True)


def spectrum(events: Path | ak.Array, visible: str, observable: str) -> np.ndarray:
    """The observable with truth pairing: one row, or for m_V a row for each parent."""
    values = ak.to_numpy(invcount.observables(events, visible=visible)[observable])
    return np.atleast_2d(values.T)


def decay_at_rest(
    parent: Particle, size: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The summed momentum of the visible products, and the weights."""
    at_rest = np.outer([0, 0, 0, parent.mass], np.ones(size))
    visibles, weight = decay(parent, at_rest, pseudo_random(generator, size))
    return sum(visibles), weight
