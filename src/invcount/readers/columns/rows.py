"""Tables with one row for each particle, as pandas writes jagged data."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.readers.columns import numbering
from invcount.readers.columns.assignment import Assignment
from invcount.readers.columns.batch import Column, ColumnBatch, InputTable
from invcount.readers.columns.layout import given_by
from invcount.readers.columns.names import collection_of
from invcount.readers.columns.preview import Preview
from invcount.readers.common.source import Span
from invcount.support import limits


@dataclass(frozen=True)
class ByEvent:
    """Neighbouring rows with one key, as one event."""

    rows: InputTable
    key: tuple[str, ...]
    once: frozenset[str]
    """The columns that repeat an event's value in each of its rows. The others become lists."""
    entries: None = None

    @property
    def name(self) -> str:
        return self.rows.name

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        return []

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        seen = 0
        for rows, edges in self._whole_events(columns):
            wanted = edges[max(start - seen, 0) : None if stop is None else stop - seen + 1]
            if len(wanted) > 1:
                yield {column: self._column(column, rows[column], wanted) for column in columns}
            seen += len(edges) - 1
            if stop is not None and seen >= stop:
                return

    def _whole_events(
        self, columns: Collection[str]
    ) -> Iterator[tuple[ColumnBatch, NDArray[np.intp]]]:
        """Runs of rows, each with the rows at which its whole events start and end."""
        held: ColumnBatch = {}
        for rows in self.rows.batches(dict.fromkeys([*self.key, *columns]), 0, None):
            if lists := [name for name, column in rows.items() if column.counts is not None]:
                raise InputError(
                    f"{self.name} has a row for each particle, yet {lists[0]} is a list."
                )
            if held:
                rows = {n: Column(np.append(held[n].values, c.values)) for n, c in rows.items()}
            starts = np.flatnonzero(_opens_event(rows, self.key))
            if (
                np.diff(starts, append=rows[self.key[0]].events).max()
                > limits.MAX_PARTICLES_PER_EVENT
            ):
                raise InputError(
                    f"{self.name} has more than the limit of {limits.MAX_PARTICLES_PER_EVENT:,} "
                    f"rows with the same {self.key[0]}. Give each event a number of its own."
                )
            yield rows, starts
            # The last event may go on in the next batch.
            held = {name: Column(column.values[starts[-1] :]) for name, column in rows.items()}
        if held:
            yield held, np.array([0, held[self.key[0]].events])

    def _column(self, name: str, column: Column, edges: NDArray[np.intp]) -> Column:
        values, counts = column.values[edges[0] : edges[-1]], np.diff(edges)
        if name not in self.once:
            # Where two kinds of object share the rows, blanks fill up the shorter list.
            return Column(values, counts, np.isnan(values))
        firsts = column.values[edges[:-1]]
        if not np.all((np.repeat(firsts, counts) == values) | np.isnan(values)):
            raise InputError(
                f"{self.name}: rows with the same {self.key[0]} are the particles of one event, "
                f"but they differ in {name}. Give each event a number of its own."
            )
        return Column(firsts)


def by_event(
    preview: Preview,
    names: Sequence[str],
    objects: Assignment,
    of_event: Sequence[str],
    kept: Sequence[str],
) -> ByEvent | None:
    """The table by events, if its rows are particles. `of_event` are the MET and the weight."""
    key = [c for c in numbering.event_key(names) if _is_flat(preview.if_numbers(c))]
    (place,) = numbering.named(names, ["subentry"])
    if not key or key[0] != numbering.event_key(names)[0] or not objects:
        return None
    if place and "entry" in names:
        key = ["entry"]
    continues = ~_opens_event(preview.of(key), key)
    if not (place or continues.any()):
        return None

    def varies(column: str) -> bool:
        values = preview.of([column])[column].values
        return bool(np.any(continues & (values != np.roll(values, 1)) & ~np.isnan(values)))

    anchors = [given_by(columns) for columns in objects.values()]
    if not all(map(_is_flat, preview.of([*anchors, *of_event, *kept]).values())):
        return None
    if place:
        _check_order(preview.of([key[0], place]), continues, preview.table.name)
    elif (
        any(owner.number is not None for owner in objects)
        or any(map(varies, of_event))
        or not any(map(varies, anchors))
        or (continues[1:].all() and not of_event)
    ):
        # These are candidates, repeated events, or events with a placeholder for their number.
        return None
    words = set(map(collection_of, anchors))
    constant = [c for c in kept if collection_of(c) not in words and not varies(c)]
    once = {*of_event, *constant, *numbering.identifying(names, preview)}
    return ByEvent(preview.table, tuple(key), frozenset(once))


def _is_flat(column: Column | None) -> bool:
    return column is not None and column.counts is None


def _opens_event(rows: ColumnBatch, key: Sequence[str]) -> NDArray[np.bool_]:
    """Which rows start an event. A blank key continues one, as pandas prints and saves to Excel."""
    opens = np.zeros(rows[key[0]].events, bool)
    for name in key:
        filled = np.flatnonzero(~np.isnan(rows[name].values))
        opens[filled[1:]] |= np.diff(rows[name].values[filled].astype(np.float64)) != 0
    opens[:1] = True
    return opens


def _check_order(sample: ColumnBatch, continues: NDArray[np.bool_], table: str) -> None:
    """Refuse rows that were shuffled or sorted. Frames joined end to end repeat their pairs."""
    (key, event), (_, place) = ((name, column.values) for name, column in sample.items())
    starts = event[~continues]
    pairs = set(zip(event.tolist(), place.tolist(), strict=True))
    if len(set(starts.tolist())) < len(starts) and len(pairs) == len(event):
        raise InputError(f"{table}: the rows of one event are not together. Sort them by {key}.")
