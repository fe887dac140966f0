"""CSV, TSV and their kin, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.events.columns.assignment import asked_tag
from invcount.events.columns.batch import Batch, Column
from invcount.events.columns.layout import TableSource
from invcount.events.columns.names import role_of, squeezed, unit_of
from invcount.events.columns.recognition import recognise as recognise_columns
from invcount.events.formats import cells, decoding
from invcount.events.formats.source import ReadOptions
from invcount.events.formats.stream import CutShortError

NAME = "csv"
_DELIMITERS = ",;\t| "
_HEADER_WITHIN_LINES = 200
_BATCH_CELLS = 250_000

Row = tuple[int, list[str]]
"""A line number and the cells there."""


def recognise(head: bytes) -> bool:
    return decoding.encoding_of(head) is not None


def open_source(location: str, options: ReadOptions) -> TableSource:
    top: list[str] = []
    with closing(decoding.lines(location)) as lines, suppress(CutShortError):
        top += islice(lines, _HEADER_WITHIN_LINES + 1000)
    asked = {squeezed(asked_tag(column)[0]) for column in options.columns.values()}
    header_line, delimiter, names = _header(location, top[:_HEADER_WITHIN_LINES], asked)
    below = [_cells(line, delimiter) for line in top[header_line:]]
    if below and _is_units(below[0]):
        pairs = zip_longest(names, below[0][: len(names)], fillvalue="")
        names = [f"{name} {unit}" if unit_of(f"x {unit}") else name for name, unit in pairs]
        header_line += 1
    used = [i for i, name in enumerate(names) if role_of(name) or squeezed(name) in asked]
    mark = cells.decimal_mark([row[i] for row in below for i in used if i < len(row)], delimiter)
    table = _Text(location, tuple(names), header_line, delimiter, mark, options.partial)
    return recognise_columns(table, [name for name in names if name], NAME, options)


@dataclass(frozen=True)
class _Text:
    name: str
    names: tuple[str, ...]
    header_lines: int
    delimiter: str
    decimal_mark: str | None
    partial: bool
    entries: None = None

    def batches(self, columns: Collection[str], start: int, stop: int | None) -> Iterator[Batch]:
        with closing(self._rows()) as every:
            rows = islice(every, start, stop)
            while batch := list(islice(rows, max(1000, _BATCH_CELLS // len(self.names)))):
                yield {column: self._column(column, batch) for column in columns}

    def _column(self, column: str, rows: Sequence[Row]) -> Column:
        index = self.names.index(column)
        try:
            return Column(cells.numbers([row[index] for _, row in rows], self.decimal_mark))
        except cells.CellError as error:
            raise InputError(
                f"{self.name}, line {rows[error.index][0]}, column {column}: {error}"
            ) from None

    def _rows(self) -> Generator[Row, None, None]:
        width, whole = len(self.names), 0
        with closing(decoding.lines(self.name)) as lines:
            reader = _reader(islice(lines, self.header_lines, None), self.delimiter)
            try:
                for row in reader:
                    line = self.header_lines + reader.line_num
                    first = row[0].strip() if row else ""
                    if first.startswith("#") and not first.endswith(("!", "?", "N/A")):
                        continue
                    if not first and not "".join(row).strip():
                        continue
                    if first == self.names[0] and _names(row) == list(self.names):
                        continue
                    if len(row) < width or "".join(row[width:]).strip():
                        problem = f"line {line} has {len(row)} cells, and the header has {width}"
                        if len(row) < width and next(reader, None) is None:
                            raise CutShortError(f"{self.name} is cut short: {problem}.")
                        raise InputError(f"{self.name}: {problem}. Mend or remove that line.")
                    whole += 1
                    yield line, row
            except CutShortError as error:
                if not self.partial:
                    raise InputError(
                        f"{error} It has {whole:,} whole events; to use those, add --partial."
                    ) from None
            except csv.Error as error:
                raise InputError(
                    f"{self.name}, line {self.header_lines + reader.line_num}: {error}. "
                    "Look for a stray quotation mark there or above."
                ) from None


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(_reader([line], delimiter), [])
    except csv.Error:
        return []


def _names(row: list[str]) -> list[str]:
    names = [" ".join(cell.replace("\ufeff", "").split()).strip("'\"") for cell in row]
    while names and not names[-1]:
        names.pop()
    return names


def _header(location: str, lines: list[str], asked: set[str]) -> tuple[int, str, list[str]]:
    """The number, delimiter and names of the line that looks most like a header."""
    best, header = (0, 0), None
    for number, line in enumerate(lines, 1):
        # NumPy writes its header as a comment.
        line = line.lstrip("# ") if line.startswith("#") else line
        for delimiter in _DELIMITERS:
            names = _names(_cells(line, delimiter)) if delimiter in line else []
            if delimiter == " ":
                names = _with_units_joined(names)
            words = [name for name in names if name and not cells.is_number(name)]
            below = (_cells(other, delimiter) for other in lines[number : number + 5])
            if len(words) < 2 or 2 * len(words) <= len(names):
                continue
            known = sum(role_of(name) is not None or squeezed(name) in asked for name in words)
            fits = any(len(row) >= len(names) and any(map(cells.is_number, row)) for row in below)
            # A title may name quantities too, but the rows below it do not have its width.
            score = (known + fits * (known + 1), number * (known > 0))
            if score > best and (
                header is None or score[0] > best[0] or lines[header[0] - 1].startswith("#")
            ):
                best, header = score, (number, delimiter, names)
    if header is None:
        raise InputError(
            f"{location} is not in a format that we read. As a table, it has no row of column "
            f"names, such as pt,eta,phi,MET,phiMET, in its first {_HEADER_WITHIN_LINES} lines."
        )
    return header


def _with_units_joined(words: list[str]) -> list[str]:
    names: list[str] = []
    for word in words:
        if names and word.startswith(("[", "(")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _is_units(row: list[str]) -> bool:
    return (
        any(unit_of(f"x {cell}") for cell in row)
        and not any(map(cells.is_number, row))
        and not any(re.search(r"\d[.,]", c) for c in row)
    )
