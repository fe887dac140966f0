"""Cuts that need more than the chosen momenta: charges, columns, and the event's other objects."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import product
from operator import and_, or_
from typing import Any

import awkward as ak
import numpy as np

from invcount.selection.candidates import Candidates
from invcount.selection.lists import Columns, Lists
from invcount.selection.objects import (
    IDENTITY,
    ObjectTable,
    of_each,
    passing,
    present,
    quantity,
    value_in,
)
from invcount.selection.observables import OBSERVABLES, observe
from invcount.selection.requirement import Requirement
from invcount.selection.variables import KINEMATICS, WHOLE, Variable
from invcount.selection.visible import COVERS
from invcount.support.arrays import Mask
from invcount.support.operations import over_objects


class Surroundings:
    """Whole events, whose objects have been chosen and paired."""

    def __init__(
        self,
        table: ObjectTable,
        events: Mask,
        slots: Sequence[Columns],
        candidates: Candidates,
        filters: Sequence[Requirement],
    ) -> None:
        """`slots` and `candidates` are those of the `events` of the table.

        `filters` say which objects exist for a count or a sum, or as the hardest of their kind.
        """
        self._table, self._events, self._slots = table, events, slots
        self._candidates, self._filters, self._visible = candidates, filters, table.visible

    def satisfied(self, part: Requirement) -> Mask:
        """Where it holds, for each chosen object of its kind and for the m_V of each leg."""
        named = {variable.owner for variable in part.variables} & set(OBSERVABLES)
        rows = [observe(name, self._candidates, self._visible) for name in named]
        keep = np.ones(len(self._candidates), np.bool_)
        for row in product(*rows):
            others = partial(self._of_event, dict(zip(named, row, strict=True)))
            reduced = partial(self._reduced, others)
            if part.kind is None:
                keep &= np.asarray(part.value(others, reduced))
            else:
                holds = part.value(partial(value_in, self._chosen(part.kind), others), reduced)
                keep &= ak.to_numpy(ak.all(holds, axis=1))
        return keep

    def _of_event(self, observed: dict[str, Any], variable: Variable) -> Any:
        owner, rank, attribute = variable
        if owner in OBSERVABLES:
            return observed[owner]
        if owner not in COVERS or rank is None:
            return self._table.of_event(variable)[self._events]
        among_chosen = rank < self._visible.certain(owner)
        objects = self._chosen(owner) if among_chosen else self._existing(owner).records
        place = ak.argsort(objects["pt"], axis=1, ascending=False, stable=True)[:, rank : rank + 1]
        # NaN stands for an object that is not there, and fails every comparison.
        fields = KINEMATICS if attribute == WHOLE else ("pt", attribute)
        ranked = {name: ak.fill_none(ak.firsts(objects[name][place]), np.nan) for name in fields}
        return quantity(ak.zip(ranked), variable)

    def _reduced(self, others: Any, name: str, inside: Requirement) -> Any:
        lists = self._existing(str(inside.kind), despite=inside.compared)
        values = of_each(lists, inside, others)
        if name == "count":
            return lists.count(np.asarray(values, bool))
        return over_objects(name, lists.nested(values))

    def _chosen(self, kind: str) -> ak.Array:
        lists = self._table[kind].in_events(self._events)
        taken = (self._slots[slot][IDENTITY] for slot in self._visible.slots_of(kind))
        is_taken = (lists.columns[IDENTITY] == each[lists.event] for each in taken)
        return lists.where(reduce(or_, is_taken)).records

    def _existing(self, kind: str, despite: set[str] | None = None) -> Lists:
        """The objects that pass the filters, but for those on the quantities in `despite`."""
        lists = self._table[kind].in_events(self._events)
        others = partial(self._of_event, {})
        filters = (
            f for f in self._filters if not (f.compared and f.compared <= (despite or set()))
        )
        passes = (passing(lists, kind, each, others) for each in filters)
        return lists.where(reduce(and_, passes, present(lists, kind)))
