"""Cuts on dense candidates: the chosen objects and the MET, of data and templates alike."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import vector

from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.observables import OBSERVABLES, observe, system
from invcount.selection.requirement import Requirement
from invcount.selection.variables import MET, WHOLE, Variable
from invcount.selection.visible import COVERS, Visible, held_by
from invcount.support import expression
from invcount.support.arrays import Floats, Mask

_OVER_SLOTS: dict[str, Callable[..., Floats]] = {
    "count": np.nansum,
    "sum": np.nansum,
    "min": np.fmin.reduce,
    "max": np.fmax.reduce,
}


def satisfied(candidates: Candidates, visible: Visible, parts: Iterable[Requirement]) -> Mask:
    """Where every requirement holds, for each object of its kind and for the m_V of each leg."""
    values, keep = Values(candidates, visible), np.ones(len(candidates), np.bool_)
    for part in parts:
        for holds, applies in values.each(part):
            keep &= holds | ~applies
    return keep


class Values:
    """The variables of some candidates, each computed once."""

    def __init__(self, candidates: Candidates, visible: Visible) -> None:
        self._candidates, self._visible = candidates, visible
        self._known: dict[tuple[Variable, int | None], Any] = {}

    def of(self, text: str) -> Floats:
        """(entries, N): a number such as ``dphi(l[0], met)``, and NaN where there is none."""
        part = Requirement.of(expression.parse_any(text), is_condition=False)
        return np.array([np.where(applies, row, np.nan) for row, applies in self.each(part)])

    def each(self, part: Requirement) -> Iterable[tuple[Any, Any]]:
        """Its value for each object of its kind and each m_V, and the events that have that one."""
        for slot in self._visible.slots_of(part.kind) if part.kind else [None]:
            applies = np.True_ if slot is None else self._is_kind(str(part.kind), slot)
            for row in np.atleast_2d(part.value(partial(self._value, slot), self._reduced)):
                yield row, applies

    def _reduced(self, name: str, inside: Requirement) -> Floats:
        rows = [np.where(applies, row, np.nan) for row, applies in self.each(inside)]
        return _OVER_SLOTS[name](rows, axis=0)

    def _value(self, slot: int | None, variable: Variable) -> Any:
        # All kinds share the values of a slot.
        key = (variable._replace(owner="l"), slot) if variable.is_each else (variable, None)
        if key not in self._known:
            self._known[key] = self._computed(*key)
        return self._known[key]

    def _computed(self, variable: Variable, slot: int | None) -> Any:
        owner, rank, attribute = variable
        candidates = self._candidates
        if slot is not None and attribute == WHOLE:
            return _vectors(candidates.momenta[slot])
        if slot is not None:
            return slot_attribute(candidates, attribute, slot)
        if owner in OBSERVABLES:
            return observe(owner, candidates, self._visible)
        if owner == MET and attribute == WHOLE:
            return vector.array(dict(zip(("px", "py"), candidates.met, strict=True))).to_Vector4D()
        if rank is None:
            return _planar(attribute, *candidates.met)
        return self._ranked(owner, rank, attribute)

    def _ranked(self, kind: str, rank: int, attribute: str) -> Any:
        slots, each = self._visible.slots_of(kind), Variable(kind, None, attribute)
        if len(slots) == 1:
            return self._value(slots[0], each)
        its_pt = Variable(kind, None, "pt")
        pt = [np.where(self._is_kind(kind, s), self._value(s, its_pt), -1) for s in slots]
        chosen = _with_rank(pt, rank)
        if attribute == "pt":
            return _picked(chosen, pt)
        if attribute == WHOLE:
            return _vectors(_picked(chosen, [self._candidates.momenta[slot] for slot in slots]))
        return _picked(chosen, [self._value(slot, each) for slot in slots])

    def _is_kind(self, kind: str, slot: int) -> Any:
        if held_by(self._visible.slots[slot]) <= set(COVERS[kind]):
            return np.True_
        return self._candidates.kinds[slot] == KINDS.index(kind)


def _with_rank(pt: Sequence[Floats], rank: int) -> list[Mask]:
    """For each slot, where `rank` others are harder. Sorting so few would take much longer."""
    harder = [
        [other >= own for other in pt[:slot]] + [other > own for other in pt[slot + 1 :]]
        for slot, own in enumerate(pt)
    ]
    return [np.sum(each, axis=0, dtype=np.int8) == rank for each in harder]


def _picked(chosen: Sequence[Mask], values: Sequence[Floats]) -> Floats:
    picked = values[0]
    for mask, each in zip(chosen[1:], values[1:], strict=True):
        picked = np.where(mask, each, picked)
    return picked


def _vectors(momentum: Floats) -> Any:
    """Rows of px, py, pz and E as an array of vectors."""
    return vector.array(dict(zip(("px", "py", "pz", "E"), momentum, strict=True)))


def slot_attribute(candidates: Candidates, attribute: str, slot: int) -> Floats:
    """The pt, eta, phi or mass of the object in a slot, without the copy that `_vectors` makes."""
    px, py, pz, _ = candidates.momenta[slot]
    if attribute == "mass":
        return system(candidates, [slot])[0]
    if attribute == "eta":
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.arcsinh(pz / _planar("pt", px, py))
    return _planar(attribute, px, py)


def _planar(attribute: str, px: Floats, py: Floats) -> Floats:
    # `hypot` is several times slower, and momenta cannot overflow.
    return np.sqrt(px * px + py * py) if attribute == "pt" else np.arctan2(py, px)
