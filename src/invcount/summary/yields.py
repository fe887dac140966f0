"""What a search reports beside its count: yields by region, whole spectra, a cross section."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from invcount import records
from invcount.inference.discovery import Discovery
from invcount.inference.export import Exporter
from invcount.inference.fit import Fit
from invcount.model.backgrounds import FINEST_ACCURACY, Backgrounds, background_parameters
from invcount.model.channel import Channel
from invcount.model.modifiers import Json
from invcount.model.parameters import Parameter
from invcount.model.prediction import Expectation, Predictor
from invcount.model.published.lists import process_of
from invcount.model.survey import AnalysisSurvey
from invcount.spectra.binned import Binned
from invcount.spectra.regions import Analysis, Contents, Region
from invcount.summary.channels import histogram
from invcount.summary.exports import BACKGROUND
from invcount.support.arrays import Floats
from invcount.support.deferred import DeferredDict

Role = Literal["signal", "control", "validation"]


@dataclass(frozen=True, eq=False)
class _Bins:
    """A channel, and the statistical variances that its samples' modifiers do not hold."""

    channel: Channel
    variances: Mapping[str, Floats] | None = None

    def predicted(self, predictor: Predictor) -> tuple[dict[str, Expectation], Expectation]:
        return predictor.backgrounds(self.channel, self.variances)


@dataclass(frozen=True, eq=False)
class _Row:
    """One region: `whole` holds all its events, and `spectrum` is what a figure shows."""

    name: str
    role: Role
    whole: _Bins
    spectrum: _Bins | None = None


def with_yields(
    result: records.Outcome, analysis: Analysis, discovery: Discovery, winner: Fit | None = None
) -> records.Outcome:
    """The result, with what it says of the backgrounds.

    Args:
        winner: The best count's fit, if that describes the data.
    """
    assert result.signal is not None
    survey, found = discovery.survey, result.signal.found
    rows = list(_rows(analysis, survey, result))
    before = Predictor(_nominal_parameters(survey))
    fits = [discovery.beside, *filter(None, [winner])] if found else [discovery.alone]
    # As for the signal's yield, the fit that measures the backgrounds better is used.
    after = min(
        (
            replace(before, fitted=f.model.names, values=f.values, covariance=f.covariance)
            for f in fits
        ),
        key=lambda each: sum(
            row.whole.predicted(each)[1].summed[1] for row in rows if row.role == "signal"
        ),
    )
    signal = {
        "samples": _by_process(result.signal.samples),
        "visible_cross_section": _visible_cross_section(result.signal.events, analysis),
    }
    update = {
        "yields": [_record(row, before, after, found) for row in rows],
        "signal": result.signal.model_copy(update=signal),
        "hypotheses": [
            fit.model_copy(update={"samples": _by_process(fit.samples)})
            for fit in result.hypotheses
        ],
    }
    if analysis.published:
        update["inputs"] = [*result.inputs, str(analysis.settings.background_workspace)]
    if not result.pyhf_files:
        update["pyhf_files"] = DeferredDict([BACKGROUND], lambda: {BACKGROUND: _alone(discovery)})
    return result.model_copy(update=update)


def _alone(discovery: Discovery) -> Json:
    """The workspace of the backgrounds, where no count was made."""
    given = discovery.survey.workspace
    return given.spec if given else Exporter([discovery.alone]).workspace(discovery.alone)


def _nominal_parameters(survey: AnalysisSurvey) -> dict[str, Parameter]:
    if given := survey.workspace:
        return {p.name: p for p in (*given.parameters, *given.unfitted)}
    analysis = survey.analysis
    every = background_parameters(
        replace(analysis, regions=(*analysis.regions, *analysis.validation))
    )
    return {p.name: p if p.sigma else replace(p, start=1.0) for p in every}


def _rows(analysis: Analysis, survey: AnalysisSurvey, result: records.Outcome) -> Iterator[_Row]:
    tables = analysis.settings.regions
    windows = {each.name: each.window for each in result.channels if result.hypotheses}
    for region in (*analysis.regions, *analysis.validation):
        table = tables.get(region.name)
        role: Role = "signal"
        if table and not table.has_signal:
            role = "control" if table.control else "validation"
        if survey.workspace:
            bins = _Bins(survey.channel(region))
            yield _Row(region.name, role, bins, bins)
        elif region.backgrounds:
            window = windows.get(region.channel(next(iter(region.data.spectra))))
            spectrum = _spectrum(region, survey, window.edges if window else ())
            yield _Row(region.name, role, _one_bin(region, survey), spectrum)
    if not (given := survey.workspace):
        return
    named = {table.channel for table in tables.values()}
    for each in (each for name, each in given.channels.items() if name not in named):
        yield _Row(each.region, "control", _Bins(each))
    for name, table in ((name, table) for name, table in tables.items() if table.validation):
        channel = given.validation[str(table.channel)]
        if table.edges:
            data = replace(Binned.of(channel.data), edges=np.array(table.edges))
            observable = next(iter(analysis.overview.spectra))
            channel = replace(channel, data=data.hist(), observable=observable)
        yield _Row(name, "validation", _Bins(channel), _Bins(channel) if table.edges else None)


def _one_bin(region: Region, survey: AnalysisSurvey) -> _Bins:
    def counted(total: float, variance: float) -> Binned:
        return Binned(np.array([0.0, 1.0]), np.array([total]), np.array([variance]))

    def summed(each: Contents) -> Binned:
        spectra = each.spectra.values()
        weight = sum(s.variances.sum() for s in spectra) / (
            sum(s.values.sum() for s in spectra) or 1
        )
        return counted(each.total, abs(weight * each.total))

    data = region.data
    observed = counted(data.sum_of_weights, data.sum_of_weights**2 / data.events.effective)
    backgrounds = survey.backgrounds(region)
    (channel,) = backgrounds.into([_blank(region, observed)], lambda each: [summed(each)])
    return _Bins(channel, {b.name: summed(b.nominal).variances for b in backgrounds.samples})


def _spectrum(region: Region, survey: AnalysisSurvey, window: Sequence[float]) -> _Bins:
    """In the bins of the background-only fit, and within the `window` in those of the count."""
    name, spectrum = next(iter(region.data.spectra.items()))
    edges, backgrounds = survey.channel(region, alone=True).edges, _backgrounds(region, survey)
    if len(window):
        # An edge just outside the window would leave a sliver.
        low, high = 2 * window[0] - window[1], 2 * window[-1] - window[-2]
        edges = np.concatenate([edges[edges < low], window, edges[edges > high]])
    first = spectrum.edges[np.flatnonzero(spectrum.values)[0]]
    table = region.data.settings.regions.get(region.name)
    if edges[0] < first < edges[1] and edges[0] not in window and not (table and table.edges):
        edges = np.append(first, edges[1:])
    variances = {
        b.name: b.nominal.spectra[name].between(edges).variances for b in backgrounds.samples
    }
    return _Bins(backgrounds.into_spectrum(_blank(region, spectrum.between(edges))), variances)


def _backgrounds(region: Region, survey: AnalysisSurvey) -> Backgrounds:
    """A count of whole events puts every event into each of several spectra."""
    backgrounds, data = survey.backgrounds(region), region.data
    if any(data is each.data for each in (*survey.analysis.regions, *survey.analysis.validation)):
        return backgrounds
    return backgrounds.whole_in(next(iter(data.spectra)), data.conditions.visible)


def _blank(region: Region, data: Binned) -> Channel:
    name, accuracy = next(iter(region.data.spectra)), np.full(len(data.values), FINEST_ACCURACY)
    return Channel(region.channel(name), name, data.hist(), accuracy)


def _record(row: _Row, before: Predictor, after: Predictor, found: bool) -> records.RegionYields:
    (nominal, nominal_total), (fitted, total) = map(row.whole.predicted, (before, after))
    data = Binned.of(row.whole.channel.data)
    seen, variance = float(data.values.sum()), float(data.variances.sum())
    made, error = total.summed
    left = records.Estimate(value=seen - made, error=math.sqrt(variance + error**2))
    return records.RegionYields(
        name=row.name,
        role=row.role,
        channel=row.whole.channel.name,
        data=records.Estimate(value=seen, error=math.sqrt(variance)),
        samples={name: _yield(nominal[name], each) for name, each in fitted.items()},
        total=_yield(nominal_total, total),
        signal=left if found and row.role == "signal" else None,
        spectrum=_stack(row.spectrum, after) if row.spectrum else None,
    )


def _yield(before: Expectation, after: Expectation) -> records.Yield:
    first, second = (records.Estimate(value=v, error=e) for v, e in (before.summed, after.summed))
    return records.Yield(before=first, after=second)


def _stack(bins: _Bins, after: Predictor) -> records.Stack:
    samples, total = bins.predicted(after)
    return records.Stack(
        observable=bins.channel.observable,
        data=histogram(Binned.of(bins.channel.data)),
        samples={name: each.values.tolist() for name, each in samples.items()},
        uncertainty=total.errors.tolist(),
    )


def _by_process(
    channels: Mapping[str, Mapping[str, list[float]]],
) -> dict[str, dict[str, list[float]]]:
    """The pieces of a sample in a list of channels, added up again."""
    found: dict[str, dict[str, list[float]]] = {name: {} for name in channels}
    for channel, samples in channels.items():
        for name, values in samples.items():
            own, process = found[channel], process_of(name)
            own[process] = np.add(own.get(process, 0.0), values).tolist()
    return found


def _visible_cross_section(events: records.Estimate, analysis: Analysis) -> records.Estimate | None:
    """None unless the signal regions have one luminosity."""
    settings = analysis.settings
    luminosity, *others = {settings.luminosity_of(each.name) for each in analysis.signal_regions}
    if others or not luminosity or events.value is None:
        return None
    error = events.error and events.error / luminosity
    return records.Estimate(value=events.value / luminosity, error=error)
