"""An analysis before any count: each region's whole spectrum, with its backgrounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from invcount.model.backgrounds import FINEST_ACCURACY, Backgrounds, background_parameters
from invcount.model.channel import Channel, Sample
from invcount.model.excess import Excess
from invcount.model.model import STRENGTH, Model
from invcount.model.modifiers import NormFactor
from invcount.model.names import of_the_user
from invcount.model.parameters import Parameter
from invcount.model.published.lists import process_of
from invcount.model.regions import Joiner
from invcount.model.smooth import SMOOTH
from invcount.model.workspace import Workspace
from invcount.selection.observables import OBSERVABLES
from invcount.spectra.binned import Binned
from invcount.spectra.regions import Analysis, Background, Contents, Region
from invcount.support.arrays import Floats

_EXCESS_ACCURACY = 0.1
"""How closely one hump follows a signal's whole spectrum."""
_EVENTS_IN_BIN, _MOST_BINS = 50, 8
_TAIL_STEP, _LAST_EVENTS = 1.6, 6.0
"""Each bin in a signal region's tail has this many times fewer events above it, down to these."""
_NO_EVENTS, _UNREACHED = 1e-3, 0.2
"""A bin that expects fewer events than the first is given the second, with an error as large."""
_SAME_DATA = 0.02
"""The share of a channel's events by which its observation may differ from the selected data."""


@dataclass(frozen=True)
class FreeSize:
    """A further factor on some backgrounds, which the analysis itself does not allow."""

    region: str | None = None
    """Or the channel, if it is in no region. None stands for all."""
    sample: str | None = None

    @property
    def parameter(self) -> str:
        return f"free size of {self.sample!r} in {self.region!r}"

    def scales(self, channel: Channel, sample: Sample) -> bool:
        is_here = self.region in (None, place_of(channel)) and sample.name != SMOOTH
        return is_here and self.sample in (None, process_of(sample.name))

    def among(self, channels: Sequence[Channel]) -> list[tuple[Channel, Sample]]:
        """The samples that it scales, each with its channel."""
        return [(c, each) for c in channels for each in c.samples if self.scales(c, each)]


def place_of(channel: Channel) -> str:
    return channel.region or channel.name


@dataclass(frozen=True, eq=False)
class AnalysisSurvey:
    """`sizes` are first guesses at the factor on each sample, by region and then by sample."""

    analysis: Analysis
    workspace: Workspace | None
    parameters: tuple[Parameter, ...]
    sizes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    freed: tuple[FreeSize, ...] = ()
    """Each has its parameter among the `parameters`."""

    @classmethod
    def of(cls, analysis: Analysis) -> "AnalysisSurvey":
        if not analysis.settings.background_workspace:
            parameters = background_parameters(analysis)
            free = {p.name: p.start for p in parameters if p.sigma is None}
            sizes = {
                region.name: {
                    b.name: free.get(of_the_user(b.name), 1.0) for b in region.backgrounds
                }
                for region in analysis.regions
            }
            return cls(analysis, None, parameters, sizes)
        workspace = Workspace.of(analysis.settings)
        return cls(analysis, workspace, workspace.parameters)

    def backgrounds(self, region: Region) -> Backgrounds:
        sizes = self.sizes.get(region.name, {})
        if not self.workspace:
            bare = bool(self.analysis.settings.background_files)
            return Backgrounds(region.backgrounds, self.parameters, sizes, bare)
        # A stand-in places the window. `Joiner` puts the workspace's own samples in its place.
        channel = self.channel(region)
        made = np.sum([sizes.get(each.name, 1.0) * each.nominal for each in channel.samples], 0)
        share = np.minimum(made / np.maximum(channel.data.values(), 1e-300), 1.0)
        fine = region.data.spectra[channel.observable]
        values = fine.values * share[np.searchsorted(channel.edges[1:-1], fine.edges[:-1])]
        total = Contents({channel.observable: Binned(fine.edges, values, 0 * values)}, values.sum())
        return Backgrounds((Background("workspace", total),), edges=tuple(channel.edges))

    def joiner(self, regions: Sequence[Region]) -> Joiner:
        """For the models of these signal regions."""
        given = {each.name: self.channel(each) for each in regions if self.workspace}
        return Joiner(tuple(regions), self.controls, self.parameters, given)

    def channel(self, region: Region, alone: bool = False) -> Channel:
        """A region's whole spectrum, for a fit with an excess or of the backgrounds `alone`."""
        name, spectrum = next(iter(region.data.spectra.items()))
        table = self.analysis.settings.regions.get(region.name)
        edges = np.array(table.edges) if table and table.edges else _edges(region)
        data, alone = spectrum.between(edges), alone or region.control
        given = self.workspace.channels[region.channel(name)] if self.workspace else None
        if given and not _differs(given, data):
            data = replace(Binned.of(given.data), edges=edges)
        blank = Channel(
            region.channel(name),
            name,
            data.hist(name, OBSERVABLES[name].label),
            np.full(len(data.values), FINEST_ACCURACY if alone else _EXCESS_ACCURACY),
            region=region.name,
            control=alone,
        )
        if given is None:
            return self.backgrounds(region).into_spectrum(blank, trusted=True)
        made = np.sum([each.nominal for each in given.samples], axis=0)
        share = 1 - made / np.maximum.reduce([made, data.values, blank.unit])
        accuracy = np.maximum(blank.accuracy * share, FINEST_ACCURACY)
        return replace(blank, samples=given.samples, accuracy=accuracy)

    @cached_property
    def controls(self) -> tuple[Channel, ...]:
        """Those of the control regions, and any others that a workspace has."""
        own = [self.channel(region) for region in self.analysis.regions if region.control]
        named = {table.channel for table in self.analysis.settings.regions.values()}
        others = self.workspace.channels if self.workspace else {}
        return (*own, *(each for name, each in others.items() if name not in named))

    def model(self, alone: bool) -> Model:
        """The backgrounds `alone`, or with an excess in each signal region."""
        regions = self.analysis.signal_regions
        # Where there is no simulated background at all, nothing can be set beside the data.
        channels = [self.channel(each, alone) for each in regions if self.has_backgrounds(each)]
        channels = [_never_empty(replace(each, control=False), self.sizes) for each in channels]
        humps = [] if alone else [Excess.of(each, each.name) for each in channels]
        parameters = (*self.parameters, *(p for each in humps for p in each.parameters))
        # A model needs a parameter, even if every background is fixed.
        parameters = parameters or (Parameter.fixed(STRENGTH, 0.0),)
        every = map(self._with_free_sizes, (*channels, *self.controls))
        return Model(None, parameters, tuple(every), tuple(humps))

    def _with_free_sizes(self, channel: Channel) -> Channel:
        def freed(sample: Sample) -> Sample:
            factors = (NormFactor(f.parameter) for f in self.freed if f.scales(channel, sample))
            return replace(sample, modifiers=(*sample.modifiers, *factors))

        return (
            replace(channel, samples=tuple(map(freed, channel.samples))) if self.freed else channel
        )

    def has_backgrounds(self, region: Region) -> bool:
        return bool(region.backgrounds or self.workspace)

    @property
    def warnings(self) -> list[str]:
        if not self.workspace:
            return []
        fitted = [self.channel(region) for region in self.analysis.regions]
        return [
            f"The selected data of {each.region} are not the workspace's observation in "
            f"{each.name}: they have {each.total:.0f} events there, and it has {given.total:.0f}. "
            "The selected data were fitted. Check the region's cuts and edges."
            for each in fitted
            if _differs(given := self.workspace.channels[each.name], Binned.of(each.data))
        ]


def _never_empty(channel: Channel, sizes: Mapping[str, Mapping[str, float]]) -> Channel:
    """One event in a bin that a workspace's simulation did not reach would be a discovery."""
    own = sizes.get(channel.region, {})
    # A sample that a fit may scale up is not empty just because it was given too small.
    made = np.sum([max(own.get(s.name, 1.0), 1.0) * s.nominal for s in channel.samples], axis=0)
    empty = made < _NO_EVENTS * channel.unit
    if not empty.any():
        return channel
    samples = (*channel.samples, Sample(SMOOTH, _UNREACHED * channel.unit * empty))
    return replace(channel, samples=samples, accuracy=np.where(empty, 1.0, channel.accuracy))


def _differs(given: Channel, data: Binned) -> bool:
    """Our fine bins do not end where the workspace's do, which moves a few events."""
    apart = np.abs(given.data.values() - data.values).sum()
    return bool(apart > _SAME_DATA * data.values.sum() + len(data.values) / 2)


def _edges(region: Region) -> Floats:
    """At quantiles of the data, with finer ones in the tail of a signal region."""
    name, spectrum = next(iter(region.data.spectra.items()))
    events = spectrum.effective
    count = int(np.clip(events // _EVENTS_IN_BIN, 1 if region.control else 4, _MOST_BINS))
    above = list(np.arange(count - 1, 0, -1) / count)
    while not region.control and above[-1] * events > _TAIL_STEP * _LAST_EVENTS:
        above.append(above[-1] / _TAIL_STEP)
    inner = [spectrum.quantile(1 - share) for share in above]
    # A bin that an edge cuts is shared out evenly, which in a steep background looks like a signal.
    for each in (each.nominal for each in region.backgrounds if each.nominal.events is None):
        own = each.spectra[name].edges
        inner = [own[np.abs(own - x).argmin()] if own[0] < x < own[-1] else x for x in inner]
    last = min(2 * spectrum.quantile(0.9999), region.data.ranges[name][1])
    wanted = np.array([0.0, *inner, last])
    return np.unique(spectrum.edges[np.abs(spectrum.edges - wanted[:, None]).argmin(axis=1)])
