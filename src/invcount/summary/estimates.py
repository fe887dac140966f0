"""A fit's masses, width and parameters, as far as the data measure them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from invcount import records
from invcount.inference.fit import Fit
from invcount.inference.scans import rings
from invcount.records import Estimate, Scan
from invcount.support.arrays import Floats

_TWO_DIMENSIONS = (2.28, 5.99)
"""The values of χ² with two degrees of freedom that hold 68% and 95%."""

_WIDEST_INTERVAL = 0.3
"""In the invisibles' share of the parent's mass. A wider one runs off the template's anchors."""
_QUANTITIES = ("mass", "width", "invisible_mass", "endpoint")
_NEAR_TWO_SIGMA = 7.0
"""Points of a scan up to this Δ(−2 ln L) show where its 95% interval ends."""


def physical(fit: Fit, name: str, values: Floats | None = None) -> Floats:
    """One of `Parent.physical` in GeV, at the fit or at rows of values."""
    return fit.model.physical(fit.values[None] if values is None else values)[name]


def estimates(fit: Fit, scans: Mapping[str, Sequence[Fit]], unequal: bool) -> dict[str, Estimate]:
    """The masses, the width and the endpoint, and for `unequal` parents `second_endpoint` too."""
    assert fit.model.parent is not None
    quantities: dict[str, Callable[[Floats], Floats]]
    quantities = {name: partial(physical, fit, name) for name in _QUANTITIES}
    if unequal:
        quantities |= {
            "mass": lambda values: np.max(physical(fit, "masses", values), axis=0),
            "endpoint": lambda values: np.max(physical(fit, "endpoints", values), axis=0),
            "second_endpoint": lambda values: np.min(physical(fit, "endpoints", values), axis=0),
        }
    found = {
        name: _estimate(fit, quantity, scans.get("mass" if "endpoint" in name else name, ()))
        for name, quantity in quantities.items()
    }
    unmeasured = set(fit.model.parent.unmeasured)
    if fit.model.parent.fits_endpoint and "invisible_mass" in scans:
        scan = scans["invisible_mass"]
        found["mass"] = _estimate(fit, quantities["mass"], [*scan, *scans["mass"]])
        if not _is_narrow(fit, scan):
            unmeasured |= {"mass", "width", "invisible_mass"} - _fixed(fit)
    return found | dict.fromkeys(unmeasured, Estimate())


def _estimate(fit: Fit, quantity: Callable[[Floats], Floats], scan: Sequence[Fit]) -> Estimate:
    """Twice its error covers the 95% interval of the profile, which need not be a parabola."""
    value, error = float(quantity(fit.values[None])[0]), fit.error(quantity)
    for each in scan if error else ():
        rise = each.deviance - fit.deviance
        if rise < _NEAR_TWO_SIGMA:
            distance = abs(float(quantity(each.values[None])[0]) - value)
            error = max(error, distance / max(rise, 4.0) ** 0.5)
    return Estimate(value=value, error=error or None)


def _is_narrow(fit: Fit, scan: Sequence[Fit]) -> bool:
    """Whether the profile of the invisibles' share of the mass closes, and soon."""
    inside = [each for each in (fit, *scan) if each.deviance < fit.deviance + 4.0]
    shares = [each.value("invisible_mass") for each in inside]
    place = fit.model.names.index("invisible_mass")
    width = max(np.ptp(shares), 4 * fit.covariance[place, place] ** 0.5)
    return len(inside) <= len(scan) and width <= _WIDEST_INTERVAL


def _fixed(fit: Fit) -> set[str]:
    return {p.name for p in fit.model.parameters if p.sigma or not p.floats}


def contour(fit: Fit, found: Mapping[str, Estimate]) -> records.Contour | None:
    """The profile over both masses, if both are free and `found`, its estimates, has them."""
    if not (fit.model.parent and fit.model.parent.fits_endpoint and found["mass"].value):
        return None
    points = rings(fit)
    return records.Contour(
        mass=[[physical(each, "mass")[0] for each in ring] for ring in points],
        invisible_mass=[[physical(each, "invisible_mass")[0] for each in ring] for ring in points],
        delta_twice_nll=[
            [max(each.deviance - fit.deviance, 0.0) for each in ring] for ring in points
        ],
        thresholds=list(_TWO_DIMENSIONS),
    )


def parameters(fit: Fit) -> list[records.Parameter]:
    """Each floating parameter as the model has it, with its pull if it is constrained."""
    errors = np.sqrt(np.diag(fit.covariance))
    return [
        records.Parameter(
            name=p.name,
            value=value,
            error=error,
            pull=(value - p.start) / p.sigma if p.sigma else None,
            pull_error=error / p.sigma if p.sigma else None,
            at_bound=bool(fit.at_bound(p.name)),
        )
        for p, value, error in zip(fit.model.parameters, fit.values, errors, strict=True)
        if p.floats
    ]


def profiles(fit: Fit, scans: Mapping[str, Sequence[Fit]]) -> list[Scan]:
    """The scans. With both masses free, only the endpoint's is in GeV and the rest are ratios."""
    assert fit.model.parent is not None
    ratios = fit.model.parent.fits_endpoint
    found = []
    for scanned, points in scans.items():
        name = "endpoint" if scanned == "mass" and ratios else scanned
        relative = ratios and name != "endpoint"
        rows = np.array([each.values for each in (fit, *points)])
        values = physical(fit, name, rows) / (physical(fit, "mass", rows) if relative else 1)
        rises = np.array([max(each.deviance - fit.deviance, 0.0) for each in (fit, *points)])
        order = np.argsort(values)
        found.append(
            Scan(
                parameter=name,
                unit="parent's mass" if relative else "GeV",
                values=values[order].tolist(),
                delta_twice_nll=rises[order].tolist(),
            )
        )
    return found
