"""Standard HistFactory workspaces, which plain pyhf and cabinetry read.

Each is the model linearised at a fit: one symmetric `histosys` for each parameter, which is 0 at
the fit. A constrained parameter keeps its Gaussian, through `auxdata`. A free one gets a step so
large that `histosys`'s own unit Gaussian no longer matters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyhf

from invcount.inference.fit import Fit
from invcount.model.likelihood import Data, best_factors
from invcount.model.live import accuracy_modifier, accuracy_name
from invcount.model.model import SIGNAL, STRENGTH
from invcount.model.modifiers import Json, modifier
from invcount.support.arrays import Floats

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
        others = {name for other in self.fits for name in other.model.names} - {STRENGTH, *steps}
        offset = _offset(fit) - min(map(_offset, self.fits))
        settings += [_fixed(name, 0.0) for name in sorted(others)]
        settings.append(_fixed("penalty", float(np.sqrt(offset))))
        settings.append({"name": STRENGTH, "inits": [1.0], "bounds": [[0.0, 10.0]]})

        channels = _channels(fit, steps, [*sorted(others), "penalty"])
        expected = model.expected(fit.values[None])
        factors = best_factors(expected, Data.observed(model), model.per_bin("accuracy"))[0]
        settings += [
            {"name": accuracy_name(name), "inits": _listed(factors[bins])}
            for name, bins in model.slices.items()
        ]
        return {
            "channels": channels,
            "observations": [
                {"name": channel.name, "data": channel.observed.tolist()}
                for channel in model.channels
            ],
            "measurements": [
                {"name": "count", "config": {"poi": STRENGTH, "parameters": settings}}
            ],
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
        if p.name != STRENGTH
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
    parts = model.components_with_derivatives(fit.values[None])
    total = sum(expected[0] for expected, _ in parts.values())
    floating = [model.names[place] for place in model.floating]
    channels = []
    for channel in model.channels:
        bins, samples = model.slices[channel.name], []
        for sample in [*model.morphed_in(channel), *(each.name for each in channel.samples)]:
            nominal, slopes = (each[0, ..., bins] for each in parts[sample])
            slope = dict(zip(floating, slopes, strict=True))
            shifts = {name: step * slope.get(name, 0 * nominal) for name, step in steps.items()}
            if sample == SIGNAL:
                shifts |= dict.fromkeys(inert, 0 * nominal)
            modifiers = [
                _histosys(name, nominal, shift)
                for name, shift in shifts.items()
                if sample == SIGNAL or np.abs(shift).max() > 1e-6
            ]
            modifiers.append(accuracy_modifier(channel, nominal, np.asarray(total)[bins]))
            if sample == SIGNAL and channel.name in model.scaled_by_strength:
                modifiers.append(modifier(STRENGTH, "normfactor"))
            samples.append({"name": sample, "data": _listed(nominal), "modifiers": modifiers})
        channels.append({"name": channel.name, "samples": samples})
    return channels


def _histosys(name: str, nominal: Floats, shift: Floats) -> Json:
    data = {"hi_data": _listed(nominal + shift), "lo_data": _listed(nominal - shift)}
    return modifier(name, "histosys", data)


def _listed(values: Floats) -> list[float]:
    return np.round(values, 8).tolist()
