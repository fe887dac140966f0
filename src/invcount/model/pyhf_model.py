"""A model as pyhf sees it, which is the definition of the likelihood.

`histosys` has three anchors and cannot carry an endpoint across many bins. A custom modifier
therefore morphs each sample live, and the rest is ordinary HistFactory.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyhf

from invcount.inference.fit import Fit
from invcount.model.likelihood import Data, best_factors
from invcount.model.model import Model, Parameter
from invcount.support.arrays import Floats


def live_model(model: Model) -> tuple[Any, list[float]]:
    """The `pyhf.Model` and its observed data."""

    class Builder:
        is_shared = True

        def __init__(self, config: Any) -> None:
            self.required_parsets = {p.name: [_requirements(p)] for p in model.parameters}

        def append(self, *sample: Any) -> None:
            """The morph needs nothing from the samples' specification."""

        def finalize(self) -> None:
            """Nor does it pass anything on."""

    class Morph:
        name, op_code = "morph", "multiplication"

        def __init__(self, modifiers: Any, pdfconfig: Any, **unused: Any) -> None:
            self.config = pdfconfig

        def apply(self, parameters: Any) -> Any:
            places = [self.config.par_slice(name).start for name in model.names]
            channels = model.components(np.asarray(parameters)[None, places])
            rates = [
                np.concatenate([parts[sample][0] for parts in channels])
                for sample in self.config.samples
            ]
            return pyhf.tensorlib.astensor(np.array(rates)[None, :, None])

    morph = [{"name": name, "type": "morph", "data": None} for name in model.names]
    channels = []
    for channel, parts in zip(model.channels, model.components(_starts(model)), strict=True):
        errors = (channel.accuracy * np.sqrt(len(parts))).tolist()
        accuracy = {"name": f"accuracy_{channel.observable}", "type": "staterror", "data": errors}
        samples = [
            {"name": name, "data": [1.0] * len(errors), "modifiers": [*morph, accuracy]}
            for name in parts
        ]
        channels.append({"name": channel.observable, "samples": samples})
    live = pyhf.Model(
        {"channels": channels},
        modifier_set={
            "staterror": pyhf.modifiers.histfactory_set["staterror"],
            "morph": (Builder, Morph),
        },
        validate=False,
        poi_name="mu",
    )
    return live, [*model.per_bin("observed"), *live.config.auxdata]


def live_values(live: Any, model: Model, values: Floats) -> Floats:
    """Our parameter values in pyhf's order, with each bin's accuracy factor at its best."""
    expected = model.expected(values[None])
    factors = best_factors(expected, Data.observed(model), model.per_bin("accuracy"))[0]
    parameters = np.array(live.config.suggested_init(), float)
    for name, value in zip(model.names, values, strict=True):
        parameters[live.config.par_slice(name)] = value
    for name, bins in live.config.channel_slices.items():
        parameters[live.config.par_slice(f"accuracy_{name}")] = factors[bins]
    return parameters


def saturated(live: Any, data: list[float]) -> float:
    """−2 ln L of a model that meets every count and every constraint exactly."""
    tensor = pyhf.tensorlib.astensor
    counts = tensor(data[: live.config.nmaindata])
    constraints = live.constraint_logpdf(
        tensor(live.config.auxdata), tensor(live.config.suggested_init())
    )
    return -2 * float(np.sum(pyhf.tensorlib.poisson_logpdf(counts, counts)) + constraints)


def evaluated_by_pyhf(fit: Fit) -> Fit:
    """The fit, with the −2 ln L that pyhf gives at its minimum."""
    live, data = live_model(fit.model)
    twice_nll = pyhf.infer.mle.twice_nll(live_values(live, fit.model, fit.values), data, live)
    return replace(fit, deviance=float(twice_nll[0]) - saturated(live, data))


def _starts(model: Model) -> Floats:
    return model.column("start")[None]


def _requirements(parameter: Parameter) -> dict[str, Any]:
    common = {
        "paramset_type": "unconstrained",
        "n_parameters": 1,
        "is_scalar": True,
        "inits": (parameter.start,),
        # pyhf's minimiser takes a derivative in fixed parameters too, and needs room for it.
        "bounds": ((parameter.low, parameter.high if parameter.floats else parameter.low + 1),),
        "fixed": not parameter.floats,
    }
    if parameter.sigma is None:
        return common
    constraint = {"auxdata": (parameter.start,), "sigmas": (parameter.sigma,)}
    return common | constraint | {"paramset_type": "constrained_by_normal"}
