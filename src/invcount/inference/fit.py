"""The best fit of a model to the data, and its errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from invcount.inference.minimiser import TOLERANCE, derivatives, minimise
from invcount.model.likelihood import Data, deviance, goodness_of_fit, prior_deviance
from invcount.model.model import Model
from invcount.support.arrays import Floats


@dataclass(frozen=True)
class Fit:
    """A model at its minimum."""

    model: Model
    values: Floats
    deviance: float
    converged: bool

    @property
    def priors(self) -> float:
        """The part of the deviance that the parameters' constraints make."""
        terms = prior_deviance(self.model, self.values, self.model.column("start"))
        return float(terms.sum())

    @cached_property
    def goodness(self) -> float:
        return goodness_of_fit(self.model, self.values, self.deviance)

    @cached_property
    def covariance(self) -> Floats:
        """Of all parameters. One that the data do not measure is spread over its range."""
        span = self.model.column("high") - self.model.column("low")
        _, curvature = derivatives(self.model, self.values[None], Data.observed(self.model))
        embedding = np.diag(span)[:, span > 0]
        return (
            embedding @ np.linalg.inv(curvature[0] + 12 * np.eye(len(curvature[0]))) @ embedding.T
        )

    def error(self, quantity: Callable[[Floats], Floats]) -> float:
        """The standard error of a function of rows of parameter values."""
        steps = np.diag(1e-4 * np.sqrt(np.diag(self.covariance)))
        changes = quantity(self.values + steps) - quantity(self.values[None])
        slopes = np.divide(changes, np.diag(steps), np.zeros_like(changes), where=steps.any(0))
        return max(float(slopes @ self.covariance @ slopes), 0.0) ** 0.5

    def at_bound(self, name: str) -> int:
        """−1 at the parameter's lower bound, +1 at its upper one, else 0."""
        parameter = self.model.parameters[self.model.names.index(name)]
        if not parameter.floats:
            return 0
        place = (self.value(name) - parameter.low) / (parameter.high - parameter.low)
        return int(place > 1 - 1e-4) - int(place < 1e-4)

    def value(self, name: str) -> float:
        return float(self.values[self.model.names.index(name)])


def fit(model: Model) -> Fit:
    """The best fit from starts all over the parameters' likely ranges."""
    if model.guess:
        return refit(model, model.guessed)
    starts = _scattered(model, model.column("start"), model.names, 128)
    order = np.argsort(deviance(model, starts, Data.observed(model)))
    # The most promising starts tend to be neighbours, so some are taken regardless.
    count = 2 + 2 * sum(p.floats and bool(p.tries) for p in model.parameters)
    return _raced(model, starts[np.union1d(order[:count], np.arange(count // 2))])


def _scattered(model: Model, values: Floats, names: list[str], count: int) -> Floats:
    """Copies of the values, with these parameters spread over the ranges that they try."""
    ranges = {
        place: p.tries
        for place, p in enumerate(model.parameters)
        if p.tries and p.floats and p.name in names
    }
    starts = np.tile(values, (count, 1))
    if ranges:
        low, high = np.transpose(list(ranges.values()))
        starts[:, list(ranges)] = low + (high - low) * qmc.Sobol(len(ranges), rng=0).random(count)
    return starts


def _raced(model: Model, starts: Floats) -> Fit:
    """A few steps from every start, and then to the end from the leading ones."""
    rough = minimise(model, Data.observed(model, len(starts)), starts, steps=8)
    return refit(model, rough.values[np.argsort(rough.deviance)[: 1 + len(starts) // 5]])


def refit(model: Model, starts: Floats, tolerance: float = TOLERANCE) -> Fit:
    """The best of the fits from these rows of starting values."""
    minima = minimise(model, Data.observed(model, len(starts)), starts, tolerance=tolerance)
    best = int(np.argmin(minima.deviance))
    settled = minima.converged[minima.deviance < minima.deviance[best] + 0.05].any()
    return Fit(model, minima.values[best], float(minima.deviance[best]), bool(settled))
