"""From an analysis to its outcome: is there a signal, can it be counted, and what is the count?"""

from dataclasses import replace
from typing import NamedTuple

from invcount.inference.comparison import compare
from invcount.inference.discovery import Discovery, discover
from invcount.inference.exponent import free_exponents
from invcount.inference.extra_invisible import share_profile
from invcount.inference.mixture import mixture
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.records import Outcome
from invcount.spectra.analysis import with_backgrounds
from invcount.spectra.dataset import Dataset
from invcount.spectra.models import Simulations
from invcount.spectra.regions import Analysis, Region
from invcount.steps.building import FEWEST_IN_REGION, builder_of, fitted_regions, signal_events
from invcount.steps.models import FEWEST_FOR_MODELS, compared, small_templates
from invcount.summary.models import with_models
from invcount.summary.outcome import outcome, too_few_events, uncounted
from invcount.summary.refusals import refusal
from invcount.summary.signal import why_no_signal
from invcount.support.progress import Progress
from invcount.support.workers import Workers


class Screened(NamedTuple):
    """An analysis before any count. `refused` is its outcome, if it cannot be counted."""

    analysis: Analysis
    discovery: Discovery | None
    refused: Outcome | None


def counted(
    data: Dataset | Analysis,
    workers: Workers,
    progress: Progress | None,
    simulations: Simulations,
) -> Outcome:
    """The count, with the named models beside it."""
    analysis, discovery, result = screened(data, simulations, workers, progress)
    if result is None:
        builder = builder_of(analysis, workers, progress, discovery, simulations)
        comparison = compare(builder, workers, progress)
        shares = share_profile(comparison) if comparison.allowed else None
        mixed = mixture(comparison.contest) if analysis.settings.mixture else None
        exponents = free_exponents(comparison)
        result = outcome(analysis.refilled(), comparison, exponents, discovery, mixed, shares)
    return with_models(result, compared(analysis, discovery, simulations, workers, progress))


def screened(
    data: Dataset | Analysis, simulations: Simulations, workers: Workers, progress: Progress | None
) -> Screened:
    """Look for a signal, and for a reason not to count it. Named models need fewer events."""
    effective = data.events.effective
    if effective < (FEWEST_FOR_MODELS if simulations.models else FEWEST_EVENTS):
        alone = Analysis.of(data.settings, {"": data}) if isinstance(data, Dataset) else data
        return Screened(alone, None, too_few_events(alone, effective))
    analysis = with_backgrounds(data, workers, progress) if isinstance(data, Dataset) else data
    analysis = replace(analysis, warnings=(*analysis.warnings, *simulations.warnings))
    discovery = discover(analysis) if analysis.has_backgrounds else None
    if refused := _refused(analysis, discovery):
        return Screened(analysis, discovery, refused)
    regions = fitted_regions(analysis, discovery)
    left_out = (
        f"{each.name} was left out of the count, with under {FEWEST_IN_REGION} effective events of "
        "signal. Join it to another region, or make it a control region."
        for each in analysis.signal_regions
        if each not in regions
    )
    noisy = small_templates(regions, discovery, simulations)
    warnings = (*left_out, *noisy, *analysis.warnings)
    return Screened(replace(analysis, warnings=warnings), discovery, None)


def _refused(analysis: Analysis, discovery: Discovery | None) -> Outcome | None:
    if analysis.events.effective < FEWEST_EVENTS:
        return too_few_events(analysis, analysis.events.effective)
    if discovery and not discovery.found:
        return uncounted(analysis, "no_fit", why_no_signal(discovery), discovery)
    regions = fitted_regions(analysis, discovery)
    if (events := sum(signal_events(each, discovery) for each in regions)) < FEWEST_EVENTS:
        return too_few_events(analysis, events, discovery)
    for region in regions:
        if reason := refusal(_signal_alone(region, discovery)):
            reason = f"{region.name}: {reason}" if region.name else reason
            return uncounted(analysis, "no_fit", reason, discovery)
    return None


def _signal_alone(region: Region, discovery: Discovery | None) -> Dataset:
    """The region's dataset, less its backgrounds."""
    if discovery is None:
        return region.data
    backgrounds = discovery.survey.backgrounds(region)
    spectra = region.data.spectra.items()
    histograms = {name: backgrounds.signal_in(name, each).hist(name) for name, each in spectra}
    return replace(backgrounds.lending_signal(region.data), histograms=histograms)
