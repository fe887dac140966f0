"""The types of NumPy arrays, and the unweighting of events."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Uniforms = Iterator[Floats]
"""Each `next` gives one more number in (0, 1) for every event."""


def resample(weight: Floats, size: int) -> Indices:
    """Indices that pick events in proportion to their weight, at even steps through the list."""
    total = np.cumsum(weight)
    return np.searchsorted(total, (np.arange(size) + 0.5) / size * total[-1])
