"""CSV, TSV and their kin, as people and spreadsheets save them."""

import csv
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

from invcount.errors import InputError
from invcount.readers.columns.batch import Column, ColumnBatch
from invcount.readers.columns.recognition import source_of
from invcount.readers.columns.table_source import TableSource
from invcount.readers.common import decoding
from invcount.readers.common.source import ReadOptions, Span
from invcount.readers.common.stream import CutShortError
from invcount.readers.tables import cells
from invcount.readers.tables.header import Header, find_header, names_in, rows_of
from invcount.support.encoding import encoding_of

NAME = "csv"
# Cells are Python strings until they are converted, so fewer are held than in other formats.
_BATCH_ROWS = 20_000
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}


def recognise(head: bytes) -> bool:
    return encoding_of(head) is not None and not head.lstrip().startswith(b"{")


def open_source(location: str, options: ReadOptions) -> TableSource:
    header = find_header(location, [*options.columns.values(), *options.keep])
    return source_of(_Text(location, header), list(filter(None, header.names)), NAME, options)


@dataclass(frozen=True)
class _Text:
    name: str
    header: Header
    entries: None = None

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        return []

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        pick = itemgetter(-1, *map(self.header.names.index, columns))
        held: list[tuple[Any, ...]] = []
        with closing(self._rows()) as rows:
            try:
                for row in map(pick, islice(rows, start, stop)):
                    held.append(row)
                    if len(held) == _BATCH_ROWS:
                        yield self._batch(columns, held)
                        held = []
            except CutShortError:
                if held:
                    yield self._batch(columns, held)
                raise
        if held:
            yield self._batch(columns, held)

    def _batch(self, columns: Collection[str], rows: Sequence[tuple[Any, ...]]) -> ColumnBatch:
        """The numbers in rows that hold a line number and then a cell for each column."""
        batch = {}
        for index, column in enumerate(columns, 1):
            try:
                batch[column] = Column(
                    self.header.notation.numbers(list(map(itemgetter(index), rows)))
                )
            except cells.CellError as error:
                line = rows[error.index][0]
                raise InputError(f"{self.name}, line {line}, column {column}: {error}") from None
        return batch

    def _rows(self) -> Generator[list[Any], None, None]:
        """The cells of each row that holds an event, and after them its line number."""
        header, width, whole = self.header, len(self.header.names), 0
        end = header.lines
        with closing(decoding.lines(self.name)) as lines:
            reader = rows_of(islice(lines, header.lines, None), header.delimiter)
            try:
                for row in reader:
                    line, end = end + 1, header.lines + reader.line_num
                    if line != end and "".join(row).count(header.delimiter) >= width - 1:
                        raise csv.Error("a quoted cell runs over the next row")
                    if not (row and row[0][:1].isdigit()) and self._is_no_event(row):
                        continue
                    if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
                        if len(row) < width and not any(map(any, reader)):
                            raise CutShortError
                        raise InputError(
                            f"{self.name}, line {line}: there are {len(row)} cells, and the "
                            f"header has {width}. Mend or remove that line."
                        )
                    whole += 1
                    row.append(line)
                    yield row
            except CutShortError:
                raise CutShortError(
                    f"{self.name} is cut short at line {end}, after {whole} whole "
                    f"event{'s' * (whole != 1)}"
                ) from None
            except csv.Error as error:
                raise InputError(
                    f"{self.name}, near line {min(end + 1, header.lines + reader.line_num)}: "
                    f"{error}. Look for a stray quotation mark there or above."
                ) from None

    def _is_no_event(self, row: list[str]) -> bool:
        """Whether the row is blank, a comment, a total or the header again."""
        first = next(filter(str.strip, row), "").strip()
        if first.lstrip("-+.")[:1].isdigit():
            return False
        is_remark = first.startswith(("#", "```")) and not cells.is_missing(first)
        is_summary = first.lower().rstrip(":") in _SUMMARIES
        return not first or is_remark or is_summary or names_in(row) == self.header.written
