"""The objects of a chunk of events, the cuts that they pass, and choosing the hardest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import awkward as ak
import numpy as np
import vector

from invcount.errors import InputError
from invcount.readers.common.schema import STORED_KINDS, origin_of
from invcount.selection.candidates import KINDS
from invcount.selection.requirement import Requirement
from invcount.selection.variables import ATTRIBUTES, COLUMN, KINEMATICS, MET, WHOLE, Variable
from invcount.selection.visible import COVERS, LEPTONS, Visible, held_by
from invcount.support.arrays import Mask

# Past these a number is a placeholder or damage, and arithmetic on it would overflow.
LARGEST_VALUE = 1e30
_LARGEST_ETA = 50.0

_STORED = {"l": ("e", "mu"), "b": ("j",)}
_UNNAMED = "unnamed"
# Fields that we add. The space sets them apart from the columns of a file.
KIND, IDENTITY = "our kind", "our identity"


def stored_kinds(kinds: Iterable[str]) -> frozenset[str]:
    """The fields of an event that these objects are drawn from."""
    named = (field for kind in kinds for field in _STORED.get(kind, (kind,)))
    return frozenset([*named, _UNNAMED])


class ObjectTable:
    """Each event's lists of objects, by the names that `--visible` and cuts give them."""

    def __init__(self, events: ak.Array, visible: Visible) -> None:
        # Without vector's behaviours, which are looked up again at every step.
        self.events, self.visible = ak.Array(events.layout), visible
        self.has_unnamed = self._holds(_UNNAMED)
        self._columns = [name for name, kind in origin_of(events).kept.items() if kind]
        self._lists: dict[str, ak.Array] = {}
        # The narrow kinds choose first, so that a j never takes the only b.
        narrow_first = sorted(dict.fromkeys(visible.slots), key=lambda kind: len(COVERS[kind]))
        self._eligible = {kind: self.present(kind) for kind in narrow_first}

    def __getitem__(self, kind: str) -> ak.Array:
        """The lists that objects of this kind are drawn from. `present` says which they are."""
        if kind not in self._lists:
            fields = stored_kinds([kind]) - (set() if self.visible.slots_of(kind) else {_UNNAMED})
            held = [field for field in sorted(fields) if self._holds(field)] or [min(fields)]
            parts = [self._labelled(field, kind) for field in held]
            self._lists[kind] = ak.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
        return self._lists[kind]

    def present(self, kind: str) -> ak.Array:
        """Which entries of the lists are objects of this kind."""
        # Flat ntuples pad a missing object with a pT of 0 or −999.
        present = ~(self[kind]["pt"] <= 0)
        return present & self[kind]["btag"] if kind == "b" else present

    def finite(self) -> Mask:
        """The events in which every object that could be chosen has usable numbers."""
        finite = np.ones(len(self.events), np.bool_)
        for kind, eligible in self._eligible.items():
            flat = ak.flatten(self[kind])
            pt, eta, phi, mass = (np.abs(ak.to_numpy(flat[name])) for name in KINEMATICS)
            usable = (np.maximum(np.maximum(pt, phi), mass) < LARGEST_VALUE) & (eta < _LARGEST_ETA)
            if not usable.all():
                unusable = ak.unflatten(~usable, ak.num(eligible))
                finite &= ~ak.to_numpy(ak.any(unusable & eligible, axis=1))
        return finite

    def require(self, part: Requirement) -> None:
        """Keep the objects that fail a requirement on their kind from being chosen."""
        for kind, eligible in self._eligible.items():
            self._eligible[kind] = eligible & passing(self[kind], kind, part, self.of_event)

    def of_event(self, variable: Variable) -> Any:
        """The missing momentum, or a column with one value for each event."""
        if variable.owner == COLUMN:
            return ak.to_numpy(self.events["columns"][variable.attribute])
        met = self.events[MET]
        if variable.attribute == WHOLE:
            return vector.zip({"pt": met["pt"], "phi": met["phi"]}).to_Vector4D()
        return ak.to_numpy(quantity(met, variable))

    def enough(self, *, descendants_first: bool) -> Mask:
        """The events in which every slot can be filled."""
        enough = np.ones(len(self.events), np.bool_)
        for kind, free in self._free(descendants_first):
            enough &= ak.to_numpy(ak.count_nonzero(free, axis=1)) >= self.visible.slots.count(kind)
        return enough

    def hardest(self, events: Mask, *, descendants_first: bool) -> list[ak.Array]:
        """For each slot, its object in each of these events, which have `enough`.

        With `descendants_first`, the products of a decay go before radiation of any pT.
        """
        ranked = {
            kind: self[kind][self._order(kind, free, descendants_first)][events]
            for kind, free in self._free(descendants_first)
        }
        slots = self.visible.slots
        return [ranked[kind][:, slots[:slot].count(kind)] for slot, kind in enumerate(slots)]

    def has_spare_lepton(self) -> Mask:
        """The events with more eligible electrons and muons than slots for them."""
        slots = [kind for kind in self.visible.slots if kind in LEPTONS]
        kinds = {"l"} if "l" in slots else set(slots)
        found = sum(ak.to_numpy(ak.count_nonzero(self._eligible[kind], axis=1)) for kind in kinds)
        return np.broadcast_to(found > len(slots), len(self.events))

    def _free(self, descendants_first: bool) -> Iterator[tuple[str, ak.Array]]:
        """For each kind of slot, the eligible objects that the narrower kinds have left."""
        free = dict(self._eligible)
        for place, kind in enumerate(free):
            yield kind, free[kind]
            rivals = [other for other in list(free)[place + 1 :] if self._overlap(kind, other)]
            if rivals:
                order = self._order(kind, free[kind], descendants_first)
                taken = ak.pad_none(self[kind][IDENTITY][order], self.visible.slots.count(kind))
                for rank in range(self.visible.slots.count(kind)):
                    for other in rivals:
                        free[other] = free[other] & (
                            self[other][IDENTITY] != ak.fill_none(taken[:, rank], -1)
                        )

    def _overlap(self, kind: str, other: str) -> bool:
        return self.has_unnamed or bool({*COVERS[kind]} & {*COVERS[other]})

    def _order(self, kind: str, free: ak.Array, descendants_first: bool) -> ak.Array:
        """The indices of a kind's objects, with those that are to be chosen first."""
        objects = self[kind]
        merit = objects["pt"]
        if descendants_first or self.has_unnamed:
            second_rate = objects[IDENTITY] % len(STORED_KINDS) == STORED_KINDS.index(_UNNAMED)
            if descendants_first:
                second_rate = second_rate | (objects["lineage"] == 0)
            with np.errstate(divide="ignore", over="ignore"):
                merit = ak.where(second_rate, -1 / merit, merit)
        return ak.argsort(ak.where(free, merit, -np.inf), axis=1, ascending=False, stable=True)

    def _holds(self, field: str) -> bool:
        return bool(ak.to_numpy(ak.num(self.events[field])).any())

    def _labelled(self, field: str, kind: str) -> ak.Array:
        """A stored list with the same fields as any other, its objects taken for this kind."""
        lists = self.events[field]
        counts, flat = ak.num(lists), ak.flatten(lists)
        size = len(flat)
        concrete = kind if kind != "l" else "mu" if field == _UNNAMED else field
        fields = {name: flat[name] for name in (*ATTRIBUTES, "lineage")}
        for name in self._columns:
            fields[name] = flat[name] * 1.0 if name in flat.fields else np.full(size, np.nan)
        fields["btag"] = flat["btag"] if field == "j" else np.full(size, field == _UNNAMED)
        fields[KIND] = np.full(size, KINDS.index(concrete), np.int8)
        fields[IDENTITY] = np.arange(size) * len(STORED_KINDS) + STORED_KINDS.index(field)
        return ak.unflatten(ak.Array(fields), counts)


def passing(
    objects: ak.Array, kind: str, part: Requirement, others: Callable[[Variable], Any]
) -> Any:
    """Which objects of a kind pass a requirement, or are not the ones that it is about."""
    subject, held = set(COVERS[str(part.kind)]), held_by(kind)
    if not held & subject:
        return True
    holds = part.value(partial(value_in, objects, others))
    return holds if held <= subject else holds | (objects[KIND] != KINDS.index(str(part.kind)))


def value_in(objects: ak.Array, others: Callable[[Variable], Any], variable: Variable) -> Any:
    """A variable of each of these objects, or else as `others` gives it."""
    return quantity(objects, variable) if variable.is_each else others(variable)


def quantity(objects: ak.Array, variable: Variable) -> Any:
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


def momenta_of(slots: Sequence[ak.Array]) -> Any:
    """(slots, 4, N): px, py, pz and E of the chosen objects."""
    polar: Iterable[Any] = (
        vector.array({name: ak.to_numpy(s[name]) for name in KINEMATICS}) for s in slots
    )
    return np.array([[each.px, each.py, each.pz, each.energy] for each in polar])
