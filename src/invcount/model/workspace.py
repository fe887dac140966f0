"""A collaboration's background-only likelihood, as our channels and parameters."""

from collections import Counter
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from invcount.errors import InputError
from invcount.model.backgrounds import FINEST_ACCURACY
from invcount.model.channel import Channel
from invcount.model.modifiers import BinFactors, Json, parameters_of
from invcount.model.parameters import Parameter
from invcount.model.published.constraints import samples_of
from invcount.model.published.lists import one_channel
from invcount.model.published.spec import MAX_PARAMETERS, read_published, too_large
from invcount.options.analysis_file import plain_name
from invcount.options.conflicts import choices
from invcount.options.settings import Settings
from invcount.spectra.binned import Binned
from invcount.spectra.orders import blaming


@dataclass(frozen=True, eq=False, repr=False)
class Workspace:
    """Each channel is a control region whose edges count its bins, until a region claims it.

    A region's list of channels is one channel here, with the name that `RegionTable.channel` has.
    """

    channels: dict[str, Channel]
    """Those that are fitted."""
    parameters: tuple[Parameter, ...]
    spec: Json
    """The fitted channels as the file has them, or as a datacard's translation does."""
    validation: dict[str, Channel]
    unfitted: tuple[Parameter, ...]
    """The parameters that only validation regions have."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, settings: Settings) -> "Workspace":
        """That of `--background-workspace`, checked against the regions."""
        given: object = settings.background_workspace
        if isinstance(given, Workspace):  # A plan's.
            return given
        path = str(given)
        published = read_published(path)
        spec = published.spec
        observed = {each["name"]: np.array(each["data"], float) for each in spec["observations"]}
        measured = {each["name"]: each for each in spec["measurements"][0]["config"]["parameters"]}
        channels, parameters = {}, dict[str, Parameter]()
        for each in spec["channels"]:
            name, counts = each["name"], observed[each["name"]]
            with blaming(path):
                samples, own = samples_of(each, measured, published.groups)
            parameters |= own
            data = Binned(np.arange(len(counts) + 1.0), counts, counts).hist("bin", "Bin")
            accuracy = np.full(len(counts), FINEST_ACCURACY)
            channels[name] = Channel(name, "mt", data, accuracy, samples, region=name, control=True)
        if sum(p.floats for p in parameters.values()) > MAX_PARAMETERS:
            raise too_large(path, f"has over {MAX_PARAMETERS:,} parameters")
        _check_regions(settings, channels)
        channels, parameters = _in_regions(settings, channels, parameters)
        unused = [each for each in settings.regions.values() if each.validation]
        validation = {str(each.channel): channels.pop(str(each.channel)) for each in unused}
        fitted = _used(channels.values())
        return cls(
            channels,
            tuple(p for name, p in parameters.items() if name in fitted),
            _without(spec, {name for each in unused for name in each.channels}),
            validation,
            tuple(parameters[name] for name in _used(validation.values()) if name not in fitted),
            published.notes,
            published.warnings,
        )

    def observations(self, settings: Settings) -> dict[str, Binned]:
        """The data of each fitted region, between its edges."""
        return {
            name: replace(Binned.of(channel.data), edges=np.array(region.edges))
            for name, region in settings.regions.items()
            if (channel := self.channels.get(str(region.channel)))
        }


def _check_regions(settings: Settings, channels: Mapping[str, Channel]) -> None:
    path = settings.background_workspace
    shape_factors = Counter(name for each in channels.values() for name in _shape_factors(each))
    for name, region in settings.regions.items():
        for wanted in region.channels:
            if wanted not in channels:
                raise InputError(
                    f"regions.{name}: {path} has no channel {wanted!r}. {choices(wanted, channels)}"
                )
            shared = [each for each in _shape_factors(channels[wanted]) if shape_factors[each] > 1]
            if shared and region.channels[1:]:
                raise InputError(
                    f"regions.{name}: {wanted!r} shares the shapefactor {shared[0]!r} with another "
                    "channel, and so cannot be in a list. Make it a region by itself."
                )
        bins = sum(len(channels[each].observed) for each in region.channels)
        if region.edges and len(region.edges) != bins + 1:
            whose = "its channels" if region.channels[1:] else f"the channel {region.channels[0]!r}"
            raise InputError(
                f"regions.{name}: {path} has {bins} bins in {whose}, and so the region needs "
                f"{bins + 1} edges, not {len(region.edges)}."
            )


def _shape_factors(channel: Channel) -> set[str]:
    modifiers = (each for sample in channel.samples for each in sample.modifiers)
    return {m.name for m in modifiers if isinstance(m, BinFactors) and m.kind == "shapefactor"}


def _in_regions(
    settings: Settings, channels: Mapping[str, Channel], parameters: Mapping[str, Parameter]
) -> tuple[dict[str, Channel], dict[str, Parameter]]:
    """With each list joined, and with names that can be those of files and parameters."""
    found, others, joined = {}, dict(channels), dict(parameters)
    for region in settings.regions.values():
        name, parts = str(region.channel), [others.pop(each) for each in region.channels]
        if parts[1:]:
            found[name], renamed = one_channel(name, parts, parameters)
            joined |= renamed
        else:
            found[name] = replace(parts[0], name=name)
    for each in others.values():
        name = plain_name(each.name)
        while name in found:
            name += "_"
        found[name] = replace(each, name=name)
    return found, joined


def _used(channels: Iterable[Channel]) -> dict[str, None]:
    """The names of their parameters, in order."""
    modifiers = (m for channel in channels for s in channel.samples for m in s.modifiers)
    return dict.fromkeys(name for each in modifiers for name in parameters_of(each))


def _without(spec: Json, names: set[str]) -> Json:
    """A copy, since a result hands it to the user."""
    kept = {
        key: [each for each in spec[key] if each["name"] not in names]
        for key in ("channels", "observations")
    }
    return deepcopy(spec | kept)
