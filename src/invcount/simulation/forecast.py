"""The expected result of an analysis against luminosity, from its simulations alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from invcount.errors import InputError
from invcount.options.conflicts import doubts
from invcount.options.settings import Settings
from invcount.simulation.asimov import asimov
from invcount.simulation.outlook import Expected, Outlook
from invcount.simulation.published import expected_analysis, fitted_blind, within
from invcount.spectra.analysis import check_regions
from invcount.spectra.dataset import Dataset, measure
from invcount.spectra.orders import Order, Orders
from invcount.spectra.regions import Analysis, Background, Contents
from invcount.spectra.samples import Samples
from invcount.steps.building import simulations_of
from invcount.steps.counting import counted
from invcount.steps.selecting import working
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_SIMULATED_PER_EVENT = 4
"""With fewer, a simulation's own fluctuations have over half the size of the data's."""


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


def forecast(
    signal: SimulatedSignal,
    settings: Settings,
    scales: Sequence[float],
    progress: Progress | None = None,
) -> Outlook:
    """Count the sum of the signal and the backgrounds, at these multiples of the luminosity."""
    _check(signal, settings)
    settings = replace(settings, toys=0, mixture=False)
    with working(settings) as workers:
        signals, analysis_at = _prepared(signal, settings, workers, progress)
        own = simulations_of(settings, workers, progress, signal.inputs)
        results = [counted(analysis_at(each), workers, progress, own) for each in scales]
    searched = [each for name, each in signals.items() if not _is_control(settings, name)]
    events = sum(each.total for each in searched)
    rows = []
    for scale, result in zip(scales, results, strict=True):
        rows.append(
            Expected(
                scale=scale,
                luminosity=settings.luminosity and scale * settings.luminosity,
                signal_events=scale * events,
                significance=result.signal.significance if result.signal else None,
                status=result.status,
                n_allowed=result.n_allowed,
                delta_twice_nll={fit.n: fit.delta_twice_nll for fit in result.hypotheses},
                reason="" if result.n_allowed else result.warnings[0],
            )
        )
    simulated = sum(each.effective for own in searched for each in own.spectra.values())
    notes = doubts(settings)
    if simulated < _SIMULATED_PER_EVENT * events * max(scales):
        notes.append(
            f"The signal has only {simulated:,.0f} effective simulated events, so above "
            f"{simulated / _SIMULATED_PER_EVENT:,.0f} expected ones its fluctuations show in "
            "this plan. Simulate more."
        )
    return Outlook(tuple(rows), tuple(notes))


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
) -> tuple[dict[str, Contents], Callable[[float], Analysis]]:
    """The signal in each region, and the expected analysis as a function of the scale."""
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
        signals = {name: each.signal for name, each in regions.items()}
        return signals, partial(_analysis, regions, settings)
    fitted = fitted_blind(settings)
    orders.run(workers, progress)
    signals = _normalised(signal, wanted, settings)
    return signals, partial(expected_analysis, fitted, signals, whole)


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
    if settings.background_workspace:
        contents = {n: within(each, settings.regions[n].edges) for n, each in contents.items()}
    searched = [name for name in wanted if not _is_control(settings, name)]
    total = sum(contents[name].total for name in searched)
    if total <= 0:
        reason = wanted[searched[0]].why_empty or "Its weights have no positive sum."
        raise InputError(f"--signal has no event in a signal region. {reason}")

    def factor(name: str) -> float:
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


def _is_control(settings: Settings, name: str) -> bool:
    return bool(name) and not settings.regions[name].has_signal
