"""Expected bin contents for every true endpoint and every anchor, and their sum over a line shape.

    expected[bin] = Σ lineshape(node) · weight(anchor) · table[node, anchor, bin]

The table is made once for each hypothesis. All parameters are then smooth and cheap.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline

from invcount.decays.hypothesis import INVISIBLE_MASS_FRACTION, MassRatios
from invcount.decays.lineshape import lineshape
from invcount.support.arrays import Floats
from invcount.templates.folding import RESOLUTION, Migration
from invcount.templates.spectrum import Axes, Spectra, points

_STEP = 0.002
"""The grid in ln(value), on which true spectra and line shapes are laid."""


@dataclass(frozen=True)
class MorphingTable:
    """The table, of shape (node, anchor, 2, bin). It holds the events, and their sum of 1 − z.

    Mixing spectra whose edges lie apart would make two edges. So the nodes place each anchor's
    edge, not its endpoint, and the distance between the two is interpolated by itself.
    """

    axes: Axes
    nodes: Floats
    table: Floats
    edges: Floats
    """ln(edge/endpoint) at each anchor."""

    def rebinned(self, edges: np.ndarray) -> "MorphingTable":
        """With the bins between these edge indices merged."""
        bins = np.arange(self.table.shape[-1])[:, None]
        merged = self.table.reshape(-1, len(bins)) @ ((edges[:-1] <= bins) & (bins < edges[1:]))
        return replace(self, table=merged.reshape(*self.table.shape[:-1], -1))

    def expected(
        self, endpoint: Floats, peak: tuple[Floats, Floats, Floats], at: MassRatios, run: int = 1
    ) -> tuple[Floats, Floats]:
        """Events of shape (fits, bins), and their mean true 1 − z. `peak` is as for `lineshape`.

        For a derivative, the rows come in runs of `run` that differ only by small steps.
        """
        weights = np.ones((len(endpoint), 1))
        for name, anchors in self.axes.items():
            weights = weights[:, :, None] * interpolation(anchors, at[name])[:, None]
            weights = weights.reshape(len(endpoint), -1)
        shapes = np.array([np.log(endpoint) + weights @ self.edges, *peak])
        # Neighbouring rows of a derivative mostly share their line shape, which is costly.
        new = np.append(True, (np.abs(np.diff(shapes)) > 1e-13).any(axis=0))
        lines = lineshape(self.nodes, *shapes[:, new])[np.cumsum(new) - 1]
        events, depth = np.split(self._summed(lines, weights, run), 2, axis=-1)
        # A spline can undershoot where one anchor's spectrum has ended and another's has not.
        events = np.maximum(events, 1e-12)
        return events, np.clip(depth / events, 0.0, 1.0)

    def _summed(self, lines: Floats, weights: Floats, run: int) -> Floats:
        """The table summed over nodes and anchors, with these weights for each row.

        The rows of a run have all but the same anchor weights w and line shapes l. Leaving out
        only δw·δl, a whole run then takes two passes over the table.
        """
        table = self.table.reshape(len(self.nodes), len(self.edges), -1)
        run = run if len(self.edges) > 1 else 1
        lines, weights = (each.reshape(-1, run, each.shape[1]) for each in (lines, weights))
        by_anchor = lines[:, 0] @ table.reshape(len(table), -1)
        total = weights @ by_anchor.reshape(-1, *table.shape[1:])
        if run > 1:
            total += (lines - lines[:, :1]) @ (weights[:, 0] @ table).transpose(1, 0, 2)
        return total.reshape(-1, table.shape[2])


def interpolation(anchors: tuple[float, ...], values: Floats) -> Floats:
    """The weight of each anchor at each value, by a natural cubic spline."""
    return _spline(anchors)(np.clip(values, anchors[0], anchors[-1]))


@cache
def _spline(anchors: tuple[float, ...]) -> CubicSpline:
    return CubicSpline(anchors, np.eye(len(anchors)), bc_type="natural")


def respond(
    spectra: Spectra, migration: Migration | None, edges: Floats, bulk: float
) -> MorphingTable:
    """The response in bins with these edges in GeV. `bulk` is where the narrow bins end."""
    if migration and INVISIBLE_MASS_FRACTION in migration.axes:
        spectra = _at_shares(spectra, migration.axes[INVISIBLE_MASS_FRACTION])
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
        return MorphingTable(axes, nodes * step, table, lags)

    heavy, resolutions = migration.axes.get(INVISIBLE_MASS_FRACTION), migration.axes.get(RESOLUTION)
    moves = migration.into_bins((cells + 0.5) * step, edges)
    moves = moves.reshape(-1, len(resolutions) if resolutions else 1, *moves.shape[1:])
    # As (mass, nearness, cell, resolution, bin), in single precision: the products take most time.
    moves = np.ascontiguousarray(moves.transpose(0, 2, 3, 1, 4), np.float32)

    @cache
    def move(share: float) -> np.ndarray:
        if not heavy:
            return moves[0]
        return np.tensordot(interpolation(heavy, np.array(share)).astype(np.float32), moves, 1)

    tables, steps = [], migration.nearness
    for row, at in enumerate(points(axes)):
        hats = np.array([np.interp(nearness[row], steps, hat) for hat in np.eye(len(steps))])
        sliced = (true[row, :, None] * hats).astype(np.float32)
        # A node's cells are one stretch of the true spectrum.
        sliced = sliding_window_view(sliced, len(cells), -1).transpose(2, 0, 1, 3)[offset[:, 0]]
        tables.append(
            np.tensordot(sliced, move(at.get(INVISIBLE_MASS_FRACTION, 0.0)), 2).transpose(
                0, 2, 1, 3
            )
        )
        if not resolutions and not at.get(INVISIBLE_MASS_FRACTION):
            tables[-1] = _capped(tables[-1], np.searchsorted(edges, nodes * step - lags[row]) - 1)
    if resolutions:
        axes = {**axes, RESOLUTION: resolutions}
    table = np.ascontiguousarray(np.concatenate(tables, axis=1), float)
    return MorphingTable(axes, nodes * step, table, np.repeat(lags, moves.shape[-2]))


def _at_shares(spectra: Spectra, folded: tuple[float, ...]) -> Spectra:
    """With anchors in the invisibles' mass that are as close as its own and the folding's."""
    own = spectra.axes.get(INVISIBLE_MASS_FRACTION)
    if own is None:
        rows = np.tile(spectra.quantiles, (len(folded), 1))
        return Spectra({INVISIBLE_MASS_FRACTION: folded, **spectra.axes}, rows)
    shares = max(own, (*(share for share in own if share < folded[1]), *folded[1:]), key=len)
    rows = interpolation(own, np.array(shares)) @ spectra.quantiles.reshape(len(own), -1)
    return Spectra(
        {**spectra.axes, INVISIBLE_MASS_FRACTION: shares},
        rows.reshape(-1, spectra.quantiles.shape[1]),
    )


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
