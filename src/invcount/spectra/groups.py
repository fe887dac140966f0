"""The variance of events that a generator draws together, such as an event and its counter-events.

Their weights are large and nearly cancel, so it is their sum that has to be squared.
"""

import numpy as np
from numpy.typing import NDArray

from invcount.support.arrays import Floats

SAME_BIN = 0.01
"""Members of a group this near in the observable nearly always share a bin of the fit. Those
further apart do not cancel, and count as independent."""


def variances(weight: Floats, group: NDArray[np.int64], values: Floats | None = None) -> Floats:
    """Each event's share of its group's squared weight. With `values`, of its bin's part of it."""
    values = np.zeros(len(weight)) if values is None else values
    order = np.lexsort((values, group))
    apart = (np.diff(group[order]) != 0) | (np.diff(values[order]) > SAME_BIN * values[order][1:])
    cell = np.zeros(len(weight), np.intp)
    cell[order[1:]] = np.cumsum(apart)
    total, size = np.bincount(cell, weight)[cell], np.bincount(cell, np.abs(weight))[cell]
    return total**2 * np.abs(weight) / np.where(size > 0, size, 1.0)
