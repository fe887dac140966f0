"""Simulated backgrounds in the bins of every category."""

from dataclasses import dataclass, field

import numpy as np

from invcount.model.whole_event.bins import Bins, CategoryLayout
from invcount.selection.categories import EventShapes
from invcount.spectra.binned import Binned
from invcount.spectra.regions import Contents
from invcount.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Filler:
    """Variations of a weight share their events, which are sorted into categories only once."""

    layout: CategoryLayout
    _sorted: dict[int, list[tuple[Indices, Floats]]] = field(default_factory=dict)

    def fill(self, bins: Bins, contents: Contents) -> list[Binned]:
        events = contents.events
        assert events is not None
        if (key := id(events.momenta)) not in self._sorted:
            shapes = EventShapes(events, self.layout.visible)
            index = self.layout.categories.assign(shapes)
            rows = (np.flatnonzero(index == each) for each in range(len(self.layout.categories)))
            self._sorted[key] = [(each, shapes.observable[each]) for each in rows]
        filled = []
        for category, edges in bins.edges.items():
            rows_inside, values = self._sorted[key][category]
            places, weight = np.searchsorted(edges, values, "right"), events.weight[rows_inside]
            sums = (np.bincount(places, each, len(edges) + 1)[1:-1] for each in (weight, weight**2))
            filled.append(Binned(edges, *(each.astype(float) for each in sums)))
        return filled
