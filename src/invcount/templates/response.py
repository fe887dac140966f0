"""Expected bin contents for every true endpoint and every anchor, and their sum over a line shape.

    expected[bin] = Σ lineshape(node) · weight(anchor) · table[node, anchor, bin]

The table is made once for each hypothesis. All parameters are then smooth and cheap.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from invcount.templates.folding import NEARNESS, RESOLUTION, Migration
from invcount.templates.hypothesis import HEAVY, Point
from invcount.templates.lineshape import lineshape
from invcount.templates.phase_space import Floats
from invcount.templates.spectrum import Axes, Spectra, points

_STEP = 0.002
"""The grid in ln(value), on which true spectra and line shapes are laid."""


@dataclass(frozen=True)
class Response:
    """The table, of shape (node, anchor, 2, bin). It holds the events, and their sum of 1 − z.

    Mixing spectra whose edges lie apart would make two edges. So the nodes place each anchor's
    edge, not its endpoint, and the distance between the two is interpolated by itself.
    """

    axes: Axes
    nodes: Floats
    table: Floats
    edges: Floats
    """ln(edge/endpoint) at each anchor."""

    def rebinned(self, edges: np.ndarray) -> "Response":
        """With the bins between these edge indices merged."""
        return replace(self, table=np.add.reduceat(self.table[..., : edges[-1]], edges[:-1], -1))

    def expected(
        self, endpoint: Floats, peak: tuple[Floats, Floats, Floats], at: Point
    ) -> tuple[Floats, Floats]:
        """Events of shape (fits, bins), and their mean true 1 − z. `peak` is as for `lineshape`."""
        weights = np.ones((len(endpoint), 1))
        for name, anchors in self.axes.items():
            weights = weights[:, :, None] * interpolation(anchors, at[name])[:, None]
            weights = weights.reshape(len(endpoint), -1)
        shapes = np.array([np.log(endpoint) + weights @ self.edges, *peak])
        # Neighbouring rows of a derivative mostly share their line shape, which is the costly part.
        new = np.append(True, (np.abs(np.diff(shapes)) > 1e-13).any(axis=0))
        spread = lineshape(self.nodes, *shapes[:, new]) @ self.table.reshape(len(self.nodes), -1)
        spread = spread.reshape(-1, len(self.edges), 2 * self.table.shape[-1])[np.cumsum(new) - 1]
        events, depth = np.split((weights[:, None] @ spread)[:, 0], 2, axis=-1)
        # A spline can undershoot where one anchor's spectrum has ended and another's has not.
        events = np.maximum(events, 1e-12)
        return events, np.clip(depth / events, 0.0, 1.0)


def interpolation(anchors: tuple[float, ...], values: Floats) -> Floats:
    """The weight of each anchor at each value, by a natural cubic spline."""
    return _spline(anchors)(np.clip(values, anchors[0], anchors[-1]))


@cache
def _spline(anchors: tuple[float, ...]) -> CubicSpline:
    return CubicSpline(anchors, np.eye(len(anchors)), bc_type="natural")


def respond(spectra: Spectra, migration: Migration | None, edges: Floats, bulk: float) -> Response:
    """The response in bins with these edges in GeV. `bulk` is where the narrow bins end."""
    edges = np.log(edges)
    step = 2 * _STEP if migration else _STEP
    margin = (1.0, 0.4) if migration else (0.0, 0.0)
    first, last = np.floor((edges[0] - margin[0]) / step), np.ceil((edges[-1] + margin[1]) / step)
    cells = np.arange(first, last, dtype=np.intp)
    nodes = _nodes(edges, np.log(bulk), step)

    # On a logarithmic grid, the spectrum for another endpoint is the same one shifted.
    offset = cells - nodes[:, None]
    bounds = np.exp(step * np.arange(offset.min(), offset.max() + 2))
    offset -= offset.min()
    axes, contents = spectra.axes, -np.diff(spectra.above(bounds * spectra.edges[:, None]))
    # A cascade's m_V has no endpoint but its last event, and an m_T2 can pass the balanced one.
    nearness = np.sqrt(bounds[1:] * bounds[:-1]) * (spectra.edges / spectra.ends)[:, None]
    true = np.stack([contents, contents * np.maximum(1 - nearness**2, 0.0)], axis=1)
    lags = np.log(spectra.edges)

    if migration is None:
        overlap = np.diff(np.clip(edges / step - cells[:, None], 0, 1))
        table = np.stack([(row[:, offset] @ overlap).transpose(1, 0, 2) for row in true], axis=1)
        return Response(axes, nodes * step, table, lags)

    heavy, resolutions = migration.axes.get(HEAVY), migration.axes.get(RESOLUTION)
    moves = migration.into_bins((cells + 0.5) * step, edges)
    moves = moves.reshape(-1, len(resolutions) if resolutions else 1, *moves.shape[1:])
    if heavy and HEAVY not in axes:
        axes = {HEAVY: heavy, **axes}
    rows = np.arange(len(points(axes))) % len(true)
    tables = []
    for at, row in zip(points(axes), rows, strict=True):
        move = np.tensordot(interpolation(heavy, at[HEAVY]), moves, 1) if heavy else moves[0]
        hats = np.array([np.interp(nearness[row], NEARNESS, hat) for hat in np.eye(len(NEARNESS))])
        sliced = (true[row, :, None] * hats)[:, :, offset]
        tables.append(np.einsum("mknc,rkcb->nrmb", sliced, move, optimize=True))
        if not resolutions and not at.get(HEAVY):
            tables[-1] = _capped(tables[-1], np.searchsorted(edges, nodes * step - lags[row]) - 1)
    if resolutions:
        axes = {**axes, RESOLUTION: resolutions}
    table = np.ascontiguousarray(np.concatenate(tables, axis=1))
    return Response(axes, nodes * step, table, np.repeat(lags[rows], moves.shape[1]))


def _capped(table: Floats, last: np.ndarray) -> Floats:
    """No recoil or pairing takes an event past its parent's mass, which lies in bin `last`."""
    bins, last = np.arange(table.shape[-1]), last[:, None, None, None]
    past = (table * (bins > last)).sum(axis=-1, keepdims=True)
    return table * (bins <= last) + past * (bins == last)


def _nodes(edges: Floats, bulk: float, step: float) -> np.ndarray:
    """True endpoints, in steps of the grid: closer than the bins, and ever wider outside them."""
    spacing = int(np.clip(0.75 * np.median(np.diff(edges)) / step, 1, 4))
    inner = np.arange(edges[0] // step, (bulk + 0.05) // step, spacing)
    outward = np.cumsum(np.ceil(spacing * 1.12 ** np.arange(1, 80)))
    below, above = outward[outward * step < 0.7], outward[outward * step < 1.6]
    return np.concatenate([inner[0] - below[::-1], inner, inner[-1] + above]).astype(np.intp)
