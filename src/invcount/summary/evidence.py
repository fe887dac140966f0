"""What a verdict rests on: the data or the priors, and which decays were tried."""

from collections.abc import Iterator, Sequence

import numpy as np

from invcount import records
from invcount.inference.comparison import Comparison
from invcount.inference.scans import profile
from invcount.inference.search import Minimum
from invcount.inference.verdict import CLAIM, THRESHOLD, WORST_FIT, significance
from invcount.signal.hypothesis import ONE_PARENT, POINT_LIKE, SOFT
from invcount.spectra.dataset import Dataset
from invcount.support.words import series

_SOFTNESSES = np.linspace(0, 1, 11)
_HARDLY_SOFT = 0.05


def evidence(comparison: Comparison, n: int) -> records.Evidence:
    priors = comparison.best[n].fit.priors - comparison.winner.fit.priors
    return records.Evidence(data=comparison.tests[n].delta - priors, priors=priors)


def topology(minimum: Minimum) -> str:
    """A hypothesis that may be soft is called so only if its fit is."""
    own = minimum.hypothesis.topology
    return POINT_LIKE if own == SOFT and minimum.values["softness"] < _HARDLY_SOFT else own


def alternatives(comparison: Comparison, n: int) -> list[records.Alternative]:
    """The best fit of each split and topology, in order."""
    found: dict[tuple[object, ...], records.Alternative] = {}
    for each in sorted([*comparison.minima, *comparison.conditional], key=lambda each: each.score):
        if each.hypothesis.n == n and each.score >= comparison.best[n].score:
            own = records.Alternative(
                split=list(each.hypothesis.split),
                topology=topology(each),
                delta_twice_nll=each.score - comparison.winner.score,
            )
            found.setdefault((each.hypothesis.split, own.topology), own)
    return list(found.values())


def softest(comparison: Comparison, n: int) -> float | None:
    """See `records.Fit.softest`."""
    minimum, test = comparison.best[n], comparison.tests[n]
    others = [each for each in alternatives(comparison, n) if each.topology != SOFT]
    if not test.passes or any(each.delta_twice_nll <= test.threshold for each in others):
        return None
    scan = profile(minimum.fit, [{"softness": softness} for softness in _SOFTNESSES])
    room = comparison.winner.score + test.threshold
    least = min(each.value("softness") for each in (minimum.fit, *scan) if each.deviance <= room)
    return 1 - least / max(minimum.hypothesis.split) if least else None


def what_it_rests_on(
    data: Dataset, comparison: Comparison, fits: Sequence[records.Fit]
) -> Iterator[str]:
    """Warnings."""
    allowed, accuracy = comparison.allowed, comparison.contest.builder.accuracy
    by_priors = [
        f.n for f in fits if f.n not in allowed and f.evidence and f.evidence.data < THRESHOLD / 2
    ]
    if by_priors:
        verb, whose = ("is", "its") if len(by_priors) == 1 else ("are", "their")
        yield (
            f"n = {series(by_priors)} {verb} excluded by the priors on {whose} shape, and not by "
            "the data alone, so more events will hardly add to that. Give the mass and width if "
            "you know them, and quote the count with those priors."
        )
    if soft := [fit for fit in fits if fit.softest is not None and fit.n > min(allowed)]:
        limits = series([f"{fit.softest:.0%} for n = {fit.n}" for fit in soft])
        yield (
            f"n = {series([fit.n for fit in soft])} {'are' if soft[1:] else 'is'} allowed only if "
            "an extra invisible is soft. The squared mass of a decay's invisibles must then fill "
            f"less of its range than {limits}. Quote the count with the limit in extra_invisible."
        )
    if any(m.hypothesis.has_several and m.hypothesis.n > max(allowed) for m in comparison.minima):
        yield (
            "Higher counts are excluded only if no invisible is very soft, since one that takes no "
            "energy cannot be seen. Quote the count with the limit in extra_invisible."
        )
    if any(fit.topology == ONE_PARENT and fit.n in allowed for fit in fits):
        together = " ".join(data.conditions.visible.slots)
        yield (
            "n = 1 means that one parent gives all the visible objects. To count its invisibles, "
            f'use --visible "{together}".'
        )
    if accuracy > data.settings.shape_accuracy:
        yield (
            f"No count fits to within {data.settings.shape_accuracy:.0%} in each bin, so the "
            f"templates were trusted to {accuracy:.0%}. "
            "Look at the residuals, and check --detector and --background."
        )


def of_mixture(mixture: records.Mixture | None) -> Iterator[str]:
    """What follows for Z2, as a warning, since it qualifies the count."""
    if mixture is None:
        return
    interval = f"{mixture.low:.0%} to {mixture.high:.0%}"
    if mixture.goodness_of_fit < WORST_FIT:
        yield (
            "No mixture of one and two invisibles describes the data, so its share says nothing. "
            "Do not quote it, and check --visible, --detector and --background."
        )
    elif mixture.low == 0 or mixture.high == 1:
        yield (
            f"{interval} of the decays hold two invisibles and the rest one. They may all be "
            "alike, so the mixture says nothing against Z2. Quote the count, or add events."
        )
    elif (sigmas := significance(max(mixture.lead_over_z2 or 0.0, 0.0))) < CLAIM:
        yield (
            f"{interval} of the decays hold two invisibles and the rest one. But unequal parents, "
            "or two processes of different masses, fit about as well, and Z2 allows those. "
            "Claim nothing against Z2 from this."
        )
    else:
        yield (
            f"{interval} of the decays hold two invisibles and the rest one, so no single n "
            "describes the events. Under Z2 a parent gives always an odd or always an even number "
            f"of dark particles, so this speaks against Z2 by {sigmas:.1f}σ, unless the extra one "
            "is a neutrino. That is over unequal parents, and two processes of different masses. "
            "Rule out neutrinos before you claim it."
        )
