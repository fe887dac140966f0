"""The record of whether there is a signal."""

from invcount import records
from invcount.inference.discovery import EVIDENCE, Discovery
from invcount.inference.fit import Fit
from invcount.inference.verdict import WORST_FIT
from invcount.summary.expectations import bin_errors, by_sample


def signal(discovery: Discovery, winner: Fit | None = None) -> records.Signal:
    """`winner` is the best count's fit, if that describes the data."""
    events, error = _yield(discovery, winner)
    return records.Signal(
        found=discovery.found,
        significance=discovery.significance,
        delta_twice_nll=discovery.lead,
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
    found = signal(discovery)
    excess = f"{found.events.value:.3g} ± {found.events.error:.2g} events"
    text = (
        f"The excess over the backgrounds is {excess}, at {found.significance:.1f}σ. A count "
        f"needs {EVIDENCE:g}σ. More events, a control region or less background would help."
    )
    if found.goodness_of_fit < WORST_FIT:
        text += (
            f" The backgrounds do not describe the data either (p = {found.goodness_of_fit:.1g}): "
            "check their sizes and systematics."
        )
    return text
