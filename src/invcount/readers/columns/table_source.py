"""The source of events that reads a table by its layout."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import awkward as ak

from invcount.readers.columns import sums
from invcount.readers.columns.assignment import NO_WEIGHT
from invcount.readers.columns.batch import ColumnBatch, InputTable
from invcount.readers.columns.layout import Layout
from invcount.readers.columns.numbering import NUMBERED_EVENTS
from invcount.readers.common import schema
from invcount.readers.common.bookkeeping import Bookkeeping
from invcount.readers.common.source import Span
from invcount.readers.common.stream import CutShortError


@dataclass(frozen=True)
class TableSource:
    """A table read by a layout."""

    table: InputTable
    layout: Layout
    partial: bool = False
    names: tuple[str, ...] = ()
    """All the columns that the table has."""
    with_records: Callable[[Bookkeeping], Bookkeeping] | None = None
    """Adds what the file keeps beside the table."""

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def entries(self) -> int | None:
        return self.table.entries

    def bookkeeping(self) -> Bookkeeping:
        books = sums.of_table(self.table, self.names, self.layout.weight or NO_WEIGHT)
        left_behind = filter(None, [self.layout.origin.stated_sum])
        books = replace(books, weight_factor=self.layout.weight_factor, ignored=tuple(left_behind))
        return self.with_records(books) if self.with_records else books

    def spans(self, start: int, stop: int) -> list[Span]:
        if not (columns := self.layout.needs()):
            return []
        if not (self.layout.numbers and start < NUMBERED_EVENTS):
            return self.table.spans(columns, start, stop)
        edge = min(NUMBERED_EVENTS, stop)
        numbered = self.table.spans([*columns, *self.layout.numbers], start, edge)
        rest = self.table.spans(columns, edge, stop)
        return [*numbered, *rest] if numbered and (rest or edge == stop) else []

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[ak.Array]:
        origin, empty = self.layout.origin, True
        try:
            for batch in self._batches(start, stop):
                empty = False
                yield self.layout.events(batch, self.name)
        except CutShortError as cut:
            if not self.partial:
                remedy = "Copy or make it again, or add --partial to use what is whole."
                raise CutShortError(f"{cut}. {remedy}") from None
            notes = (*origin.notes, f"{cut}; the rest was left out.")
            origin, empty = replace(origin, notes=notes), True
        if empty:
            yield schema.build({}, None, [], origin)

    def _batches(self, start: int, stop: int | None) -> Iterator[ColumnBatch]:
        if not (columns := self.layout.needs()):
            return
        # A text file is read from its start again for the rest, so there the first part is short.
        edge = NUMBERED_EVENTS if self.entries is not None else NUMBERED_EVENTS // 10
        if self.layout.numbers and start < edge:
            numbered = dict.fromkeys([*columns, *self.layout.numbers])
            for batch in self.table.batches(
                numbered, start, edge if stop is None else min(edge, stop)
            ):
                start += batch[columns[0]].events
                yield batch
            if start < edge or start == stop:
                return
        yield from self.table.batches(columns, start, stop)
