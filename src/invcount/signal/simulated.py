"""Templates from the user's own simulated events, stretched to a free mass.

The events are first stretched by about the factor that the data ask for, and then cut into the
data's categories. What is left of the factor is a parameter, which moves the template's knots.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import attrgetter

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d

from invcount.model.backgrounds import Backgrounds
from invcount.model.names import of_the_user
from invcount.model.parameters import Parameter
from invcount.selection.categories import MIXED
from invcount.signal.hypothesis import Hypothesis
from invcount.signal.layout import Layout
from invcount.signal.loop.kernel import CELLS
from invcount.signal.morphing import Morph, slope_smoother, spectra
from invcount.signal.simulator import REPLICAS
from invcount.signal.stretching import filled
from invcount.signal.template import Template, Term
from invcount.signal.variation import Variation, varied
from invcount.spectra.binned import Binned
from invcount.spectra.models import Point, SimulatedModel
from invcount.spectra.regions import Background, Contents
from invcount.support.arrays import Floats

MASS = "mass"
_BLUR = 0.25
"""A category of N events is smoothed over this share of the observable, over √N."""
_BELOW_FLOOR = np.array([-3.0, -2.0, -1.0])
"""Three further knots. The middle one holds the events below the grid."""
_ROUNDS_TO_MATCH = 6
_MASS_STEP = 0.1
"""In the logarithm: over this, the slope of each category's size along the mass is taken."""
_WIDTH_STEP, _LINE_SHAPE = 0.03, 0.4
"""The further relative width at which its slope is taken, and how far its tails reach."""
_LARGEST_CHANGE = 3.0
"""Of the logarithm of a category's size, in one standard deviation. It may lose all its events."""


@dataclass(frozen=True, eq=False)
class SimulatedSignal:
    """One region's template of a count whose events the user simulated.

    Attributes:
        weight: See `Stretched.weight`.
    """

    hypothesis: Hypothesis
    parameters: list[Parameter]
    template: Template
    weight: float


@dataclass(frozen=True, eq=False)
class Stretched:
    """The one or two points of a model that are nearest to the data, each stretched to them.

    Attributes:
        layouts: Those of the regions that are fitted, by name.
        nearest: The places of those points among the model's, with the nearer first.
        stretches: The factor on each one's momenta.
        parts: Each one's share of the template.
        fewest: The effective events of the smallest rival. All are smoothed as that one is, or
            the smoothing would tell them apart.
    """

    model: SimulatedModel
    layouts: Mapping[str, Layout]
    nearest: tuple[int, ...]
    stretches: Floats
    parts: Floats
    fewest: float

    @classmethod
    def of(
        cls, model: SimulatedModel, layouts: Mapping[str, Layout], fewest: float = np.inf
    ) -> "Stretched":
        """Between two points, the shapes are interpolated in the logarithm of the mass."""
        logs = np.log([_stretch(point, layouts) for point in model.points])
        order = np.argsort(np.abs(logs))
        beyond = [place for place in order if logs[place] * logs[order[0]] < 0]
        nearest = [int(place) for place in (order[0], *beyond[:1])]
        closeness = np.abs(logs[nearest])[::-1] if beyond else np.ones(1)
        parts = closeness / closeness.sum()
        return cls(model, layouts, tuple(nearest), np.exp(logs[nearest]), parts, fewest)

    @property
    def per_mass(self) -> float:
        """The points' mean stretch, over the nearer one's. That mean is 1 inside a grid."""
        return float(np.prod(self.stretches**self.parts) / self.stretches[0])

    @cached_property
    def simulated(self) -> float:
        """The effective number of its selected events."""
        return self._effective(in_windows=False)

    @cached_property
    def weight(self) -> float:
        """The data's sum of weights that one effective simulated event stands for."""
        signal = (_above(each.spectrum, each.start).values.sum() for each in self.layouts.values())
        return max(float(sum(signal)), 0.0) / self._effective(in_windows=True)

    def template(self, region: str, mass: float) -> Template:
        """Its contents are the simulation's sums of weights.

        Args:
            mass: The value of the parameter `mass` at which the nearer point is not stretched.
        """
        layout, replicas = self.layouts[region], self._cells(region)
        sizes = self._events(region, replicas.sum(axis=0))

        def morph(cells: Floats) -> Morph:
            knots, contents = _smoothed(layout, cells, sizes)
            none = np.zeros((*knots.shape, 0))
            return Morph(knots, contents, none, none)

        parts: Callable[[], list[Morph]] = partial(
            list, [morph(REPLICAS * each) for each in replicas]
        )
        plain = Template({}, (), morph(replicas.sum(axis=0)), {}, parts)
        along_mass = Variation(Term(MASS, 0), mass * self.stretches[0], 1.0, self._growth(region))
        return varied(plain, [along_mass, *self.variations(region)])

    def variations(self, region: str) -> list[Variation]:
        """Those of its systematics: half of the change from down to up, or else the one side's."""
        layout, found = self.layouts[region], []
        own = (point[region].systematics for point in self._points if region in point)
        for name, sides in next(own, {}).items():
            up, down = (self._cells(region, _side(name, word)).sum(0) for word in ("up", "down"))
            sizes = self._events(region, (up + down) / 2)
            (high, more), (low, fewer) = (_smoothed(layout, each, sizes) for each in (up, down))
            moves, first = high - low, len(_BELOW_FLOOR)
            for row, events in zip(moves, sizes, strict=True):
                row[first:] = slope_smoother(2 ** int(np.log2(events + 1))) @ row[first:]
            term, steps = Term(of_the_user(name)), len(sides)
            found.append(Variation(term, 0.0, moves / steps, _log_ratio(more, fewer) / steps))
        return found

    def broadening(self, region: str, width: float) -> Variation:
        """That by a Breit-Wigner, beyond the simulation's own relative `width`."""
        layout, cells = self.layouts[region], self._cells(region).sum(axis=0)
        reach = int(_LINE_SHAPE / layout.grid.cell)
        line = 1 / (1 + (2 * layout.grid.cell * np.arange(-reach, reach + 1) / _WIDTH_STEP) ** 2)
        wider = np.hstack([cells[:, :1], convolve1d(cells[:, 1:], line / line.sum())])
        sizes = self._events(region, cells)
        (after, _), (before, _) = (_smoothed(layout, each, sizes) for each in (wider, cells))
        return Variation(Term("width"), width, (after - before) / _WIDTH_STEP)

    def between(self, region: str, observable: str, edges: Floats) -> Floats:
        """Its sums of weights in a region that has no template, as they were simulated."""
        total = np.zeros(len(edges) - 1)
        for point, factor in zip(self._points, self._factors, strict=True):
            if region in point:
                total += factor * point[region].nominal.spectra[observable].between(edges).values
        return np.maximum(total, 0.0)

    @property
    def _points(self) -> list[Point]:
        return [self.model.points[place] for place in self.nearest]

    @cached_property
    def _totals(self) -> Floats:
        regions = self.layouts
        return np.array([sum(p[r].nominal.total for r in regions if r in p) for p in self._points])

    @cached_property
    def _factors(self) -> Floats:
        """On each point's weights. A cross section falls about as a power of the mass."""
        return self.parts * np.prod(self._totals**self.parts) / self._totals

    def _effective(self, in_windows: bool) -> float:
        counts = [
            sum(
                _above(_spectrum(point[name], each), in_windows * each.start / stretch).effective
                for name, each in self.layouts.items()
                if name in point
            )
            for point, stretch in zip(self._points, self.stretches, strict=True)
        ]
        return float(1 / np.sum(self.parts**2 / np.maximum(counts, 1.0)))

    def _growth(self, region: str) -> Floats | float:
        """The slope of each category's ln(size) along ln(mass)."""
        slope: Floats | float = 0.0
        if len(self.nearest) == 2 and self.model.normalisation != "free":
            slope = -float(np.diff(np.log(self._totals))[0] / np.diff(np.log(self.stretches))[0])
        if set(self.layouts[region].categories.variables) & set(MIXED):
            # A category that is cut in GeV gains or loses events.
            up, down = (
                self._cells(region, further=np.exp(step)).sum(axis=(0, 2))
                for step in (_MASS_STEP, -_MASS_STEP)
            )
            slope = slope + _log_ratio(up, down)[:, None] / (2 * _MASS_STEP)
        return slope

    def _events(self, region: str, cells: Floats) -> Floats:
        """About the effective number in each category."""
        layout = self.layouts[region]
        own = (_spectrum(point[region], layout) for point in self._points if region in point)
        events = sum(each.effective for each in own) * min(self.fewest / self.simulated, 1.0)
        return events * np.maximum(cells.sum(axis=1), 0.0) / max(cells.sum(), 1e-300)

    def _cells(
        self,
        region: str,
        chosen: Callable[[Background], Contents] = attrgetter("nominal"),
        further: float = 1.0,
    ) -> Floats:
        """(replica, category, cell). The categories see momenta that are `further` stretched."""
        layout = self.layouts[region]
        total = np.zeros((REPLICAS, len(layout.categories), CELLS + 1))
        for point, stretch, factor in zip(self._points, self.stretches, self._factors, strict=True):
            if region in point:
                contents = chosen(_whole(point[region], layout))
                total += factor * filled(layout, contents, stretch, further)
        return total


def variations_of(signal: Point, layouts: Mapping[str, Layout]) -> dict[str, list[Variation]]:
    """In each region, those of the systematics that were measured on these events."""
    found: dict[str, list[Variation]] = {name: [] for name in layouts}
    for name in dict.fromkeys(name for each in signal.values() for name in each.systematics):
        # Other files may have other masses than the nominal events, so each is matched by itself.
        own = {
            region: replace(
                each,
                nominal=next(iter(sides.values())) if len(sides) == 2 else each.nominal,
                systematics={name: sides},
            )
            for region, each in signal.items()
            if region in layouts and (sides := each.systematics.get(name))
        }
        for region in own:
            found[region] += Stretched.of(SimulatedModel(name, (own,)), layouts).variations(region)
    return found


def _stretch(point: Point, layouts: Mapping[str, Layout]) -> float:
    """The factor with which the spectrum ends where the data's does, in the largest region."""
    name = max((each for each in layouts if each in point), key=lambda each: layouts[each].size)
    layout, spectrum = layouts[name], _spectrum(point[name], layouts[name])
    (mark, share, *window), total = layout.landmark, spectrum.values.sum()
    stretch = layout.shoulder / max(spectrum.quantile(0.9), 1e-9)
    for _ in range(_ROUNDS_TO_MATCH):
        above, beyond = (_above(spectrum, each / stretch).values.sum() / total for each in window)
        stretch = mark / max(spectrum.quantile(1 - above + share * (above - beyond)), 1e-9)
    return stretch


def _side(name: str, word: str) -> Callable[[Background], Contents]:
    return lambda sample: sample.systematics[name].get(word, sample.nominal)


def _whole(sample: Background, layout: Layout) -> Background:
    visible = layout.data.conditions.visible
    return Backgrounds((sample,)).whole_in(layout.observable, visible).samples[0]


def _spectrum(sample: Background, layout: Layout) -> Binned:
    return _whole(sample, layout).nominal.spectra[layout.observable]


def _above(spectrum: Binned, start: float) -> Binned:
    return spectrum.between(np.array([start, np.inf]))


def _log_ratio(up: Floats, down: Floats) -> Floats:
    high, low = np.log(np.maximum([up, down], 1e-300))
    return np.clip(high - low, -_LARGEST_CHANGE, _LARGEST_CHANGE)


def _smoothed(layout: Layout, cells: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Knots in ln GeV and their contents, from cells with this many events in each category."""
    grid = layout.grid
    rows = [
        gaussian_filter1d(row, _BLUR / max(size, 1.0) ** 0.5 / grid.cell)
        for row, size in zip(cells[:, 1:], sizes, strict=True)
    ]
    knots, shares = spectra(np.maximum(rows, 0.0), grid.cell)
    knots = np.hstack([np.tile(_BELOW_FLOOR, (len(cells), 1)), knots]) + np.log(grid.floor)
    below = np.maximum(cells[:, :1], 0.0) * [0, 1, 0]
    return knots, np.hstack([below, shares * max(cells[:, 1:].sum(), 0.0)])
