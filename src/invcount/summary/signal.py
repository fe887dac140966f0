"""The record of whether there is a signal."""

import math

from invcount import records
from invcount.inference.discovery import EVIDENCE, Discovery
from invcount.inference.fit import Fit
from invcount.inference.verdict import WORST_FIT
from invcount.model.survey import FreeSize
from invcount.spectra.regions import Analysis
from invcount.spectra.samples import SizedBackground
from invcount.summary.expectations import bin_errors, by_sample
from invcount.support.words import series

_CHECK = "Check each sample's weight, sum of weights and cross section, and the luminosity."
_MOST_NAMED = 3


def signal(discovery: Discovery, winner: Fit | None = None) -> records.Signal:
    """`winner` is the best count's fit, if that describes the data."""
    # An excess that wrong sizes explain has no significance beyond what they leave of it.
    judged = discovery.freed if discovery.freed and discovery.is_explained else discovery
    events, error = _yield(judged, winner)
    return records.Signal(
        found=discovery.found,
        significance=judged.significance if discovery.found or events > 0 else 0.0,
        delta_twice_nll=judged.lead,
        events=records.Estimate(value=events, error=error),
        goodness_of_fit=discovery.alone.goodness,
        samples=by_sample(discovery.alone),
        uncertainty=bin_errors(discovery.alone),
    )


def _yield(discovery: Discovery, winner: Fit | None) -> tuple[float, float]:
    """The data less the backgrounds, as whichever fit measures them better has them.

    A count knows the signal's shape, but its window may hold little background.
    """
    regions = discovery.survey.analysis.signal_regions
    found = [discovery.events(regions)]
    if winner and {each.name for each in regions} <= {c.region for c in winner.model.channels}:
        found.append(discovery.events(regions, winner))
    return min(found, key=lambda each: each[1])


def why_no_signal(discovery: Discovery) -> str:
    """The backgrounds' normalisation comes first, if that is at fault."""
    freed, found = discovery.freed, signal(discovery)
    if freed and (discovery.is_explained or discovery.misfit >= EVIDENCE):
        return f"{_wrong_sizes(discovery, freed)} {_CHECK}"
    if discovery.significance >= EVIDENCE:
        return f"{_totals(discovery)} There is no excess, and the shapes differ. {_CHECK}"
    excess, error = found.events.value or 0, found.events.error or 0
    text = (
        f"The excess over the backgrounds is {_amount(round(excess) if error >= 10 else excess)} ± "
        f"{_amount(error)} events, at {found.significance:.1f}σ. A count needs "
        f"{EVIDENCE:g}σ. More events, a control region or less background would help."
    )
    if found.goodness_of_fit < WORST_FIT:
        text += (
            f" The backgrounds do not describe the data either (p = {found.goodness_of_fit:.1g}): "
            "check their sizes and systematics."
        )
    return text


def doubts(discovery: Discovery) -> list[str]:
    """The warnings about the backgrounds, beside those of `why_no_signal`."""
    found = list(discovery.survey.warnings)
    if discovery.found and (freed := discovery.freed) and discovery.misfit >= EVIDENCE:
        found.append(
            f"The backgrounds' normalisation seems wrong, at {discovery.misfit:.0f}σ. Beside a "
            f"signal of free shape, the data ask for {_factors(freed, freed.beside)}. The count "
            f"and the yield rest on the sizes as they were given. {_CHECK}"
        )
    return found


def normalisations(analysis: Analysis) -> list[records.Normalisation]:
    samples = (each for region in analysis.regions for each in region.backgrounds)
    return [s.arithmetic for s in samples if isinstance(s, SizedBackground) and s.arithmetic]


def _wrong_sizes(discovery: Discovery, freed: Discovery) -> str:
    start = f"The backgrounds' normalisation does not match the data. {_totals(discovery)}"
    if freed.significance >= EVIDENCE:
        return (
            f"{start} With their sizes free, the data ask for {_factors(freed, freed.beside)}, and "
            f"a signal of {freed.significance:.1f}σ could lie beside that."
        )
    left = f"with {_factors(freed, freed.alone)}, an excess has only {freed.significance:.1f}σ"
    if discovery.misfit < EVIDENCE:
        return (
            f"The backgrounds' normalisation may explain the excess. {_totals(discovery)} That is "
            f"{discovery.significance:.1f}σ, but {left}. A count needs {EVIDENCE:g}σ."
        )
    if freed.alone.goodness < WORST_FIT:
        return f"{start} Even {left}, the fit is poor (p = {freed.alone.goodness:.1g})."
    return f"{start} The data have the backgrounds' own shape: {left}."


def _totals(discovery: Discovery) -> str:
    """The data beside the backgrounds as they were given, in the signal regions' bins."""
    channels = [each for each in discovery.alone.model.channels if not each.control]
    made = sum(sample.nominal.sum() for _, sample in FreeSize().among(channels))
    seen = sum(each.total for each in channels)
    totals = f"{_amount(seen)} events are seen, against {_amount(made)} expected"
    if made > seen > 0:
        return f"The backgrounds exceed the data by a factor of {made / seen:.3g}: {totals}."
    return f"{totals}."


def _factors(freed: Discovery, found: Fit) -> str:
    """The freed sizes in one of their fits, over the given ones. The furthest from 1 come first."""
    fitted, ratios = by_sample(found), {}
    for size in freed.survey.freed:
        pairs = size.among(found.model.channels)
        given = sum(each.nominal.sum() for _, each in pairs)
        where = f" in {size.region}" if len(freed.survey.freed) > 1 else ""
        if given > 0:
            made = sum(sum(fitted[channel.name][each.name]) for channel, each in pairs)
            ratios[size.sample or f"the backgrounds{where}"] = made / given
    order = sorted(ratios, key=lambda name: -abs(math.log(max(ratios[name], 1e-300))))
    return series(f"{name} scaled by {ratios[name]:.3g}" for name in order[:_MOST_NAMED])


def _amount(events: float) -> str:
    return f"{round(events):,}" if abs(events) >= 10 else f"{events + 0.0:.2g}"
