"""An input as the fit sees it: its spectra, and the conditions under which they were measured."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import hist
import numpy as np

from invcount.detector.conditions import Conditions
from invcount.detector.smearing import load_detector
from invcount.errors import InputError
from invcount.options.settings import Settings
from invcount.readers.common.locations import each_of, locate
from invcount.readers.common.source import ReadOptions
from invcount.readers.histograms import check_histogram, is_histogram, read_histogram
from invcount.records import Events
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import Cut, accepted, allowed_range, followed
from invcount.selection.observables import OBSERVABLES, default_observable, observe
from invcount.selection.selection import Selection
from invcount.selection.undeclared import find_undeclared, is_implied
from invcount.selection.visible import COVERS, Visible
from invcount.spectra.binned import Binned, Hist
from invcount.spectra.reservoir import BORROWED_EVENTS, RESERVOIR_EVENTS
from invcount.spectra.streaming import summarise
from invcount.spectra.tally import Tally, filled
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_LHC_SCALES = (2.0, 14_000.0)
_TYPICAL_RAPIDITY = 1.2
_TYPICAL_RECOIL = 0.2
"""The mean upstream momentum at a hadron collider, over the parent's mass."""


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Selected events as a fit sees them. Its size does not grow with the input.

    Attributes:
        histograms: A weighted `hist.Hist` of each observable, in fine bins of GeV. m_T or m_T2
            comes first. With several, each event fills only one, so that they are independent.
        events: The numbers of events read and selected, and the cutflow.
        warnings: What seems wrong with the input.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> data = invcount.select(events, visible="mu")
        >>> data.histograms["mt"].sum(flow=True).value
        2000.0
    """

    histograms: dict[str, Hist]
    source: "Tally | Hist"
    """What was read: the totals of the events, or the user's histogram."""
    settings: Settings
    """Those that it was selected with."""
    conditions: Conditions
    events: Events
    sum_of_weights: float
    detector: str
    pairing: str | None = None
    preselection: list[str] = field(default_factory=list)
    data_only_cuts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_expectation: bool = False
    """Whether its weights are expected events, as in a plan, and so have a count's variance."""

    @cached_property
    def spectra(self) -> dict[str, Binned]:
        return {name: Binned.of(histogram) for name, histogram in self.histograms.items()}

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """For each observable, the range in GeV that cuts on it leave of its upper part."""
        return {
            name: allowed_range(self.conditions.cuts, name, spectrum.quantile(0.75))
            for name, spectrum in self.spectra.items()
        }

    @property
    def level(self) -> str:
        """Of the events: parton, particle or detector."""
        return self.source.origin.level if isinstance(self.source, Tally) else "detector"

    @property
    def reservoir(self) -> Candidates | None:
        """A fair, bounded sample of the selected events in random order; None for a histogram."""
        return self.source.reservoir if isinstance(self.source, Tally) else None

    @property
    def has_whole_events(self) -> bool:
        """Whether there are events, with the η that the mass of several objects needs."""
        if not isinstance(self.source, Tally):
            return False
        return len(self.conditions.visible.slots) == 1 or bool(
            self.source.reservoir.momenta[:, 2].any()
        )

    def refilled(self) -> "Dataset":
        """With every event of the reservoir in each of several histograms."""
        if len(self.histograms) == 1:
            return self
        events, visible = self.events_summing_to(self.sum_of_weights), self.conditions.visible
        histograms = {
            name: filled(name, observe(name, events, visible), events.weight)
            for name in self.histograms
        }
        for each in histograms.values():
            observed = self.as_observed(Binned.of(each))
            each.view()[...] = np.column_stack([observed.values, observed.variances])
        return replace(self, histograms=histograms)

    def as_observed(self, filled: Binned) -> Binned:
        """Bins filled from `events_summing_to` the sum of weights, with the data's variances."""
        if not self.is_expectation:
            return filled
        # Real data would have left no more events than this in the reservoir.
        weight = max(self.sum_of_weights / RESERVOIR_EVENTS, 1.0)
        return replace(filled, variances=weight * np.maximum(filled.values, 0.0))

    def events_summing_to(self, total: float) -> Candidates:
        """The reservoir, with its weights scaled to this sum."""
        events = self.reservoir
        assert events is not None
        return replace(events, weight=events.weight * (total / events.weight.sum()))

    def only(self, observable: str) -> "Dataset":
        """With this one of its histograms."""
        return replace(self, histograms={observable: self.histograms[observable]})

    def under(self, settings: Settings) -> "Dataset":
        """The same selected events with other settings, which may name another detector."""
        if isinstance(self.source, Tally):
            return from_tally(self.source, settings)
        return _from_histogram(self.source, selection_of(settings), settings)

    def __repr__(self) -> str:
        events = f"{self.events.selected:,} of {self.events.read:,} events"
        return f"<Dataset: {events} as {self.settings.visible!r}, in {', '.join(self.histograms)}>"


def selection_of(settings: Settings) -> Selection:
    visible = Visible.parse(settings.visible)
    observables = sorted({*map(str, settings.observable)}) or [default_observable(visible)]
    cuts = tuple(map(Cut.parse, settings.cut))
    return Selection(visible, tuple(observables), cuts, settings.pairing)


def read_options_of(settings: Settings, borrowed: bool) -> ReadOptions:
    return ReadOptions(
        settings.column, settings.unit, settings.invisible, settings.partial, borrowed=borrowed
    )


def measure(
    inputs: Any,
    settings: Settings,
    workers: Workers,
    progress: Progress | None,
    *,
    borrowed: bool = False,
) -> Dataset:
    """From paths, events in memory or a histogram. `borrowed` settings are another input's."""
    selection = selection_of(settings)
    if settings.detector:
        load_detector(settings.detector)  # A bad file is refused before the long read.
    options = read_options_of(settings, borrowed)
    if not is_histogram(inputs):
        inputs = each_of(inputs)
    if (histogram := as_histogram(inputs, settings)) is not None:
        in_memory = is_histogram(inputs)
        check_histogram(histogram, options, "The input" if in_memory else inputs[0], in_memory)
        return _from_histogram(histogram, selection, settings)
    tally = summarise(
        inputs,
        selection,
        options,
        workers=workers,
        skip_events=settings.skip_events,
        max_events=settings.max_events,
        skip_unreadable=settings.skip_unreadable,
        progress=progress,
    )
    return from_tally(tally, settings)


def from_tally(tally: Tally, settings: Settings) -> Dataset:
    selection = tally.selection
    if tally.sum_of_weights <= 0:
        raise InputError(
            f"The selected events' weights sum to {tally.sum_of_weights:g}, and a spectrum needs "
            "a positive sum. Check the weight column, or name another with --column weight=NAME."
        )
    name = settings.detector or ("cms" if tally.origin.level == "detector" else "none")
    detector, visible, examples = (
        load_detector(name),
        selection.visible,
        tally.reservoir[:BORROWED_EVENTS],
    )
    # A detector's acceptance applies only where these events do stay inside it.
    acceptance = [
        cut
        for cut in (detector.acceptance(visible) if detector else [])
        if accepted(examples, visible, [cut]).all()
    ]
    declared, data_only = followed(selection.cuts, visible, examples)
    cuts = (*declared, *tally.preselection, *acceptance)
    pairs = tally.pairing == "min" and len(visible.slots) > 2 and not tally.origin.no_met
    effective = tally.sum_of_weights**2 / tally.sum_of_squares
    conditions, warnings = Conditions(visible, detector, cuts, pairs, examples), tally.warnings
    # Events that balance exactly have met no detector, whichever is assumed.
    resolutions = detector.resolutions(examples, visible) if detector and conditions.recoils else {}
    found = find_undeclared(examples, visible, cuts, resolutions, selection.observables)
    conditions = replace(conditions, cuts=(*cuts, *found))
    thresholds = [
        cut
        for cut in tally.preselection
        if not (declared and is_implied(cut, examples, visible, declared))
    ]
    if detector and settings.unit and not settings.detector:
        _check_unit(Binned.of(next(iter(tally.histograms.values()))), settings.unit)
    if not detector and tally.origin.level == "detector" and conditions.recoils:
        warnings = [
            "These events seem to be reconstructed, and the templates have no resolution. A "
            "blurred endpoint looks like more invisibles: leave out --detector none, unless the "
            "events are at generator level.",
            *warnings,
        ]
    return Dataset(
        histograms=tally.histograms,
        source=tally,
        settings=settings,
        conditions=conditions,
        events=Events(
            read=tally.read, selected=tally.selected, effective=effective, cutflow=tally.cutflow
        ),
        sum_of_weights=tally.sum_of_weights,
        detector=name,
        pairing=tally.pairing,
        preselection=[str(cut) for cut in (*thresholds, *found)],
        data_only_cuts=data_only,
        notes=list(tally.origin.notes),
        warnings=warnings,
    )


def _check_unit(spectrum: Binned, unit: str) -> None:
    """Resolutions are in GeV, so a wrong unit would change the count and not only the mass."""
    end = spectrum.quantile(0.9)
    if not _LHC_SCALES[0] < end < _LHC_SCALES[1]:
        raise InputError(
            f"With --unit {unit} the spectrum ends near {end:.3g} GeV, where the default detector "
            "does not apply. Check --unit. If it is right, name a detector with --detector."
        )


def as_histogram(inputs: Any, settings: Settings) -> Any:
    """The histogram that the inputs are, or None if they are events."""
    if is_histogram(inputs):
        return hist.Hist(inputs)
    if settings.skip_unreadable:
        return None
    first, *others = locate(inputs)
    histogram = read_histogram(first) if isinstance(first, str) else None
    if histogram is not None and others:
        raise InputError(f"{first} is a histogram, which must be the only input. Add them first.")
    return histogram


def _from_histogram(histogram: Any, selection: Selection, settings: Settings) -> Dataset:
    if histogram.ndim != 1 or not histogram.axes[0].traits.continuous:
        raise InputError("The histogram must have one continuous axis: the observable, in GeV.")
    if len(selection.observables) > 1:
        raise InputError("A histogram holds one observable. Give --observable once, or events.")
    if settings.max_events or settings.skip_events:
        raise InputError("A histogram cannot be sliced. Drop --max-events and --skip-events.")
    spectrum = Binned.of(histogram)
    in_gev = {"MeV": 1e-3, "TeV": 1e3}.get(settings.unit or "", 1.0)
    spectrum = replace(spectrum, edges=spectrum.edges * in_gev)
    total = float(spectrum.values.sum())
    if not (np.isfinite([spectrum.values, spectrum.variances]).all() and total > 0):
        raise InputError("The histogram is empty, or has bins that are not finite. Check its fill.")
    if not spectrum.variances.any():
        raise InputError("The histogram has no errors. Store the sums of squared weights in it.")
    name, visible, events = settings.detector or "cms", selection.visible, round(spectrum.effective)
    pairing = (settings.pairing or "min") if len(visible.legs) == 2 else None
    pairs = pairing == "min" and len(visible.slots) > 2
    detector = load_detector(name)
    recoil = _TYPICAL_RECOIL * spectrum.quantile(0.9) if detector else 0.0
    examples = _stand_ins(visible, recoil, min(max(events, 1), BORROWED_EVENTS))
    (observable,) = selection.observables
    gaps = [(low * in_gev, high * in_gev) for low, high in vars(histogram).get("gaps", ())]
    around = [Cut.parse(_outside(observable, *gap)) for gap in gaps]
    cuts, data_only = followed((*selection.cuts, *around), visible, None)
    return Dataset(
        histograms={observable: spectrum.hist(observable, OBSERVABLES[observable].label)},
        source=histogram,
        settings=settings,
        conditions=Conditions(visible, detector, cuts, pairs, examples, observed=False),
        data_only_cuts=data_only,
        events=Events(read=events, selected=events, effective=spectrum.effective, cutflow={}),
        sum_of_weights=total,
        detector=name,
        pairing=pairing,
        notes=[f"The histogram's spectrum is known only where {cut}." for cut in around],
        warnings=[
            "A histogram does not show the events' recoil or cuts. The templates have a typical "
            "recoil (none with --detector none), and only the cuts given with --cut. Give the "
            "events themselves if you can."
        ],
    )


def _outside(observable: str, low: float, high: float) -> str:
    """The cut that keeps a fit out of a range in which a published spectrum is not known."""
    return f"{observable} < {low:.7g}" + f" or {observable} > {high:.7g}" * bool(np.isfinite(high))


def _stand_ins(visible: Visible, recoil: float, size: int) -> Candidates:
    """Example events with an exponential recoil of this mean, for an input that has no events."""
    momentum = [1.0, 0.0, np.sinh(_TYPICAL_RAPIDITY), np.cosh(_TYPICAL_RAPIDITY)]
    momenta = np.tile(np.array(momentum)[:, None], (len(visible.slots), 1, size))
    kinds = np.array([[KINDS.index(COVERS[slot][0])] * size for slot in visible.slots], np.int8)
    met = -momenta[:, :2].sum(axis=0)
    met[0] -= recoil * np.log((np.arange(size) + 0.5) / size)
    return Candidates(momenta, kinds, met, np.ones(size))
