"""The user's simulated events, stretched by a factor and filled into a layout's cells."""

from dataclasses import replace

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.selection.candidates import Candidates
from invcount.selection.categories import EventShapes
from invcount.selection.cuts import accepted
from invcount.signal.layout import Layout
from invcount.signal.loop.kernel import CELLS
from invcount.signal.simulator import REPLICAS
from invcount.spectra.regions import Contents
from invcount.support.arrays import Floats


def filled(layout: Layout, contents: Contents, stretch: float, further: float) -> Floats:
    """(replica, category, cell): the sums of weights of independent parts of the events.

    The first cell holds all that lies below the grid.
    """
    grid, count, size = layout.grid, len(layout.categories), CELLS + 1
    if count == 1:
        # The histogram has all the events, so its errors stand in for the parts' scatter.
        edges = np.append(0.0, grid.floor * np.exp(grid.cell * np.arange(size)))
        whole = contents.spectra[layout.observable].between(edges / stretch)
        noise = np.random.default_rng(round(whole.effective)).standard_normal((REPLICAS, 1, size))
        noise = (noise - noise.mean(axis=0)) * np.sqrt(whole.variances / REPLICAS)
        cells = whole.values / REPLICAS + noise
    else:
        assert contents.events is not None
        conditions = layout.data.conditions.uncut_in(layout.observable)
        events = _stretched(contents.events, stretch * further, conditions)
        shapes = EventShapes(events, conditions.visible)
        cell = np.log(np.maximum(shapes.observable / further, 1e-9) / grid.floor) / grid.cell + 1
        row = np.arange(len(events)) % REPLICAS * count + layout.categories.assign(shapes)
        places = row * size + np.clip(cell, 0, CELLS).astype(np.intp)
        sums = np.bincount(places, events.weight * (cell < size), REPLICAS * count * size)
        cells = sums.reshape(REPLICAS, count, size).astype(float)
    # A cut on the observable stays where it is when the events are stretched. Their mirror image
    # stands for those that it took, and that a larger mass would bring into the window.
    if (cut := stretch * layout.data.ranges[layout.observable][0]) > grid.floor:
        first = min(int(np.log(cut / grid.floor) / grid.cell) + 3, CELLS // 2)
        cells[..., 1:first] = cells[..., 2 * first - 2 : first - 1 : -1]
    return cells


def _stretched(events: Candidates, factor: float, conditions: Conditions) -> Candidates:
    """With every momentum times the factor, and the cuts left where they are.

    Events that are pushed across a cut are lost. Those that would have come in from beyond it
    were never selected, so the events just inside it count twice.
    """
    forward, back = (
        replace(events, momenta=each * events.momenta, met=each * events.met)
        for each in (factor, 1 / factor)
    )
    kept, staying = (
        accepted(each, conditions.visible, conditions.cuts) for each in (forward, back)
    )
    return replace(forward, weight=events.weight * (1.0 + kept - staying))
