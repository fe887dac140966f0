"""Selections of many inputs, gathered so that each input is read once for all that is wanted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.options.settings import Settings
from invcount.readers.common.locations import each_of, locate
from invcount.readers.common.source import ReadOptions
from invcount.readers.common.survey import Survey
from invcount.readers.histograms import is_histogram
from invcount.readers.inputs import allowing_late_flags, open_source
from invcount.readers.normalisation import Generated, Simulation
from invcount.selection.candidates import Candidates
from invcount.selection.picking import keeps
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import (
    Dataset,
    as_histogram,
    from_tally,
    measure,
    read_options_of,
    selection_of,
)
from invcount.spectra.regions import Contents
from invcount.spectra.streaming import summarise_all
from invcount.spectra.tally import Tally, why_empty
from invcount.spectra.weights import Request, Reweighting, reading
from invcount.support.progress import Progress
from invcount.support.workers import Workers


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Begin any error with the place in the analysis file that it comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


@dataclass(eq=False)
class _Pass:
    """One read of some inputs."""

    inputs: Any
    settings: Settings
    place: str
    borrowed: bool = True
    is_simulation: bool = False
    """Whether any order is for a simulation, whose size has to be found."""
    own_weight: bool = False
    requests: dict[tuple[object, ...], Request] = field(default_factory=dict)
    tallies: dict[tuple[object, ...], Tally] = field(default_factory=dict)
    survey: Survey = field(default_factory=Survey)

    @cached_property
    def histogram(self) -> Any:
        return as_histogram(self.inputs, self.settings)

    @property
    def options(self) -> ReadOptions:
        options = read_options_of(self.settings, self.borrowed)
        return replace(options, bookkeeping=self.is_simulation, own_weight=self.own_weight)

    def check(self) -> None:
        """Find the files, and try the selections on the first event."""
        if self.histogram is not None:
            if len(self.requests) > 1:
                raise InputError(
                    "one histogram cannot stand for several regions. Give each its own: in a "
                    'sample, inputs = { REGION = "file.root:name" }.'
                )
            if any(request.reweightings for request in self.requests.values()):
                raise InputError("a histogram cannot be given other weights. Give other inputs.")
        elif not self.settings.skip_unreadable:
            requests = tuple(self.requests.values())
            items, options = locate(self.inputs), reading(requests, self.options)
            source = allowing_late_flags(partial(open_source, items[0]), items, options)
            for events in filter(len, source.chunks(0, 1)):
                for request in requests:
                    Tally.of(events, request, source.name)

    def run(self, workers: Workers, progress: Progress | None) -> None:
        if self.histogram is None:
            tallies, self.survey = summarise_all(
                self.inputs,
                tuple(self.requests.values()),
                self.options,
                workers=workers,
                skip_events=self.settings.skip_events,
                max_events=self.settings.max_events,
                skip_unreadable=self.settings.skip_unreadable,
                progress=progress,
            )
            self.tallies = dict(zip(self.requests, tallies, strict=True))


@dataclass(frozen=True)
class Order:
    """One selection of one input, which can be collected after `Orders.run`."""

    source: _Pass
    settings: Settings
    reweighting: Reweighting
    place: str

    def dataset(self) -> Dataset:
        with blaming(self.place):
            if self.source.histogram is not None:
                borrowed = self.source.borrowed
                return measure(
                    self.source.histogram, self.settings, Workers(1), None, borrowed=borrowed
                )
            if self.why_empty:
                raise InputError(self.why_empty)
            return from_tally(self._tally, self.settings)

    def contents(self) -> Contents:
        """With the weights that were asked for. It may be empty."""
        if self.source.histogram is not None:
            return Contents.of(self.dataset())
        tally, events = self._tally, self._events
        total, histograms = tally.sum_of_weights, tally.histograms
        if self.reweighting:
            total, histograms = vars(tally.reweighted[self._row]).values()
        if len(events) < tally.selected and (kept := events.weight.sum()):
            events = replace(events, weight=events.weight * (total / kept))
        return Contents({name: Binned.of(each) for name, each in histograms.items()}, total, events)

    @property
    def why_empty(self) -> str | None:
        if self.source.histogram is not None or self._tally.selected:
            return None
        return why_empty(self._tally)

    @property
    def simulation(self) -> Simulation | None:
        """What decides its size. None for a histogram."""
        if self.source.histogram is not None:
            return None
        return Simulation(
            self.source.survey, self.reweighting, partial(keeps, self._tally.selection)
        )

    def generated(self) -> Generated:
        """The sum of weights that its cross section stands for."""
        with blaming(self.place):
            if self.simulation is None:
                raise InputError("a histogram does not hold the sum-of-weights. Add that.")
            return self.simulation.generated()

    @property
    def generated_weight(self) -> float:
        return self.generated().value

    @property
    def selected(self) -> int | None:
        """The number of events. None for a histogram."""
        return None if self.source.histogram is not None else self._tally.selected

    def mean_weight(self, as_read: bool = False) -> float | None:
        """The mean size of the selected events' weights, if there are any."""
        if not self.selected:
            return None
        events = self._tally.reservoir if as_read else self._events
        return float(np.abs(events.weight).mean())

    @property
    def warnings(self) -> list[str]:
        """Those about the files themselves."""
        found = () if self.source.histogram is not None else self._tally.origin.warnings
        return [f"{self.place}: {text}" for text in found]

    @property
    def _tally(self) -> Tally:
        return self.source.tallies[_key(self.settings)]

    @property
    def _row(self) -> int:
        return self.source.requests[_key(self.settings)].reweightings.index(self.reweighting)

    @property
    def _events(self) -> Candidates:
        """The reservoir, with the weights that were asked for."""
        events = self._tally.reservoir
        return (
            replace(events, weight=self._tally.kept.weights[self._row])
            if self.reweighting
            else events
        )


class Orders:
    """Takes orders, and then reads."""

    def __init__(self) -> None:
        self._passes: dict[tuple[object, ...], _Pass] = {}

    def add(
        self,
        inputs: Any,
        settings: Settings,
        place: str,
        reweighting: Reweighting = (),
        borrowed: bool = True,
        own_weight: bool = False,
    ) -> Order:
        """`place` is where the analysis file asks for it. For the switches, see `ReadOptions`."""
        with blaming(place):
            selection = selection_of(settings)
            given = list(inputs) if isinstance(inputs, tuple | list) else [inputs]
        slicing = settings.max_events, settings.skip_events, settings.skip_unreadable
        names = tuple(each if isinstance(each, str) else id(each) for each in given)
        if (key := (names, tuple(settings.column.items()), slicing)) not in self._passes:
            with blaming(place):
                items = given[0] if len(given) == 1 and is_histogram(given[0]) else each_of(given)
            self._passes[key] = _Pass(items, settings, place)
        source = self._passes[key]
        source.borrowed &= borrowed
        source.is_simulation |= borrowed
        source.own_weight |= own_weight
        request = source.requests.setdefault(_key(settings), Request(selection))
        if reweighting and reweighting not in request.reweightings:
            more = (*request.reweightings, reweighting)
            source.requests[_key(settings)] = replace(request, reweightings=more)
        return Order(source, settings, reweighting, place)

    def are_data(self, order: Order) -> bool:
        """Whether the inputs of this order are also read as data."""
        names = {key[0] for key, each in self._passes.items() if not each.borrowed}
        return any(key[0] in names for key, each in self._passes.items() if each is order.source)

    def run(self, workers: Workers, progress: Progress | None) -> None:
        """Every input is checked before the first is read."""
        for each in self._passes.values():
            with blaming(each.place):
                each.check()
        for each in self._passes.values():
            with blaming(each.place):
                each.run(workers, progress)


def _key(settings: Settings) -> tuple[object, ...]:
    return settings.visible, settings.observable, settings.cut
