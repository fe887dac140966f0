"""Random numbers for simulated events."""

import numpy as np

from invcount.support.arrays import Uniforms

BLOCK = 2**15
"""Events are made this many at a time, so that their arrays stay in the processor's cache."""


def pseudo_random(generator: np.random.Generator, size: int) -> Uniforms:
    """Numbers for events that must be independent of each other."""
    while True:
        yield (generator.integers(2**52, size=size) + 0.5) / 2**52
