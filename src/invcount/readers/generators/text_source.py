"""What the line-based generator formats share: whole events in, chunks of the schema out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.readers.columns.assignment import NO_WEIGHT
from invcount.readers.common import schema, stream
from invcount.readers.common.bookkeeping import Bookkeeping
from invcount.readers.common.source import ReadOptions, Span
from invcount.readers.generators import choices
from invcount.readers.generators.scanner import Bools, Ints, Rows
from invcount.support import limits
from invcount.support.arrays import Floats

ELECTRON, MUON, TAU, PHOTON, JET, B_JET = range(6)

# A chunk closes once it holds this many events and objects together.
CHUNK_ROWS = 150_000


@dataclass(frozen=True)
class FlatEvents:
    """A run of events as flat columns, which are much cheaper to cut and join than awkward's."""

    origin: schema.Origin
    weight: Floats
    met: Floats
    """Shape (2, events): pt and phi."""
    counts: Ints
    """The number of objects in each event."""
    kind: Ints
    lineage: Ints
    charge: Floats
    momenta: Floats
    """Shape (4, objects): pt, eta, phi and mass."""
    continues: Bools
    """Whether each event is of one group with the event before it."""

    def __len__(self) -> int:
        return len(self.weight)

    def between(self, start: int, stop: int) -> "FlatEvents":
        """Events `start` to `stop`."""
        events = slice(start, stop)
        objects = slice(self.counts[:start].sum(), self.counts[:stop].sum())
        return FlatEvents(
            self.origin,
            self.weight[events],
            self.met[:, events],
            self.counts[events],
            self.kind[objects],
            self.lineage[objects],
            self.charge[objects],
            self.momenta[:, objects],
            self.continues[events],
        )


class DamagedEventError(Exception):
    """A fault in one event of a piece of text. The source adds the file and the event's number."""

    def __init__(self, event: int, fault: str) -> None:
        super().__init__(fault)
        self.event = event


@dataclass(frozen=True)
class TextSource:
    """A text file of events. It is read from its start, whichever slice is wanted."""

    name: str
    options: ReadOptions
    batches: Callable[[str, ReadOptions], Iterator[FlatEvents]]
    """The format's parser. It raises `CutShortError` after the last whole event of a cut file."""
    origin: schema.Origin
    """The origin of a file with no events."""
    entries: None = None

    def __post_init__(self) -> None:
        choices.check(self.name, self.options)

    def spans(self, start: int, stop: int) -> list[Span]:
        return []

    def bookkeeping(self) -> Bookkeeping:
        """These files are as the generator wrote them, and have no counters."""
        if choices.is_unweighted(self.options):
            return Bookkeeping(self.name, NO_WEIGHT)
        return Bookkeeping(self.name, choices.asked_weight(self.options) or "weight")

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[ak.Array]:
        """Events `start` to `stop` in the common schema, in at least one chunk."""
        held: list[FlatEvents] = []
        rows = seen = 0
        for batch in self._whole_batches():
            # A group stays in one chunk, unless it is so long that it cannot be a real one.
            if rows >= CHUNK_ROWS * (1 + batch.continues[:1].any()):
                yield _chunk(held)
                held, rows = [], 0
            wanted = batch.between(
                max(start - seen, 0), len(batch) if stop is None else stop - seen
            )
            # Of the batches before the slice, one is enough to carry the origin.
            held = [*held, wanted] if rows else [wanted]
            rows += len(wanted) + len(wanted.kind)
            seen += len(batch)
            if stop is not None and seen >= stop:
                break
        yield _chunk(held or [_no_events(self.origin)])

    def _whole_batches(self) -> Iterator[FlatEvents]:
        origin, seen = self.origin, 0
        try:
            for batch in filter(len, self.batches(self.name, self.options)):
                # The first events speak for the file, so that every chunk is treated alike.
                if not seen:
                    origin = batch.origin
                origin = replace(batch.origin, has_history=origin.has_history)
                weight = (
                    np.ones(len(batch)) if choices.is_unweighted(self.options) else batch.weight
                )
                yield replace(batch, origin=origin, weight=weight)
                seen += len(batch)
        except DamagedEventError as damage:
            raise InputError(
                f"{self.name}: event {seen + damage.event + 1} {damage}. "
                "Repair the file, or copy or make it again."
            ) from None
        except stream.CutShortError:
            cut = f"{self.name} is cut short after {seen} whole event{'s' * (seen != 1)}"
            if not self.options.partial:
                raise stream.CutShortError(
                    f"{cut}. Copy or make it again, or add --partial to use what is whole."
                ) from None
            yield _no_events(replace(origin, notes=(f"{cut}; the rest was left out.",)))


def pieces(location: str, boundary: Callable[[bytearray], int]) -> Iterator[tuple[bytes, bool]]:
    """The content in pieces that end between events, each with whether it is the last.

    `boundary` gives the last such place in a text, or 0. The last piece is whatever is left.
    """
    text, enough = bytearray(), stream.BLOCK_BYTES
    try:
        for block in stream.blocks(location):
            text += block
            if len(text) < enough:
                continue
            if end := boundary(text):
                yield bytes(memoryview(text)[:end]), False
                del text[:end]
                enough = stream.BLOCK_BYTES
            elif len(text) > limits.MAX_EVENT_BYTES:
                raise DamagedEventError(
                    0, f"does not end within the limit of {limits.MAX_EVENT_BYTES // 2**20} MiB"
                )
            else:
                # Searching again after every block would take quadratic time.
                enough = min(2 * len(text), limits.MAX_EVENT_BYTES)
    except stream.CutShortError:
        yield bytes(text), True
        raise
    yield bytes(text), True


def require(good: Bools, rows: Rows, at: Ints, starts: Ints, fault: str) -> None:
    """Refuse the first of rows `at` that is not `good`. Events begin at the rows `starts`."""
    if not good.all():
        row = int(at[np.argmin(good)])
        event = max(int(np.searchsorted(starts, row, "right")) - 1, 0)
        raise DamagedEventError(event, f"{fault}: {rows.quote(row)}")


def require_few_particles(counts: Ints | Floats) -> None:
    """Refuse the first event that has more particles than the limit."""
    if (many := counts > limits.MAX_PARTICLES_PER_EVENT).any():
        raise DamagedEventError(
            int(np.argmax(many)),
            f"has more than the limit of {limits.MAX_PARTICLES_PER_EVENT:,} particles",
        )


def _no_events(origin: schema.Origin) -> FlatEvents:
    none = np.empty(0, np.int64)
    return FlatEvents(
        origin,
        np.empty(0),
        np.empty((2, 0)),
        none,
        none,
        none,
        np.empty(0),
        np.empty((4, 0)),
        none > 0,
    )


def _chunk(batches: Sequence[FlatEvents]) -> ak.Array:
    weight, met, counts, kind, lineage, charge, momenta, continues = (
        np.concatenate([getattr(batch, name) for batch in batches], axis=-1)
        for name in ("weight", "met", "counts", "kind", "lineage", "charge", "momenta", "continues")
    )
    event = np.repeat(np.arange(len(counts)), counts)
    members = {"e": kind == ELECTRON, "mu": kind == MUON, "tau": kind == TAU, "a": kind == PHOTON}
    objects = {}
    for name, member in {**members, "j": kind >= JET}.items():
        at = np.flatnonzero(member)
        pt, eta, phi, mass = momenta.take(at, axis=1)
        in_event = np.bincount(event[at], minlength=len(counts))
        objects[name] = schema.Objects(
            in_event, pt, eta, phi, mass, lineage[at], kind[at] == B_JET, charge[at]
        )
    notes = dict.fromkeys(note for batch in batches for note in batch.origin.notes)
    warnings = dict.fromkeys(text for batch in batches for text in batch.origin.warnings)
    origin = replace(batches[-1].origin, notes=tuple(notes), warnings=tuple(warnings))
    labels = {"group": np.cumsum(~continues)} if continues.any() else {}
    return schema.build(objects, (met[0], met[1]), weight, origin, labels=labels)
