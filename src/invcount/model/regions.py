"""One model from those of several regions, with the control regions' channels after them."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invcount.model.backgrounds import FINEST_ACCURACY
from invcount.model.channel import Channel
from invcount.model.components import Component, Slopes, noise_of
from invcount.model.model import STRENGTH, Model
from invcount.model.names import in_region
from invcount.model.parameters import Parameter, Values
from invcount.model.smooth import SMOOTH
from invcount.spectra.regions import Region
from invcount.support.arrays import Floats

BELOW = "below"
_MOST_BELOW = 60.0
"""Enough to fill a bin with a signal whose strength is a fiftieth."""


@dataclass(frozen=True, eq=False)
class Placed:
    """A component of one region's model, in the model of all."""

    component: Component
    channels: tuple[str, ...]
    names: Mapping[str, str]
    """For each of its own parameters, the name in the whole model."""
    skipped: int = 0
    """Bins at the start of its channel that it leaves empty."""

    def expected(self, values: Values) -> Floats:
        return self._padded(self.component.expected(self._own(values)))

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        expected, slopes = self.component.with_derivatives(self._own(values))
        own = ((self.names[name], slope) for name, slope in slopes.items() if name in self.names)
        return self._padded(expected), {name: self._padded(slope) for name, slope in own}

    def noise(self, values: Values) -> Floats:
        return self._padded(noise_of(self.component, self._own(values)))

    def _own(self, values: Values) -> Values:
        return {own: values[whole] for own, whole in self.names.items()}

    def _padded(self, contents: Floats) -> Floats:
        return np.pad(contents, ((0, 0), (self.skipped, 0))) if self.skipped else contents


@dataclass(frozen=True, eq=False)
class FreeBins:
    """Any amount of signal in each of a channel's first bins, which no template is trusted for."""

    channels: tuple[str, ...]
    parameters: tuple[str, ...]
    sizes: Floats
    """(parameters, bins): what each adds at a value of 1."""
    strength: str
    """The parameter that multiplies them all, as it does the rest of the channel's signal."""

    def expected(self, values: Values) -> Floats:
        return self.with_derivatives(values)[0]

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        strength = values[self.strength][:, None]
        shape = np.transpose([values[name] for name in self.parameters]) @ self.sizes
        slopes = {
            name: strength * row for name, row in zip(self.parameters, self.sizes, strict=True)
        }
        return strength * shape, {**slopes, self.strength: shape}


@dataclass(frozen=True, eq=False)
class Joiner:
    """Joins models that have one for each of `regions`, in that order."""

    regions: tuple[Region, ...]
    controls: tuple[Channel, ...]
    parameters: tuple[Parameter, ...]
    """Those of the backgrounds."""
    given: Mapping[str, Channel]
    """A workspace's channel for each region that has one. It replaces the region's own."""
    of_the_process: Container[str] = ()
    """Parameters that are the same in every region."""
    of_the_detector: Container[str] = ()
    """Those that are the same in regions with the same files, objects and detector."""

    def name(self, parameter: str, place: int) -> str:
        """In the whole model, of a parameter of the region at this place. The first's are kept."""
        if parameter in self.of_the_detector:
            place = self._detectors.index(self._detectors[place])
        if not place or parameter in self.of_the_process or parameter in self._background_names:
            return parameter
        return in_region(parameter, self.regions[place].label)

    def joined(self, models: Sequence[Model]) -> Model:
        parameters: dict[str, Parameter] = {}
        channels: list[Channel] = []
        signals: list[Component] = []
        morphed: list[tuple[str, Component]] = []
        for place, (region, model) in enumerate(zip(self.regions, models, strict=True)):
            names = {p.name: self.name(p.name, place) for p in model.parameters}
            for p in model.parameters:
                if names[p.name] != p.name:
                    p = replace(p, name=names[p.name], role=p.name)
                parameters[p.name] = _common(parameters.get(p.name, p), p)
            own = [self._channel(region, each) for each in model.channels]
            skipped = len(own[0].observed) - len(model.channels[0].observed)
            for sample, part in [*((None, each) for each in model.signals), *model.morphed]:
                placed = Placed(part, tuple(map(region.channel, part.channels)), names, skipped)
                if sample is None:
                    signals.append(placed)
                else:
                    morphed.append((sample, placed))
            if skipped:
                size = self.name(STRENGTH if model.signals else SMOOTH, place)
                free, amounts = self._free_bins(own[0], skipped, place, parameters[size])
                parameters |= {p.name: p for p in amounts}
                if model.signals:
                    signals.append(free)
                else:
                    morphed.append((SMOOTH, free))
            channels += own
        return Model(
            models[0].parent,
            tuple(({p.name: p for p in self.parameters} | parameters).values()),
            (*channels, *self.controls),
            tuple(signals),
            tuple(morphed),
        )

    def _channel(self, region: Region, own: Channel) -> Channel:
        if (given := self.given.get(region.name)) is None:
            return replace(own, name=region.channel(own.name), region=region.name)
        # The workspace has its own statistical errors, so only the signal's accuracy is added.
        accuracy = np.full(len(given.accuracy), FINEST_ACCURACY)
        accuracy[-len(own.accuracy) :] = own.accuracy
        return replace(given, accuracy=accuracy)

    def _free_bins(
        self, channel: Channel, count: int, place: int, strength: Parameter
    ) -> tuple[FreeBins, list[Parameter]]:
        """Each parameter is the signal's share of its bin's data, over the strength."""
        sizes = np.diag((channel.observed + 1) * channel.unit)[:count]
        made = np.sum([each.nominal for each in channel.samples], axis=0)[:count]
        shares = np.clip(1 - made / sizes.sum(axis=1), 0.01, 1.0)
        amounts = [
            Parameter(
                self.name(f"{BELOW}_{number}", place),
                float(share) / strength.start,
                0.0,
                _MOST_BELOW,
            )
            for number, share in enumerate(shares, 1)
        ]
        own = tuple(p.name for p in amounts)
        return FreeBins((channel.name,), own, sizes, strength.name), amounts

    @cached_property
    def _background_names(self) -> set[str]:
        return {p.name for p in self.parameters}

    @cached_property
    def _detectors(self) -> list[tuple[object, ...]]:
        """For each region, what must be equal for another to have the same detector."""
        found: list[tuple[object, ...]] = []
        for region in self.regions:
            data, tables = region.data, region.data.settings.regions
            inputs = tables[region.name].inputs if region.name else ()
            files = tuple(each if isinstance(each, str) else id(each) for each in inputs)
            found.append((files, data.conditions.visible, data.detector, data.conditions.recoils))
        return found


def _common(first: Parameter, second: Parameter) -> Parameter:
    """The first, within the range that both regions allow."""
    low, high = max(first.low, second.low), min(first.high, second.high)
    if low >= high or (low, high) == (first.low, first.high):
        return first
    start = first.start if first.sigma else float(np.clip(first.start, low, high))
    return replace(first, start=start, low=low, high=high)
