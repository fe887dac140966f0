"""Which counts the data allow at 95% confidence."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

from invcount.decays.hypothesis import SOFT
from invcount.inference.fit import Fit
from invcount.model.smooth import Tail
from invcount.support.arrays import Floats

ALPHA = 0.05
BOUND = float(chi2.isf(ALPHA, 1))
"""The true n loses to a rival on either side by more than q with probability at most 2Φ(−√q)."""
WORST_FIT = 0.001
"""With a lower p-value, a hypothesis does not describe the data."""
POOR_FIT = 0.02
"""If the best fit has a lower p-value, more topologies are tried and the result warns."""
FEWEST_EVENTS = 50
MOST_FAILED_TOYS = 0.1
ESTABLISHED = 9.0
"""The lead in −2 ln L over any spectrum with no endpoint, without which no count is excluded."""
_TIE = 0.01
_EVENTS_TO_TELL = {"power law": 1000, "steepening": 15_000}
"""Effective events with which even the gentlest endpoint tried in the calibration has that lead."""


@dataclass(frozen=True)
class Test:
    """The test of one n. It is allowed while its q does not pass `threshold`."""

    p_value: float | None
    threshold: float
    error: float | None = None
    from_toys: bool = False


def best_of_each(fits: Iterable[Fit]) -> dict[int, Fit]:
    """For each n, its best split and topology."""
    best: dict[int, Fit] = {}
    for fit in sorted(fits, key=lambda fit: fit.score):
        best.setdefault(fit.model.hypothesis.n, fit)
    return dict(sorted(best.items()))


def credits(fits: Sequence[Fit]) -> dict[int, float]:
    """What to take off each count's score, so that no soft higher count excludes it.

    A soft extra invisible looks like blur, and so takes up whatever the model misses. So a count
    is judged against the other fits, unless it fails to describe data that the soft one does.
    """
    best = min(fits, key=lambda each: each.score)

    def credit(n: int, own: Fit) -> float:
        rivals = [
            f for f in fits if f.model.hypothesis.topology != SOFT or f.model.hypothesis.n <= n
        ]
        if any(each is best for each in rivals) or (
            own.goodness < WORST_FIT and best.goodness > POOR_FIT
        ):
            return 0.0
        # In a tie, the lower count is the best.
        return min(each.score for each in rivals) - best.score + _TIE / n

    return {n: credit(n, own) for n, own in best_of_each(fits).items()}


def credited(fits: Iterable[Fit], amounts: Mapping[int, float]) -> list[Fit]:
    """The fits, with `credits` taken off their penalties."""
    return [
        replace(fit, model=replace(fit.model, penalty=fit.model.penalty - amount))
        if amount
        else fit
        for fit in fits
        for amount in [amounts[fit.model.hypothesis.n]]
    ]


def statistic(fits: Iterable[Fit]) -> dict[int, float]:
    """q(n): each count's −2 ln L above the lowest."""
    scores = {n: fit.score for n, fit in best_of_each(fits).items()}
    return {n: score - min(scores.values()) for n, score in scores.items()}


def freedom(fits: Sequence[Fit]) -> int:
    """The degrees of freedom of the asymptotic bound.

    A winner picked from many cascades, or with a free softness, can follow fluctuations in more
    than one direction.
    """
    winner = min(fits, key=lambda fit: fit.score).model.hypothesis
    tried = [fit.model.hypothesis for fit in fits]
    flexible = (each.intermediates or each.topology == SOFT for each in tried if each.n == winner.n)
    return 2 if any(flexible) else 1


def judge(q: float, toys: Floats | None, noise: float, degrees: int) -> Test:
    """By toys where there are any and they reach that far, else by the asymptotic bound.

    Toys can raise the threshold and never lower it, since real events differ from the templates
    that they are drawn from. Templates whose own noise gives q a variance of 4·`noise` move the
    bound up by `noise`.
    """
    bound, limit = float(chi2.sf(q - noise, degrees)), float(chi2.isf(ALPHA, degrees)) + noise
    if toys is None:
        return Test(bound, limit)
    fitted = np.sort(toys[np.isfinite(toys)])
    if len(fitted) < (1 - MOST_FAILED_TOYS) * len(toys):
        return Test(None, limit)
    # Counting the data as one more toy makes the p-value valid for any number of toys.
    beyond, total = int(np.sum(fitted >= q)), len(fitted) + 1
    spare = int(ALPHA * total)
    threshold = max(limit, float(fitted[-max(spare, 1)]))
    if not beyond:
        return Test(min(bound, 1 / total), threshold)
    p_value = (beyond + 1) / total
    return Test(p_value, threshold, float(np.sqrt(p_value * (1 - p_value) / total)), True)


def allowed(q: Mapping[int, float], tests: Mapping[int, Test]) -> list[int]:
    return [n for n in q if q[n] <= tests[n].threshold]


def why_no_fit(best: Fit, leads: Mapping[Tail, float], events: float) -> str | None:
    """The reason that no count can be given, if there is one.

    `leads` are those of the best signal over each spectrum with no endpoint.

    A small sample cannot show a gentle endpoint, so there a background has to fit better than the
    signal. In a large one it is enough that the signal does not clearly beat it.
    """
    if best.goodness < WORST_FIT:
        return (
            f"No hypothesis describes the data: the best has p = {best.goodness:.1g}. Check "
            "--visible and --detector, and that no cut removes the endpoint. Describe any "
            "background with --background, or free the masses and the width."
        )
    for tail, lead in leads.items():
        if lead < np.interp(events, [0, _EVENTS_TO_TELL[tail]], [-BOUND, ESTABLISHED]):
            return (
                "A background with no endpoint describes the data as well as any signal. If you "
                "expect a signal, check --visible, reduce the background, or add events."
            )
    return None
