"""The endpoint's exponent, fitted as a free number."""

from invcount.inference.comparison import Comparison
from invcount.inference.fit import refit
from invcount.inference.minimiser import ROUGH_TOLERANCE
from invcount.inference.verdict import WORST_FIT
from invcount.records import Estimate
from invcount.signal.power_law import EXPONENT, power_law_model


def free_exponents(comparison: Comparison) -> dict[str, Estimate]:
    """For each region's spectrum, by the name of its channel. None beside a workspace."""
    builder, winner, found = comparison.contest.builder, comparison.winner, {}
    endpoint = float(winner.fit.model.physical(winner.fit.values[None])["endpoint"][0])
    for region, signal in zip(builder.joiner.regions, builder.regions, strict=True):
        if builder.joiner.given:
            continue
        layout, (channel,) = signal.layout, signal.channels(inclusive=True)
        start = min(endpoint, 1.5 * layout.shoulder), winner.hypothesis.n - 1.5
        model = power_law_model(layout, channel, *start)
        best, place = (
            refit(model, model.column("start")[None], ROUGH_TOLERANCE),
            model.names.index(EXPONENT),
        )
        if best.goodness >= WORST_FIT:
            error = best.covariance[place, place] ** 0.5
            found[region.channel(layout.observable)] = Estimate(
                value=best.value(EXPONENT), error=error
            )
    return found
