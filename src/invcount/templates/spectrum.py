"""The true spectrum of an observable, in units of its endpoint, for a parent of no width.

A spectrum is kept as its quantiles. Near an endpoint with any power law, the quantile is a smooth
function of the logarithm of the share of events above it. So a spline through some twenty of them
keeps the edge sharp and leaves out the noise of the sample.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from invcount.events.observables import observe
from invcount.templates.cache import cached
from invcount.templates.hypothesis import HEAVIEST, HEAVY, POINT_LIKE, Hypothesis, Point
from invcount.templates.numbers import BLOCK, quasi_random
from invcount.templates.phase_space import Floats
from invcount.templates.production import anonymous, produce

Axes = dict[str, tuple[float, ...]]
"""Parameters that change a shape, each with the values (anchors) at which it is tabulated."""

DEPTHS = np.array(
    [0, 0.01, 0.04, 0.1, 0.2, 0.32, 0.47, 0.63, 0.8, 1, 1.22, 1.47, 1.75, 2.1, 2.5, 3, 3.6, 4.3]
    + [5.2, 6.3, 7.6, 9.2]
)
"""−ln of the share of events above each stored quantile."""

EXPONENT = "exponent"
_EXPONENTS = (-0.8, -0.65, -0.5, -0.25, 0.0, 0.5, 1.0, 1.5, 2.5, 3.5, 5.0, 7.0, 10.0)


@dataclass(frozen=True)
class Spectra:
    """One row of quantiles for each combination of anchors, the last axis changing fastest."""

    axes: Axes
    quantiles: Floats

    def above(self, x: Floats) -> Floats:
        """The share of events above each x, for every row."""
        depths = np.interp(np.linspace(0, len(DEPTHS) - 1, 400), range(len(DEPTHS)), DEPTHS)
        smooth = np.maximum.accumulate(CubicSpline(DEPTHS, self.quantiles, axis=1)(depths), axis=1)
        return np.array([np.interp(x, row, np.exp(-depths), right=0.0) for row in smooth])


def points(axes: Axes) -> list[Point]:
    """Every combination of anchors, in the order of the rows."""
    return [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]


def quantiles(values: Floats, weight: Floats) -> Floats:
    """The stored quantiles of a weighted sample."""
    order = np.argsort(values)
    below = np.maximum.accumulate(np.cumsum(weight[order]) - weight[order] / 2)
    return np.interp(-np.expm1(-DEPTHS) * weight.sum(), below, values[order])


def power_laws() -> Spectra:
    """The bare laws (1 − z)^p in z = (m/endpoint)², for a free exponent p."""
    rows = [np.sqrt(-np.expm1(-DEPTHS / (p + 1))) for p in _EXPONENTS]
    return Spectra({EXPONENT: _EXPONENTS}, np.array(rows))


def phase_space(hypothesis: Hypothesis, observable: str, *, heavy: bool) -> Spectra:
    """The spectra of a hypothesis, with massless invisibles or over the range of their mass."""
    if hypothesis.stands_in and observable == "mv":
        hypothesis = replace(hypothesis, n=2)
    elif hypothesis.stands_in:
        hypothesis, heavy = replace(hypothesis, topology=POINT_LIKE), False
    # The spectrum of a two-body decay to one massless visible only changes its scale.
    two_body = max(hypothesis.split) == 1 and set(hypothesis.visible) == {(0.0,)}
    axes = hypothesis.intermediates
    if heavy and not two_body:
        shares = (0.0, 0.2, 0.5, HEAVIEST) if axes else (0.0, 0.1, 0.2, 0.35, 0.6, HEAVIEST)
        axes = {HEAVY: shares, **axes}
    # A fit can trade the noise of one anchor against its neighbours, so many need fewer events.
    blocks = 2 if hypothesis.intermediates else 4 if axes else 8

    def tabulate() -> Floats:
        return np.array([_quantiles(hypothesis, observable, at, blocks) for at in points(axes)])

    table = cached((hypothesis, observable, axes), tabulate)
    return Spectra(axes, table.reshape(-1, len(DEPTHS)))


def sample(
    hypothesis: Hypothesis, observable: str, at: Point, blocks: int
) -> tuple[Floats, Floats]:
    """Values of the observable over its endpoint, and their weights."""
    visible = anonymous(tuple(map(len, hypothesis.visible)))
    parents, values, weights = hypothesis.parents(at), [], []
    for block in range(blocks):
        decays = produce(parents, quasi_random(block), BLOCK)
        for row in observe(observable, decays.at_rest(), visible):
            values.append(row)
            weights.append(decays.weight)
    return np.concatenate(values) / hypothesis.endpoint(observable, at), np.concatenate(weights)


def _quantiles(hypothesis: Hypothesis, observable: str, at: Point, blocks: int) -> Floats:
    row = quantiles(*sample(hypothesis, observable, at, blocks))
    if hypothesis.stands_in:
        return _one_power_lower(row)
    return row / row[-1] if observable == "mv" and hypothesis.intermediates else row


def _one_power_lower(row: Floats) -> Floats:
    """Weight a spectrum that ends as (1 − z)^(1/2) by 1/(1 − z).

    In s = √(1 − z) the result is finite at the endpoint. Weighting the events themselves would
    leave the edge to a handful of them.
    """
    s = np.linspace(0, 1, 2001)
    above = Spectra({}, row[None]).above(np.sqrt(1 - s**2))[0]
    middle = (s[1:] + s[:-1]) / 2
    density = np.diff(above) / middle**2
    edge = 0.2
    density[middle < edge] = 3 * np.interp(edge, s, above) / edge**3 * s[1]
    weighted = np.concatenate([[0], np.cumsum(density)]) / density.sum()
    return np.sqrt(1 - np.interp(np.exp(-DEPTHS), weighted, s) ** 2)
