"""From inputs to a `Tally`, in chunks and in parallel.

The work is divided into tasks by the inputs alone, and their totals are added in order. The
result is therefore the same to the last bit for any number of jobs.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import awkward as ak

from invcount.errors import InputError
from invcount.readers.columns.flags import LackingFlagError
from invcount.readers.common.locations import Input, each_of, locate, without_repeats
from invcount.readers.common.source import ReadOptions
from invcount.readers.common.survey import Survey
from invcount.readers.comparison import Findings, compare
from invcount.readers.inputs import allowing_late_flags
from invcount.selection.selection import Selection
from invcount.spectra.tally import Tally, why_empty
from invcount.spectra.tasks import Part, Task, divide, length, select, select_if_short
from invcount.spectra.weights import Request, reading
from invcount.support.progress import Progress
from invcount.support.workers import Workers

TASK_EVENTS = 500_000
"""A task may have to open its file again, and is long enough for that not to matter."""
_FEW_TASKS = 2
"""So few of a local file start no process. They end before one is ready, or else spend their time
on decompressing, which threads share out."""
_FEW_SHARED_TASKS = 8
"""The same, where threads share all the work. They do this many in the time that processes take
to start and catch up."""


def summarise(
    inputs: Any,
    selection: Selection,
    options: ReadOptions,
    *,
    workers: Workers,
    skip_events: int = 0,
    max_events: int | None = None,
    skip_unreadable: bool = False,
    progress: Progress | None = None,
) -> Tally:
    """`summarise_all` for one selection, which must leave some events."""
    (tally,), _ = summarise_all(
        inputs,
        (Request(selection),),
        options,
        workers=workers,
        skip_events=skip_events,
        max_events=max_events,
        skip_unreadable=skip_unreadable,
        progress=progress,
    )
    if not tally.selected:
        raise InputError(why_empty(tally))
    return tally


def summarise_all(
    inputs: Any,
    requests: tuple[Request, ...],
    options: ReadOptions,
    *,
    workers: Workers,
    skip_events: int = 0,
    max_events: int | None = None,
    skip_unreadable: bool = False,
    progress: Progress | None = None,
) -> tuple[list[Tally], Survey]:
    """Apply selections to paths, globs and URLs, or to events in memory, in one pass.

    `skip_events` and `max_events` slice the inputs as if they were one. `progress` is given the
    name of the work, how much is done, and the total if that is known.
    """
    if skip_events < 0 or (max_events is not None and max_events < 1):
        raise InputError("--skip-events cannot be negative, and --max-events must be at least 1.")
    items, missing = _items(inputs, skip_unreadable)
    items, repeated = without_repeats(items)
    if any(isinstance(item, ak.Array) for item in items):
        # Sending an array to another process would cost more than selecting from it.
        workers = Workers(1)
    if workers.scheduler is not None:
        items = [item if "://" in item else str(Path(item).absolute()) for item in items]

    def read(options: ReadOptions) -> tuple[Part, Findings]:
        reader = _Reader(requests, options, workers, skip_unreadable, progress or (lambda *_: None))
        total = reader.sliced(items, skip_events, max_events)
        found = compare(total.survey, options)
        if found.scales:
            # An input's factor depends on its sum of weights, which is known only now.
            reader = replace(reader, options=replace(options, scales=found.scales))
            total = reader.sliced(items, skip_events, max_events)
        return total, found

    total, found = allowing_late_flags(read, items, reading(requests, options))
    total = Part(skipped=tuple(missing)) + total

    if not total.tallies:
        raise InputError(_why_no_events(total))
    origin = total.tallies[0].origin
    origin = replace(
        origin,
        notes=tuple(dict.fromkeys([*origin.notes, *total.notes, *found.notes])),
        warnings=(*origin.warnings, *repeated, *found.warnings),
    )
    tallies = [replace(each, origin=origin, skipped=total.skipped) for each in total.tallies]
    return tallies, total.survey


@dataclass(frozen=True)
class _Reader:
    requests: tuple[Request, ...]
    options: ReadOptions
    workers: Workers
    skip_unreadable: bool
    progress: Progress

    def sliced(self, items: list[Input], skip: int, most: int | None) -> Part:
        """A slice of the inputs, as if they were one."""
        total = Part()
        for index, item in enumerate(items):
            if total.read == most:
                break
            start = skip - total.passed
            stop = None if most is None else start + most - total.read
            # Where a slice falls in one file is known only once those before it are read.
            if (start, stop) == (0, None) and index < len(items) - 1:
                return total + self.all_of(items[index:])
            total += self.slice_of(item, start, stop)
        return total

    def all_of(self, items: list[Input]) -> Part:
        """Several whole files: first each that is one task, then the longer ones."""
        total, longer = Part(), []
        self.progress("Reading files", 0, len(items))
        work = partial(select_if_short, self.requests, self.options, TASK_EVENTS)
        for done, output in enumerate(self.workers.map(work, items), 1):
            if isinstance(output, Part | InputError):
                total += self._whole([output])
            else:
                longer += output
            self.progress("Reading files", done, len(items))
        return total + self._run(longer) if longer else total

    def slice_of(self, item: str | ak.Array, start: int, stop: int | None) -> Part:
        """Events `start` to `stop` of one input."""
        threads = self.workers.jobs if self.workers.scheduler is None else 1
        options = replace(self.options, threads=threads)
        work = partial(divide, options, TASK_EVENTS, start=start, stop=stop)
        (tasks,) = self.workers.map(work, [item])
        if isinstance(tasks, InputError):
            return self._whole([tasks])
        few = _FEW_SHARED_TASKS if len(tasks[0].spans) > 1 else _FEW_TASKS
        part = self._run(tasks, here=len(tasks) <= few and "://" not in tasks[0].source.name)
        if part.skipped or not start:
            return part
        return replace(part, passed=start if part.read else length(tasks[0].source))

    def _run(self, tasks: list[Task], *, here: bool = False) -> Part:
        pairs = zip(tasks, self._outputs(tasks, here), strict=True)
        by_file = groupby(pairs, key=lambda pair: pair[0].source.name)
        return sum((self._whole(output for _, output in each) for _, each in by_file), Part())

    def _outputs(self, tasks: list[Task], here: bool) -> Iterator[Part | InputError]:
        done = 0
        sizes = [task.stop - task.start for task in tasks if task.stop is not None]

        def advance(events: int) -> None:
            nonlocal done
            done += events
            self.progress("Reading events", done, sum(sizes) if sizes else None)

        advance(0)
        if self.workers.scheduler is None and (here or min(len(tasks), self.workers.jobs) == 1):
            # In this process, progress can move with each chunk.
            work = partial(select, self.requests, advance=advance, threads=self.workers.jobs)
            yield from map(work, tasks)
            return
        for output in self.workers.map(partial(select, self.requests), tasks):
            advance(output.read if isinstance(output, Part) else 0)
            yield output

    def _whole(self, outputs: Iterable[Part | InputError]) -> Part:
        """The sum of the parts of one file, of which nothing counts if one is unreadable."""
        whole = Part()
        for output in outputs:
            if isinstance(output, InputError):
                if not self.skip_unreadable or isinstance(output, LackingFlagError):
                    raise output
                return Part(skipped=(str(output),))
            whole += output
        return whole


def _items(inputs: Any, skip_missing: bool) -> tuple[list[Any], list[str]]:
    """What to open, and the reasons why any names gave nothing."""
    if not skip_missing or not isinstance(inputs, list | tuple):
        return locate(inputs), []
    found, missing = [], []
    for item in each_of(inputs):
        try:
            found += locate(item)
        except InputError as error:
            missing.append(str(error))
    return found if found or missing else locate([]), missing


def _why_no_events(total: Part) -> str:
    if total.passed:
        return f"--skip-events passes over all {total.passed:,} events of the input. Skip fewer."
    if total.skipped:
        return f"No input with events could be read. {total.skipped[0]}"
    return "The input holds no events. `invcount inspect` shows what a file holds."
