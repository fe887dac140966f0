"""The expected result of an analysis against luminosity, from its simulations alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from invcount.errors import InputError
from invcount.options.conflicts import doubts
from invcount.options.settings import Settings
from invcount.records import Outcome
from invcount.simulation.asimov import asimov
from invcount.simulation.outlook import Expected, Outlook
from invcount.simulation.pseudo_data import MOST_SPENT, Draw, as_data
from invcount.simulation.published import drawn_analysis, expected_analysis, fitted_blind, within
from invcount.simulation.trials import Drawn, Experiment, run_trials
from invcount.spectra.analysis import check_regions
from invcount.spectra.dataset import Dataset, measure
from invcount.spectra.orders import Order, Orders
from invcount.spectra.regions import Analysis, Background, Contents
from invcount.spectra.samples import Samples
from invcount.steps.building import simulations_of
from invcount.steps.counting import counted
from invcount.steps.selecting import working
from invcount.summary.models import SIMULATED_PER_EVENT
from invcount.support.progress import Progress
from invcount.support.workers import Workers


@dataclass(frozen=True)
class SimulatedSignal:
    """A simulated signal. With no size given, its weights are the expected events."""

    inputs: Any
    cross_section: float | None = None
    sum_of_weights: float | None = None
    events: float | None = None
    """Those that are expected in the signal regions."""


@dataclass(frozen=True)
class _Region:
    model: Dataset
    """A simulation that was selected as the data would be."""
    signal: Contents
    backgrounds: Sequence[Background]


class _Planned(NamedTuple):
    """The signal in the signal regions, and the analysis at any multiple of the luminosity."""

    signals: list[Contents]
    backgrounds: list[Contents]
    expected: Callable[[float], Analysis]
    drawn: Callable[[float, np.random.Generator], Drawn]


def forecast(
    signal: SimulatedSignal,
    settings: Settings,
    scales: Sequence[float],
    trials: int = 0,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> Outlook:
    """Count the sum of the signal and the backgrounds, at these multiples of the luminosity.

    Args:
        trials: The pseudo-experiments to count at each, too.
        folder: Where those are kept as they end.
    """
    _check(signal, settings)
    settings = replace(settings, toys=0, mixture=False)
    with working(settings) as workers:
        planned = _prepared(signal, settings, workers, progress)
        simulations = simulations_of(settings, workers, progress, signal.inputs)
        events = sum(each.total for each in planned.signals)
        rows = tuple(
            _row(counted(planned.expected(x), workers, progress, simulations), settings, x, events)
            for x in scales
        )
        notes = (*doubts(settings), *_notes(planned, max(scales), trials > 0))
        if not trials:
            return Outlook(rows, notes)
        experiment = Experiment(planned.drawn, simulations, settings.seed)
        done = run_trials(
            experiment, planned.expected(1.0), scales, trials, folder, workers, progress
        )
    return Outlook(rows, notes, *done)


def _row(result: Outcome, settings: Settings, scale: float, events: float) -> Expected:
    return Expected(
        scale=scale,
        luminosity=settings.luminosity and scale * settings.luminosity,
        signal_events=scale * events,
        significance=result.signal.significance if result.signal else None,
        status=result.status,
        n_allowed=result.n_allowed,
        delta_twice_nll={fit.n: fit.delta_twice_nll for fit in result.hypotheses},
        reason="" if result.n_allowed else result.warnings[0],
        models_allowed=[each.name for each in result.models if each.allowed],
        models={each.name: each.delta_twice_nll for each in result.models},
    )


def _notes(planned: _Planned, scale: float, has_trials: bool) -> Iterator[str]:
    def simulated(contents: Contents) -> float:
        return sum(each.effective for each in contents.spectra.values())

    made, events = sum(map(simulated, planned.signals)), sum(s.total for s in planned.signals)
    if made < SIMULATED_PER_EVENT * events * scale:
        yield (
            f"The signal has only {made:,.0f} effective simulated events, so above "
            f"{made / SIMULATED_PER_EVENT:,.0f} expected ones its fluctuations show in "
            "this plan. Simulate more."
        )
    if not has_trials:
        return
    if any(MOST_SPENT * simulated(each) < scale * each.total for each in planned.backgrounds):
        yield (
            "A background has under twice as many simulated events as are expected. Half of them "
            "make a trial's data, so the trials fluctuate more than real data would."
        )
    drawn = (each.events for each in (*planned.signals, *planned.backgrounds))
    if any(each is not None and (each.weight < 0).any() for each in drawn):
        yield "Events of negative weight cannot be drawn. The others keep each sample's size."


def _check(signal: SimulatedSignal, settings: Settings) -> None:
    if settings.background_files:
        raise InputError(
            "A plan adds up simulated backgrounds of known sizes. Give them as [samples] in "
            "--config, or as a workspace, in place of background."
        )
    if signal.cross_section and signal.events:
        raise InputError("Give --signal-cross-section or --signal-yield, and not both.")
    if signal.sum_of_weights and not signal.cross_section:
        raise InputError("--signal-sum-of-weights needs --signal-cross-section. Add that.")
    names = settings.regions or [""]
    if signal.cross_section and not all(map(settings.luminosity_of, names)):
        raise InputError("--signal-cross-section needs a luminosity. Add one to --config.")
    check_regions(settings, _selected(settings))


def _selected(settings: Settings) -> list[str]:
    """The regions that get signal. A workspace's control regions need not state their cuts."""
    names = settings.regions or [""]
    return [n for n in names if not (settings.background_workspace and _is_control(settings, n))]


def _prepared(
    signal: SimulatedSignal, settings: Settings, workers: Workers, progress: Progress | None
) -> _Planned:
    whole = replace(settings, max_events=None, skip_events=0, skip_unreadable=False)
    orders = Orders()
    wanted = {
        name: orders.add(signal.inputs, whole.in_region(name), "--signal")
        for name in _selected(settings)
    }
    if len(wanted) > 1 and any(each.source.histogram is not None for each in wanted.values()):
        raise InputError(
            f"--signal is one histogram, which cannot stand for {len(wanted)} regions. Give the "
            "simulated events, or plan each region by itself."
        )
    if not settings.background_workspace:
        regions = _read(signal, wanted, orders, settings, workers, progress)
        return _Planned(
            [each.signal for name, each in regions.items() if not _is_control(settings, name)],
            [sample.nominal for each in regions.values() for sample in each.backgrounds],
            partial(_analysis, regions, settings),
            partial(_drawn, regions, settings),
        )
    fitted = fitted_blind(settings)
    orders.run(workers, progress)
    signals = _normalised(signal, wanted, settings)
    return _Planned(
        [within(each, settings.regions[name].edges) for name, each in signals.items()],
        [],
        partial(expected_analysis, fitted, signals, whole),
        partial(drawn_analysis, fitted, signals, whole),
    )


def _read(
    signal: SimulatedSignal,
    wanted: dict[str, Order],
    orders: Orders,
    settings: Settings,
    workers: Workers,
    progress: Progress | None,
) -> dict[str, _Region]:
    samples = Samples(settings, orders)
    orders.run(workers, progress)
    backgrounds = samples.by_region()
    contents = _normalised(signal, wanted, settings)
    regions = {}
    for name, order in wanted.items():
        own = backgrounds.get(name, [])
        if contents[name].total > 0 and not _is_control(settings, name):
            regions[name] = _Region(order.dataset(), contents[name], own)
        elif own:
            # No template is made here, so a histogram is all that the region needs.
            observable, spectrum = next(iter(own[0].nominal.spectra.items()))
            plain = Settings.gather({"observable": observable}, base=order.settings)
            plain = replace(plain, unit=None, column={})
            model = measure(spectrum.hist(), plain, workers, None, borrowed=True)
            regions[name] = _Region(model, contents[name], own)
        else:
            raise InputError(f"regions.{name}: no simulation has an event here. Loosen its cuts.")
    return regions


def _normalised(
    signal: SimulatedSignal, wanted: dict[str, Order], settings: Settings
) -> dict[str, Contents]:
    contents = {name: order.contents() for name, order in wanted.items()}
    searched = [name for name in wanted if not _is_control(settings, name)]
    if settings.background_workspace:
        total = sum(within(contents[name], settings.regions[name].edges).total for name in searched)
    else:
        total = sum(contents[name].total for name in searched)
    if total <= 0:
        reason = wanted[searched[0]].why_empty or "Its weights have no positive sum."
        raise InputError(f"--signal has no event in a signal region. {reason}")

    def factor(name: str) -> float:
        if name not in searched and settings.regions[name].inputs:
            return 0.0  # Its own files were selected in a way that its cuts do not tell.
        if signal.cross_section:
            generated = signal.sum_of_weights or wanted[name].generated_weight
            return signal.cross_section * (settings.luminosity_of(name) or 0.0) / generated
        return signal.events / total if signal.events else 1.0

    return {name: each.scaled(factor(name)) for name, each in contents.items()}


def _analysis(regions: dict[str, _Region], settings: Settings, scale: float) -> Analysis:
    backgrounds = {
        name: [each.with_each(lambda part: part.scaled(scale)) for each in region.backgrounds]
        for name, region in regions.items()
    }
    data = {
        name: asimov(
            region.model, [region.signal.scaled(scale), *(b.nominal for b in backgrounds[name])]
        )
        for name, region in regions.items()
    }
    return Analysis.of(settings, data, backgrounds)


def _drawn(
    regions: dict[str, _Region], settings: Settings, scale: float, generator: np.random.Generator
) -> Drawn:
    """A pseudo-experiment. A region in which it has no event is left out."""
    data, backgrounds, draws = {}, {}, {}
    for name, region in regions.items():
        draw = draws[name] = Draw(generator, region.model.conditions.visible)
        own = [each.with_each(lambda part: part.scaled(scale)) for each in region.backgrounds]
        expected = [region.signal.scaled(scale), *(each.nominal for each in own)]
        parts = [draw.observed(each) for each in expected if each.total > 0]
        if any(each.total for each in parts):
            data[name] = as_data(region.model, parts)
            left = (each.with_each(draw.unspent) for each in own)
            backgrounds[name] = [each for each in left if each.nominal.total > 0]
    if all(_is_control(settings, name) for name in data):
        return None, draws
    return Analysis.of(settings, data, backgrounds), draws


def _is_control(settings: Settings, name: str) -> bool:
    return bool(name) and not settings.regions[name].has_signal
