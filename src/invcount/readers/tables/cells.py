"""Numbers as they are written in the cells of a text table."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MISSING = {"", "na", "n/a", "null", "none", "nan", "-nan", "#n/a", "#num!", "#div/0!", "#value!"}
_FLAGS = {"true": 1.0, "false": 0.0}
# Typeset minus signs, fixed spaces and apostrophes, and Fortran's exponent.
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’dD", "--   'ee")
_NUMBER = re.compile(r"(?ia)[-+]?(?:(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?|inf|infinity)")
_GROUPED = re.compile(r"(?a)[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"(?a)[-+]?[1-9]\d{0,2}([.,])\d{3}")


class CellError(ValueError):
    """The cell at `index` is not a number."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


@dataclass(frozen=True)
class Notation:
    """How one table writes its numbers."""

    mark: str | None
    """The decimal mark, or None if every mark seen could also be grouping thousands."""
    groups_thousands: bool

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Notation":
        """The notation of most of these cells."""
        votes, doubtful, groups = Counter[str](), set(), False
        for cell in filter(_NUMBER.fullmatch, map(_plain, cells)):
            if either := _EITHER_WAY.fullmatch(cell):
                doubtful.add(either[1])
            elif marks := re.findall("[.,]", cell):
                groups |= len(marks) > 1
                votes[marks[-1]] += marks.count(marks[-1]) == 1
        if votes.total():
            return cls(votes.most_common(1)[0][0], groups)
        return cls(None if "," in doubtful or (doubtful and delimiter == ";") else ".", groups)

    def numbers(self, cells: Sequence[str]) -> NDArray[np.float64]:
        """The value of each cell, with NaN for those that are blank or marked as missing."""
        together = "".join(cells)
        # Python reads 1_000 as a number, and would read the point of 1.000 in a German file.
        if self.mark and "_" not in together and (self.mark == "." or "." not in together):
            plain = cells if self.mark == "." else [cell.replace(",", ".") for cell in cells]
            try:
                return np.fromiter(map(float, plain), np.float64, len(cells))
            except ValueError:
                pass
        return np.array([self._number(cell, index) for index, cell in enumerate(cells)])

    def _number(self, cell: str, index: int) -> float:
        if is_missing(cell):
            return np.nan
        if (word := cell.strip().lower()) in _FLAGS:
            return _FLAGS[word]
        text, shown = _plain(cell), repr(cell.strip()[:40])
        if _NUMBER.fullmatch(text):
            grouped = _GROUPED.fullmatch(text)
            sure = self.groups_thousands or not _EITHER_WAY.fullmatch(text)
            if self.mark and grouped and grouped[1] != self.mark and sure:
                text = text.replace(grouped[1], "")
            if {".", ","} & set(text) - {self.mark}:
                raise CellError(
                    index,
                    f"in {shown}, a decimal mark cannot be told from a thousands separator. "
                    "Save the table with decimal points throughout, and no separators.",
                )
            try:
                return float(text.replace(",", "."))
            except ValueError:
                pass
        raise CellError(index, f"{shown} is not a number. Mend the cell, or leave it blank.")


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return _NUMBER.fullmatch(_plain(cell)) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is blank, or holds a program's mark for no value."""
    return cell.strip().lower() in _MISSING


def _plain(cell: str) -> str:
    return cell.translate(_TYPOGRAPHY).strip().strip("\"'")
