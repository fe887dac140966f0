"""What a worker does: open an input, and select from a range of its events.

A reader's error is returned, since the user may want that input skipped. A selection's is raised.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from operator import add

import awkward as ak

from invcount.errors import InputError
from invcount.readers.common.schema import origin_of
from invcount.readers.common.source import ReadOptions, Source, Span
from invcount.readers.common.survey import Survey
from invcount.readers.inputs import open_source
from invcount.spectra.tally import Tally
from invcount.spectra.weights import Request

_MOST_THREADS = 4
"""About a quarter of a chunk's work holds Python's lock, so more would only take memory."""


@dataclass(frozen=True)
class Task:
    """Events `start` to `stop` of one input."""

    source: Source
    start: int
    stop: int | None
    bookkeeping: bool = False
    """Whether it also reads the input's records of its normalisation."""
    spans: Sequence[Span] = ()
    """Its events in runs that threads can share."""


@dataclass(frozen=True)
class Part:
    """What came of a chunk, a task, a file or several."""

    tallies: tuple[Tally, ...] = ()
    """One for each request, or none if there were no events."""
    passed: int = 0
    """Events before the slice."""
    notes: tuple[str, ...] = ()
    """From chunks with no events, whose origin counts for nothing else."""
    skipped: tuple[str, ...] = ()
    """Why inputs could not be read."""
    survey: Survey = field(default_factory=Survey)

    @property
    def read(self) -> int:
        return self.tallies[0].read if self.tallies else 0

    def __add__(self, other: "Part") -> "Part":
        return Part(
            tuple(map(add, self.tallies, other.tallies)) or self.tallies or other.tallies,
            self.passed + other.passed,
            self.notes + other.notes,
            self.skipped + other.skipped,
            self.survey + other.survey,
        )


def divide(
    options: ReadOptions, size: int, item: str | ak.Array, start: int = 0, stop: int | None = None
) -> list[Task] | InputError:
    """Tasks of `size` events for a range of one input, or one task if its length is unknown."""
    try:
        return _divided(open_source(item, options), options, size, start, stop)
    except InputError as error:
        return error


def _divided(
    source: Source, options: ReadOptions, size: int, start: int, stop: int | None
) -> list[Task]:
    if source.entries is None:
        return [Task(source, start, stop, options.bookkeeping)]
    start = min(start, source.entries)
    stop = source.entries if stop is None else min(stop, source.entries)
    ranges = ((first, min(first + size, stop)) for first in range(start, stop, size) or [start])
    return [
        Task(source, first, end, options.bookkeeping and first == start, source.spans(first, end))
        for first, end in ranges
    ]


def select(
    requests: tuple[Request, ...],
    task: Task,
    advance: Callable[[int], None] | None = None,
    threads: int = 1,
) -> Part | InputError:
    """The totals of a task. `advance` is given the size of each chunk."""
    total = Part()
    with closing(_in_threads(requests, task, min(threads, _MOST_THREADS))) as parts:
        for part in parts:
            if isinstance(part, InputError):
                return part
            total += part
            if advance:
                advance(part.read)
    return _with_books(total, task.source) if task.bookkeeping else total


def _in_threads(
    requests: tuple[Request, ...], task: Task, threads: int
) -> Generator[Part | InputError]:
    """`_parts` of a task. A thread takes a chunk all the way, so it holds only one at a time."""
    if min(threads, len(task.spans)) < 2:
        yield from _parts(requests, task.source, task.start, task.stop)
        return
    with ThreadPoolExecutor(threads) as pool:
        for parts in pool.map(lambda span: list(_parts(requests, task.source, *span)), task.spans):
            yield from parts


def _parts(
    requests: tuple[Request, ...], source: Source, start: int, stop: int | None
) -> Iterator[Part | InputError]:
    """The totals of each chunk, up to any error of the reader."""
    chunks = source.chunks(start, stop)
    while True:
        try:
            events = next(chunks)
        except StopIteration:
            return
        except InputError as error:
            yield error
            return
        if len(events):
            tallies = tuple(Tally.of(events, request, source.name) for request in requests)
            yield Part(tallies, survey=Survey.of(events, source.name))
        else:
            yield Part(notes=origin_of(events).notes)


def _with_books(part: Part, source: Source) -> Part | InputError:
    """While the file is still open."""
    try:
        return part + Part(survey=Survey(books=(source.bookkeeping(),)))
    except InputError as error:
        return error


def select_if_short(
    requests: tuple[Request, ...], options: ReadOptions, size: int, item: str | ak.Array
) -> Part | list[Task] | InputError:
    """The totals of a file that is one task, while it is open; else its tasks.

    Opening a small ROOT file takes as long as reading it.
    """
    tasks = divide(options, size, item)
    return select(requests, tasks[0]) if isinstance(tasks, list) and len(tasks) == 1 else tasks


def length(source: Source) -> int:
    """The number of events, counted by reading them if need be."""
    return sum(map(len, source.chunks())) if source.entries is None else source.entries
