"""The best count beside its rivals: which they are, and where in a spectrum they differ."""

from typing import NamedTuple

import numpy as np

from invcount.records import Fit, Outcome
from invcount.report import bins
from invcount.support.arrays import Floats

_MOST_EXCLUDED = 2
"""A figure with more curves than these and the allowed counts' is hard to read."""
_TINY = 1e-12


class Contrast(NamedTuple):
    """One range of a spectrum, from `low` to `high` in GeV, and three sums of weights in it."""

    window: bins.WindowData
    low: float
    high: float
    observed: float
    best: float
    rival: float
    lead: float
    """The rival's χ² in this range, less the best count's."""


def rivals(result: Outcome) -> list[Fit]:
    """The count that comes second; and if that is allowed, the first excluded one too."""
    others = [fit for fit in _ranked(result) if fit.n != result.n_best]
    excluded = [fit for fit in others if fit.n not in result.n_allowed]
    return list({fit.n: fit for fit in others[:1] + excluded[:1]}.values())


def contenders(result: Outcome) -> list[Fit]:
    """The allowed counts and the nearest excluded ones, in order of n."""
    excluded = [fit.n for fit in _ranked(result) if fit.n not in result.n_allowed]
    shown = {*result.n_allowed, *excluded[:_MOST_EXCLUDED]}
    return [fit for fit in result.hypotheses if fit.n in shown]


def telling_spectrum(result: Outcome, rival: Fit) -> bins.WindowData:
    """The spectrum of a signal region in which the rival differs most from the best fit."""

    def separation(window: bins.WindowData) -> float:
        best, other, variance = _expected(result, rival, window)
        return float(np.sum((other - best) ** 2 / variance))

    windows = bins.windows(result)
    names = (each.name for each in result.channels if each.window and not each.control)
    return max((windows[name] for name in names), key=separation)


def contrast(result: Outcome, rival: Fit) -> Contrast:
    """The range follows from the two fits alone, and never from where the data fluctuate."""
    window = telling_spectrum(result, rival)
    first, end = np.triu_indices(len(window.data.edges), 1)
    columns = np.array([window.data.values, *_expected(result, rival, window)])
    below = np.pad(columns.cumsum(axis=1), ((0, 0), (1, 0)))
    seen, best, other, variance = below[:, end] - below[:, first]
    variance = np.maximum(variance, _TINY)
    at = np.argmax((other - best) ** 2 / variance)
    lead = ((seen - other) ** 2 - (seen - best) ** 2) / variance
    low, high = window.data.edges[first[at]], window.data.edges[end[at]]
    return Contrast(window, low, high, seen[at], best[at], other[at], lead[at])


def _ranked(result: Outcome) -> list[Fit]:
    fits = result.hypotheses if result.n_allowed else []
    return sorted(fits, key=lambda fit: fit.delta_twice_nll)


def _expected(result: Outcome, rival: Fit, window: bins.WindowData) -> tuple[Floats, ...]:
    """The bins of the best count and of the rival, and the variance of data between the two."""
    best, other = (np.array(fit.expected[window.name]) for fit in (bins.closest(result), rival))
    mean = np.maximum((best + other) / 2, _TINY)
    variance = bins.event_weights(window.data) * mean + (result.setup.shape_accuracy * mean) ** 2
    return best, other, variance
