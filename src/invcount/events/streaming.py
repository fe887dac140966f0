"""From inputs to a `Sample`, in chunks and in parallel.

The work is divided into tasks by the inputs alone, and their totals are added in order. The
result is therefore the same to the last bit for any number of jobs.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import awkward as ak

from invcount.errors import InputError
from invcount.events.formats.source import ReadOptions, Source
from invcount.events.inputs import open_source
from invcount.events.locations import Location, locate
from invcount.events.pool import stored_kinds
from invcount.events.sample import Sample
from invcount.events.schema import origin_of
from invcount.events.selection import READ, Selection
from invcount.events.tally import Tally
from invcount.parallel import Workers

Progress = Callable[[str, int, int | None], None]

TASK_EVENTS = 500_000
"""Each task opens its file again, so it has to be long enough for that not to matter."""


def summarise(
    inputs: Location | Iterable[Location] | ak.Array,
    selection: Selection,
    options: ReadOptions,
    *,
    workers: Workers,
    skip_events: int = 0,
    max_events: int | None = None,
    skip_unreadable: bool = False,
    progress: Progress | None = None,
) -> Sample:
    """Apply a selection to paths, globs and URLs, or to one array.

    `skip_events` and `max_events` slice the inputs as if they were one. `progress` is given the
    name of the work, the events read so far, and their total if that is known.
    """
    if skip_events < 0 or (max_events is not None and max_events < 1):
        raise InputError("--skip-events cannot be negative, and --max-events must be at least 1.")
    if isinstance(inputs, ak.Array):
        # Sending an array to another process would cost more than selecting from it.
        workers = Workers(1)
    items, missing = _items(inputs, skip_unreadable)
    if workers.scheduler is not None:
        items = [item if "://" in item else str(Path(item).absolute()) for item in items]
    options = replace(options, kinds=stored_kinds(selection.visible))
    reader = _Reader(selection, options, workers, skip_unreadable, progress)

    total = _Part(skipped=tuple(missing))
    while items and total.read != max_events:
        start = skip_events - total.passed
        stop = None if max_events is None else start + max_events - total.read
        # Where a slice falls in one file is known only once those before it are read.
        count = len(items) if (start, stop) == (0, None) else 1
        for part in reader.files(items[:count], start, stop):
            total += part
        items = items[count:]

    if total.tally is None:
        raise InputError(_why_no_events(total))
    origin = total.tally.origin
    origin = replace(origin, notes=tuple(dict.fromkeys(origin.notes + total.notes)))
    warnings = [f"An unreadable input was skipped: {reason}" for reason in total.skipped]
    return Sample.of(replace(total.tally, origin=origin), selection, warnings)


@dataclass(frozen=True)
class _Part:
    """What came of a chunk, a task, a file or several."""

    tally: Tally | None = None
    passed: int = 0
    """Events before the slice."""
    notes: tuple[str, ...] = ()
    """From chunks with no events, whose origin counts for nothing else."""
    skipped: tuple[str, ...] = ()
    """Why inputs could not be read."""

    @property
    def read(self) -> int:
        return self.tally.cutflow[READ] if self.tally else 0

    def __add__(self, other: "_Part") -> "_Part":
        return _Part(
            self.tally + other.tally if self.tally and other.tally else self.tally or other.tally,
            self.passed + other.passed,
            self.notes + other.notes,
            self.skipped + other.skipped,
        )


@dataclass(frozen=True)
class _Task:
    source: Source
    start: int
    stop: int | None


@dataclass
class _Reader:
    selection: Selection
    options: ReadOptions
    workers: Workers
    skip_unreadable: bool
    progress: Progress | None
    done: int = 0
    total: int | None = None

    def files(self, items: list[str | ak.Array], start: int, stop: int | None) -> Iterator[_Part]:
        """One part for each input, from its events `start` to `stop`."""
        tasks: list[_Task] = []
        for source in self.workers.map(partial(_open, self.options), items):
            if isinstance(source, InputError):
                yield self._skipped(source)
            else:
                tasks += _tasks(source, start, stop)
        self.total = None
        if all(task.stop is not None for task in tasks):
            self.total = self.done + sum((task.stop or 0) - task.start for task in tasks)
        self._advance(0)

        results = zip(tasks, self._run(tasks), strict=True)
        for _, of_file in groupby(results, key=lambda pair: id(pair[0].source)):
            whole = _Part()
            for task, part in of_file:
                if isinstance(part, InputError):
                    whole = self._skipped(part)
                    break
                whole += part
                if start:
                    whole = replace(whole, passed=start if whole.read else _length(task.source))
            yield whole

    def _run(self, tasks: list[_Task]) -> Iterator[_Part | InputError]:
        if self.workers.scheduler is None and min(len(tasks), self.workers.jobs) == 1:
            # In this process, progress can move with each chunk.
            yield from map(partial(_select, self.selection, advance=self._advance), tasks)
            return
        for part in self.workers.map(partial(_select, self.selection), tasks):
            self._advance(part.read if isinstance(part, _Part) else 0)
            yield part

    def _advance(self, events: int) -> None:
        self.done += events
        if self.progress:
            self.progress("Reading events", self.done, self.total)

    def _skipped(self, error: InputError) -> _Part:
        if not self.skip_unreadable:
            raise error
        return _Part(skipped=(str(error),))


def _tasks(source: Source, start: int, stop: int | None) -> list[_Task]:
    if source.entries is None:
        return [_Task(source, start, stop)]
    start = min(start, source.entries)
    stop = source.entries if stop is None else min(stop, source.entries)
    firsts = range(start, stop, TASK_EVENTS) or [start]
    return [_Task(source, first, min(first + TASK_EVENTS, stop)) for first in firsts]


def _open(options: ReadOptions, item: str | ak.Array) -> Source | InputError:
    try:
        return open_source(item, options)
    except InputError as error:
        return error


def _select(
    selection: Selection, task: _Task, advance: Callable[[int], None] | None = None
) -> _Part | InputError:
    """A reader's error is returned, since the input may be skipped. A selection's is raised."""
    part = _Part()
    chunks = task.source.chunks(task.start, task.stop)
    while True:
        try:
            events = next(chunks)
        except StopIteration:
            return part
        except InputError as error:
            return error
        if len(events):
            part += _Part(Tally.of(events, selection, task.source.name))
        else:
            part += _Part(notes=origin_of(events).notes)
        if advance:
            advance(len(events))


def _length(source: Source) -> int:
    return sum(map(len, source.chunks())) if source.entries is None else source.entries


def _items(inputs: Any, skip_missing: bool) -> tuple[list[Any], list[str]]:
    """What to open, and the reasons why any names gave nothing."""
    if isinstance(inputs, ak.Array):
        return [inputs], []
    if not skip_missing or not isinstance(inputs, list | tuple):
        return locate(inputs), []
    found, missing = [], []
    for item in inputs:
        try:
            found += locate([item])
        except InputError as error:
            missing.append(str(error))
    return locate(found) if found or not missing else [], missing


def _why_no_events(total: _Part) -> str:
    if total.passed:
        return f"--skip-events passes over all {total.passed:,} events of the input. Skip fewer."
    if total.skipped:
        return f"No input with events could be read. {total.skipped[0]}"
    return "The input holds no events. `invcount inspect` shows what a file holds."
