"""Standard HistFactory workspaces, which plain pyhf and cabinetry read.

Simulated backgrounds are in them as they are in the model. The rest is linearised at a fit.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyhf

from invcount.inference.export_settings import accuracy_settings, is_exact, settings_of
from invcount.inference.fit import Fit
from invcount.inference.linearised import Linearised, listed
from invcount.model.channel import Channel, Sample
from invcount.model.live import accuracy_name
from invcount.model.model import STRENGTH, Model
from invcount.model.modifiers import HistoSys, Json, Modifier, NormFactor, modifier

PatchLabel = tuple[int, float, float]
"""A count, a mass and a width."""


@dataclass(frozen=True)
class Exporter:
    """Gives the workspaces of several fits the same constraint terms.

    A constrained parameter that only another count has is there too, and changes nothing. So the
    minima of −2 ln L that pyhf finds can be subtracted as they are.
    """

    fits: Sequence[Fit]

    def workspace(self, fit: Fit, held: Collection[str] = ()) -> Json:
        """The workspace of a fit of one of the models. The parameters in `held` are fixed."""
        model, linearised = fit.model, Linearised(fit)
        channels = [_channel(linearised, channel) for channel in model.channels]
        used = modifier_names(channels)
        every = (p for each in (fit, *self.fits) for p in each.model.parameters)
        # A bin's own parameter is named after its modifier: stat[3].
        constrained = dict.fromkeys(p.name.partition("[")[0] for p in every if p.floats and p.sigma)
        idle = [name for name in constrained if name not in used]
        first = channels[0]["samples"][0]
        unchanged = {"hi_data": first["data"], "lo_data": first["data"]}
        first["modifiers"] += [modifier(name, "histosys", unchanged) for name in idle]
        settings = [*settings_of(linearised, used.union(idle), held), *accuracy_settings(fit)]
        config = {"poi": STRENGTH if STRENGTH in used else "", "parameters": settings}
        return {
            "channels": channels,
            "observations": [{"name": c.name, "data": c.observed.tolist()} for c in model.channels],
            "measurements": [{"name": "count", "config": config}],
            "version": "1.0.0",
        }


def modifier_names(channels: Sequence[Json]) -> set[str]:
    return {m["name"] for c in channels for sample in c["samples"] for m in sample["modifiers"]}


def replacement(workspace: Json) -> list[Json]:
    """The patch that turns any workspace of the same data into this one."""
    keys = ("channels", "measurements")
    return [{"op": "replace", "path": f"/{key}", "value": workspace[key]} for key in keys]


def patch_set(base: Json, base_name: str, patches: Mapping[PatchLabel, list[Json]]) -> Json:
    """A pyhf patch set on `base`, from JSON patches."""
    return {
        "metadata": {
            # pyhf's schema demands a HEPData record, and a new count has none.
            "references": {"hepdata": "ins0000000"},
            "description": f"Patches of {base_name} for each count, mass and width (GeV).",
            "digests": {"sha256": pyhf.utils.digest(base)},
            "labels": ["n", "mass", "width"],
        },
        "patches": [
            {
                "metadata": {"name": f"n{values[0]}_point{number}", "values": list(values)},
                "patch": patch,
            }
            for number, (values, patch) in enumerate(patches.items())
        ],
        "version": "1.0.0",
    }


def _channel(linearised: Linearised, channel: Channel) -> Json:
    model = linearised.fit.model
    morphed = [linearised.samples(channel, name) for name in model.morphed_in(channel)]
    standard = [_standard(model, each).json(channel.unit) for each in channel.samples]
    real = [*(samples[0] for samples in morphed), *standard]
    slopes = [each for samples in morphed for each in samples[1:]]
    if not is_exact(channel):
        _add_accuracy(channel, real)
        no_error = modifier(accuracy_name(channel.name), "staterror", [0] * len(channel.accuracy))
        slopes = [each | {"modifiers": [*each["modifiers"], no_error]} for each in slopes]
    return {"name": channel.name, "samples": [*real, *slopes]}


def _add_accuracy(channel: Channel, samples: list[Json]) -> None:
    """In quadrature, the samples' errors are the channel's accuracy."""
    contents = np.array([each["data"] for each in samples])
    shares = np.abs(contents) / np.maximum(np.abs(contents).sum(axis=0), 1e-300)
    errors = channel.accuracy * np.abs(contents.sum(axis=0)) * np.sqrt(shares)
    for sample, own in zip(samples, errors, strict=True):
        sample["modifiers"].append(modifier(accuracy_name(channel.name), "staterror", listed(own)))


def _standard(model: Model, sample: Sample) -> Sample:
    """A `normfactor` takes no constraint, so a given yield's becomes the `histosys` equal to it."""

    def allowed(each: Modifier) -> Modifier:
        if isinstance(each, NormFactor) and each.kind == "normfactor":
            sigma = model.parameters[model.names.index(each.parameter)].sigma
            if sigma:
                shift = sigma * sample.nominal
                return HistoSys(each.parameter, sample.nominal + shift, sample.nominal - shift)
        return each

    return replace(sample, modifiers=tuple(map(allowed, sample.modifiers)))
