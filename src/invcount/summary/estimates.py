"""A fit's masses, width and parameters, as far as the data measure them."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from invcount import records
from invcount.inference.fit import Fit
from invcount.inference.scans import rings
from invcount.inference.verdict import BOUND
from invcount.records import Estimate, Scan
from invcount.support.arrays import Floats

_TWO_DIMENSIONS = (2.28, 5.99)
"""The values of χ² with two degrees of freedom that hold 68% and 95%."""

_WIDEST_INTERVAL = 0.3
"""In the invisibles' share of the parent's mass. A wider one runs off the template's anchors."""
_METHOD_ERROR = 0.02
"""Both masses move together by about this share of the parent's from one binning to another."""


def physical(fit: Fit, name: str, values: Floats | None = None) -> Floats:
    """`mass`, `width`, `invisible_mass` or `endpoint` in GeV, at the fit or at rows of values."""
    return fit.model.physical(fit.values[None] if values is None else values)[name]


def estimates(
    fit: Fit, others: Sequence[Fit], scans: Mapping[str, Sequence[Fit]]
) -> dict[str, Estimate]:
    """The four physical quantities. `others` are the fits of the same n in other topologies."""
    found = {
        name: Estimate(
            value=physical(fit, name)[0], error=fit.error(partial(physical, fit, name)) or None
        )
        for name in ("mass", "width", "invisible_mass", "endpoint")
    }
    near = [fit, *(other for other in others if other.score < fit.score + BOUND)]
    for parent in filter(None, (other.model.parent for other in near)):
        found |= dict.fromkeys(parent.unmeasured, Estimate())
    if found["mass"].value and fit.model.parent and fit.model.parent.fits_endpoint:
        found |= _both_masses(fit, near, scans["invisible_mass"], found)
    return found


def _both_masses(
    fit: Fit, near: Sequence[Fit], scan: Sequence[Fit], found: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """With errors that cover the whole 95% interval of the scan, if that is narrow enough."""
    inside = [each for each in scan if each.deviance < fit.deviance + BOUND + fit.model.noise]
    shares = [each.value("invisible_mass") for each in (fit, *inside)]
    if len(inside) == len(scan) or max(shares) - min(shares) > _WIDEST_INTERVAL:
        return dict.fromkeys(("mass", "width", "invisible_mass"), Estimate())
    widened, mass = {}, physical(fit, "mass")[0]
    for name in ("mass", "invisible_mass"):
        value = physical(fit, name)[0]
        reach = max(abs(physical(each, name)[0] - value) for each in (*inside, *near))
        error = np.hypot(max(found[name].error or 0.0, reach / 2), _METHOD_ERROR * mass)
        widened[name] = Estimate(value=value, error=error)
    return widened


def contour(fit: Fit, found: Mapping[str, Estimate]) -> records.Contour | None:
    """The profile over both masses, if both are free and `found`, its estimates, has them."""
    if not (fit.model.parent and fit.model.parent.fits_endpoint and found["mass"].value):
        return None
    points = rings(fit)
    # The templates' noise widens the regions as it does the errors of the masses.
    widening = 1 + fit.model.noise / BOUND
    return records.Contour(
        mass=[[physical(each, "mass")[0] for each in ring] for ring in points],
        invisible_mass=[[physical(each, "invisible_mass")[0] for each in ring] for ring in points],
        delta_twice_nll=[
            [max(each.deviance - fit.deviance, 0.0) for each in ring] for ring in points
        ],
        thresholds=[widening * bound for bound in _TWO_DIMENSIONS],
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
