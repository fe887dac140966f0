"""The user's own simulations of the signal: named models, `--template`, and their variations."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from invcount.errors import InputError
from invcount.options.analysis_file import Files, ModelTable, SampleTable
from invcount.options.conflicts import SIGNAL, varied_by
from invcount.options.settings import Settings
from invcount.selection.visible import Visible
from invcount.spectra.dataset import Dataset
from invcount.spectra.orders import Orders
from invcount.spectra.regions import Background, Contents, with_shared_sizes
from invcount.spectra.samples import Samples
from invcount.support.progress import Progress
from invcount.support.workers import Workers

Point = Mapping[str, Background]
"""One simulated sample, with its variations, in each region that it reaches."""
Change = Callable[[str, Contents], Contents]
"""Of any contents in the region of that name."""


@dataclass(frozen=True, eq=False)
class SimulatedModel:
    """One signal, simulated at one or several masses.

    Attributes:
        place: Where the user gave it, for messages.
        normalisation: The relative uncertainty of its size, if that is not free.
        shares_size: Whether its weights say how its events are shared between the regions.
    """

    place: str
    points: tuple[Point, ...]
    normalisation: Literal["free"] | float = "free"
    shares_size: bool = True

    def with_each(self, change: Change) -> "SimulatedModel":
        points = (
            {region: each.with_each(partial(change, region)) for region, each in point.items()}
            for point in self.points
        )
        return replace(self, points=tuple(points))


@dataclass(frozen=True, eq=False)
class Simulations:
    """All that the user has simulated of the signal.

    Attributes:
        counts: The `--template` of each count that has one.
        selected: The same events, as if they were the data of the region that has the most.
        signal: The events on which the systematics of `signal` are measured.
    """

    models: Mapping[str, SimulatedModel] = field(default_factory=dict)
    counts: Mapping[int, SimulatedModel] = field(default_factory=dict)
    selected: Mapping[int, Dataset] = field(default_factory=dict)
    signal: Point = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def every(self) -> list[SimulatedModel]:
        return [*self.models.values(), *self.counts.values()]

    def with_each(self, change: Change) -> "Simulations":
        """With this change to every template."""
        return replace(
            self,
            models={name: each.with_each(change) for name, each in self.models.items()},
            counts={n: each.with_each(change) for n, each in self.counts.items()},
        )


def read_simulations(
    settings: Settings, workers: Workers, progress: Progress | None, data: Any = None
) -> Simulations:
    """Select them as the data are.

    Args:
        data: Events to use in place of the settings' `inputs`, if the systematics of `signal`
            have no simulation to be measured on.
    """
    searched = tuple(name for name, each in settings.regions.items() if each.has_signal)
    points = {name: dict(_points(name, each, settings)) for name, each in settings.models.items()}
    tables = {key: table for each in points.values() for key, table in each.items()}
    places = {key: f"models.{key}" for key in tables}
    templates = {n: f"The template for n = {n}" for n in settings.template}
    for n, place in templates.items():
        tables[place], places[place] = SampleTable((settings.template[n],), regions=searched), place
    if any(SIGNAL in each.samples and each.sides for each in settings.systematics.values()):
        first = next(iter(tables.values()), None) or SampleTable(_data(settings, searched, data))
        tables[SIGNAL] = replace(first, regions=searched, cross_section=None, sum_of_weights=None)
        places[SIGNAL] = "The events on which the systematics of the signal are measured"
    if not tables:
        return Simulations()

    systematics = {
        name: replace(each, samples=tuple(keys))
        for name, each in settings.systematics.items()
        if (keys := [key for own in varied_by(each, settings) for key in points.get(own, [own])])
    }
    own, orders = replace(settings, samples=tables, systematics=systematics), Orders()
    samples = Samples(own, orders, places)
    orders.run(workers, progress)
    read: dict[str, dict[str, Background]] = {key: {} for key in tables}
    for region, found in samples.by_region().items():
        for each in found:
            read[each.name][region] = with_shared_sizes(each, settings)

    def most(key: str) -> str:
        return max(read[key], key=lambda region: read[key][region].nominal.total)

    return Simulations(
        {
            name: _model(name, table, tuple(read[key] for key in points[name]), settings)
            for name, table in settings.models.items()
        },
        {n: SimulatedModel(key, (read[key],)) for n, key in templates.items()},
        {n: samples.dataset(key, most(key)) for n, key in templates.items()},
        read.get(SIGNAL, {}),
        tuple(samples.warnings),
    )


def effective_events(point: Point, regions: Iterable[str]) -> float:
    """Those of a sample in these regions."""
    own = (point[name].nominal for name in regions if name in point)
    return sum(spectrum.effective for each in own for spectrum in each.spectra.values())


def fewest_events(models: Iterable[SimulatedModel], regions: Collection[str]) -> float:
    """The effective events of the smallest of their samples, in these regions."""
    points = (point for each in models for point in each.points)
    return min((effective_events(point, regions) for point in points), default=math.inf)


def has_whole_events(contents: Contents, visible: Visible) -> bool:
    """See `Dataset.has_whole_events`."""
    events = contents.events
    return events is not None and (len(visible.slots) == 1 or bool(events.momenta[:, 2].any()))


def _points(name: str, model: ModelTable, settings: Settings) -> Iterator[tuple[str, SampleTable]]:
    """A control region with files of its own was selected in a way that we do not know."""
    regions = model.regions or tuple(
        region
        for region, each in settings.regions.items()
        if each.has_signal
        or (each.control and not each.channel and (not each.inputs or model.is_by_region))
    )
    for number, sample in enumerate(model.samples, 1):
        yield f"{name}, point {number}" if model.points else name, replace(sample, regions=regions)


def _model(
    name: str, table: ModelTable, points: tuple[Point, ...], settings: Settings
) -> SimulatedModel:
    place = f"models.{name}"
    if table.samples[0].cross_section or table.normalisation not in (None, "free"):
        return SimulatedModel(place, points, table.normalisation or 0.0)
    regions = [each for each in settings.regions.values() if each.has_signal]
    apart = table.is_by_region or any(each.inputs or each.luminosity for each in regions)
    return SimulatedModel(place, points, shares_size=not apart)


def _data(settings: Settings, searched: tuple[str, ...], given: Any) -> Files:
    inputs = settings.inputs if given is None else given
    inputs = tuple(inputs) if isinstance(inputs, list | tuple) else (inputs,)
    files: dict[str, Files] = {
        name: (given is None and settings.regions[name].inputs) or inputs for name in searched
    }
    if not all(map(len, files.values() or [inputs])):
        raise InputError(
            "A systematic of the signal is measured by selecting events again, and there are none "
            "to select. Give the data's files, or a simulated signal with --model."
        )
    return files or inputs
