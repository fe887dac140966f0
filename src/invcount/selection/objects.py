"""The objects that could fill the slots of `Visible`, as flat columns, and picking the hardest."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.selection.candidates import KINDS
from invcount.selection.cuts import ATTRIBUTES, Condition, Variable
from invcount.selection.visible import COVERS, LEPTONS, Visible
from invcount.support.arrays import Floats, Mask

# Past these a number is a placeholder or damage, and arithmetic on it would overflow.
LARGEST_VALUE = 1e30
_LARGEST_ETA = 50.0

_STORED = {"l": ("e", "mu"), "b": ("j",)}


def stored_kinds(kinds: Iterable[str]) -> frozenset[str]:
    """The fields of an event that these objects are drawn from."""
    named = (field for kind in kinds for field in _STORED.get(kind, (kind,)))
    return frozenset([*named, "unnamed"])


def column(events: ak.Array, *path: str) -> Floats:
    """A field with one number for each event. The layout skips the cost of vector's behaviours."""
    return events.layout[path].to_backend_array()


class Pool:
    """Every object of the wanted kinds in a chunk of events, and the slots that it may fill."""

    def __init__(self, events: ak.Array, visible: Visible) -> None:
        self._size = len(events)
        self._slots = visible.slots
        parts = [_flatten(events, field) for field in sorted(stored_kinds(visible.slots))]
        self._columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        self._event = self._columns["event"]
        self.has_unnamed = bool(self._columns["unnamed"].any())
        # Flat ntuples pad a missing object with a pT of 0 or −999.
        present = ~(self._columns["pt"] <= 0)
        # The narrow kinds choose first, so that a j never takes the only b.
        narrow_first = sorted(dict.fromkeys(self._slots), key=lambda kind: len(COVERS[kind]))
        self._eligible = {
            kind: present & (self._is_any(COVERS[kind]) | self._columns["unnamed"])
            for kind in narrow_first
        }

    def finite(self) -> Mask:
        """The events in which every eligible object has usable numbers."""
        pt, eta, phi, mass = (np.abs(self._columns[name]) for name in ATTRIBUTES)
        usable = (np.maximum(np.maximum(pt, phi), mass) < LARGEST_VALUE) & (eta < _LARGEST_ETA)
        wanted = np.any(list(self._eligible.values()), axis=0)
        finite = np.ones(self._size, np.bool_)
        finite[self._event[wanted & ~usable]] = False
        return finite

    def require(self, condition: Condition, met: dict[str, Floats]) -> None:
        """Strike out the objects that fail a condition on their kind."""
        (kind,) = condition.kinds
        fails = ~condition.holds(partial(self._value, met))
        for slot_kind, eligible in self._eligible.items():
            subject = [KINDS.index(each) for each in COVERS[kind]]
            eligible &= ~(fails & np.isin(self._kind_in(slot_kind, slice(None)), subject))

    def hardest(self, events: Mask, *, descendants_first: bool) -> NDArray[np.intp]:
        """The object for each slot, (slots, N), in the given events; −1 where there is none.

        With `descendants_first`, the products of a decay go before radiation of any pT.
        """
        second_rate = self._columns["unnamed"]
        if descendants_first:
            second_rate = second_rate | (self._columns["lineage"] == 0)
        pt = self._columns["pt"]
        with np.errstate(divide="ignore", over="ignore"):
            merit = np.where(second_rate, -1 / pt, pt)
        free = events[self._event]
        picks = np.full((len(self._slots), self._size), -1)
        for kind, eligible in self._eligible.items():
            for slot in (i for i, each in enumerate(self._slots) if each == kind):
                # Backwards, so that the first of two equals is written last.
                objects = np.flatnonzero(eligible & free)[::-1]
                event, value = self._event[objects], merit[objects]
                best = np.full(self._size, -np.inf)
                np.maximum.at(best, event, value)
                wins = value == best[event]
                picks[slot, event[wins]] = objects[wins]
                free[picks[slot, event[wins]]] = False
        return picks

    def has_spare_lepton(self) -> Mask:
        """The events with more eligible electrons and muons than slots for them."""
        slots = [kind for kind in self._slots if kind in LEPTONS]
        eligible = np.zeros(len(self._event), np.bool_)
        for kind in slots:
            eligible |= self._eligible[kind]
        return np.bincount(self._event[eligible], minlength=self._size) > len(slots)

    def momenta(self, picks: NDArray[np.intp]) -> Floats:
        """(slots, 4, N): px, py, pz and E of the picked objects."""
        pt, eta, phi, mass = (self._columns[name][picks] for name in ATTRIBUTES)
        pz = pt * np.sinh(eta)
        energy = np.sqrt(pt * pt + pz * pz + mass * mass)
        return np.stack([pt * np.cos(phi), pt * np.sin(phi), pz, energy], axis=1)

    def kinds(self, picks: NDArray[np.intp]) -> NDArray[np.int8]:
        """(slots, N): the concrete kind of the picked objects."""
        return np.stack([self._kind_in(*each) for each in zip(self._slots, picks, strict=True)])

    def lineage(self, picks: NDArray[np.intp]) -> NDArray[np.int64]:
        """(slots, N): the ancestors of the picked objects."""
        return self._columns["lineage"][picks]

    def _is_any(self, kinds: tuple[str, ...]) -> Mask:
        return np.any([self._columns["kind"] == KINDS.index(kind) for kind in kinds], axis=0)

    def _kind_in(self, slot_kind: str, objects: Any) -> NDArray[np.int8]:
        kinds = self._columns["kind"][objects]
        return kinds if slot_kind == "l" else np.full_like(kinds, KINDS.index(slot_kind))

    def _value(self, met: dict[str, Floats], variable: Variable) -> Floats:
        if variable.owner == "met":
            values = met[variable.attribute][self._event]
        else:
            values = self._columns[variable.attribute]
        # Some formats give φ from 0 to 2π, and templates give it from −π to π.
        return np.arctan2(np.sin(values), np.cos(values)) if variable.attribute == "phi" else values


def _flatten(events: ak.Array, field: str) -> dict[str, Any]:
    lists = events.layout[field].to_packed().to_ListOffsetArray64(True)
    counts = np.diff(lists.offsets.data)
    columns = {name: lists.content[name].to_backend_array() for name in (*ATTRIBUTES, "lineage")}
    columns["event"] = np.repeat(np.arange(len(counts)), counts)
    columns["unnamed"] = np.full(len(columns["event"]), field == "unnamed")
    kind = KINDS.index("mu" if field == "unnamed" else field)
    columns["kind"] = np.full(len(columns["event"]), kind, np.int8)
    if field == "j":
        columns["kind"][lists.content["btag"].to_backend_array()] = KINDS.index("b")
    return columns
