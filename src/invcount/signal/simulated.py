"""A template from the user's own simulated events, stretched to a free mass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from invcount.model.parameters import Parameter
from invcount.selection.categories import EventShapes
from invcount.signal.hypothesis import Hypothesis
from invcount.signal.layout import Layout
from invcount.signal.loop.kernel import CELLS
from invcount.signal.morphing import Morph, spectra
from invcount.signal.simulator import REPLICAS
from invcount.signal.template import SCALE, Template, Term
from invcount.spectra.dataset import Dataset
from invcount.support.arrays import Floats

_BLUR = 0.25
"""A category of N events is smoothed over this share of the observable, over √N."""


@dataclass(frozen=True, eq=False)
class SimulatedSignal:
    """One region's template of a count whose events the user simulated."""

    hypothesis: Hypothesis
    parameters: list[Parameter]
    template: Template


def simulated_template(layout: Layout, simulation: Dataset, mass: float) -> Template:
    """`mass` is the value of that parameter at which the events are not stretched."""
    grid, replicas = layout.grid, _cells(layout, simulation)
    sizes = simulation.events.effective * replicas.sum(axis=(0, 2)) / simulation.sum_of_weights

    def morph(cells: Floats) -> Morph:
        smoothed = [
            gaussian_filter1d(row, _BLUR / max(size, 1.0) ** 0.5 / grid.cell)
            for row, size in zip(cells, sizes, strict=True)
        ]
        knots, contents = spectra(np.maximum(smoothed, 0.0), grid.cell)
        stretch = np.ones((*knots.shape, 2))
        return Morph(knots + np.log(grid.floor), contents, stretch, 0 * stretch)

    centre, terms = {SCALE: 1.0, "mass": mass}, (Term(SCALE, 0), Term("mass", 0))
    return Template(
        centre, terms, morph(replicas.sum(axis=0)), {}, cache(lambda: list(map(morph, replicas)))
    )


def _cells(layout: Layout, simulation: Dataset) -> Floats:
    """(replica, category, cell)"""
    edges = layout.grid.floor * np.exp(layout.grid.cell * np.arange(CELLS + 1))
    if len(layout.categories) == 1:
        whole = simulation.refilled().spectra[layout.observable].between(edges).values
        return np.tile(whole / REPLICAS, (REPLICAS, 1, 1))
    events = simulation.events_summing_to(simulation.sum_of_weights)
    shapes = EventShapes(events, layout.data.conditions.visible)
    columns = np.arange(len(events)) % REPLICAS, layout.categories.assign(shapes), shapes.observable
    bins: Sequence[Floats] = (
        np.arange(REPLICAS + 1.0),
        np.arange(len(layout.categories) + 1.0),
        edges,
    )
    return np.histogramdd(np.transpose(columns), bins, weights=events.weight)[0]
