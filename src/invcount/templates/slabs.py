"""The spectra of all categories as slabs between quantiles, which parameters move and reweigh.

A parameter that moves events, such as a mass, moves the slabs' boundaries, so an edge stays sharp
as it travels. One that weighs events, such as a polarisation, changes the slabs' contents.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import expit

from invcount.support.arrays import Floats, Indices
from invcount.support.compiled import compiled_on_call

_LOG_ODDS = np.arange(-4.6, 8.3, 0.2)
"""They leave one event in 4,000 beyond them, so a large sample's Breit-Wigner tail is signal."""
BELOW = expit(_LOG_ODDS)
"""The share of a category's events below each boundary. They are closest in the tail."""
CONTENTS = np.diff([*BELOW[:-1], 1.0])
"""The last slab also holds the few events beyond it."""
_STIFFNESS, _LEVELLING = 3000.0, 100.0
"""Penalties on the second and first differences of a slope, as numbers of events."""


@cache
def smoother(spacing: float) -> Floats:
    """The projection of a row over the boundaries onto splines with knots this far apart.

    A quantile is a smooth function of its log odds, even at a sharp edge, so this removes noise.
    """
    x = _LOG_ODDS
    inner = np.linspace(x[0], x[-1], round((x[-1] - x[0]) / spacing) + 1)
    basis = BSpline.design_matrix(x, np.pad(inner, 3, "edge"), 3).toarray()
    return basis @ np.linalg.pinv(basis)


@cache
def slope_smoother(events: int) -> Floats:
    """The same for a row of slopes, from this many events. It levels off where they run out.

    A fit would use the noise of a slope's tail to fill whichever far bin holds an event.
    """
    eye = np.eye(len(BELOW))
    steps, bends = np.diff(eye, axis=0), np.diff(eye, 2, axis=0)
    weights = np.diag(events * np.gradient(BELOW))
    roughness = _STIFFNESS * bends.T @ bends + _LEVELLING * steps.T @ steps
    return np.linalg.solve(weights + roughness, weights).T


@dataclass(frozen=True)
class Slabs:
    """Slabs at a centre, and their slopes along each coordinate. Those that move come first."""

    boundaries: Floats
    """(category, boundary)"""
    shares: Floats
    """(category,): of all events."""
    moves: Floats
    """(category, boundary, coordinate that moves)"""
    weighs: Floats
    """(category, slab, coordinate): the slope of ln(contents)."""

    def between(
        self, edges: Floats, categories: Indices, scale: Floats, steps: Floats, slopes: bool
    ) -> tuple[Floats, Floats]:
        """The contents (row, bin) of bins with these (low, high) edges, each in its category.

        In each row the boundaries are multiplied by `scale`, and the coordinates are `steps` from
        the centre. With `slopes`, the derivatives (row, bin, 1 + coordinate) are given too: first
        by ln(scale), then by each coordinate.
        """
        firsts = np.searchsorted(categories, np.arange(len(self.shares) + 1))
        contents = self.shares[:, None] * CONTENTS
        arrays = self.boundaries, contents, self.moves, self.weighs, edges, firsts, scale, steps
        return _between(*map(np.ascontiguousarray, arrays), slopes)


@compiled_on_call(nogil=True, error_model="numpy", fastmath=True)
def _between(
    boundaries: Floats,
    contents: Floats,
    moves: Floats,
    weighs: Floats,
    edges: Floats,
    firsts: Indices,
    scale: Floats,
    steps: Floats,
    slopes: bool,
) -> tuple[Floats, Floats]:
    """A slab is flat between its boundaries, in whichever order a long step has left them."""
    rows, moving, coordinates = len(steps), moves.shape[2], steps.shape[1]
    totals = np.zeros((rows, len(edges)))
    derivatives = np.zeros((rows if slopes else 0, len(edges), 1 + coordinates))
    ends = np.empty(boundaries.shape[1])
    for row in range(rows):
        step = steps[row]
        for category in range(len(contents)):
            for k in range(len(ends)):
                end = boundaries[category, k]
                for j in range(moving):
                    end += moves[category, k, j] * step[j]
                ends[k] = end * scale[row]
            for k in range(len(ends) - 1):
                left, right = (k, k + 1) if ends[k] <= ends[k + 1] else (k + 1, k)
                width = ends[right] - ends[left] + 1e-9 * scale[row]
                content = -1.0
                for index in range(firsts[category], firsts[category + 1]):
                    low = (edges[index, 0] - ends[left]) / width
                    high = (edges[index, 1] - ends[left]) / width
                    if low >= 1:
                        break
                    if high <= 0:
                        continue
                    if content < 0:
                        exponent = 0.0
                        for j in range(coordinates):
                            exponent += weighs[category, k, j] * step[j]
                        content = contents[category, k] * np.exp(min(exponent, 30.0))
                    inside = content * (min(high, 1.0) - max(low, 0.0))
                    totals[row, index] += inside
                    if not slopes:
                        continue
                    out = derivatives[row, index]
                    for j in range(coordinates):
                        out[1 + j] += inside * weighs[category, k, j]
                    # Events cross each edge of the bin that lies within the slab.
                    by_left = (1 - low) * (low > 0) - (1 - high) * (high < 1)
                    by_right = low * (low > 0) - high * (high < 1)
                    by_left, by_right = by_left * content / width, by_right * content / width
                    out[0] += by_left * ends[left] + by_right * ends[right]
                    for j in range(moving):
                        moved = by_left * moves[category, left, j]
                        out[1 + j] += scale[row] * (moved + by_right * moves[category, right, j])
    return totals, derivatives
