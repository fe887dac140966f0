"""Quick hashes of columns of numbers."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

# 2**64 divided by the golden ratio, which spreads near numbers far apart.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def hashed(*columns: NDArray[Any]) -> NDArray[np.int64]:
    """One number for each row, the same whichever numeric types hold the values."""
    state = np.ones(len(columns[0]), np.uint64)
    for column in columns:
        state ^= np.ascontiguousarray(column, np.float64).view(np.uint64)
        state ^= state >> np.uint64(32)
        state *= _MULTIPLIER
    return state.view(np.int64)


def mark_of(name: str) -> int:
    """A number that stands for an input's name."""
    return zlib.crc32(name.encode(errors="replace"))
