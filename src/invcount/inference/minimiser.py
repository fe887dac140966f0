"""Many bounded maximum-likelihood fits at once, by Levenberg-Marquardt steps.

Starting points, scans and toys are all batches of small fits of one model. Doing each step for the
whole batch in a few matrix products is what makes them quick; a benchmark sets this beside pyhf.
"""

from dataclasses import dataclass

import numpy as np

from invcount.model.likelihood import Data, best_factors, deviance
from invcount.model.model import Model
from invcount.support.arrays import Floats

TOLERANCE, ROUGH_TOLERANCE = 3e-3, 0.05
"""A fit ends when a step lowers −2 ln L by less than this. Scans and searches need less."""


@dataclass(frozen=True)
class Minima:
    """One row for each fit."""

    values: Floats
    deviance: Floats
    converged: np.ndarray


def minimise(
    model: Model,
    data: Data,
    start: Floats,
    hold: np.ndarray | None = None,
    steps: int = 80,
    tolerance: float = TOLERANCE,
) -> Minima:
    """Fit each row of the data from that row of `start`, keeping the parameters in `hold`."""
    low, high = model.column("low"), model.column("high")
    floating = model.floating
    values = np.clip(start, low, high)
    hold = np.zeros(values.shape, bool) if hold is None else hold
    best = deviance(model, values, data)
    damping = np.full(len(values), 1e-2)
    stalls = np.zeros(len(values), int)
    active = np.flatnonzero(np.isfinite(best))
    for _ in range(steps):
        if not len(active):
            break
        here, rows = values[active], data[active]
        gradient, curvature = derivatives(model, here, rows)
        pushed_out = np.where(gradient > 0, (here <= low)[:, floating], (here >= high)[:, floating])
        moves = ~(pushed_out | hold[active][:, floating])
        gradient *= moves
        curvature *= moves[:, :, None] * moves[:, None, :]

        # Two dampings at a time: a failed step then seldom wastes its derivatives.
        dampings = damping[active] * np.array([[0.1], [3.0]])
        trials = np.array([here, here])
        room = ((low - here)[:, floating], (high - here)[:, floating])
        span = (high - low)[floating]
        trials[..., floating] += span * _step(gradient, curvature, dampings, room / span)
        trials = np.clip(trials, low, high)
        tried = model.expected(trials.reshape(-1, len(low))).reshape(2, len(active), -1)
        results = np.nan_to_num(deviance(model, trials, rows, tried), nan=np.inf)
        pick = (results.argmin(axis=0), np.arange(len(active)))
        gain = best[active] - results[pick]

        better = gain > 0
        values[active[better]] = trials[pick][better]
        best[active[better]] = results[pick][better]
        damping[active] = np.where(better, np.maximum(dampings[pick], 1e-5), dampings[1] * 30)
        stalls[active] = np.where(gain < tolerance, stalls[active] + 1, 0)
        settled = (gain < tolerance) & (gain > -tolerance) & (dampings[pick] < 0.1)
        active = active[~(settled | (stalls[active] > 4))]
    converged = np.isfinite(best)
    converged[active] = False
    return Minima(values, best, converged)


def derivatives(model: Model, values: Floats, data: Data) -> tuple[Floats, Floats]:
    """The gradient of −ln L and its Gauss-Newton curvature, per range of each parameter."""
    span = model.column("high") - model.column("low")
    floating, accuracy = model.floating, model.per_bin("accuracy")
    expected, slopes = model.with_derivatives(values)
    slopes *= span[floating, None]
    residual = best_factors(expected, data, accuracy) - data.counts / expected
    # The larger of the expected and the observed information keeps steps short in sparse bins.
    counts = np.maximum(expected, data.counts)
    information = counts / expected**2 / (1 + counts * accuracy**2)
    prior = np.nan_to_num(span / model.column("sigma"))[floating] ** 2
    offset = (values - data.centres)[:, floating] / span[floating]
    if (counted := model.column("poisson")[floating] > 0).any():
        offset[:, counted] /= values[:, floating[counted]]
    gradient = (slopes @ residual[:, :, None])[:, :, 0] + prior * offset
    return gradient, (slopes * information[:, None]) @ slopes.transpose(0, 2, 1) + np.diag(prior)


def _step(gradient: Floats, curvature: Floats, dampings: Floats, room: Floats) -> Floats:
    """Damped Newton steps. A parameter that would cross a bound stops there, and the rest adapt."""
    eye = np.eye(gradient.shape[-1])
    # Damping towards each range, not each error, still lets a fit run down a narrow valley.
    scale = 100.0 + 1e-2 * np.einsum("...ii->...i", curvature)
    damped = curvature + (dampings[..., None] * scale)[..., None] * eye
    step = -np.linalg.solve(damped, gradient[..., None])[..., 0]
    stopped = np.clip(step, *room)
    inside = stopped == step
    pinned = np.where(inside[..., None], damped, eye)
    return np.linalg.solve(pinned, np.where(inside, -gradient, stopped)[..., None])[..., 0]
