"""Finding the row of column names in a text table, and with it the delimiter."""

import csv
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from invcount.errors import InputError
from invcount.readers.columns.computed import variables_in
from invcount.readers.columns.names import role_of, squeezed, unit_of
from invcount.readers.common import decoding
from invcount.readers.common.stream import CutShortError
from invcount.readers.tables import cells

_DELIMITERS = ",;\t| "
_WITHIN_LINES = 200
_NOTATION_ROWS = 1000
_TOP_CHARACTERS = 2**18


@dataclass(frozen=True)
class Header:
    """How a text table is written."""

    lines: int
    """The number of lines above the first event."""
    delimiter: str
    written: tuple[str, ...]
    names: tuple[str, ...]
    """The names as `written`, with the units of a row below them."""
    notation: cells.Notation


def find_header(location: str, asked: Iterable[str]) -> Header:
    """The header of this file. The columns that the user `asked` for help to find it."""
    top = _top(location)
    wanted = {squeezed(column) for text in asked for column in variables_in(text)}

    def is_known(name: str) -> bool:
        return role_of(name) is not None or squeezed(name) in wanted

    candidates = []
    for number, line in enumerate(top[:_WITHIN_LINES], 1):
        # NumPy writes its header as a comment.
        text = line.lstrip("# ")
        for delimiter in (mark for mark in _DELIMITERS if mark in text):
            names = names_in(_cells(text, delimiter))
            words = [name for name in names if name and not cells.is_number(name)]
            if len(words) < 2 or 2 * len(words) < len(list(filter(None, names))):
                continue
            # A title may name quantities too, but the rows below it do not have its width.
            below = (_cells(other, delimiter) for other in top[number : number + 5])
            fits = any(len(row) >= len(names) and any(map(cells.is_number, row)) for row in below)
            known = sum(map(is_known, words))
            if fits or known >= 2:
                score = (known * (1 + fits), text == line, -number, -_DELIMITERS.index(delimiter))
                candidates.append((score, number, delimiter, names))
    if not candidates:
        raise InputError(
            f"{location} is in no format that we read (ROOT, Parquet, LHE, HepMC, LHCO or CSV). "
            "A table needs a row of column names, such as pt,eta,phi,MET,phiMET, within its "
            f"first {_WITHIN_LINES} lines."
        )
    _, number, delimiter, written = max(candidates)
    rows, names = [_cells(line, delimiter) for line in top[number:][:_NOTATION_ROWS]], written
    if rows and _is_units(rows[0]):
        pairs = zip_longest(written, rows[0][: len(written)], fillvalue="")
        names = tuple(f"{n} {unit.strip()}" if unit_of(f"x {unit}") else n for n, unit in pairs)
        number += 1
    used = [index for index, name in enumerate(names) if is_known(name)]
    numeric = (row[index] for row in rows for index in used if index < len(row))
    return Header(number, delimiter, written, names, cells.Notation.of(numeric, delimiter))


def rows_of(lines: Iterable[str], delimiter: str) -> Any:
    """A `csv.reader`. A delimiter of one space stands for any run of white space."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def names_in(row: list[str]) -> tuple[str, ...]:
    """The cells as column names, without stray spaces or blank columns at the end."""
    names: list[str] = []
    for cell in row:
        name = " ".join(cell.replace("\ufeff", "").split()).strip("'\"")
        # Between spaces, the unit of "pt [GeV]" comes apart from its name.
        if names and names[-1] and name.startswith(("[", "(")) and name.endswith(("]", ")")):
            names[-1] += f" {name}"
        else:
            names.append(name)
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def _top(location: str) -> list[str]:
    top, characters = [], 0
    with closing(decoding.lines(location)) as lines, suppress(CutShortError):
        for line in lines:
            top.append(line)
            characters += len(line)
            if characters > _TOP_CHARACTERS and len(top) > 10:
                break
    return top


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(rows_of([line[:_TOP_CHARACTERS]], delimiter), [])
    except csv.Error:
        return []


def _is_units(row: list[str]) -> bool:
    return any(unit_of(f"x {cell}") or cell.strip() == "-" for cell in row) and not any(
        cells.is_number(word) for cell in row for word in cell.split()[:1]
    )
