"""The categories and bins that are fitted. They are the same for every n.

A category's edges follow one rule from two of its quantiles, and lie on a fixed lattice. So they
cannot follow the data's fluctuations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.errors import InputError
from invcount.selection.candidates import Candidates
from invcount.selection.categories import Categories, EventShapes
from invcount.selection.visible import Visible
from invcount.spectra.binned import Binned
from invcount.support.arrays import Floats, Indices

_FEWEST_BINS = 6
"""Of a histogram, near its endpoint."""
_LATTICE = 0.01
"""The spacing, in the logarithm, to which the two quantiles are rounded."""
_FEWEST_IN_CATEGORY = 8.0
_TOP_SHARE, _FEWEST_AT_TOP = 0.04, 4.0
"""The upper quantile leaves this share of a window's events above it, and at least so many."""
_BINS_PER_CUBE_ROOT, _MOST_BINS = 1.1, 20
"""Between the two quantiles, N events get this many bins times ∛N."""
_NARROWING = 0.4
"""The width of the last of those bins, over that of the first."""
_BEYOND = np.cumsum([1.0, 1.5, 3.0])
"""Further edges, in widths of that last bin."""
_END = 2.2
"""The last edge, over the 90% quantile."""


@dataclass(frozen=True, eq=False)
class Bins:
    """Edges in GeV, for each category that has enough events."""

    categories: Categories
    edges: dict[int, Floats]

    @cached_property
    def log_edges(self) -> Floats:
        """Those of all categories, in a row."""
        return np.log(np.concatenate(list(self.edges.values())))

    @cached_property
    def category_of_edge(self) -> Indices:
        return np.repeat(list(self.edges), [len(edges) for edges in self.edges.values()])

    @cached_property
    def firsts(self) -> Indices:
        """The place of each category's first edge, and then the number of edges."""
        return np.searchsorted(self.category_of_edge, np.arange(len(self.categories) + 1))

    @cached_property
    def lower(self) -> Indices:
        """The place of each bin's lower edge."""
        return np.flatnonzero(np.diff(self.category_of_edge) == 0)

    def between(self, above: Floats) -> Floats:
        """The contents of the bins, from those above each edge along the last axis."""
        return above[..., self.lower] - above[..., self.lower + 1]

    def fill(self, values: Floats, category: Indices, weight: Floats) -> list[Binned]:
        """Events with these values, in each category's bins."""
        filled = []
        for number, edges in self.edges.items():
            inside = category == number
            places, own = np.searchsorted(edges, values[inside], "right"), weight[inside]
            sums = (np.bincount(places, each, len(edges) + 1)[1:-1] for each in (own, own**2))
            filled.append(Binned(edges, *(each.astype(float) for each in sums)))
        return filled

    def fill_events(self, events: Candidates, visible: Visible) -> list[Binned]:
        shapes = EventShapes(events, visible)
        return self.fill(shapes.observable, self.categories.assign(shapes), events.weight)


def window_edges(
    signal: Binned, size: float, start: float, end: float, per_root: float = 1.0
) -> Floats:
    """The edges of one category, or none if it has too few events.

    Args:
        signal: Its spectrum, less the backgrounds.
        size: The effective events in that spectrum.
        start, end: Of its window, in GeV.
        per_root: A factor on the number of bins.
    """
    start = _rounded(start, np.ceil)
    below, inside, _ = (
        signal.between(np.array([0.0, start, end, np.inf])).values / signal.values.sum()
    )
    events = inside * size
    if not events >= _FEWEST_IN_CATEGORY:
        return np.zeros(0)
    share = 1 - max(_TOP_SHARE, _FEWEST_AT_TOP / events)
    top = max(_rounded(signal.quantile(below + share * inside)), start * np.exp(4 * _LATTICE))
    count = int(np.clip(round(per_root * _BINS_PER_CUBE_ROOT * events ** (1 / 3)), 2, _MOST_BINS))
    widths = np.linspace(1, _NARROWING, count)
    widths *= (top - start) / widths.sum()
    edges = np.array([start, *(start + np.cumsum(widths)), *(top + widths[-1] * _BEYOND)])
    return np.append(edges[edges < 0.98 * end], end)


def window_end(shoulder: float, cut_at: float) -> float:
    """`shoulder` is the value with a tenth of the signal above it."""
    return min(_rounded(_END * shoulder), cut_at)


def on_edges_of(data: Binned, wanted: Floats, observable: str) -> Floats:
    """The nearest edges of a histogram. A bin with a negative sum joins the one before it."""
    usable = (
        data.edges[(data.edges > 0) & (data.edges <= wanted[-1] * (1 + 1e-9))]
        if len(wanted)
        else wanted
    )
    nearest = np.abs(np.log(usable / wanted[:, None])).argmin(axis=1) if len(usable) else []
    edges = np.unique(usable[nearest])
    while len(edges) > 2:
        values = data.between(edges).values
        if values.min() >= -1e-9 * np.abs(values).max():
            break
        edges = np.delete(edges, max(int(values.argmin()), 1))
    if len(edges) <= _FEWEST_BINS:
        raise InputError(
            f"Fewer than {_FEWEST_BINS} usable bins of {observable} lie near its endpoint, about "
            f"{data.quantile(0.9):.4g} GeV. A histogram needs narrower bins there; events need "
            "positive sums of weights and values that are not all alike."
        )
    return edges


def given_edges(edges: Sequence[float], shoulder: float) -> Floats:
    """A workspace's own, but for any so far below the endpoint that no template holds there."""
    own = np.array(edges)
    return own[min(np.searchsorted(own, 0.1 * shoulder, "right"), len(own) - 2) :]


def _rounded(value: float, how: np.ufunc = np.rint) -> float:
    return float(np.exp(_LATTICE * how(np.log(max(value, 1e-9)) / _LATTICE)))
