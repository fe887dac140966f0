"""Random numbers for templates: the same every time, and spread more evenly than by chance."""

from functools import lru_cache

import numpy as np
from scipy.stats import qmc

from invcount.decays.phase_space import Uniforms
from invcount.support.arrays import Floats

BLOCK = 2**15
"""Events are made this many at a time, so that their arrays stay in the processor's cache."""
_SOBOL_DIMENSIONS = 24


def quasi_random(block: int, stream: int = 0) -> Uniforms:
    """Numbers for one block of events. Blocks of one stream continue one Sobol sequence."""
    yield from _sobol(block, stream)
    yield from pseudo_random(np.random.default_rng([block, stream]), BLOCK)


def pseudo_random(generator: np.random.Generator, size: int) -> Uniforms:
    """Numbers for events that must be independent of each other."""
    while True:
        yield (generator.integers(2**52, size=size) + 0.5) / 2**52


def resample(weight: Floats, size: int) -> np.ndarray:
    """Indices that pick events in proportion to their weight, at even steps through the list."""
    total = np.cumsum(weight)
    return np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1])


@lru_cache(maxsize=12)
def _sobol(block: int, stream: int) -> Floats:
    sequence = qmc.Sobol(_SOBOL_DIMENSIONS, rng=stream)
    if block:
        sequence.fast_forward(block * BLOCK)
    # Half a step of the generator's grid keeps every number off 0.
    return np.add(sequence.random(BLOCK).T, 2.0**-31, order="C")
