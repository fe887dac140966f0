"""The best count beside its nearest rival, in a few groups of bins where they differ most."""

from dataclasses import dataclass

import numpy as np

from invcount.records import Fit, Outcome
from invcount.report import bins
from invcount.support.arrays import Floats, Indices

_GROUPS = 7
_LEAST_GAIN = 0.02
"""Two groups stay apart only if that shows this share of the whole difference between the fits."""
_TINY = 1e-12


@dataclass(frozen=True)
class Contrast:
    """Each array has one sum of weights for each group."""

    best: Fit
    rival: Fit
    observed: Floats
    expected: dict[int, Floats]
    """Of every count."""
    sigma: Floats
    """From the number of events, and from the accuracy of each bin."""
    spectrum: bins.WindowData | None
    """The one spectrum that was fitted, along which the groups run. With several, the bins are in
    the order of the ratio of the rival's expectation to the best count's."""
    firsts: Indices
    """The first bin of each group."""

    @property
    def worst(self) -> int:
        """The group in which the rival loses most."""
        first, second = (self.observed - self.expected[fit.n] for fit in (self.best, self.rival))
        return int(np.argmax((second**2 - first**2) / self.sigma**2))


def rivals(result: Outcome) -> list[Fit]:
    """The count that comes second; and if that is allowed, the first excluded one too."""
    others = [fit for fit in result.hypotheses if result.n_allowed and fit.n != result.n_best]
    others.sort(key=lambda fit: fit.delta_twice_nll)
    excluded = [fit for fit in others if fit.n not in result.n_allowed]
    return list({fit.n: fit for fit in others[:1] + excluded[:1]}.values())


def contrast(result: Outcome, rival: Fit) -> Contrast:
    """The groups follow from the two fits alone, and never from where the data fluctuate."""
    best = bins.closest(result)
    # A spectrum that both fits take from the data says nothing.
    every = bins.in_likelihood(result)
    shown = [w for w in every if best.expected[w.name] != rival.expected[w.name]] or every
    expected = {
        fit.n: np.hstack([fit.expected[w.name] for w in shown]) for fit in result.hypotheses
    }
    difference = expected[rival.n] - expected[best.n]
    mean = np.maximum(expected[best.n] + difference / 2, _TINY)
    weights = np.hstack([bins.event_weights(each.data) for each in shown])
    variance = weights * mean + (result.setup.shape_accuracy * mean) ** 2
    order = np.argsort(difference / mean) if shown[1:] else np.arange(len(mean))
    firsts = _grouped(difference[order], variance[order])

    def merged(values: Floats) -> Floats:
        return np.add.reduceat(values[order], firsts)

    return Contrast(
        best=best,
        rival=rival,
        observed=merged(bins.observed(shown)[0]),
        expected={n: merged(values) for n, values in expected.items()},
        sigma=np.sqrt(merged(variance)),
        spectrum=None if shown[1:] else shown[0],
        firsts=firsts,
    )


def _grouped(difference: Floats, variance: Floats) -> Indices:
    """Merge the two neighbours that lose least of the χ² between the fits, again and again."""
    firsts = np.arange(len(difference))
    least = _LEAST_GAIN * np.sum(difference**2 / variance)
    while len(firsts) > 2:
        gap, spread = np.add.reduceat(difference, firsts), np.add.reduceat(variance, firsts)
        apart = gap**2 / spread
        losses = apart[:-1] + apart[1:] - (gap[:-1] + gap[1:]) ** 2 / (spread[:-1] + spread[1:])
        if len(firsts) <= _GROUPS and losses.min() >= least:
            break
        firsts = np.delete(firsts, losses.argmin() + 1)
    return firsts
