"""A whole analysis as the fit sees it: each region's data, and its simulated backgrounds."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from invcount.options.analysis_file import RegionTable
from invcount.options.conflicts import doubts
from invcount.options.settings import Settings
from invcount.records import Events
from invcount.selection.candidates import Candidates
from invcount.spectra.binned import Binned, Hist
from invcount.spectra.dataset import Dataset
from invcount.support.arrays import Floats

_LONGEST_LABEL = 40


def closed(edges: Floats) -> Floats:
    """For what needs a finite end: an open last bin is made twice as wide as the one before."""
    if np.isfinite(edges[-1]):
        return edges
    width = 2 * (edges[-2] - edges[-3]) if len(edges) > 2 else edges[0] or 1.0
    return np.append(edges[:-1], edges[-2] + width)


@dataclass(frozen=True, eq=False)
class Contents:
    """What one simulation puts into a region."""

    spectra: dict[str, Binned]
    total: float
    """The sum of weights."""
    events: Candidates | None = None
    """A fair sample, whose weights sum to the total. None for a histogram."""

    @classmethod
    def of(cls, data: Dataset) -> "Contents":
        total = data.sum_of_weights
        return cls(data.spectra, total, data.events_summing_to(total) if data.reservoir else None)

    def scaled(self, factor: float) -> "Contents":
        events = self.events and replace(self.events, weight=factor * self.events.weight)
        spectra = {name: each.scaled(factor) for name, each in self.spectra.items()}
        return Contents(spectra, factor * self.total, events)


@dataclass(frozen=True, eq=False)
class Background:
    """One sample in one region."""

    name: str
    nominal: Contents
    normalisation: Literal["free"] | float = 0.0
    """If it is not free, its relative uncertainty."""
    systematics: Mapping[str, Mapping[str, Contents]] = field(default_factory=dict)
    """For each one that acts on it, its contents "up", "down" or both."""

    def with_each(self, change: Callable[[Contents], Contents]) -> "Background":
        """With the same change to its nominal contents and to each variation."""
        systematics = {
            name: {side: change(each) for side, each in sides.items()}
            for name, sides in self.systematics.items()
        }
        return replace(self, nominal=change(self.nominal), systematics=systematics)

    def every(self) -> Iterator[Contents]:
        yield self.nominal
        for sides in self.systematics.values():
            yield from sides.values()


@dataclass(frozen=True, eq=False)
class Region:
    name: str
    """The user's own text, or empty in an analysis that names no regions."""
    label: str
    """Unique, and safe in the names of channels, parameters and files."""
    data: Dataset
    backgrounds: tuple[Background, ...]
    control: bool
    """Whether it holds backgrounds alone."""

    def channel(self, name: str) -> str:
        """The full name of one of its channels. A workspace's channel keeps its own."""
        if not self.name:
            return name
        return self.data.settings.regions[self.name].channel or f"{self.label}_{name}"


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The selected events of every region, with their backgrounds.

    Attributes:
        histograms: A weighted `hist.Hist` of the data for each region and observable, named as
            in "central_mt".
        events: The numbers of events read and selected in the signal regions, and each cutflow.
    """

    settings: Settings
    regions: tuple[Region, ...]
    """Those that are fitted."""
    warnings: tuple[str, ...] = ()
    """About the backgrounds' files."""
    validation: tuple[Region, ...] = ()
    """Those that the fit only predicts. A workspace keeps its own."""
    notes: tuple[str, ...] = ()
    published: tuple[str, ...] = ()
    """The names of the regions whose data are a workspace's observations."""

    @classmethod
    def of(
        cls,
        settings: Settings,
        data: Mapping[str, Dataset],
        backgrounds: Mapping[str, Sequence[Background]] | None = None,
        warnings: Sequence[str] = (),
    ) -> "Analysis":
        """From each region's dataset and backgrounds, by its name: "" if there are no regions."""
        fitted, validation = list[Region](), list[Region]()
        for (name, each), label in zip(data.items(), labels(list(data), "region"), strict=True):
            table = settings.regions.get(name, RegionTable())
            own = (with_shared_sizes(b, settings) for b in (backgrounds or {}).get(name, ()))
            region = Region(name, label, each, tuple(own), not table.has_signal)
            (validation if table.validation else fitted).append(region)
        return cls(settings, tuple(fitted), (*warnings, *doubts(settings)), tuple(validation))

    @property
    def signal_regions(self) -> list[Region]:
        return [region for region in self.regions if not region.control]

    @property
    def has_backgrounds(self) -> bool:
        """Whether any are simulated."""
        simulated = any(region.backgrounds for region in self.regions)
        return simulated or bool(self.settings.background_workspace)

    @property
    def histograms(self) -> dict[str, Hist]:
        return {
            region.channel(name): histogram
            for region in self.regions
            for name, histogram in region.data.histograms.items()
        }

    @property
    def events(self) -> Events:
        return self.overview.events

    @cached_property
    def overview(self) -> Dataset:
        """The first signal region's dataset, with the settings, totals and notes of them all."""
        chosen = [region.data for region in self.signal_regions]
        first = replace(chosen[0], warnings=[*chosen[0].warnings, *self.warnings])
        if not self.settings.regions:
            return first

        def of_each(texts: Callable[[Dataset], Sequence[str]]) -> list[str]:
            """What holds in every region once, and the rest with its region's name."""
            lists = {region.name: texts(region.data) for region in self.regions}
            said = (
                text if all(text in each for each in lists.values()) else f"{name}: {text}"
                for name, own in lists.items()
                for text in own
            )
            return list(dict.fromkeys(said))

        # Regions with no files of their own have read the same events.
        inputs = self.settings.regions
        read = {
            each.name if inputs[each.name].inputs or each.name in self.published else "": (
                each.data.events.read
            )
            for each in self.signal_regions
        }
        events = Events(
            read=sum(read.values()),
            selected=sum(each.events.selected for each in chosen),
            effective=sum(each.events.effective for each in chosen),
            cutflow={
                f"{region.name}: {step}": left
                for region in self.regions
                for step, left in region.data.events.cutflow.items()
            },
        )
        return replace(
            first,
            settings=self.settings,
            events=events,
            detector=", ".join(dict.fromkeys(each.detector for each in chosen)),
            # Those of all regions come first, or a region's name would seem to cover them.
            preselection=sorted(of_each(lambda each: each.preselection), key=lambda t: ":" in t),
            data_only_cuts=of_each(lambda each: each.data_only_cuts),
            notes=[*of_each(lambda each: each.notes), *self.notes],
            warnings=[*of_each(lambda each: each.warnings), *self.warnings],
        )

    def under(self, settings: Settings) -> "Analysis":
        """The same selected events with other settings."""
        regions = (
            replace(region, data=region.data.under(settings.in_region(region.name)))
            if region.data.sum_of_weights
            else region
            for region in self.regions
        )
        return replace(self, settings=settings, regions=tuple(regions))

    def refilled(self) -> "Analysis":
        """See `Dataset.refilled`."""
        regions = (replace(region, data=region.data.refilled()) for region in self.regions)
        return replace(self, regions=tuple(regions))

    def __repr__(self) -> str:
        events = f"{self.events.selected:,} of {self.events.read:,} events"
        return f"<Analysis: {events}, in {', '.join(self.histograms)}>"


def with_shared_sizes(sample: Background, settings: Settings) -> Background:
    """With the variation of each systematic that is only a `normalisation`. It is mirrored."""
    sizes = {
        name: {"up": sample.nominal.scaled(1 + size)}
        for name in sample.systematics
        if (size := settings.systematics[name].normalisation)
    }
    return replace(sample, systematics={**sample.systematics, **sizes})


def labels(names: Sequence[str], kind: str) -> list[str]:
    """The user's names, made unique and safe in those of files. `kind` is what they name."""
    plain = [re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:_LONGEST_LABEL] for name in names]
    # Some file systems do not tell capitals apart.
    if all(plain) and len({each.lower() for each in plain}) == len(plain):
        return plain
    return [f"{kind}{number}_{each}".rstrip("_") for number, each in enumerate(plain, 1)]
