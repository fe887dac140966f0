"""Profiles of the likelihood along the mass, the width and the invisible mass."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount.inference.fit import Fit, refit
from invcount.inference.likelihood import Data
from invcount.inference.minimiser import minimise
from invcount.templates.phase_space import Floats

SCANNED = ("mass", "width", "invisible_mass")


def profile(fit: Fit, points: Sequence[Mapping[str, float]]) -> list[Fit]:
    """One fit for each point, with its parameters held there."""
    model, covariance = fit.model, fit.covariance
    starts = np.tile(fit.values, (len(points), 1))
    hold = np.zeros(starts.shape, bool)
    for start, held, point in zip(starts, hold, points, strict=True):
        places, values = [model.names.index(name) for name in point], list(point.values())
        # The other parameters start where their correlations with the held ones would take them.
        inverse = np.linalg.pinv(covariance[np.ix_(places, places)], rcond=1e-14)
        start += (values - start[places]) @ inverse @ covariance[places]
        start[places], held[places] = values, True
    minima = minimise(model, Data.observed(model, len(starts)), starts, hold, steps=25)
    return [
        replace(fit, values=values, deviance=float(deviance), converged=bool(converged))
        for values, deviance, converged in zip(*vars(minima).values(), strict=True)
    ]


def around(fit: Fit, name: str, count: int) -> Floats:
    """Values of a parameter out to three errors. The invisible mass gets its whole range."""
    place = fit.model.names.index(name)
    parameter, reach = fit.model.parameters[place], 3 * np.sqrt(fit.covariance[place, place])
    if name == "invisible_mass" and parameter.sigma is None:
        return np.unique(np.linspace(parameter.low, parameter.high, count))
    values = fit.values[place] + reach * np.linspace(-1, 1, count)
    return np.unique(np.clip(values, parameter.low, parameter.high))


def scanned(fit: Fit) -> tuple[Fit, dict[str, list[Fit]]]:
    """The scans, and the fit again if one of them found a lower minimum."""
    model = fit.model
    names = [name for name in SCANNED if model.parameters[model.names.index(name)].floats]
    if not names:
        return fit, {}
    points = [{name: value} for name in names for value in around(fit, name, 9)]
    fits = profile(fit, points)
    lowest = min([fit, *fits], key=lambda each: each.deviance)
    if lowest.deviance < fit.deviance - 0.1:
        return scanned(refit(model, lowest.values[None]))
    pairs = list(zip(points, fits, strict=True))
    return fit, {name: [each for point, each in pairs if name in point] for name in names}


def grid(fit: Fit) -> list[Fit]:
    """Fits on a grid of mass and width around this one."""
    masses, widths = around(fit, "mass", 3), around(fit, "width", 3)
    return profile(fit, [{"mass": mass, "width": width} for mass in masses for width in widths])
