"""Forward folding: where recoil, resolution, pairing and cuts move an event of a given true value.

The move is tabulated against the true value in GeV, on which cuts and resolution depend, and
against its distance from the endpoint, on which pairing does. One table then serves every mass,
width and topology of a split.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from invcount.decays.hypothesis import INVISIBLE_MASS_FRACTION, POINT_LIKE, Hypothesis, MassRatios
from invcount.decays.numbers import BLOCK, quasi_random, resample
from invcount.decays.production import produce
from invcount.detector.conditions import Conditions
from invcount.selection.observables import observe
from invcount.support.arrays import Floats
from invcount.templates.spectrum import Axes, points

RESOLUTION = "resolution"
RESOLUTIONS = (0.0, 0.35, 0.7, 1.0, 1.12, 1.27, 1.48, 1.8)
_SIZE_NODES = 16
_MOVE_STEP, _MOVES = 0.004, 601
"""Bins of ln(measured/true), the middle one at zero."""
EDGE_ACCURACY = _MOVE_STEP / 2
"""How well the table places an edge, as a share of it."""


@dataclass(frozen=True)
class Migration:
    """The chance that an event is selected and moves by less than each step in ln(value)."""

    axes: Axes
    nearness: tuple[float, ...]
    sizes: Floats
    """Nodes in ln(true value/GeV)."""
    below: Floats
    """Shape (anchors, nearness, size, move)."""

    def massless(self) -> "Migration":
        """For massless invisibles alone."""
        axes = {
            name: anchors for name, anchors in self.axes.items() if name != INVISIBLE_MASS_FRACTION
        }
        return replace(self, axes=axes, below=self.below[: len(points(axes))])

    def into_bins(self, true: Floats, edges: Floats) -> Floats:
        """Shape (anchors, nearness, true, bin): the chance to land in each bin, all in ln GeV."""
        size, size_part = _locate(np.interp(true, self.sizes, range(_SIZE_NODES))[:, None])
        moves = (edges - true[:, None]) / _MOVE_STEP + _MOVES / 2
        move, move_part = _locate(np.clip(moves, 0, _MOVES))
        # With the anchors last, each look-up copies one stretch of memory.
        table = np.ascontiguousarray(self.below.transpose(2, 3, 0, 1), np.float32)
        below = sum(
            table[i, j] * (a * b).astype(np.float32)[..., None, None]
            for (i, a), (j, b) in itertools.product(
                zip(size, size_part, strict=True), zip(move, move_part, strict=True)
            )
        )
        return np.diff(below, axis=1).transpose(2, 3, 0, 1)


def migration(
    hypothesis: Hypothesis,
    observable: str,
    conditions: Conditions,
    span: tuple[float, float, float],
    *,
    heavy: bool,
) -> Migration:
    """Fold point-like decays. `span` is the window's start, the end of its bulk, and its end."""
    start, bulk, end = np.log(span)
    # The table would blur a cut on the observable itself. The window stops at it instead.
    conditions = conditions.uncut_in(observable)
    knots = [start - 1.2, start - 0.25, bulk, max(end, bulk) + 0.3]
    sizes = np.interp(np.linspace(0, 1, _SIZE_NODES), [0, 0.2, 0.8, 1], knots)
    masses: Axes = {INVISIBLE_MASS_FRACTION: conditions.shares} if heavy else {}
    smearing: Axes = {RESOLUTION: RESOLUTIONS} if conditions.detector else {}
    # Folding noise needs only to stay well below that of the data.
    blocks = int(np.clip(np.ceil(40 * len(conditions.examples) / BLOCK), 1, 4))
    point_like = replace(hypothesis, topology=POINT_LIKE)
    tables = []
    for at in points(masses):
        parts = [_fold(point_like, at, observable, conditions, sizes, b) for b in range(blocks)]
        moved, drawn = (np.sum(column, axis=0) for column in zip(*parts, strict=True))
        tables.append(moved / np.maximum(drawn, 1e-9)[:, :, None])
    below = np.cumsum([_smoothed(table) for table in np.concatenate(tables)], axis=-1)
    below = np.pad(below, [(0, 0)] * 3 + [(1, 0)])
    return Migration(masses | smearing, conditions.nearness, sizes, below)


def _fold(
    hypothesis: Hypothesis,
    at: MassRatios,
    observable: str,
    conditions: Conditions,
    sizes: Floats,
    block: int,
) -> tuple[np.ndarray, np.ndarray]:
    """One block of events: how many make each move from each cell, and how many were drawn."""
    decays = produce(hypothesis.parents(at), quasi_random(block), BLOCK)
    rows = observe(observable, decays.at_rest(), conditions.visible)
    leg = np.arange(BLOCK) % len(rows)
    true = rows[leg, np.arange(BLOCK)]
    nodes = conditions.nearness
    nearness = np.interp(true / true.max(), nodes, range(len(nodes)))
    chosen = _spread_over_nodes(nearness, decays.weight * (true > 0.2 * true.max()))

    uniforms = quasi_random(block, stream=1)
    size = next(uniforms) * (_SIZE_NODES - 1)
    log_true = np.interp(size, range(_SIZE_NODES), sizes)
    events = conditions.in_the_lab(decays.take(chosen, np.exp(log_true) / true[chosen]), uniforms)
    versions = [events]
    if conditions.detector:
        errors = conditions.detector.draw_errors(events, uniforms)
        versions = [errors.measured(resolution) for resolution in RESOLUTIONS]

    (near, near_part), (size_node, size_part) = _locate(nearness[chosen]), _locate(size)
    cell = (near[:, None] * _SIZE_NODES + size_node).reshape(4, BLOCK)
    part = (near_part[:, None] * size_part).reshape(4, BLOCK)
    cells = len(nodes) * _SIZE_NODES
    moved = []
    for version in versions:
        paired, passes = conditions.select(version)
        value = observe(observable, paired, conditions.visible)[leg[chosen], np.arange(BLOCK)]
        steps = (np.log(np.maximum(value, 1e-9)) - log_true) / _MOVE_STEP + _MOVES / 2
        move = np.clip(steps, 0, _MOVES - 1).astype(np.intp)
        index, weight = cell * _MOVES + move, part * passes
        moved.append(np.bincount(index.ravel(), weight.ravel(), cells * _MOVES))
    shape = (len(nodes), _SIZE_NODES)
    drawn = np.bincount(cell.ravel(), part.ravel(), cells)
    return np.reshape(moved, (-1, *shape, _MOVES)), drawn.reshape(shape)


def _smoothed(moves: Floats) -> Floats:
    """Blur by a quarter of the resolution. That widens it by 3%, and removes most of the noise."""
    below = np.cumsum(moves[-1, _SIZE_NODES // 2])
    median, upper = np.searchsorted(below, np.array([0.5, 0.84]) * below[-1])
    # The upper side, because radiation and wrong pairings make a tail on the lower one.
    return gaussian_filter1d(moves, (upper - median) / 4) if upper > median + 1 else moves


def _spread_over_nodes(nearness: Floats, weight: Floats) -> np.ndarray:
    """Unweighted events, with more of the rare ones near the endpoint."""
    order = np.argsort(nearness)
    group = np.ceil(nearness[order]).astype(np.intp)
    totals = np.bincount(group, weight[order])
    return order[resample(weight[order] / np.sqrt(np.maximum(totals, 1e-300))[group], BLOCK)]


def _locate(position: Floats) -> tuple[np.ndarray, Floats]:
    """The two nodes around each position, and the share of each in a linear interpolation."""
    upper = np.maximum(np.ceil(position), 1).astype(np.intp)
    return np.array([upper - 1, upper]), np.array([upper - position, position - upper + 1])
