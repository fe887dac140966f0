"""The true spectrum of an observable, in units of its endpoint, for a parent of no width.

A spectrum is kept as its quantiles. Near an endpoint with any power law, the quantile is a smooth
function of the log odds of an event lying below it. So a spline through some twenty of them
keeps the edge sharp and leaves out the noise of the sample.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from invcount.decays.hypothesis import (
    INVISIBLE_MASS_FRACTION,
    LARGEST_FRACTION,
    POINT_LIKE,
    Hypothesis,
    MassRatios,
)
from invcount.decays.numbers import BLOCK, quasi_random
from invcount.decays.production import produce
from invcount.selection.observables import OBSERVABLES, observe
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats
from invcount.templates.cache import cached

Axes = dict[str, tuple[float, ...]]
"""Parameters that change a shape, each with the values (anchors) at which it is tabulated."""

_LOG_ODDS = np.concatenate(
    [[-9, -6, -4, -2.8], np.arange(-2, 2.9, 0.4), [3.4, 4.2, 5.2, 6.3, 7.6, 9.2]]
)
ABOVE = expit(-_LOG_ODDS)
"""The share of events above each stored quantile."""
_EDGE = int(np.searchsorted(_LOG_ODDS, 3.3))
"""The quantile on which the spectra of different anchors are lined up."""

_SHARES = (0.0, 0.08, 0.2, 0.35, 0.55, LARGEST_FRACTION)

EXPONENT = "exponent"
_EXPONENTS = (-0.8, -0.65, -0.5, -0.25, 0.0, 0.5, 1.0, 1.5, 2.5, 3.5, 5.0, 7.0, 10.0)


@dataclass(frozen=True)
class Spectra:
    """One row of quantiles for each combination of anchors, the last axis changing fastest."""

    axes: Axes
    quantiles: Floats

    @property
    def edges(self) -> Floats:
        """Where each row falls off. A cascade can do so well before its true endpoint."""
        return self.quantiles[:, _EDGE]

    @property
    def ends(self) -> Floats:
        """Where each row's last events lie."""
        return self.quantiles[:, -1]

    def above(self, x: Floats) -> Floats:
        """The share of events above each x, for every row."""
        odds = np.interp(np.linspace(0, len(ABOVE) - 1, 400), range(len(ABOVE)), _LOG_ODDS)
        smooth = np.maximum.accumulate(CubicSpline(_LOG_ODDS, self.quantiles, axis=1)(odds), axis=1)
        points = np.broadcast_to(x, (len(smooth), x.shape[-1]))
        return np.array(
            [
                np.interp(at, row, expit(-odds), right=0.0)
                for at, row in zip(points, smooth, strict=True)
            ]
        )


def points(axes: Axes) -> list[MassRatios]:
    """Every combination of anchors, in the order of the rows."""
    return [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]


def quantiles(values: Floats, weight: Floats) -> Floats:
    """The stored quantiles of a weighted sample."""
    order = np.argsort(values)
    below = np.maximum.accumulate(np.cumsum(weight[order]) - weight[order] / 2)
    return np.interp((1 - ABOVE) * weight.sum(), below, values[order])


def power_laws() -> Spectra:
    """The bare laws (1 − z)^p in z = (m/endpoint)², for a free exponent p."""
    rows = [np.sqrt(1 - ABOVE ** (1 / (p + 1))) for p in _EXPONENTS]
    return Spectra({EXPONENT: _EXPONENTS}, np.array(rows))


def phase_space(hypothesis: Hypothesis, observable: str, *, heavy: bool) -> Spectra:
    """The spectra of a hypothesis, with massless invisibles or over the range of their mass."""
    if hypothesis.stands_in and not OBSERVABLES[observable].is_transverse:
        return phase_space(replace(hypothesis, n=2), observable, heavy=heavy)
    if hypothesis.stands_in:
        real = phase_space(replace(hypothesis, n=2, topology=POINT_LIKE), observable, heavy=False)
        return Spectra({}, _one_power_lower(real)[None])
    # The spectrum of a two-body decay to one massless visible only changes its scale.
    two_body = max(hypothesis.split) == 1 and set(hypothesis.visible) == {(0.0,)}
    axes = hypothesis.intermediates
    if heavy and not two_body:
        axes = {INVISIBLE_MASS_FRACTION: _SHARES, **axes}
    # A fit can trade the noise of one anchor against its neighbours, so many need fewer events.
    blocks = 2 if hypothesis.intermediates else 4 if axes else 8

    def tabulate() -> Floats:
        samples = (sample(hypothesis, at, blocks) for at in points(axes))
        return np.array([[quantiles(*each) for each in both.values()] for both in samples])

    names = _observables(hypothesis)
    table = cached((hypothesis, axes), tabulate).reshape(-1, len(names), len(ABOVE))
    return Spectra(axes, table[:, names.index(observable)])


def sample(hypothesis: Hypothesis, at: MassRatios, blocks: int) -> dict[str, tuple[Floats, Floats]]:
    """For each observable that suits the hypothesis: values over its endpoint, and weights."""
    parents, visible = hypothesis.parents(at), _visible(hypothesis)
    events = [produce(parents, quasi_random(block), BLOCK).at_rest() for block in range(blocks)]
    weight = np.concatenate([block.weight for block in events])
    samples = {}
    for name in _observables(hypothesis):
        rows = np.concatenate([observe(name, block, visible) for block in events], axis=1)
        samples[name] = rows.ravel() / hypothesis.endpoint(name, at), np.tile(weight, len(rows))
    return samples


def _visible(hypothesis: Hypothesis) -> Visible:
    """Any kind of object will do, since nothing is cut or smeared here."""
    return Visible(tuple(("a",) * len(leg) for leg in hypothesis.visible))


def _observables(hypothesis: Hypothesis) -> list[str]:
    return [name for name, entry in OBSERVABLES.items() if entry.suits(_visible(hypothesis))]


def _one_power_lower(spectra: Spectra) -> Floats:
    """Weight a spectrum that ends as (1 − z)^(1/2) by 1/(1 − z).

    In s = √(1 − z) the result is finite at the endpoint. Weighting the events themselves would
    leave the edge to a handful of them.
    """
    s = np.linspace(0, 1, 2001)
    above = spectra.above(np.sqrt(1 - s**2))[0]
    middle = (s[1:] + s[:-1]) / 2
    density = np.diff(above) / middle**2
    edge = 0.2
    density[middle < edge] = 3 * np.interp(edge, s, above) / edge**3 * s[1]
    weighted = np.concatenate([[0], np.cumsum(density)]) / density.sum()
    return np.sqrt(1 - np.interp(ABOVE, weighted, s) ** 2)
