"""Profiles of the likelihood along the mass, the width and the invisible mass."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from invcount.inference.fit import Fit, refit
from invcount.inference.likelihood import Data
from invcount.inference.minimiser import minimise
from invcount.templates.phase_space import Floats

SCANNED = ("mass", "width", "invisible_mass")


def profile(fit: Fit, points: Mapping[str, Floats]) -> list[Fit]:
    """One fit for each point, with these parameters held there."""
    model = fit.model
    places = [model.names.index(name) for name in points]
    moves = np.transpose(list(points.values())) - fit.values[places]
    # The other parameters start where their correlations with the held ones would take them.
    covariance = fit.covariance
    follow = np.linalg.pinv(covariance[np.ix_(places, places)], rcond=1e-14) @ covariance[places]
    starts = fit.values + moves @ follow
    starts[:, places] = fit.values[places] + moves
    hold = np.zeros(starts.shape, bool)
    hold[:, places] = True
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
    scans = {name: profile(fit, {name: around(fit, name, 9)}) for name in names}
    lowest = min([fit, *(point for scan in scans.values() for point in scan)], key=_deviance)
    if lowest.deviance < fit.deviance - 0.05:
        return scanned(refit(model, lowest.values[None]))
    return fit, scans


def grid(fit: Fit) -> list[Fit]:
    """Fits on a grid of mass and width around this one."""
    mass, width = np.meshgrid(around(fit, "mass", 3), around(fit, "width", 3))
    return profile(fit, {"mass": mass.ravel(), "width": width.ravel()})


def _deviance(fit: Fit) -> float:
    return fit.deviance
