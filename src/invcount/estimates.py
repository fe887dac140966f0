"""A fit's masses, width and parameters, as far as the data measure them."""

from collections.abc import Mapping, Sequence

import numpy as np

from invcount.inference.fit import Fit
from invcount.inference.verdict import BOUND
from invcount.report.result import Estimate, Parameter, Scan
from invcount.templates.phase_space import Floats

_MEASURED = 0.1
"""With both masses free, the parent's counts as measured if its 95% range is this narrow."""


def physical(fit: Fit, name: str, values: Floats | None = None) -> Floats:
    """`mass`, `width`, `invisible_mass` or `endpoint` in GeV, at the fit or at rows of values."""
    at = fit.model.physical(fit.values[None] if values is None else values)
    return at["mass"] * at["ratio"] * at.get("edge", 1.0) if name == "endpoint" else at[name]


def estimates(
    fit: Fit, scans: Mapping[str, Sequence[Fit]], others: Sequence[Fit]
) -> dict[str, Estimate]:
    """The four physical quantities. `others` are the fits of the same n in other topologies."""
    assert fit.model.parent is not None
    free = fit.model.parent.free
    found = {
        name: Estimate(
            value=physical(fit, name)[0],
            error=fit.error(lambda values, name=name: physical(fit, name, values)) or None,
        )
        for name in ("mass", "width", "invisible_mass", "endpoint")
    }
    near = [
        other
        for other in (*scans.get("invisible_mass", ()), *others)
        if other.score < fit.score + BOUND
    ]
    masses = [physical(other, "mass")[0] for other in (fit, *near)]
    spread = max(np.ptp(masses), 4 * (found["mass"].error or 0.0))
    vague = {"mass", "invisible_mass"} <= free and spread > _MEASURED * masses[0]
    # The m_V of a cascade ends anywhere below the parent's mass.
    loose_edge = any("edge" in other.model.names for other in (fit, *near))
    if vague or loose_edge:
        found |= dict.fromkeys(free, Estimate())
    return found


def parameters(fit: Fit) -> list[Parameter]:
    """Each floating parameter as the model has it, with its pull if it is constrained."""
    errors = np.sqrt(np.diag(fit.covariance))
    return [
        Parameter(
            name=p.name,
            value=value,
            error=error,
            pull=(value - p.start) / p.sigma if p.sigma else None,
            at_bound=bool(fit.at_bound(p.name)),
        )
        for p, value, error in zip(fit.model.parameters, fit.values, errors, strict=True)
        if p.floats
    ]


def profiles(fit: Fit, scans: Mapping[str, Sequence[Fit]]) -> list[Scan]:
    """The scans in GeV. With both masses free, that of the mass runs along the endpoint."""
    assert fit.model.parent is not None
    records = []
    for scanned, points in scans.items():
        name = "endpoint" if scanned == "mass" and fit.model.parent.fits_endpoint else scanned
        pairs = sorted((physical(p, name)[0], p.deviance - fit.deviance) for p in (fit, *points))
        values, rises = np.transpose(pairs)
        records.append(
            Scan(parameter=name, values=values.tolist(), delta_twice_nll=rises.clip(0).tolist())
        )
    return records
