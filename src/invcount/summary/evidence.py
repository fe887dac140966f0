"""What a verdict rests on: the data or the priors, and which decays were tried."""

from collections.abc import Iterator, Sequence

import numpy as np

from invcount import records
from invcount.decays.hypothesis import ONE_PARENT, SOFT
from invcount.inference.comparison import Comparison
from invcount.inference.scans import profile
from invcount.inference.verdict import BOUND, WORST_FIT
from invcount.spectra.dataset import Dataset
from invcount.support.words import series

_SOFTNESSES = np.linspace(0, 1, 11)


def evidence(comparison: Comparison, n: int) -> records.Evidence:
    priors = comparison.best[n].priors - comparison.winner.priors
    return records.Evidence(data=comparison.q[n] - priors, priors=priors)


def alternatives(comparison: Comparison, n: int) -> list[records.Alternative]:
    """The best first."""
    return [
        records.Alternative(
            split=list(fit.model.hypothesis.split),
            topology=fit.model.hypothesis.topology,
            delta_twice_nll=fit.score - comparison.winner.score,
        )
        for fit in sorted(comparison.fits, key=lambda each: each.score)
        if fit.model.hypothesis.n == n
    ]


def softest(comparison: Comparison, n: int) -> float | None:
    """See `records.Fit.softest`."""
    fit, threshold = comparison.best[n], comparison.tests[n].threshold
    others = [each for each in alternatives(comparison, n) if each.topology != SOFT]
    if comparison.q[n] > threshold or any(each.delta_twice_nll <= threshold for each in others):
        return None
    scan = profile(fit, [{"softness": softness} for softness in _SOFTNESSES])
    room = fit.deviance + threshold - comparison.q[n]
    least = min(each.value("softness") for each in (fit, *scan) if each.deviance <= room)
    return 1 - least / max(fit.model.hypothesis.split)


def what_it_rests_on(
    data: Dataset, comparison: Comparison, fits: Sequence[records.Fit]
) -> Iterator[str]:
    """Warnings."""
    allowed = comparison.allowed
    by_priors = [f.n for f in fits if f.n not in allowed and f.evidence and f.evidence.data < BOUND]
    if by_priors:
        verb, whose = ("is", "its") if len(by_priors) == 1 else ("are", "their")
        yield (
            f"n = {series(by_priors)} {verb} excluded by the priors on {whose} shape, and not by "
            "the data alone, so more events will hardly add to that. Give the mass and width if "
            "you know them, and quote the count with those priors."
        )
    for fit in fits:
        if fit.softest is not None and fit.n > min(allowed):
            yield (
                f"n = {fit.n} is allowed only if an extra invisible is soft: the squared mass of "
                f"a decay's invisibles must then fill less than {fit.softest:.0%} of its range."
            )
    if any(
        f.model.hypothesis.topology == SOFT and f.model.hypothesis.n > max(allowed)
        for f in comparison.fits
    ):
        yield (
            "Higher counts are excluded only if the squared mass of a decay's invisibles fills at "
            "least half of its range, as when each takes a fifth of the energy released. Quote the "
            "count with that condition."
        )
    if any(fit.topology == ONE_PARENT and fit.n in allowed for fit in fits):
        together = " ".join(data.conditions.visible.slots)
        yield (
            "n = 1 means that one parent gives all the visible objects. To count its invisibles, "
            f'use --visible "{together}".'
        )
    if comparison.accuracy > data.settings.shape_accuracy:
        yield (
            f"No count fits to within {data.settings.shape_accuracy:.0%} in each bin, so the "
            f"templates were trusted to {comparison.accuracy:.0%}, and the test was widened to "
            "match. Look at the residuals, and check --detector and --background."
        )


def of_mixture(mixture: records.Mixture | None) -> Iterator[str]:
    """What follows for Z2, as a warning, since it qualifies the count."""
    if mixture is None:
        return
    interval = f"{mixture.low:.0%} to {mixture.high:.0%}"
    if mixture.goodness_of_fit < WORST_FIT:
        yield "No mixture of one and two invisibles describes the data, so its share says nothing."
    elif mixture.low > 0 and mixture.high < 1:
        yield (
            f"{interval} of the decays hold two invisibles and the rest one, so no single n "
            "describes the events. Under Z2 a parent gives always an odd or always an even number "
            "of dark particles, so this speaks against Z2, unless the extra one is a neutrino or "
            "the sample holds a second process. 95% confidence is no discovery."
        )
    else:
        yield (
            f"{interval} of the decays hold two invisibles and the rest one. They may all be "
            "alike, so the mixture says nothing against Z2."
        )
