"""The record of whether there is a signal."""

import math

import numpy as np

from invcount import records
from invcount.inference.discovery import EVIDENCE, Discovery
from invcount.inference.fit import Fit
from invcount.inference.verdict import WORST_FIT
from invcount.model.regions import Placed
from invcount.model.whole_event.signal import EventSignal
from invcount.summary.expectations import bin_errors, by_sample
from invcount.support.arrays import Floats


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
    """Whole events tell the signal from the backgrounds better than one spectrum does.

    They also say how much of it lies below the window.
    """
    regions = discovery.survey.analysis.signal_regions
    if winner is None:
        return discovery.events(regions)
    fitted = {channel.region for channel in winner.model.channels}
    rest, error = discovery.events([each for each in regions if each.name not in fitted])
    if not winner.model.channels[0].category:
        # The count's template knows the signal's shape, but its window may hold little background.
        own = [each for each in regions if each.name in fitted]
        both = (discovery.events(own, by) for by in (None, winner))
        events, own_error = min(both, key=lambda each: each[1])
        return rest + events, math.hypot(error, own_error)

    def overall(rows: Floats) -> Floats:
        values, total = winner.model.named(rows), np.zeros(len(rows))
        for each in winner.model.signals:
            part, own = (
                (each.component, each.own(values)) if isinstance(each, Placed) else (each, values)
            )
            assert isinstance(part, EventSignal)
            total += part.overall(own)
        return total

    return rest + float(overall(winner.values[None])[0]), math.hypot(error, winner.error(overall))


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
