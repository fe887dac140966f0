"""How one region's data are laid out for the fit: in which categories, and in which bins."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from invcount.model.backgrounds import Backgrounds
from invcount.model.channel import Channel
from invcount.selection.candidates import Candidates
from invcount.selection.categories import Categories, Edge, EventShapes, weighted_quantiles
from invcount.selection.observables import OBSERVABLES, observe
from invcount.signal import binning
from invcount.signal.binning import Bins
from invcount.signal.simulator import Grid, Landmark
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Contents, closed
from invcount.spectra.tally import filled
from invcount.support.arrays import Floats, Indices

_LEFT_OUT, _LEFT_OUT_OF_CLEAN_PAIRS = (0.35, 0.2), (0.15, 0.12)
"""The shares of all events, and of each category's, that lie below the window. Far from the edge
a spectrum is shaped by a detector, cuts or one parent's intermediates. Without those, such events
are described too, and they measure the production and the spins."""
_LOWEST_START = 0.2
"""Over the shoulder. m_T2 is zero in many events with a hard recoil."""
_FINER_IN_ONE = 1.6
"""One spectrum can afford this many times the bins that a category gets."""
_COARSER_IF_BLURRED = 0.75
"""Behind a detector, finer bins would add only to the noise of the templates."""
_SIDEBAND = 1.5
"""How much further one spectrum reaches, to measure simulated backgrounds."""
_FLOOR, _TOP, _TOP_OF_OPEN_BIN = 0.75, 1.3, 10.0
"""Templates reach this far below and above the bins, so that they can be moved."""
_LANDMARK, _JACOBIAN_PEAK = 0.94, 0.85
"""Quantiles: of the window, and of the m_T of all the visibles."""
_NEAR_LANDMARK = 1.25
"""Events beyond this factor are mispaired or mismeasured, and say nothing of the endpoint."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A region's first spectrum, cut into categories if `is_categorised`."""

    data: Dataset
    backgrounds: Backgrounds
    is_categorised: bool

    @classmethod
    def of(cls, data: Dataset, backgrounds: Backgrounds, may_categorise: bool) -> "Layout":
        """m_V is taken from the data, so a joint fit with it is the fit of m_T or m_T2 alone."""
        name = next(iter(data.spectra))
        data, backgrounds = (
            data.refilled().only(name),
            backgrounds.whole_in(name, data.conditions.visible),
        )
        possible = data.has_whole_events and backgrounds.have_events and not backgrounds.edges
        wanted = data.settings.categories == "auto" and OBSERVABLES[name].is_transverse
        # With no recoil, one parent shows more than its m_T only if its edge moves with m_V.
        visible = data.conditions.visible
        moves = len(visible.slots) > 1 and (data.settings.mixture or not data.settings.is_massless)
        wanted &= len(visible.legs) > 1 or moves or data.conditions.recoils
        return cls(data, backgrounds, may_categorise and possible and wanted)

    @property
    def observable(self) -> str:
        return next(iter(self.data.spectra))

    @property
    def of_mv(self) -> bool:
        return not OBSERVABLES[self.observable].is_transverse

    @property
    def draws_mv(self) -> bool:
        """Whether the visible systems come from phase space, and not from the data."""
        return self.of_mv or not self.data.conditions.observed

    @cached_property
    def events(self) -> Candidates:
        """Those that stand for the signal. A histogram has made-up ones."""
        if self.data.reservoir is None:
            return self.data.conditions.examples
        events = self.backgrounds.signal_like(self.data)
        return replace(events, met=np.nan_to_num(events.met))

    @cached_property
    def spectrum(self) -> Binned:
        """The signal's, as far as it can be told from the backgrounds."""
        if self.is_categorised:
            return self._filled(self.events.weight)
        return self.backgrounds.signal_in(self.observable, self.data.spectra[self.observable])

    @cached_property
    def size(self) -> float:
        """The effective number of the signal's events that are fitted, or lie below the window."""
        data = self.data.spectra[self.observable]
        if self.is_categorised:
            weight = self.data.events_summing_to(self.data.sum_of_weights).weight
            data = self.data.as_observed(
                Binned(np.zeros(2), weight.sum()[None], (weight @ weight)[None])
            )
        return float(self.spectrum.values.sum() * data.values.sum() / data.variances.sum())

    @cached_property
    def shoulder(self) -> float:
        """The value with a tenth of the signal above it."""
        return self.spectrum.quantile(0.9)

    @cached_property
    def start(self) -> float:
        """Of the window."""
        if self.backgrounds.edges:
            return float(self._one_spectrum[0])
        cut_at = self.data.ranges[self.observable][0]
        return max(self.spectrum.quantile(self._left_out[0]), _LOWEST_START * self.shoulder, cut_at)

    @property
    def endpoints(self) -> tuple[float, float]:
        """The range in GeV in which these events could have their endpoint."""
        return self.start, self.grid.top

    @cached_property
    def grid(self) -> Grid:
        edges = self._one_spectrum
        top = (
            _TOP * max(edges[-1], 2 * self.shoulder)
            if np.isfinite(edges[-1])
            else _TOP_OF_OPEN_BIN * edges[-2]
        )
        return Grid(_FLOOR * min(self.start, edges[0]), float(top), self.shoulder)

    @cached_property
    def landmark(self) -> Landmark:
        start, spectrum = self.start, self.spectrum
        below, inside = spectrum.between(np.array([0.0, start, np.inf])).values
        mark = spectrum.quantile((below + _LANDMARK * inside) / (below + inside))
        if np.isinf((edges := self._one_spectrum)[-1]) and len(edges) > 2:
            mark = min(mark, edges[-2])
        lower, upper = spectrum.between(np.array([start, mark, _NEAR_LANDMARK * mark])).values
        share = np.clip(lower / max(lower + upper, 1e-300), 0.05, (1 + _LANDMARK) / 2)
        return Landmark(float(mark), float(share), start, _NEAR_LANDMARK * float(mark))

    @cached_property
    def jacobian_peak(self) -> float:
        """The mass that one parent of all the visibles would have."""
        peak = np.array(_JACOBIAN_PEAK)
        return float(weighted_quantiles(self._shapes.total_mt(), self.events.weight, peak))

    @cached_property
    def categories(self) -> Categories:
        if not self.is_categorised:
            return Categories((), ())
        conditions, settings = self.data.conditions, self.data.settings
        blurred = conditions.detector or conditions.pairs
        edge: Edge = "level" if settings.is_massless else "blurred" if blurred else "sharp"
        weight = self.events.weight * (self._shapes.observable > self.start)
        return Categories.of(self._shapes, weight, (1 - self._left_out[0]) * self.size, edge)

    def bins(self, inclusive: bool) -> Bins:
        """Those of each category, or if `inclusive` those of one spectrum in every category."""
        return self._inclusive if inclusive or len(self.categories) == 1 else self._apart

    def channels(self, accuracy: float, inclusive: bool) -> tuple[Channel, ...]:
        """The data and the simulated backgrounds, in each category or in one spectrum."""
        name, bins = self.observable, self.bins(inclusive)

        def channel(title: str, data: Binned, cuts: str = "") -> Channel:
            histogram = data.hist(name, OBSERVABLES[name].label)
            return Channel(
                title, name, histogram, np.full(len(data.values), accuracy), category=cuts
            )

        if bins is self._inclusive:
            data = self.data.spectra[name].between(closed(self._one_spectrum))
            return (self.backgrounds.into_spectrum(channel(name, data)),)
        events = self.data.events_summing_to(self.data.sum_of_weights)
        observed = map(
            self.data.as_observed, bins.fill_events(events, self.data.conditions.visible)
        )
        channels = [
            channel(f"{name}_{category + 1}", data, self.categories.describe(category))
            for category, data in zip(bins.edges, observed, strict=True)
        ]
        return self.backgrounds.into(channels, partial(self._fill_background, {}))

    def signal_in(self, bins: Bins) -> Floats:
        """About how the signal is shared between these bins."""
        if len(self.categories) == 1:
            return np.ones(len(bins.lower))
        made = bins.fill(self._shapes.observable, self._category, self.events.weight)
        return np.concatenate([each.values for each in made])

    def contents(self, events: Candidates, inclusive: bool) -> Floats:
        """Of the bins of `channels`."""
        bins, visible = self.bins(inclusive), self.data.conditions.visible
        if bins is self._apart_if_any:
            return np.concatenate([each.values for each in bins.fill_events(events, visible)])
        rows = observe(self.observable, events, visible)
        return np.sum(
            [np.histogram(r, self._one_spectrum, weights=events.weight)[0] for r in rows], 0
        )

    def _fill_background(
        self, known: dict[int, tuple[Floats, Indices]], contents: Contents
    ) -> list[Binned]:
        """Variations of a weight share their events, which are categorised only once."""
        events = contents.events
        assert events is not None
        if (key := id(events.momenta)) not in known:
            shapes = EventShapes(events, self.data.conditions.visible)
            known[key] = shapes.observable, self.categories.assign(shapes)
        return self._apart.fill(*known[key], events.weight)

    @property
    def _apart_if_any(self) -> Bins | None:
        return self._apart if len(self.categories) > 1 else None

    @cached_property
    def _apart(self) -> Bins:
        end, edges = binning.window_end(self.shoulder, self.data.ranges[self.observable][1]), {}
        fineness = _COARSER_IF_BLURRED if self.data.conditions.detector else 1.0
        for category in range(len(self.categories)):
            own = self._filled(self.events.weight * (self._category == category))
            if size := self.size * own.values.sum() / self.spectrum.values.sum():
                start = max(self.start, own.quantile(self._left_out[1]))
                edges[category] = binning.window_edges(own, size, start, end, fineness)
        return Bins(self.categories, {c: own for c, own in edges.items() if len(own) > 1})

    @cached_property
    def _inclusive(self) -> Bins:
        return Bins(self.categories, dict.fromkeys(range(len(self.categories)), self._one_spectrum))

    @cached_property
    def _one_spectrum(self) -> Floats:
        """Its edges."""
        if self.backgrounds.edges:
            return binning.given_edges(self.backgrounds.edges, self.shoulder)
        reach = self.shoulder * (_SIDEBAND if self.backgrounds.samples else 1)
        end = binning.window_end(reach, self.data.ranges[self.observable][1])
        wanted = binning.window_edges(self.spectrum, self.size, self.start, end, _FINER_IN_ONE)
        return binning.on_edges_of(self.data.spectra[self.observable], wanted, self.observable)

    @property
    def _left_out(self) -> tuple[float, float]:
        conditions = self.data.conditions
        is_clean = len(conditions.visible.legs) == 2 and not (
            conditions.detector or conditions.cuts
        )
        return _LEFT_OUT_OF_CLEAN_PAIRS if is_clean and self.is_categorised else _LEFT_OUT

    def _filled(self, weight: Floats) -> Binned:
        return Binned.of(filled(self.observable, self._shapes.observable[None], weight))

    @cached_property
    def _shapes(self) -> EventShapes:
        return EventShapes(self.events, self.data.conditions.visible)

    @cached_property
    def _category(self) -> Indices:
        return self.categories.assign(self._shapes)
