"""Quantile (horizontal) morphing: each category's spectrum as a function of the parameters.

A spectrum is kept as knots at fixed quantiles of ln(observable), and a share of the events for each
knot, spread as a triangle between its neighbours. A parameter that moves events, such as a mass,
moves the knots, so an edge stays sharp as it travels. One that weighs events, such as a
polarisation, changes the shares. A bin's contents then have continuous derivatives.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import expit

from invcount.support.arrays import Floats, Indices
from invcount.support.compiled import compiled_on_call, plain

_LOG_ODDS = np.arange(-5.0, 9.6, 0.25)
"""They leave one event in 13,000 beyond them, so a large sample's Breit-Wigner tail is signal."""
_BELOW = expit(_LOG_ODDS)
"""The share of a category's events below each knot."""
_BORDERS = np.array([0.0, *expit(_LOG_ODDS[1:-2] + 0.125), 1.0])
_SHARES = np.array([0.0, *np.diff(_BORDERS), 0.0])
"""Of the events, for each knot. The outermost two only end their neighbours' triangles."""
_SPLINE_SPACING = 0.6
"""In log odds. A quantile is a smooth function of those, even at a sharp edge."""
_STIFFNESS, _LEVELLING = 3e4, 200.0
"""Penalties on the second and first differences of a slope, as numbers of events."""
_NARROWEST = 1e-5
_LEAST_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Morph:
    """Spectra at a centre, and their slopes along each term. Terms that move events come first."""

    knots: Floats
    """(category, knot), in ln GeV."""
    contents: Floats
    """(category, knot)"""
    moves: Floats
    """(category, knot, term that moves): the slopes of the knots."""
    weighs: Floats
    """(category, knot, term): the slopes of ln(contents)."""

    def above(
        self, edges: Floats, firsts: Indices, steps: Floats, slopes: bool
    ) -> tuple[Floats, Floats]:
        """The contents (row, edge) above each edge, and their derivatives (row, edge, term).

        Args:
            edges: In ln GeV, rising within each category.
            firsts: The place of each category's first edge, and then the number of edges.
            steps: (row, term): the distance from the centre.
            slopes: Whether the derivatives are wanted.
        """
        arrays = self.knots, self.contents, self.moves, self.weighs, edges, steps
        return _above(*map(plain, arrays), firsts, slopes)


def spectra(cells: Floats, cell: float) -> tuple[Floats, Floats]:
    """Knots above the floor and contents, from sums of weights in (…, category, cell)."""
    flat = plain(cells.reshape(-1, cells.shape[-1]), np.float32)
    places = _places(flat, _BELOW).reshape(*cells.shape[:-1], -1)
    totals = cells.sum(axis=-1, keepdims=True, dtype=float) + 1e-30
    shares = totals / totals.sum(axis=-2, keepdims=True) + _LEAST_SHARE
    return cell * places @ _spline(), shares * _SHARES


def feature_means(weights: Floats, sums: Floats) -> Floats:
    """At each knot, from weights in (category, cell) and sums in (category, cell, feature)."""
    places = _places(plain(weights, np.float32), _BORDERS)
    # (category, border, cell): the part of each cell that lies below the border.
    below = np.clip(
        places.astype(np.float32)[..., None] - np.arange(weights.shape[1], dtype="f4"), 0, 1
    )
    totals = weights.sum(axis=1, dtype=float)[:, None, None] + 1e-30
    means = np.diff(below, axis=1) @ sums / (totals * _SHARES[1:-1, None])
    return np.concatenate([means[:, :1], means, means[:, -1:]], axis=1)


@cache
def slope_smoother(events: int) -> Floats:
    """Smooths a column of slopes from this many events, and levels it off where they run out.

    A fit would use the noise of a slope's tail to fill whichever far bin holds an event.
    """
    eye = np.eye(len(_BELOW))
    steps, bends = np.diff(eye, axis=0), np.diff(eye, 2, axis=0)
    weights = np.diag(events * _SHARES)
    roughness = _STIFFNESS * bends.T @ bends + _LEVELLING * steps.T @ steps
    return np.linalg.solve(weights + roughness, weights)


@cache
def _spline() -> Floats:
    """The projection of a row of quantiles onto cubic splines."""
    x = _LOG_ODDS
    inner = np.linspace(x[0], x[-1], round((x[-1] - x[0]) / _SPLINE_SPACING) + 1)
    basis = BSpline.design_matrix(x, np.pad(inner, 3, "edge"), 3).toarray()
    return basis @ np.linalg.pinv(basis)


@compiled_on_call(nogil=True, error_model="numpy", fastmath={"reassoc"})
def _places(cells: Floats, shares: Floats) -> Floats:
    """For each row of cells, the places with these shares of its weight below them."""
    places = np.empty((len(cells), len(shares)))
    for row in range(len(cells)):
        own, total = cells[row], 0.0
        for cell in range(len(own)):
            total += own[cell]
        cell, below = 0, 0.0
        for k in range(len(shares)):
            wanted = shares[k] * total
            while cell < len(own) - 1 and below + own[cell] < wanted:
                below += own[cell]
                cell += 1
            places[row, k] = cell + min((wanted - below) / (own[cell] + 1e-30), 1.0)
    return places


@compiled_on_call(nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
def _above(
    knots: Floats,
    contents: Floats,
    moves: Floats,
    weighs: Floats,
    edges: Floats,
    steps: Floats,
    firsts: Indices,
    slopes: bool,
) -> tuple[Floats, Floats]:
    size, moving, terms = knots.shape[1], moves.shape[2], weighs.shape[2]
    totals = np.zeros((len(steps), len(edges)))
    derivatives = np.zeros((len(steps) if slopes else 0, len(edges), terms))
    at, held, beyond = np.empty(size), np.empty(size), np.empty(terms)
    for row in range(len(steps)):
        for category in range(len(knots)):
            move, weigh = moves[category], weighs[category]
            for k in range(size):
                place, exponent = knots[category, k], 0.0
                for j in range(moving):
                    place += move[k, j] * steps[row, j]
                for j in range(terms):
                    exponent += weigh[k, j] * steps[row, j]
                at[k] = max(place, at[k - 1] + _NARROWEST) if k else place
                held[k] = contents[category, k] * np.exp(min(exponent, 30.0))
            # From the top down, `total` and `beyond` gather the triangles wholly above an edge.
            k, total = size - 1, 0.0
            beyond[:] = 0.0
            for edge in range(firsts[category + 1] - 1, firsts[category] - 1, -1):
                x = edges[edge]
                while k > 0 and at[k - 1] > x:
                    total += held[k]
                    for j in range(terms if slopes else 0):
                        beyond[j] += held[k] * weigh[k, j]
                    k -= 1
                if x >= at[-1]:
                    continue
                totals[row, edge] = total
                if slopes:
                    derivatives[row, edge] = beyond
                if k == 0:
                    continue
                # It lies between the knots k − 1 and k, and cuts the triangles of those two.
                first, last = max(k - 2, 0), min(k + 1, size - 1)
                width, lower, upper = at[k] - at[k - 1], at[k] - at[first], at[last] - at[k - 1]
                left, right = x - at[k - 1], at[k] - x
                gained = held[k - 1] * right**2 / (width * lower)
                lost = held[k] * left**2 / (width * upper)
                totals[row, edge] += held[k] - lost + gained
                if slopes:
                    out = derivatives[row, edge]
                    for j in range(terms):
                        out[j] += (held[k] - lost) * weigh[k, j] + gained * weigh[k - 1, j]
                    by_right = 2 * held[k - 1] * right / (width * lower)
                    by_left = 2 * held[k] * left / (width * upper)
                    for j in range(moving):
                        out[j] += by_right * move[k, j] + by_left * move[k - 1, j]
                        out[j] += (lost - gained) * (move[k, j] - move[k - 1, j]) / width
                        out[j] -= gained * (move[k, j] - move[first, j]) / lower
                        out[j] += lost * (move[last, j] - move[k - 1, j]) / upper
    return totals, derivatives
