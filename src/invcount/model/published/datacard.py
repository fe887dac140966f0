"""The text of a Combine datacard: its table of rates, and its other lines by their kind."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from invcount.errors import InputError
from invcount.options.conflicts import choices

FROM_HISTOGRAM = -1.0
"""A rate or an observation that is the integral of its histogram."""
PER_COLUMN = ("lnN", "shape", "shape?", "gmN")
"""The nuisance parameters that have a cell in each column."""

_KEYWORDS = ("imax", "jmax", "kmax", "shapes", "bin", "observation", "process", "rate")
_KINDS = (*PER_COLUMN, "rateParam", "autoMCStats", "group")
_CELL = re.compile(r"-+|[-+]?[\d.]+([eE][-+]?\d+)?(/.*)?")


@dataclass(frozen=True)
class Line:
    """The words of one line, without its comment."""

    path: str
    number: int
    words: tuple[str, ...]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def value(self, word: str, least: float = -math.inf) -> float:
        """One of its words as a finite number."""
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and value >= least):
            wanted = "a number" if least == -math.inf else f"a number of {least:g} or more"
            raise self.error(f"{word!r:.40} is not {wanted}. Correct it.")
        return value

    def cells(self, start: int, count: int) -> tuple[str, ...]:
        """`count` words from `start` on. As in Combine, a description may follow them."""
        words = self.words[start:]
        found = next((n for n, word in enumerate(words) if not _CELL.fullmatch(word)), len(words))
        if found < min(count, len(words)):
            raise self.error(
                f"this row needs {count} entries, and its entry {found + 1}, "
                f"{words[found]!r:.40}, is not a number. Correct it."
            )
        if found != count:
            raise self.error(f"this row has {found} entries, and needs {count}. Correct it.")
        return words[:count]

    def matching(self, pattern: str, names: Sequence[str], kind: str) -> list[str]:
        """The bins or processes that one of its words names, perhaps with wildcards."""
        wild = "*" in pattern
        found = [
            each for each in names if (fnmatchcase(each, pattern) if wild else each == pattern)
        ]
        if not found:
            raise self.error(f"there is no {kind} {pattern!r:.80}. {choices(pattern, names)}")
        return found


@dataclass(frozen=True)
class Column:
    """One process in one bin, which is Combine's word for a channel."""

    bin: str
    process: str
    is_signal: bool
    rate: float


@dataclass(frozen=True)
class Datacard:
    """Its rows may come in any order."""

    columns: tuple[Column, ...]
    observations: dict[str, float]
    """By bin, in the card's order."""
    lines: dict[str, list[Line]]
    """By keyword, or by the kind of nuisance parameter."""
    title: list[Line]
    """Free text above the first keyword."""

    @classmethod
    def parse(cls, text: str, path: str) -> "Datacard":
        lines, title = _sorted(text, path)
        for keyword, counts in (
            ("bin", (1, 2)),
            ("observation", (0, 1)),
            ("process", (2,)),
            ("rate", (1,)),
        ):
            if len(rows := lines[keyword]) > counts[-1]:
                raise rows[counts[-1]].error(f"this is one {keyword!r} row too many. Remove one.")
            if len(rows) < counts[0]:
                problem = f"the card lacks a {keyword!r} row. Add it."
                raise rows[0].error(problem) if rows else InputError(f"{path}: {problem}")
        of_observations, of_columns = _bin_rows(lines)
        columns = _columns(of_columns, lines["process"], lines["rate"][0])
        observations = _observations(columns, of_observations, of_columns, lines["observation"])
        card = cls(columns, observations, lines, title)
        card._check_counts()
        return card

    @property
    def processes(self) -> list[str]:
        return list(dict.fromkeys(each.process for each in self.columns))

    @property
    def nuisances(self) -> list[Line]:
        """The lines with a cell in each column."""
        rows = (line for kind in PER_COLUMN for line in self.lines[kind])
        return sorted(rows, key=lambda line: line.number)

    def _check_counts(self) -> None:
        """A card that was cut short still states its full size."""
        for keyword, count, counted in (
            ("imax", len(self.observations), "bins"),
            ("jmax", len(self.processes) - 1, "processes beside the first"),
            ("kmax", len(self.nuisances), "nuisance parameters"),
        ):
            for line in self.lines[keyword]:
                stated = line.words[1] if line.words[1:] else ""
                if stated != "*" and line.value(stated) != count:
                    raise line.error(
                        f"{keyword} is {stated}, and the card has {count} {counted}. Look for a "
                        "lost row or column, or write * for the number."
                    )


def is_datacard(text: str) -> bool:
    return bool(re.search(r"(?m)^[^\S\n]*(imax|process|rate)[^\S\n]", text.replace("\r", "\n")))


def _sorted(text: str, path: str) -> tuple[dict[str, list[Line]], list[Line]]:
    lines: dict[str, list[Line]] = {each: [] for each in (*_KEYWORDS, *_KINDS)}
    title = []
    for number, written in enumerate(re.split(r"\r*\n|\r", text), 1):
        # Text that was pasted from a page or a paper has typeset dashes.
        content = re.sub("[−–—]", "-", written.partition("#")[0]).replace("\ufeff", " ")
        if content.lstrip().startswith("--") or not re.search(r"\w", content):
            continue
        line = Line(path, number, tuple(content.split()))
        first, second = (*line.words, "")[:2]
        if second in _KINDS and first not in ("bin", "process", "shapes"):
            lines[second].append(line)
        elif first.lower() in _KEYWORDS:
            lines[first.lower()].append(line)
        elif any(lines.values()) or _nearest(first, _KEYWORDS) or _CELL.fullmatch(line.words[-1]):
            raise _unknown(line)
        elif (first, second) != ("Combination", "of"):  # combineCards.py writes that.
            title.append(line)
    return lines, title


def _unknown(line: Line) -> InputError:
    first, second = (*line.words, "")[:2]
    if nearest := _nearest(first, _KEYWORDS):
        return line.error(f"{first!r:.40} is no keyword. Did you mean {nearest!r}?")
    return line.error(
        f"{f'{first} {second}'.strip()!r:.80} cannot be read. Of nuisance parameters, invcount "
        f"reads {', '.join(_KINDS)}. Rewrite the line with those, or put # before it."
    )


def _nearest(word: str, known: Sequence[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word[:40].lower(), known, 1, 0.75)), None)


def _bin_rows(lines: dict[str, list[Line]]) -> tuple[Line | None, Line]:
    """The one that goes with the observations, and the one that goes with the processes."""
    if len(rows := lines["bin"]) == 1:
        return None, rows[0]
    beside = (lines["observation"] or rows)[0].number
    short, long = sorted(rows, key=lambda row: (len(row.words), abs(row.number - beside)))
    return short, long


def _columns(bins: Line, processes: list[Line], rates: Line) -> tuple[Column, ...]:
    names, numbers = sorted(processes, key=lambda row: all(map(_CELL.fullmatch, row.words[1:2])))
    count = max(len(bins.words), len(names.words)) - 1
    for row, other in ((bins, names), (names, bins)):
        if len(row.words) - 1 != max(count, 1):
            raise row.error(
                f"this row has {len(row.words) - 1} entries, and line {other.number} has "
                f"{len(other.words) - 1}. Give each one name, with no spaces, for each column."
            )
    columns: dict[tuple[str, str], Column] = {}
    is_signal: dict[str, bool] = {}
    rows = bins.words[1:], names.words[1:], numbers.cells(1, count), rates.cells(1, count)
    for bin, process, number, rate in zip(*rows, strict=True):
        if (bin, process) in columns:
            raise names.error(f"{process!r} comes twice in the bin {bin!r}. Keep one.")
        signal = numbers.value(number) <= 0
        if is_signal.setdefault(process, signal) != signal:
            raise numbers.error(f"{process!r} is both a signal and a background. Number it alike.")
        columns[bin, process] = Column(bin, process, signal, _events(rates, rate))
    return tuple(columns.values())


def _observations(
    columns: Sequence[Column], named: Line | None, of_columns: Line, rows: list[Line]
) -> dict[str, float]:
    used = dict.fromkeys(each.bin for each in columns)
    bins = named.words[1:] if named else tuple(used)
    if named and sorted(bins) != sorted(used):
        raise named.error(
            f"these are not the bins of line {of_columns.number}, each once. Make them agree."
        )
    if not rows:
        return dict.fromkeys(bins, FROM_HISTOGRAM)
    counts = (_events(rows[0], cell) for cell in rows[0].cells(1, len(bins)))
    return dict(zip(bins, counts, strict=True))


def _events(line: Line, word: str) -> float:
    return FROM_HISTOGRAM if line.value(word) == FROM_HISTOGRAM else line.value(word, least=0)
