"""The fitted bins of a result, as its figures and sentences need them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from invcount.records import Fit, Histogram, Outcome
from invcount.support.arrays import Floats

SIGNAL = "signal"


class WindowData(NamedTuple):
    """The data in the fitted bins of a channel, or of one of its categories."""

    name: str
    observable: str
    data: Histogram
    title: str
    """Its region or its cuts, if it has any."""


class Stack(NamedTuple):
    """One fit in the joined bins of some windows. All are sums of weights."""

    samples: dict[str, Floats]
    uncertainty: Floats

    @property
    def total(self) -> Floats:
        return np.sum(list(self.samples.values()), axis=0)


def windows(result: Outcome) -> dict[str, WindowData]:
    """Of the channels and then of the categories, by name."""
    channels = {each.name: each for each in result.channels}
    return {
        each.name: WindowData(each.name, each.observable, each.window, each.region)
        for each in result.channels
        if each.window
    } | {
        each.name: WindowData(each.name, channels[each.channel].observable, each.window, each.cuts)
        for each in result.categories
    }


def closest(result: Outcome) -> Fit:
    """The fit that is nearest to the data, even if it does not describe them."""
    return min(result.hypotheses, key=lambda fit: fit.delta_twice_nll)


def stack(result: Outcome, shown: Sequence[WindowData], fit: Fit | None = None) -> Stack:
    """By default of the closest fit, or of the backgrounds alone where no count was made."""
    samples: Mapping[str, Mapping[str, Sequence[float] | Floats]]
    if result.signal and not result.hypotheses:
        samples, uncertainty = result.signal.samples, result.signal.uncertainty
    else:
        fit = fit or closest(result)
        samples = {each.name: fit.samples.get(each.name) or _two_parts(fit, each) for each in shown}
        uncertainty = fit.uncertainty

    def joined(parts: Sequence[Sequence[float] | Floats | None]) -> Floats:
        pairs = zip(parts, shown, strict=True)
        return np.hstack([np.zeros(len(w.data.values)) if p is None else p for p, w in pairs])

    names = dict.fromkeys(name for each in shown for name in samples[each.name])
    return Stack(
        {name: joined([samples[each.name].get(name) for each in shown]) for name in names},
        joined([uncertainty.get(each.name) for each in shown]),
    )


def backgrounds(result: Outcome) -> list[str]:
    """The name of every sample but the signal, in any channel and any fit."""
    fits = [fit.samples for fit in result.hypotheses]
    fits += [result.signal.samples] if result.signal else []
    return sorted({name for fit in fits for own in fit.values() for name in own} - {SIGNAL})


def observed(shown: Sequence[WindowData]) -> tuple[Floats, Floats]:
    """The sums of weights, and of their squares, in the joined bins."""
    return np.hstack([w.data.values for w in shown]), np.hstack([w.data.variances for w in shown])


def event_weights(data: Histogram) -> Floats:
    """The typical weight in each bin, which turns an expected sum of weights into its variance."""
    values, variances = np.array(data.values), np.array(data.variances)
    weight = np.full(len(values), variances.sum() / (np.abs(values).sum() or 1) or 1.0)
    return np.divide(variances, values, out=weight, where=(values > 0) & (variances > 0))


def residuals(data: Histogram, expected: Sequence[float]) -> Floats:
    """Pearson residuals, with each bin's variance scaled from the data's weights to the fit."""
    variances = np.maximum(event_weights(data) * expected, 1e-300)
    return np.subtract(data.values, expected) / np.sqrt(variances)


def _two_parts(fit: Fit, window: WindowData) -> dict[str, Floats]:
    """For a result that does not hold each sample."""
    expected = np.array(fit.expected[window.name])
    background = np.zeros_like(expected) + fit.background.get(window.name, 0.0)
    return {"background": background, SIGNAL: expected - background}
