"""CSV, TSV and their kin, as people and spreadsheets save them."""

import csv
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from invcount.errors import InputError
from invcount.events.columns.batch import Batch, Column
from invcount.events.columns.layout import TableSource
from invcount.events.columns.recognition import source_of
from invcount.events.formats import cells, decoding
from invcount.events.formats.header import Header, find_header, names_in, rows_of
from invcount.events.formats.source import ReadOptions
from invcount.events.formats.stream import CutShortError

NAME = "csv"
_BATCH_CELLS = 250_000

Row = tuple[int, list[str]]
"""A line number and the cells there."""


def recognise(head: bytes) -> bool:
    return decoding.encoding_of(head) is not None


def open_source(location: str, options: ReadOptions) -> TableSource:
    header = find_header(location, options.columns.values())
    return source_of(_Text(location, header), list(filter(None, header.names)), NAME, options)


@dataclass(frozen=True)
class _Text:
    name: str
    header: Header
    entries: None = None

    def batches(self, columns: Collection[str], start: int, stop: int | None) -> Iterator[Batch]:
        size = max(1000, _BATCH_CELLS // len(self.header.names))
        held: list[Row] = []
        with closing(self._rows()) as rows:
            try:
                for row in islice(rows, start, stop):
                    held.append(row)
                    if len(held) == size:
                        yield self._batch(columns, held)
                        held = []
            except CutShortError:
                if held:
                    yield self._batch(columns, held)
                raise
        if held:
            yield self._batch(columns, held)

    def _batch(self, columns: Collection[str], rows: Sequence[Row]) -> Batch:
        batch = {}
        for column in columns:
            index = self.header.names.index(column)
            texts = [row[index] for _, row in rows]
            try:
                batch[column] = Column(cells.numbers(texts, self.header.decimal_mark))
            except cells.CellError as error:
                line = rows[error.index][0]
                raise InputError(f"{self.name}, line {line}, column {column}: {error}") from None
        return batch

    def _rows(self) -> Generator[Row, None, None]:
        """The rows that hold events. Blank rows, comments and repeats of the header do not."""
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
                    yield line, row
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
        first = row[0].strip() if row else ""
        if cells.is_missing(first):
            return not "".join(row).strip() or names_in(row) == self.header.written
        if first[0] in "-+.":
            return False
        return first.startswith("#") or names_in(row) == self.header.written
