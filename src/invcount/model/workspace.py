"""A collaboration's background-only pyhf workspace, as our channels and parameters."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyhf

from invcount.errors import InputError
from invcount.model.backgrounds import FINEST_ACCURACY
from invcount.model.channel import Channel, Sample
from invcount.model.live import numpy_backend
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
from invcount.options.conflicts import OUR_SAMPLES, choices
from invcount.options.settings import Settings
from invcount.spectra.binned import Binned
from invcount.support.arrays import Floats
from invcount.support.encoding import encoding_of
from invcount.support.paths import expanded

STATISTICS = "background statistics"
FEWEST_EDGES = 8


@dataclass(frozen=True, eq=False)
class Workspace:
    """Each channel is a control region whose edges count its bins, until a region claims it."""

    channels: dict[str, Channel]
    parameters: tuple[Parameter, ...]
    spec: Json
    """As it was read."""

    @classmethod
    def of(cls, settings: Settings) -> "Workspace":
        """That of `--background-workspace`, checked against the regions."""
        path = str(settings.background_workspace)
        spec, model = _loaded(path)
        observed = {each["name"]: np.array(each["data"], float) for each in spec["observations"]}
        channels, parameters = {}, dict[str, Parameter]()
        for each in spec["channels"]:
            name, counts = each["name"], observed.get(each["name"])
            if counts is None or len(counts) != model.config.channel_nbins[name]:
                raise InputError(f"{path} lacks an observation for each bin of {name!r}. Add them.")
            for sample in each["samples"]:
                if sample["name"].lower() in OUR_SAMPLES:
                    raise InputError(
                        f"{path} has a sample called {sample['name']!r}, and must hold backgrounds "
                        "alone. Remove it with `pyhf prune --sample`, or rename it."
                    )
                for item in sample["modifiers"]:
                    own = _parameters(item, model, len(counts))
                    parameters |= {p.name: p for p in own}
            data = Binned(np.arange(len(counts) + 1.0), counts, counts).hist("bin", "Bin")
            accuracy = np.full(len(counts), FINEST_ACCURACY)
            samples = tuple(map(_sample, each["samples"]))
            channels[name] = Channel(name, "mt", data, accuracy, samples, region=name, control=True)
        _check_regions(settings, channels)
        return cls(channels, tuple(parameters.values()), spec)


def _loaded(path: str) -> tuple[Json, Any]:
    try:
        raw = expanded(path).read_bytes()
        spec = json.loads(raw.decode(encoding_of(raw) or "utf-8"), parse_constant=_refused)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Give a pyhf workspace.") from None
    try:
        with numpy_backend():
            return spec, pyhf.Workspace(spec).model(poi_name=None)
    except Exception as error:  # pyhf's errors have no common base, and some are Python's own.
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} is not a workspace that pyhf can use: {reason}. Check it with `pyhf inspect`."
        ) from None


def _refused(word: str) -> float:
    raise ValueError(f"it holds {word}")


def _check_regions(settings: Settings, channels: dict[str, Channel]) -> None:
    path = settings.background_workspace
    for name, region in settings.regions.items():
        if (channel := channels.get(wanted := str(region.channel))) is None:
            raise InputError(
                f"regions.{name}: {path} has no channel {wanted!r}. {choices(wanted, channels)}"
            )
        if len(region.edges) != len(channel.edges):
            raise InputError(
                f"regions.{name}: the channel {wanted!r} of {path} has {len(channel.observed)} "
                f"bins, and so needs {len(channel.edges)} edges, not {len(region.edges)}."
            )
        if not region.control and len(region.edges) < FEWEST_EDGES:
            raise InputError(
                f"regions.{name}: a count needs at least {FEWEST_EDGES - 1} bins near the "
                f"endpoint, and {wanted!r} has {len(channel.observed)}. Bin it more finely."
            )


def _sample(spec: Json) -> Sample:
    nominal = np.array(spec["data"], float)
    modifiers = (_modifier(each, len(nominal)) for each in spec["modifiers"])
    return Sample(spec["name"], nominal, tuple(modifiers))


def _modifier(spec: Json, bins: int) -> Modifier:
    name, kind, data = of_the_user(spec["name"]), spec["type"], spec["data"]
    if kind in ("normfactor", "lumi"):
        return NormFactor(name, kind)
    if kind == "normsys":
        if min(data["hi"], data["lo"]) <= 0:
            raise InputError(f"The workspace's normsys {name!r} must be above 0. Correct it.")
        return NormSys(name, data["hi"], data["lo"])
    if kind == "histosys":
        return HistoSys(name, np.array(data["hi_data"], float), np.array(data["lo_data"], float))
    return BinFactors(name, kind, bins, None if data is None else np.array(data, float))


def _parameters(spec: Json, model: Any, bins: int) -> list[Parameter]:
    """Those of one modifier, with the bounds and constraints that pyhf gives them."""
    own, theirs = _modifier(spec, bins), model.config.param_set(spec["name"])
    names = parameters_of(own)
    if theirs.n_parameters != len(names):
        raise InputError(
            f"The workspace's {spec['type']} {spec['name']!r} spans several channels. Give it "
            "another name in each."
        )
    sigmas: Floats | list[None] = theirs.width() if theirs.constrained else [None] * len(names)
    counted = theirs.constrained and theirs.pdf_type == "poisson"
    group = STATISTICS if spec["type"] in ("staterror", "shapesys") else spec["name"]
    found = []
    for place, name in enumerate(names):
        start, (low, high) = theirs.suggested_init[place], theirs.suggested_bounds[place]
        if theirs.suggested_fixed[place]:
            found.append(Parameter.fixed(name, start))
            continue
        if theirs.constrained:
            start = theirs.auxdata[place] / (theirs.factors[place] if counted else 1.0)
        parameter = Parameter(name, start, low, high, sigmas[place], poisson=counted)
        found.append(replace(parameter, group=group))
    return found
