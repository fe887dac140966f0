"""Numbers as they are written in the cells of a text table."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_MISSING = {"", "na", "n/a", "null", "none", "nan", "-nan", "#n/a", "#num!", "#div/0!", "#value!"}
_FLAGS = {"true": 1.0, "false": 0.0}
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’dD", "--   'ee")
_NUMBER = re.compile(
    r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?|[-+]?inf(?:inity)?", re.I | re.A
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.A)


class CellError(ValueError):
    """The cell at `index` is not a number."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return _NUMBER.fullmatch(_plain(cell)) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is blank, or holds a program's mark for no value."""
    return cell.strip().lower() in _MISSING


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark of most of these cells, or None if each could also group thousands."""
    votes = {".": 0, ",": 0}
    doubtful = set()
    for cell in map(_plain, cells):
        marks = re.findall("[.,]", cell) if _NUMBER.fullmatch(cell) else []
        if len(marks) == 1 and (grouped := _GROUPED.fullmatch(cell)) and grouped[1] in marks:
            doubtful.add(marks[0])
        elif marks and marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return None if "," in doubtful or (doubtful and delimiter == ";") else "."


def numbers(cells: Sequence[str], mark: str | None) -> NDArray[np.float64]:
    """The value of each cell, with NaN for those that are blank or marked as missing."""
    together = "\n".join(cells)
    # Python reads 1_000 as a number, and would read the point of 1.000 in a German file.
    if mark and "_" not in together and (mark == "." or "." not in together):
        try:
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            pass
    return np.array([_number(cell, mark, index) for index, cell in enumerate(cells)])


def _plain(cell: str) -> str:
    return cell.translate(_TYPOGRAPHY).strip().strip("\"'")


def _number(cell: str, mark: str | None, index: int) -> float:
    if is_missing(cell):
        return np.nan
    if (word := cell.strip().lower()) in _FLAGS:
        return _FLAGS[word]
    text, shown = _plain(cell), repr(cell.strip()[:40])
    if _NUMBER.fullmatch(text):
        if mark is None and re.search("[.,]", text):
            raise CellError(
                index,
                f"{shown} could have a decimal mark or a thousands separator. "
                "Save the table with decimal points and no separators.",
            )
        grouped = _GROUPED.fullmatch(text)
        # A lone 1.234 among decimal commas may as well be a number in the other convention.
        if grouped and grouped[1] != mark and not re.fullmatch(r"[-+]?\d+[.,]\d{3}", text):
            text = text.replace(grouped[1], "")
        if ("." if mark == "," else ",") in text:
            raise CellError(
                index,
                f"{shown} does not have the decimal mark {mark!r} of the other cells. "
                "Use one mark throughout.",
            )
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass
    raise CellError(index, f"{shown} is not a number. Mend the cell, or leave it blank.")
