"""The event record in HepMC text, versions 2 (IO_GenEvent) and 3 (Asciiv3).

The HepMC library is not used here, because it crashes on a bad index, reads ``4x0`` as 4, and
takes a damaged event for the end of the file. The tests hold this reader equal to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from invcount.readers.generators.hepmc_weights import WeightChoice
from invcount.readers.generators.scanner import Bools, Ints, are_integers, are_numbers, scan
from invcount.readers.generators.text_source import require, require_few_particles
from invcount.support.arrays import Floats

# "V -3 0 [1,2] @ x y z t" becomes plain fields, and its position a comment.
_PLAIN = bytes.maketrans(b"[,<]@", b"   ##")
_GEV_PER_UNIT = {b"GEV": 1.0, b"MEV": 1e-3}
_UNIT_NAMES = {1.0: "GeV", 1e-3: "MeV"}


@dataclass(frozen=True)
class EventRecord:
    """Every particle of a run of events."""

    weight: Floats
    numbers: Floats
    units: set[str]
    """Those that the events state."""
    event: Ints
    ids: Ints
    status: Ints
    mother: Ints
    """The index of a particle's only mother, or -1."""
    momenta: Floats
    """Shape (4, particles): px, py, pz and mass, in GeV if the unit is stated."""


class _Listing:
    """The rows of some whole events. A row's first field is a letter that says what it is."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        self.rows = scan(text.translate(_PLAIN))
        self._letter = self.rows.letter(np.arange(len(self.rows)), 0)
        self.starts = np.flatnonzero(self._letter == ord("E"))
        banners = self.rows.starting(np.flatnonzero(self._letter == ord("H")), b"HepMC::")
        breaks = np.append(np.union1d(self.starts, banners), len(self.rows))
        self._ends = np.append(breaks[np.searchsorted(breaks, self.starts, "right")], 0)

    def lettered(self, letter: str) -> tuple[Ints, Ints]:
        """The rows inside events that start with this letter, and their events."""
        at = np.flatnonzero(self._letter == ord(letter))
        event = np.searchsorted(self.starts, at) - 1
        inside = at < self._ends[event]
        if letter == "P":
            self.require(inside, at, "has lost its E line")
        return at[inside], event[inside]

    def lines(self, at: Ints) -> Iterator[bytes]:
        """The text of the given rows, as it was written."""
        ends = np.append(self.rows.offset, len(self._text))[at + 1]
        for start, end in zip(self.rows.offset[at].tolist(), ends.tolist(), strict=True):
            yield self._text[start:end]

    def headers(self, letter: str) -> Ints:
        """The rows outside events that start with this letter."""
        at = np.flatnonzero(self._letter == ord(letter))
        return at[at >= self._ends[np.searchsorted(self.starts, at) - 1]]

    def numbers(self, at: Ints, *fields: int | Ints) -> Floats:
        """Fields of the given rows, with shape (fields, rows)."""
        places = np.array([np.broadcast_to(field, len(at)) for field in fields])
        inside = (places >= 0) & (places < self.rows.width[at])
        self.require(np.asarray(inside.all(axis=0)), at, "has a line with too few fields")
        values = self.rows.values[self.rows.first[at] + places]
        self.require(are_numbers(values), at, "has a line that cannot be read")
        return values

    def integers(self, at: Ints, *fields: int | Ints) -> Ints:
        """The same, for fields that must be whole numbers."""
        values = self.numbers(at, *fields)
        self.require(are_integers(values), at, "has a line that cannot be read")
        return values.astype(np.int64)

    def require(self, good: Bools, at: Ints, fault: str) -> None:
        require(good, self.rows, at, self.starts, fault)

    def require_count(self, event: Ints, declared: Ints | Floats, what: str) -> None:
        """Refuse an event whose rows, each given by its event, are not as many as declared."""
        require_few_particles(declared)
        found = np.bincount(event, minlength=len(self.starts))
        self.require(found == declared, self.starts, f"does not have the {what} that it declares")


def read_version_3(text: bytes, choice: WeightChoice) -> EventRecord:
    """The record of some whole events in the Asciiv3 form."""
    listing = _Listing(text)
    lines, event = listing.lettered("P")
    listing.require_count(event, listing.integers(listing.starts, 3)[0], "particles")
    listing.require(listing.rows.width[lines] == 10, lines, "has a particle without 9 numbers")
    number, parent, ids, status = listing.integers(lines, 1, 2, 3, 9)

    # A parent is a particle, or a negative vertex, which lists the particles that enter it.
    vertices, vertex_event = listing.lettered("V")
    is_decay = listing.rows.width[vertices] == 4
    vertex, entering = listing.integers(vertices[is_decay], 1, 3)
    decay = _find(_keys(vertex_event[is_decay], vertex), _keys(event, parent))
    parent = np.where(parent < 0, np.append(entering, 0)[decay], parent)
    mother = _find(_keys(event, number), _keys(event, parent))

    weight = np.ones(len(listing.starts))
    weights, weighted = listing.lettered("W")
    given = listing.rows.width[weights] > 1
    index = _weight_index(listing, listing.headers("W"), listing.starts, choice)
    weight[weighted[given]] = listing.numbers(weights[given], 1 + index[weighted[given]])[0]
    momenta = listing.numbers(lines, 4, 5, 6, 8)
    units, scale = _units(listing)
    numbers = listing.numbers(listing.starts, 1)[0]
    return EventRecord(weight, numbers, units, event, ids, status, mother, momenta * scale[event])


def read_version_2(text: bytes, choice: WeightChoice) -> EventRecord:
    """The record of some whole events in the IO_GenEvent form."""
    listing = _Listing(text)
    starts = listing.starts
    declared_vertices, random_states = listing.integers(starts, 8, 11)
    vertices, vertex_event = listing.lettered("V")
    listing.require_count(vertex_event, declared_vertices, "vertices")
    barcode, orphans, leaving = listing.integers(vertices, 1, 7, 8)
    lines, event = listing.lettered("P")
    declared = np.bincount(vertex_event, orphans + leaving, len(starts))
    listing.require_count(event, declared, "particles")
    ids, status, end_vertex, flows = listing.integers(lines, 2, 8, 11, 12)
    fits = listing.rows.width[lines] == 13 + 2 * flows
    listing.require(fits, lines, "has a particle with the wrong number of fields")

    # A vertex is followed by the motherless particles that enter it, then by those that leave.
    source = np.append(barcode, 0)[np.searchsorted(vertices, lines) - 1]
    ends, first, entering = np.unique(
        _keys(event, end_vertex), return_index=True, return_counts=True
    )
    decay = _find(ends[entering == 1], _keys(event, source))
    mother = np.where(end_vertex == source, -1, np.append(first[entering == 1], -1)[decay])

    weight = np.ones(len(starts))
    given = listing.integers(starts, 12 + random_states)[0] > 0
    # Here the names follow the E line of their event.
    next_starts = np.append(starts[1:], len(listing.rows))[: len(starts)]
    index = _weight_index(listing, listing.lettered("N")[0], next_starts, choice)
    weight[given] = listing.numbers(starts[given], (13 + random_states + index)[given])[0]
    momenta = listing.numbers(lines, 3, 4, 5, 7)
    units, scale = _units(listing)
    numbers = listing.numbers(listing.starts, 1)[0]
    return EventRecord(weight, numbers, units, event, ids, status, mother, momenta * scale[event])


def _weight_index(listing: _Listing, names: Ints, events: Ints, choice: WeightChoice) -> Ints:
    """Which weight to take, by the last of the rows `names` that comes before each of `events`."""
    last = np.searchsorted(names, events)
    earlier = choice.current() if np.any(last == 0) else 0
    return np.array([earlier, *map(choice.among, listing.lines(names))])[last]


def _units(listing: _Listing) -> tuple[set[str], Floats]:
    """The units that the events state, and each one's factor to GeV."""
    scale = np.ones(len(listing.starts))
    lines, event = listing.lettered("U")
    if not len(lines):
        return set(), scale
    once = np.bincount(event, minlength=len(scale)) == 1
    listing.require(once, listing.starts, "does not have one line of units, as others do")
    text = listing.rows.text
    if len(listing.rows.starting(lines, b"U GEV")) == len(lines):
        return {"GeV"}, scale
    names = (text[start + 1 : start + 20].lstrip()[:3] for start in listing.rows.offset[lines])
    scale = np.array([_GEV_PER_UNIT.get(name.upper(), 0.0) for name in names])
    listing.require(scale > 0, lines, "has an unknown unit")
    return {_UNIT_NAMES[factor] for factor in (scale.min(), scale.max())}, scale


def _keys(event: Ints, number: Ints) -> Ints:
    """Numbers that are unique within an event, made unique across events."""
    return (event << 32) + number


def _find(keys: Ints, wanted: Ints) -> Ints:
    """The index of each wanted key, or -1."""
    order = np.append(np.argsort(keys, kind="stable"), -1)
    found = order[np.searchsorted(keys[order[:-1]], wanted)]
    return np.where(np.append(keys, 0)[found] == wanted, found, -1)
