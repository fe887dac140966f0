"""The bins of each category, at quantiles of the data. They are the same for every n."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from invcount.model.window import NOMINAL
from invcount.selection.candidates import Candidates
from invcount.selection.categories import Categories, Edge, EventShapes, weighted_quantiles
from invcount.selection.visible import Visible
from invcount.spectra.binned import Binned
from invcount.support.arrays import Floats, Indices

WIDER, NARROWER, COARSER = VARIATIONS = ("wider window", "narrower window", "coarser bins")
"""Each keeps the other nominal edges: it adds a first bin, drops it, or joins the lower bins."""
_WIDENING = 0.1
"""The wider window takes this off both shares of `LeftOut`."""
_HEAVIEST_TYPICAL = 0.7
"""The largest typical m_V, over the 96% quantile of the observable."""
_FEWEST_IN_BIN = 4.0
_LAST_EDGES = np.array([0.35, 0.8, 1.6])
"""Beyond the last quantile, in widths of the bins before it."""
_QUANTILE_BINS = ([10, 150, 300, 1200], [3, 8, 8, 12])
"""Events in a category, and its number of bins between quantiles."""
_CROWDING = 1.7
"""The share above the i-th of k edges is ((k − i)/k)^this: bins hold fewer towards the end."""


class LeftOut(NamedTuple):
    """The shares of the events that lie below the window."""

    of_all: float
    of_each_category: float


USUALLY_LEFT_OUT = LeftOut(0.35, 0.2)
"""Far from the edge, the spectrum is shaped by a detector, cuts or one parent's intermediates."""
LEFT_OUT_OF_CLEAN_PAIRS = LeftOut(0.15, 0.12)
"""Without those, such events are described too, and they measure the production and the spins."""


@dataclass(frozen=True, eq=False)
class Bins:
    """Edges in GeV, for each category that has enough events."""

    categories: Categories
    visible: Visible
    edges: dict[int, Floats]

    @cached_property
    def pairs(self) -> Floats:
        """(bins, 2): the low and high edge of each, category after category."""
        return np.array([pair for edges in self.edges.values() for pair in pairwise(edges)])

    @cached_property
    def category_of_bin(self) -> Indices:
        return np.repeat(list(self.edges), [len(edges) - 1 for edges in self.edges.values()])

    def fill(self, events: Candidates) -> list[Binned]:
        """The events in each category's bins."""
        shapes = EventShapes(events, self.visible)
        index = self.categories.assign(shapes)
        return [
            Binned.filled(edges, shapes.observable[inside], events.weight[inside])
            for category, edges in self.edges.items()
            for inside in [index == category]
        ]


@dataclass(frozen=True, eq=False)
class CategoryLayout:
    """Categories and bins that follow `signal`, events which stand for `size` of the signal's."""

    signal: Candidates
    visible: Visible
    size: float
    within: tuple[float, float] = (0.0, np.inf)
    """The range in GeV that cuts leave of the observable."""
    edge: Edge = "blurred"
    left_out: LeftOut = USUALLY_LEFT_OUT

    @cached_property
    def shapes(self) -> EventShapes:
        return EventShapes(self.signal, self.visible)

    def quantile(self, share: float) -> float:
        return float(
            weighted_quantiles(self.shapes.observable, self.signal.weight, np.array(share))
        )

    def typical_mv(self, parents: int) -> float:
        """Of the heavier visible system of this many parents, and safely below any edge."""
        masses = self.shapes.total_mass() if parents == 1 else self.shapes.larger_mass()
        median = weighted_quantiles(masses, self.signal.weight, np.array(0.5))
        return min(float(median), _HEAVIEST_TYPICAL * self.quantile(0.96))

    @property
    def in_window(self) -> float:
        """About how many effective events of the signal are fitted."""
        return (1 - self.left_out.of_all) * self.size

    @cached_property
    def categories(self) -> Categories:
        inside = self.shapes.observable > self._start(0.0)
        return Categories.of(self.shapes, self.signal.weight * inside, self.in_window, self.edge)

    def bins(self, binning: str = NOMINAL) -> Bins:
        values, index = self.shapes.observable, self.categories.assign(self.shapes)
        events = self.signal.weight * (self.size / self.signal.weight.sum())
        starts = self._start(0.0), self._start(-_WIDENING)
        end = min(2.2 * self.quantile(0.9), self.within[1])
        edges = {}
        for category in range(len(self.categories)):
            weight = events * (index == category) * (values < end)
            shares = self.left_out.of_each_category - np.array([0.0, _WIDENING])
            low, lower = np.maximum(weighted_quantiles(values, weight, shares), starts)
            inside = weight * (values > low)
            if inside.sum() < 2 * _FEWEST_IN_BIN:
                continue
            own = np.append(low, weighted_quantiles(values, inside, _shares_below(inside.sum())))
            # The last few events lie at the edge itself, which even bins resolve.
            last = own[-1] + np.diff(own)[-2:].mean() * _LAST_EDGES
            if binning == WIDER:
                own = np.append(lower, own)
            elif binning == NARROWER and len(own) > 3:
                own = own[1:]
            elif binning == COARSER:
                own = np.delete(own, np.s_[1:-2:2])
            own = np.append(own, last)
            kept = (np.diff(own, prepend=0.0) > 1e-3 * own) & (own < 0.98 * end)
            edges[category] = np.append(own[kept], end)
        return Bins(self.categories, self.visible, {c: e for c, e in edges.items() if len(e) > 1})

    def inclusive(self, edges: Floats) -> Bins:
        """The same edges in every category."""
        return Bins(
            self.categories, self.visible, dict.fromkeys(range(len(self.categories)), edges)
        )

    def _start(self, shift: float) -> float:
        # m_T2 is zero in many events with a hard recoil.
        least = max(0.2 * self.quantile(0.9), self.within[0])
        return max(self.quantile(self.left_out.of_all + shift), least)


def _shares_below(events: float) -> Floats:
    """The share of a category's events below each inner edge."""
    count = round(float(np.interp(np.sqrt(events), np.sqrt(_QUANTILE_BINS[0]), _QUANTILE_BINS[1])))
    above = (np.arange(count - 1, 0, -1) / count) ** _CROWDING
    least = _FEWEST_IN_BIN / events
    return 1 - np.append(above[above >= 2 * least], least) if above[-1] < 2 * least else 1 - above
