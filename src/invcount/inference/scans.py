"""Profiles of the likelihood along the mass, the width and the invisible mass."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount.inference.fit import Fit
from invcount.inference.minimiser import ROUGH_TOLERANCE, minimise
from invcount.model.likelihood import Data
from invcount.support.arrays import Floats

SCANNED = ("mass", "width", "invisible_mass")
_SPOKES, _RADII = 16, (1.5, 3.0, 6.0)
"""In standard errors. The last ring is far out, since the likelihood may flatten."""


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
    return _held(fit, starts, hold)


def _held(fit: Fit, starts: Floats, hold: np.ndarray) -> list[Fit]:
    minima = minimise(
        fit.model, Data.observed(fit.model, len(starts)), starts, hold, 25, ROUGH_TOLERANCE
    )
    return [
        replace(fit, values=values, deviance=float(deviance), converged=bool(converged))
        for values, deviance, converged in zip(*vars(minima).values(), strict=True)
    ]


def around(fit: Fit, name: str, count: int) -> Floats:
    """Values of a parameter out to three errors."""
    place = fit.model.names.index(name)
    parameter, reach = fit.model.parameters[place], 3 * np.sqrt(fit.covariance[place, place])
    values = fit.values[place] + reach * np.linspace(-1, 1, count)
    return np.unique(np.clip(values, parameter.low, parameter.high))


def rings(fit: Fit) -> list[list[Fit]]:
    """Fits on closed rings around this one, with both masses held. The first ring is its point."""
    names = ("mass", "invisible_mass")
    places = [fit.model.names.index(name) for name in names]
    angles = np.linspace(0, 2 * np.pi, _SPOKES, endpoint=False)
    # (spoke, mass): the ellipse of one standard error.
    ellipse = np.transpose([np.cos(angles), np.sin(angles)])
    ellipse = ellipse @ np.linalg.cholesky(fit.covariance[np.ix_(places, places)]).T
    points = fit.values[places] + np.concatenate([radius * ellipse for radius in _RADII])
    points = np.clip(points, fit.model.column("low")[places], fit.model.column("high")[places])
    fits = profile(fit, [dict(zip(names, point, strict=True)) for point in points])
    around = [fits[first : first + _SPOKES] for first in range(0, len(fits), _SPOKES)]
    return [[*ring, ring[0]] for ring in [[fit] * _SPOKES, *around]]


def scanned(fit: Fit) -> dict[str, list[Fit]]:
    """The profile along each of the masses and the width that floats."""
    model = fit.model
    names = [name for name in SCANNED if model.parameters[model.names.index(name)].floats]
    points = [{name: value} for name in names for value in around(fit, name, 7)]
    pairs = list(zip(points, profile(fit, points) if points else [], strict=True))
    return {name: [each for point, each in pairs if name in point] for name in names}


def grid(fit: Fit) -> list[Fit]:
    """Fits on a grid of mass and width around this one."""
    masses, widths = around(fit, "mass", 3), around(fit, "width", 3)
    return profile(fit, [{"mass": mass, "width": width} for mass in masses for width in widths])
