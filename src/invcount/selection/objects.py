"""The objects of a chunk of events, the cuts that they pass, and choosing the hardest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import getitem
from typing import Any

import awkward as ak
import numpy as np
import vector
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.readers.common.schema import STORED_KINDS, origin_of
from invcount.selection.candidates import KINDS
from invcount.selection.lists import NO_OBJECT, Columns, Lists
from invcount.selection.requirement import Requirement
from invcount.selection.variables import ATTRIBUTES, COLUMN, KINEMATICS, MET, WHOLE, Variable
from invcount.selection.visible import COVERS, LEPTONS, Visible, held_by
from invcount.support.arrays import Indices, Mask

# Past these a number is a placeholder or damage, and arithmetic on it would overflow.
LARGEST_VALUE = 1e30
_LARGEST_ETA = 50.0

_STORED = {"l": ("e", "mu"), "b": ("j",)}
_UNNAMED = "unnamed"
# Fields that we add. The space sets them apart from the columns of a file.
KIND, IDENTITY = "our kind", "our identity"
_OF_A_SLOT = (*KINEMATICS, "lineage", KIND, IDENTITY)


def stored_kinds(kinds: Iterable[str]) -> frozenset[str]:
    """The fields of an event that these objects are drawn from."""
    named = (field for kind in kinds for field in _STORED.get(kind, (kind,)))
    return frozenset([*named, _UNNAMED])


def numbers(events: ak.Array, *path: str) -> NDArray[Any]:
    """A field with one number for each event."""
    return np.asarray(reduce(getitem, path, events.layout).to_backend_array())


class ObjectTable:
    """Each event's lists of objects, by the names that `--visible` and cuts give them."""

    def __init__(self, events: ak.Array, visible: Visible) -> None:
        # Without vector's behaviours, which are looked up again at every step.
        self.events, self.visible = ak.Array(events.layout), visible
        self.has_unnamed = bool(Lists.of(self.events[_UNNAMED]).objects)
        self._columns = [name for name, kind in origin_of(events).kept.items() if kind]
        self._known: dict[str, Lists] = {}
        # The narrow kinds choose first, so that a j never takes the only b.
        narrow_first = sorted(dict.fromkeys(visible.slots), key=lambda kind: len(COVERS[kind]))
        self._eligible = {kind: present(self[kind], kind) for kind in narrow_first}

    def __getitem__(self, kind: str) -> Lists:
        """The lists that objects of this kind are drawn from. `present` says which they are."""
        if kind not in self._known:
            fields = stored_kinds([kind]) - (set() if self.visible.slots_of(kind) else {_UNNAMED})
            parts = [self._labelled(field, kind) for field in sorted(fields)]
            self._known[kind] = Lists.joined([part for part in parts if part.objects] or parts[:1])
        return self._known[kind]

    def finite(self) -> Mask:
        """The events in which every object that could be chosen has usable numbers."""
        finite = np.ones(len(self.events), np.bool_)
        for kind, eligible in self._eligible.items():
            lists = self[kind]
            pt, eta, phi, mass = (np.abs(lists.columns[name]) for name in KINEMATICS)
            usable = (np.maximum(np.maximum(pt, phi), mass) < LARGEST_VALUE) & (eta < _LARGEST_ETA)
            finite[lists.event[eligible & ~usable]] = False
        return finite

    def require(self, part: Requirement) -> None:
        """Keep the objects that fail a requirement on their kind from being chosen."""
        for kind, eligible in self._eligible.items():
            self._eligible[kind] = eligible & passing(self[kind], kind, part, self.of_event)

    def of_event(self, variable: Variable) -> Any:
        """The missing momentum, or a column with one value for each event."""
        if variable.owner == COLUMN:
            return numbers(self.events, "columns", variable.attribute)
        met = self.events[MET]
        if variable.attribute == WHOLE:
            return vector.zip({"pt": met["pt"], "phi": met["phi"]}).to_Vector4D()
        return ak.to_numpy(quantity(met, variable))

    def enough(self, *, descendants_first: bool) -> Mask:
        """The events in which every slot can be filled."""
        enough = np.ones(len(self.events), np.bool_)
        for kind, free in self._free(descendants_first):
            enough &= self[kind].count(free) >= self.visible.slots.count(kind)
        return enough

    def hardest(self, events: Mask, *, descendants_first: bool) -> list[Columns]:
        """For each slot, its object in each of these events, which have `enough`.

        With `descendants_first`, the products of a decay go before radiation of any pT.
        """
        ranks = {
            kind: iter(self._best(kind, free, descendants_first))
            for kind, free in self._free(descendants_first)
        }
        slots: list[Columns] = []
        for kind in self.visible.slots:
            chosen, columns = next(ranks[kind]).compress(events), self[kind].columns
            slots.append({name: columns[name].take(chosen) for name in _OF_A_SLOT})
        return slots

    def has_spare_lepton(self) -> Mask:
        """The events with more eligible electrons and muons than slots for them."""
        slots = [kind for kind in self.visible.slots if kind in LEPTONS]
        kinds = {"l"} if "l" in slots else set(slots)
        found = sum(self[kind].count(self._eligible[kind]) for kind in kinds)
        return np.broadcast_to(found > len(slots), len(self.events))

    def _free(self, descendants_first: bool) -> Iterator[tuple[str, Mask]]:
        """For each kind of slot, the eligible objects that the narrower kinds have left."""
        free = dict(self._eligible)
        for place, kind in enumerate(free):
            yield kind, free[kind]
            rivals = [other for other in list(free)[place + 1 :] if self._overlap(kind, other)]
            if rivals:
                best = np.concatenate(self._best(kind, free[kind], descendants_first))
                taken = self[kind].columns[IDENTITY][best[best != NO_OBJECT]]
                for other in rivals:
                    identities = self[other].columns[IDENTITY]
                    free[other] = free[other] & ~np.isin(identities, taken, kind="table")

    def _overlap(self, kind: str, other: str) -> bool:
        return self.has_unnamed or bool({*COVERS[kind]} & {*COVERS[other]})

    def _best(self, kind: str, free: Mask, descendants_first: bool) -> list[Indices]:
        """The objects that fill a kind's slots."""
        lists = self[kind]
        merit = lists.columns["pt"]
        if descendants_first or self.has_unnamed:
            stored = lists.columns[IDENTITY] % len(STORED_KINDS)
            second_rate = stored == STORED_KINDS.index(_UNNAMED)
            if descendants_first:
                second_rate |= lists.columns["lineage"] == 0
            with np.errstate(divide="ignore", over="ignore"):
                merit = np.where(second_rate, -1 / merit, merit)
        return lists.best(free, merit, self.visible.slots.count(kind))

    def _labelled(self, field: str, kind: str) -> Lists:
        """A stored list with the same fields as any other, its objects taken for this kind."""
        stored = Lists.of(self.events[field])
        flat, size = stored.columns, stored.objects
        concrete = kind if kind != "l" else "mu" if field == _UNNAMED else field
        fields = {name: flat[name] for name in (*ATTRIBUTES, "lineage")}
        for name in self._columns:
            fields[name] = flat[name] * 1.0 if name in flat else np.full(size, np.nan)
        fields["btag"] = flat["btag"] if field == "j" else np.full(size, field == _UNNAMED)
        fields[KIND] = np.full(size, KINDS.index(concrete), np.int8)
        step = len(STORED_KINDS)
        fields[IDENTITY] = np.arange(STORED_KINDS.index(field), size * step, step)
        return Lists(stored.offsets, fields)


def present(lists: Lists, kind: str) -> Mask:
    """Which entries of the lists are objects of this kind."""
    # Flat ntuples pad a missing object with a pT of 0 or −999.
    is_there = ~(lists.columns["pt"] <= 0)
    return is_there & lists.columns["btag"] if kind == "b" else is_there


def passing(lists: Lists, kind: str, part: Requirement, others: Callable[[Variable], Any]) -> Any:
    """Which objects of a kind pass a requirement, or are not the ones that it is about."""
    subject, held = set(COVERS[str(part.kind)]), held_by(kind)
    if not held & subject:
        return True
    holds = np.asarray(of_each(lists, part, others))
    if held <= subject:
        return holds
    return holds | (lists.columns[KIND] != KINDS.index(str(part.kind)))


def of_each(lists: Lists, part: Requirement, others: Callable[[Variable], Any]) -> Any:
    """A requirement's value for each object. `others` gives the variables of each event."""
    return part.value(partial(value_in, lists.columns, lambda each: others(each)[lists.event]))


def value_in(
    objects: ak.Array | Columns, others: Callable[[Variable], Any], variable: Variable
) -> Any:
    """A variable of each of these objects, or else as `others` gives it."""
    return quantity(objects, variable) if variable.is_each else others(variable)


def quantity(objects: ak.Array | Columns, variable: Variable) -> Any:
    """A variable's attribute of some objects."""
    if variable.attribute == WHOLE:
        return vector.zip({name: objects[name] for name in KINEMATICS})
    values = objects[variable.attribute]
    if variable.attribute == "phi":
        # Some formats give φ from 0 to 2π, and templates give it from −π to π.
        return np.arctan2(np.sin(values), np.cos(values))
    if (
        variable.attribute == "charge"
        and not ak.any(np.isfinite(values))
        and ak.any(objects["pt"] > 0)
    ):
        name = variable.owner
        raise InputError(
            f"The input has no charge for {name}. Name its column with --column {name}.charge=NAME."
        )
    return values


def momenta_of(slots: Sequence[Columns]) -> Any:
    """(slots, 4, N): px, py, pz and E of the chosen objects."""
    polar: Iterable[Any] = (vector.array({name: s[name] for name in KINEMATICS}) for s in slots)
    return np.array([[each.px, each.py, each.pz, each.energy] for each in polar])
