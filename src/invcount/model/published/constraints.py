"""The modifiers and parameters of a specification's channel, with pyhf's defaults.

pyhf finds them while it builds a model, in arrays of modifiers × samples × bins. Reading them
channel by channel takes a time in proportion to the file. Tests hold the two equal.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from invcount.errors import InputError
from invcount.model.channel import Sample
from invcount.model.modifiers import (
    BinFactors,
    HistoSys,
    Json,
    Modifier,
    NormFactor,
    NormSys,
    parameters_of,
)
from invcount.model.names import of_the_user
from invcount.model.parameters import Parameter

STATISTICS = "background statistics"

_FREE: Json = {"inits": [1.0], "bounds": [[0.0, 10.0]]}
_UNIT_GAUSSIAN = {"inits": [0.0], "bounds": [[-5.0, 5.0]], "auxdata": [0.0]}
_OF_A_BIN = [[1e-10, 10.0]]


def samples_of(
    channel: Json, settings: Mapping[str, Json], groups: Mapping[str, str]
) -> tuple[tuple[Sample, ...], dict[str, Parameter]]:
    """A channel's samples, and their parameters by name.

    Args:
        channel: As a workspace has it.
        settings: The `parameters` of its measurement, by name.
        groups: The group of each parameter that is not one by itself.
    """
    samples, parameters = [], dict[str, Parameter]()
    for sample in channel["samples"]:
        nominal, modifiers = np.array(sample["data"], float), []
        for spec in sample["modifiers"]:
            each, name = _modifier(spec, len(nominal)), spec["name"]
            if parameters_of(each)[0] not in parameters:
                setting = _setting(_defaults(spec, sample, channel), settings.get(name, {}), name)
                is_statistics = spec["type"] in ("staterror", "shapesys")
                group = groups.get(name, STATISTICS if is_statistics else name)
                for place, own in enumerate(parameters_of(each)):
                    parameters[own] = replace(_parameter(own, setting, place), group=group)
                if "factors" in settings.get(name, {}) and isinstance(each, BinFactors):
                    each = replace(each, errors=np.abs(nominal) / np.sqrt(setting["factors"]))
            modifiers.append(each)
        samples.append(Sample(sample["name"], nominal, tuple(modifiers)))
    return tuple(samples), parameters


def _modifier(spec: Json, bins: int) -> Modifier:
    # pyhf cannot build a model with a slash in a modifier's name.
    name, kind, data = of_the_user(spec["name"].replace("/", "∕")), spec["type"], spec["data"]
    if kind in ("normfactor", "lumi"):
        return NormFactor(name, kind)
    if kind == "shapefactor" and bins == 1:  # So that it can be shared within a list of channels.
        return NormFactor(name)
    if kind == "normsys":
        return NormSys(name, data["hi"], data["lo"])
    if kind == "histosys":
        return HistoSys(name, np.array(data["hi_data"], float), np.array(data["lo_data"], float))
    return BinFactors(name, kind, bins, None if data is None else np.array(data, float))


def _defaults(spec: Json, sample: Json, channel: Json) -> Json:
    """Each setting that the modifier takes, with a value for each parameter."""
    kind, bins = spec["type"], len(sample["data"])
    if kind in ("normsys", "histosys"):
        return _UNIT_GAUSSIAN
    if kind == "normfactor":
        return _FREE
    if kind == "shapefactor":
        return {key: value * bins for key, value in _FREE.items()}
    if kind == "lumi":
        return {key: [None] for key in ("inits", "bounds", "auxdata", "sigmas")}
    sharing = [
        (other["data"], each["data"])
        for other in channel["samples"]
        for each in other["modifiers"]
        if each["name"] == spec["name"]
    ]
    contents, errors = np.transpose(np.array(sharing, float), (1, 0, 2))
    total, error = contents.sum(axis=0), np.sqrt((errors**2).sum(axis=0))
    floats = (total > 0) & (error > 0)
    sigmas = np.divide(error, total, np.ones(bins), where=floats)
    common = {"inits": [1.0] * bins, "bounds": _OF_A_BIN * bins, "fixed": list(~floats)}
    if kind == "staterror":
        return common | {"auxdata": [1.0] * bins, "sigmas": list(sigmas)}
    return common | {"auxdata": list(sigmas**-2), "factors": list(sigmas**-2)}


def _setting(defaults: Json, given: Json, name: str) -> Json:
    count = len(defaults["inits"])
    setting: Json = {"fixed": [False] * count} | defaults
    for key, value in given.items():
        if key == "fixed":
            setting[key] = [value] * count
        elif key != "name":
            if key not in defaults or len(value) != count:
                wanted = f"{count} of them" if key in defaults else "none"
                raise InputError(f"the measurement's {key} of {name!r} do not fit: give {wanted}.")
            setting[key] = value
    if any(None in value for value in setting.values()):
        raise InputError(f"{name!r} needs inits, bounds, auxdata and sigmas. Add them.")
    widths = [*setting.get("sigmas", ()), *setting.get("factors", ())]
    if any(len(each) != 2 or each[0] > each[1] for each in setting["bounds"]) or not all(
        each > 0 for each in widths
    ):
        raise InputError(f"{name!r} needs rising bounds, and widths above 0. Correct them.")
    return setting


def _parameter(name: str, setting: Json, place: int) -> Parameter:
    own = {key: value[place] for key, value in setting.items()}
    if own["fixed"]:
        return Parameter.fixed(name, own["inits"])
    low, high = own["bounds"]
    if "factors" in own:
        count = own["factors"]
        return Parameter(name, own["auxdata"] / count, low, high, count**-0.5, poisson=True)
    if "auxdata" in own:
        return Parameter(name, own["auxdata"], low, high, own.get("sigmas", 1.0))
    return Parameter(name, own["inits"], low, high)
