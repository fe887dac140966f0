"""Standard HistFactory workspaces, which plain pyhf and cabinetry read.

Each is the model linearised at a fit: one symmetric `histosys` for each parameter, which is 0 at
the fit. A constrained parameter keeps its Gaussian, through `auxdata`. A free one gets a step so
large that `histosys`'s own unit Gaussian no longer matters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyhf

from invcount.inference.fit import Fit
from invcount.model.likelihood import Data, best_factors
from invcount.model.model import SIGNAL
from invcount.support.arrays import Floats

Json = dict[str, Any]

_FREE_STEP = 10.0
"""The step of a free parameter, in its standard errors."""


@dataclass(frozen=True)
class Exporter:
    """Gives the workspaces of several fits the same constant term in −2 ln L.

    Every constraint adds a constant, so all workspaces get all parameters. One more, `penalty`, is
    fixed away from its centre, and carries the hypothesis's penalty and any remaining difference.
    """

    fits: Sequence[Fit]

    def workspace(self, fit: Fit, held: Sequence[str] = ()) -> Json:
        """The workspace of a fit of one of the models. The parameters in `held` are fixed."""
        model = fit.model
        steps = _steps(fit)
        settings = [_setting(fit, name, step, name in held) for name, step in steps.items()]
        others = {name for other in self.fits for name in other.model.names} - {"mu", *steps}
        offset = _offset(fit) - min(map(_offset, self.fits))
        settings += [_fixed(name, 0.0) for name in sorted(others)]
        settings.append(_fixed("penalty", float(np.sqrt(offset))))
        settings.append({"name": "mu", "inits": [1.0], "bounds": [[0.0, 10.0]]})

        channels = _channels(fit, steps, [*sorted(others), "penalty"])
        expected = model.expected(fit.values[None])
        factors = best_factors(expected, Data.observed(model), model.per_bin("accuracy"))[0]
        ends = np.cumsum([len(channel.observed) for channel in model.channels])
        for channel, inits in zip(model.channels, np.split(factors, ends[:-1]), strict=True):
            settings.append({"name": f"accuracy_{channel.observable}", "inits": _listed(inits)})
        return {
            "channels": channels,
            "observations": [
                {"name": channel.observable, "data": channel.observed.tolist()}
                for channel in model.channels
            ],
            "measurements": [{"name": "count", "config": {"poi": "mu", "parameters": settings}}],
            "version": "1.0.0",
        }


def patch_set(base: Json, base_path: str, points: dict[tuple[int, float, float], Json]) -> Json:
    """Patches that turn `base` into the workspace at each (n, mass, width)."""
    return {
        "metadata": {
            # pyhf's schema demands a HEPData record, and a new count has none.
            "references": {"hepdata": "ins0000000"},
            "description": f"Patches of {base_path} for each count, mass and width (GeV).",
            "digests": {"sha256": pyhf.utils.digest(base)},
            "labels": ["n", "mass", "width"],
        },
        "patches": [
            {
                "metadata": {"name": f"n{values[0]}_point{number}", "values": list(values)},
                "patch": [
                    {"op": "replace", "path": f"/{key}", "value": workspace[key]}
                    for key in ("channels", "measurements")
                ],
            }
            for number, (values, workspace) in enumerate(points.items())
        ],
        "version": "1.0.0",
    }


def _offset(fit: Fit) -> float:
    """The penalty, less the normalisation that pyhf gives the accuracy constraints."""
    return fit.model.penalty - 2 * float(np.log(fit.model.per_bin("accuracy")).sum())


def _steps(fit: Fit) -> dict[str, float]:
    errors = np.sqrt(np.diag(fit.covariance))
    return {
        p.name: p.sigma or _FREE_STEP * error
        for p, error in zip(fit.model.parameters, errors, strict=True)
        if p.name != "mu"
    }


def _setting(fit: Fit, name: str, step: float, held: bool) -> Json:
    parameter, value = fit.model.parameters[fit.model.names.index(name)], fit.value(name)
    if not parameter.floats:
        return _fixed(name, 0.0)
    low, high = np.clip([(parameter.low - value) / step, (parameter.high - value) / step], -5, 5)
    centre = (parameter.start - value) / step if parameter.sigma else 0.0
    bounds = [[float(low), float(high)]]
    return {"name": name, "inits": [0.0], "auxdata": [centre], "bounds": bounds, "fixed": held}


def _fixed(name: str, value: float) -> Json:
    return {"name": name, "inits": [value], "bounds": [[value, value + 1]], "fixed": True}


def _channels(fit: Fit, steps: dict[str, float], inert: list[str]) -> list[Json]:
    model = fit.model
    rows = np.tile(fit.values, (len(steps) + 1, 1))
    nudges = []
    for row, (name, step) in zip(rows[1:], steps.items(), strict=True):
        nudges.append(-1e-6 if fit.at_bound(name) > 0 else 1e-6)
        row[model.names.index(name)] += nudges[-1] * step
    channels = []
    for channel, parts in zip(model.channels, model.components(rows), strict=True):
        total = sum(part[0] for part in parts.values())
        samples = []
        for sample, part in parts.items():
            nominal, slopes = part[0], (part[1:] - part[0]) / np.array(nudges)[:, None]
            shifts = dict(zip(steps, slopes, strict=True))
            if sample == SIGNAL:
                shifts |= dict.fromkeys(inert, 0 * nominal)
            modifiers = [
                _histosys(name, nominal, shift)
                for name, shift in shifts.items()
                if sample == SIGNAL or np.abs(shift).max() > 1e-6
            ]
            errors = (channel.accuracy * np.sqrt(nominal * total)).tolist()
            modifiers.append(_modifier(f"accuracy_{channel.observable}", "staterror", errors))
            if sample == SIGNAL and not channel.suffix:
                modifiers.append(_modifier("mu", "normfactor", None))
            samples.append({"name": sample, "data": _listed(nominal), "modifiers": modifiers})
        channels.append({"name": channel.observable, "samples": samples})
    return channels


def _histosys(name: str, nominal: Floats, shift: Floats) -> Json:
    data = {"hi_data": _listed(nominal + shift), "lo_data": _listed(nominal - shift)}
    return _modifier(name, "histosys", data)


def _modifier(name: str, kind: str, data: Any) -> Json:
    return {"name": name, "type": kind, "data": data}


def _listed(values: Floats) -> list[float]:
    return np.round(values, 8).tolist()
