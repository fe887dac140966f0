"""The slopes of a model at its fit, where the fit may sit on a kink.

The likelihood has a kink wherever a narrow parent's endpoint, or a quantile of a template of whole
events, crosses the edge of a bin, and fits come to rest on kinks. The slope from one side would
then lead another minimiser downhill, where the model itself goes up. Any mean of the slopes from
all sides is a tangent there, and the one that is most nearly level is taken (a subgradient, found
as in gradient sampling). Away from kinks all sides agree, so a missed minimum still shows.
"""

import numpy as np
from scipy.optimize import nnls

from invcount.inference.fit import Fit
from invcount.inference.minimiser import TOLERANCE
from invcount.model.likelihood import Data, best_factors
from invcount.model.model import Model
from invcount.support.arrays import Floats

_SIDES = 48
"""The number of points around a fit at which slopes are taken."""
_DISTANCE = TOLERANCE**0.5
"""From the fit to the points at which slopes are taken, in standard errors: the fit's precision."""


def tangents(fit: Fit) -> dict[str, Floats]:
    """For each sample that is morphed, its slopes of shape (floating parameters, bins)."""
    model = fit.model
    morphed = {name for channel in model.channels for name in model.morphed_in(channel)}
    points = _around(fit)
    parts = model.components_with_derivatives(points, morphed)
    shares = _levelling(fit, model.with_derivatives(points)[1])
    return {name: np.tensordot(shares, slopes, 1) for name, (_, slopes) in parts.items()}


def _around(fit: Fit) -> Floats:
    """The fit itself, and pairs of points on opposite sides of it."""
    variances, axes = np.linalg.eigh(fit.covariance)
    draws = np.random.default_rng(0).standard_normal((_SIDES // 2, len(variances)))
    steps = _DISTANCE * (draws * np.sqrt(variances.clip(0))) @ axes.T
    points = np.vstack([fit.values, fit.values + steps, fit.values - steps])
    return np.clip(points, fit.model.column("low"), fit.model.column("high"))


def _levelling(fit: Fit, slopes: Floats) -> Floats:
    """The shares of these (points, parameters, bins) that leave a Newton step least to gain."""
    model, data = fit.model, Data.observed(fit.model)
    expected = model.expected(fit.values[None])
    (residual,) = best_factors(expected, data, model.per_bin("accuracy")) - data.counts / expected
    priors = np.nan_to_num((fit.values - model.column("start")) / model.column("sigma") ** 2)
    gradients = (slopes @ residual + priors[model.floating]) * _spans(model)
    inside = [not fit.at_bound(model.names[place]) for place in model.floating]
    curvature = observed_curvature(fit, slopes[0])[np.ix_(inside, inside)] + np.eye(sum(inside))
    whitened = np.linalg.solve(np.linalg.cholesky(curvature), gradients[:, inside].T)
    # The last row asks for shares that sum to 1. They keep their proportions when it gives way.
    rows = np.vstack([whitened, np.ones(len(slopes))])
    shares = nnls(rows, np.eye(len(rows))[-1], maxiter=100 * len(slopes))[0]
    return shares / shares.sum()


def observed_curvature(fit: Fit, slopes: Floats) -> Floats:
    """Of −ln L in a model with these constant slopes, per range of each floating parameter."""
    model = fit.model
    counts, (expected,) = model.per_bin("observed"), model.expected(fit.values[None])
    information = counts / expected**2 / (1 + counts * model.per_bin("accuracy") ** 2)
    prior = np.nan_to_num(1 / model.column("sigma")[model.floating]) ** 2
    spans = _spans(model)
    return ((slopes * information) @ slopes.T + np.diag(prior)) * np.outer(spans, spans)


def _spans(model: Model) -> Floats:
    return (model.column("high") - model.column("low"))[model.floating]
