"""The mean of each feature in each slab, which is the slope of ln(contents) in its coefficient."""

import numpy as np

from invcount.decays.ingredients import FEATURES
from invcount.detector.lending import STRATA
from invcount.support.arrays import Floats, Indices
from invcount.support.compiled import compiled_on_call, plain
from invcount.templates.slabs import BELOW, CONTENTS

_STIFFNESS, _LEVELLING = 1.0, 0.004
"""Penalties on the second and first differences of the means, from slab to slab."""


class FeatureSums:
    """Running sums over events, in the slabs of `cells` and in the strata of borrowed variables."""

    def __init__(self, cells: Floats, variables: int) -> None:
        below = (np.cumsum(cells, axis=1) - cells / 2) / cells.sum(axis=1, keepdims=True)
        slab = np.clip(np.searchsorted(BELOW, below) - 1, 0, len(CONTENTS) - 1)
        self._slab_of_cell = (slab + len(CONTENTS) * np.arange(len(cells))[:, None]).ravel()
        self._strata, self._slabs = STRATA * variables, len(CONTENTS) * len(cells)
        # The rows are the strata and then the slabs.
        self._sums = np.zeros((self._strata + self._slabs, len(FEATURES)))
        self._overlaps = np.zeros((len(self._sums), self._strata))
        self._weights = np.zeros(len(self._sums))
        self.spreads = np.zeros(0)
        """Of each feature. It is 1 for a flag that is seldom set, unlike a standard deviation."""

    def add(self, cell: Indices, strata: list[Indices], weight: Floats, features: Floats) -> None:
        places = [STRATA * number + stratum for number, stratum in enumerate(strata)]
        rows = np.column_stack([*places, self._strata + self._slab_of_cell[cell]])
        sums, weights = np.zeros_like(self._sums), np.zeros_like(self._weights)
        _add(plain(rows, np.intp), plain(weight), plain(features), sums, weights, self._overlaps)
        self._sums += sums
        self._weights += weights
        if not len(self.spreads):
            squares = (features - weight @ features / (weight.sum() + 1e-300)) ** 2
            self.spreads = np.sqrt(weight @ squares**2 / (weight @ squares + 1e-300))

    def means(self) -> Floats:
        """(category, slab, feature). What the strata explain is taken out, as they are held."""
        strata, slabs = slice(self._strata), slice(self._strata, None)
        sums, counts = self._sums[slabs], self._weights[slabs]
        if self._strata:
            explained = np.linalg.lstsq(self._overlaps[strata], self._sums[strata], rcond=1e-9)[0]
            sums = sums - self._overlaps[slabs] @ explained
        sums = sums - np.outer(counts, sums.sum(axis=0) / (counts.sum() + 1e-300))
        size = len(CONTENTS)
        return _smoothed(sums.reshape(-1, size, len(FEATURES)), counts.reshape(-1, size))


@compiled_on_call(nogil=True)
def _add(
    rows: Indices, weight: Floats, features: Floats, sums: Floats, weights: Floats, overlaps: Floats
) -> None:
    """Add each event to its `rows`: a stratum of each borrowed variable, and then its slab."""
    for event in range(len(rows)):
        each = weight[event]
        if each == 0:
            continue
        for place in range(rows.shape[1]):
            row = rows[event, place]
            weights[row] += each
            for feature in range(features.shape[1]):
                sums[row, feature] += each * features[event, feature]
            for variable in range(rows.shape[1] - 1):
                overlaps[row, rows[event, variable]] += each


def _smoothed(sums: Floats, counts: Floats) -> Floats:
    """Smooth curves through sums/counts, which stay level where a tail runs out of events."""
    eye = np.eye(counts.shape[1])
    steps, bends = np.diff(eye, axis=0), np.diff(eye, 2, axis=0)
    roughness = _STIFFNESS * bends.T @ bends + _LEVELLING * steps.T @ steps + 1e-9 * eye
    totals = counts.sum(axis=1)[:, None, None] + 1e-300
    return np.linalg.solve(counts[:, :, None] / totals * eye + roughness, sums / totals)
