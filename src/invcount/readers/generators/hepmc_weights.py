"""What a HepMC file says about its weights: their names, the cross section, groups of events."""

import re

import numpy as np

from invcount.readers.columns.names import listed
from invcount.readers.generators import choices
from invcount.readers.generators.scanner import Bools, are_numbers, scan
from invcount.support.arrays import Floats

# Rivet's rule: the weight with no name, or else the first with one of these.
_NOMINAL = ("weight", "0", "default", "nominal")
_CROSS_SECTION = {2: b"\nC ", 3: b"\nA 0 GenCrossSection "}
# An NLO event has one counter-event for each dipole, which makes some dozens at most.
_LONGEST_GROUP = 1000


class WeightChoice:
    """Which of an event's weights to take. It remembers the last line of names that it saw."""

    def __init__(self, location: str, asked: str | None) -> None:
        self._location, self._asked = location, asked
        self._line: bytes | None = None
        self._index = 0
        self.notes: tuple[str, ...] = ()
        self.warnings: tuple[str, ...] = ()

    def current(self) -> int:
        """The index for events that bring no names of their own."""
        if self._asked and self._line is None:
            raise choices.no_such_weight(self._location, self._asked, [])
        return self._index

    def among(self, line: bytes) -> int:
        """The index among the names in an ``N`` line of version 2 or a ``W`` line of version 3."""
        if line != self._line:
            self._line, self._index = line, self._choose(_names(line))
        return self._index

    def _choose(self, names: list[str]) -> int:
        lowered = [name.lower() for name in names]
        if self._asked:
            if self._asked.lower() not in lowered:
                raise choices.no_such_weight(self._location, self._asked, names)
            found = [names.index(self._asked)] if self._asked in names else []
            found.append(lowered.index(self._asked.lower()))
        else:
            found = [index for index, name in enumerate(lowered) if not name]
            found += [index for index, name in enumerate(lowered) if name in _NOMINAL]
        choose = "For another, add --column weight=NAME."
        if found and (found[0] or self._asked):
            note = f"Weights are the one named {names[found[0]][:80]!r}, of {len(names)}. {choose}"
            self.notes = (note,)
        elif not found and len(names) > 1:
            warning = (
                f"{self._location} names none of its weights as the nominal one, so the first is "
                f"taken. It has {listed(names, 6)}. {choose}"
            )
            self.warnings = (warning,)
        return found[0] if found else 0


def _names(line: bytes) -> list[str]:
    text = line.decode(errors="replace").strip()[1:].strip()
    if '"' in text:
        return re.findall(r'"([^"]*)"', text)
    return text.split("\\|") if "\\|" in text else text.split()


def cross_section(text: bytes, version: int) -> tuple[float, float] | None:
    """The generator's estimate in the last event of a text, with its error."""
    # Each event has the line, so one that is missing near the end is missing everywhere.
    before_last = text.rfind(b"\nE ", 0, max(text.rfind(b"\nE "), 0))
    if (at := text.rfind(_CROSS_SECTION[version], max(before_last, 0))) < 0:
        return None
    rows = scan(text[at + len(_CROSS_SECTION[version]) :][:200].partition(b"\n")[0])
    if not len(rows) or rows.width[0] < 2 or not are_numbers(rows.values[:2]).all():
        return None
    return float(rows.values[0]), float(rows.values[1])


def grouped(numbers: Floats, weight: Floats, before: float) -> Bools:
    """Which events continue a group. As in Rivet, those are neighbours with one event number.

    Many programs leave every number at 0, so there must also be several numbers, and somewhere
    a counter-event. `before` is the number of the event before these, or NaN.
    """
    continues = numbers == np.append(before, numbers[:-1])
    starts = np.flatnonzero(~continues)
    is_short = len(starts) > 1 and np.diff(starts, append=len(numbers)).max() <= _LONGEST_GROUP
    is_countered = np.any(continues[1:] & (np.sign(weight[1:]) * np.sign(weight[:-1]) < 0))
    return continues & (is_short and is_countered)
