"""Categories of events, in each of which m_T or m_T2 is fitted.

They are cut near quantiles of the data, one variable inside another, and are the same for every n.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import prod
from typing import Literal

import numpy as np

from invcount.kinematics import transverse
from invcount.selection.candidates import Candidates
from invcount.selection.observables import default_observable, observe
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats, Indices


class Variable(IntEnum):
    """What categories can be cut in. Each is named as its method of `EventShapes`."""

    RECOIL, TOTAL_MASS, LARGER_MASS, SMALLER_MASS = range(4)
    OVER_TOTAL_MT, OVER_SUMMED_ET, PT_OVER_MT, BALANCE, RAPIDITY_GAP = range(4, 9)


@dataclass(frozen=True, eq=False)
class EventShapes:
    """The variables of paired events that categories are cut in. Each is computed once."""

    events: Candidates
    visible: Visible

    def __getitem__(self, variable: Variable) -> Floats:
        return getattr(self, variable.name.lower())()

    @cached_property
    def observable(self) -> Floats:
        """m_T for one parent, m_T2 for two."""
        return observe(default_observable(self.visible), self.events, self.visible)[0]

    def recoil(self) -> Floats:
        return _pt(self.events.upstream)

    def total_mass(self) -> Floats:
        return self._total[4]

    def total_mt(self) -> Floats:
        """m_T of all the visibles together, as if they had one parent."""
        return transverse.mt(self.total_mass(), *self._total[:2], *self.events.met)

    def larger_mass(self) -> Floats:
        return self._masses.max(axis=0)

    def smaller_mass(self) -> Floats:
        return self._masses.min(axis=0)

    def over_total_mt(self) -> Floats:
        return self.observable / (self.total_mt() + 1e-9)

    def over_summed_et(self) -> Floats:
        return self.observable / (self._energies.sum(axis=0) + 1e-9)

    def pt_over_mt(self) -> Floats:
        return _pt(self._total) / (self.observable + 1e-9)

    def balance(self) -> Floats:
        return self._energies.min(axis=0) / (self._energies.max(axis=0) + 1e-9)

    def rapidity_gap(self) -> Floats:
        (pz, energy), (other_pz, other_energy) = self._legs[:, 2:4]
        return (energy * other_energy - pz * other_pz) / (self._energies.prod(axis=0) + 1e-9)

    @cached_property
    def _legs(self) -> Floats:
        """(parents, 5, N): px, py, pz, E and the mass."""
        return np.array([_summed(self.events.momenta, leg) for leg in self.visible.leg_slots])

    @cached_property
    def _total(self) -> Floats:
        return _summed(self._legs, range(len(self._legs)))

    @property
    def _masses(self) -> Floats:
        return self._legs[:, 4]

    @cached_property
    def _energies(self) -> Floats:
        """The E_T of each parent's visibles."""
        return np.sqrt(self._masses**2 + self._legs[:, 0] ** 2 + self._legs[:, 1] ** 2)


Edge = Literal["level", "sharp", "blurred"]
"""How the endpoint follows m_V: not at all, for massless invisibles; with nothing else to blur it,
so that narrow cells of m_V are worth most; or behind a detector or a pairing."""

LABELS: dict[Variable, str] = {
    Variable.RECOIL: "recoil/GeV",
    Variable.TOTAL_MASS: "m_V/GeV",
    Variable.LARGER_MASS: "larger m_V/GeV",
    Variable.SMALLER_MASS: "smaller m_V/GeV",
    Variable.OVER_TOTAL_MT: "m_T2/m_T",
    Variable.OVER_SUMMED_ET: "m_T2/ΣE_T",
    Variable.PT_OVER_MT: "p_T/m_T",
    Variable.BALANCE: "E_T ratio",
    Variable.RAPIDITY_GAP: "cosh Δy",
}
MIXED: tuple[Variable, ...] = (
    Variable.RECOIL,
    Variable.TOTAL_MASS,
    Variable.LARGER_MASS,
    Variable.SMALLER_MASS,
)
"""Templates take these masses and momenta from the data, so their spectra say nothing about n."""

_MANY_EVENTS = 3000
"""So many tell one parent from two in any categories, and can use those best for higher counts."""
_EVENTS_SCALE = 2.6
"""N events are cut into about √N/2.6 categories, so both their number and their size grow."""
_STEPS_IN_SPREAD = 16
_NO_SPREAD = 1e-3
"""A variable whose quartiles are this close, over its size, is not worth cutting."""


def _ladder(
    visible: Visible, edge: Edge, events: float
) -> tuple[tuple[Variable, ...], Sequence[tuple[int, ...]]]:
    """The variables, and ever more parts to cut each into.

    m_T2/m_T measures how the parents move, and shows the Jacobian peak of a single parent.
    """
    composite = sum(len(leg) > 1 for leg in visible.legs)
    if len(visible.legs) == 1:
        if composite and edge == "level":
            return (Variable.RECOIL,), [(1,), (2,), (3,)]
        if composite:
            return (Variable.TOTAL_MASS,), [(parts,) for parts in range(2, 9)]
        return (Variable.RECOIL, Variable.PT_OVER_MT), [(1, 2), (2, 2), (2, 3), (3, 3), (3, 4)]
    if not composite:
        steps = [(3, 1, 1), (2, 2, 1), (3, 2, 1), (2, 2, 2), (3, 2, 2), (3, 3, 2)]
        if events > _MANY_EVENTS and edge != "level":
            return (Variable.OVER_SUMMED_ET, Variable.BALANCE, Variable.RAPIDITY_GAP), steps
        return (Variable.OVER_TOTAL_MT, Variable.BALANCE, Variable.RAPIDITY_GAP), steps
    if edge == "level" and events > _MANY_EVENTS:
        lightest = Variable.SMALLER_MASS if composite == 2 else Variable.LARGER_MASS
        return (lightest, Variable.OVER_SUMMED_ET, Variable.BALANCE), [(2, 3, 3), (2, 4, 3)]
    if edge == "level":
        steps = [(1, 3, 1), (1, 2, 2), (2, 3, 1), (2, 2, 2), (2, 2, 3)]
        return (Variable.LARGER_MASS, Variable.OVER_TOTAL_MT, Variable.BALANCE), steps
    second = Variable.SMALLER_MASS if composite == 2 else Variable.BALANCE
    steps = [(1, 1, 3), (2, 1, 2), (3, 1, 2), (4, 1, 2), (3, 2, 2), (4, 2, 2), (5, 2, 2), (6, 2, 2)]
    if edge == "sharp" and composite == 2:
        steps[3:] = [(4, 2, 1), (6, 2, 1), (6, 3, 1), (6, 4, 1)]
    return (Variable.LARGER_MASS, second, Variable.OVER_TOTAL_MT), steps


@dataclass(frozen=True)
class Categories:
    """`cuts` has, for each variable, the shape (categories so far, parts − 1)."""

    variables: tuple[Variable, ...]
    cuts: tuple[Floats, ...]

    @classmethod
    def of(
        cls, shapes: EventShapes, weight: Floats, events: float, edge: Edge = "blurred"
    ) -> "Categories":
        """Categories that share these weights equally, as many as suit this many events."""
        variables, steps = _ladder(shapes.visible, edge, events)
        affordable = [step for step in steps if prod(step) <= np.sqrt(events) / _EVENTS_SCALE]
        categories = cls((), ())
        for variable, parts in zip(variables, (affordable or steps[:1])[-1], strict=True):
            index, values = categories.assign(shapes), shapes[variable]
            low, high = weighted_quantiles(values, weight, np.array([0.25, 0.75]))
            if parts > 1 and high - low > _NO_SPREAD * high:
                # Round cuts do not follow the data's fluctuations.
                step = 2 ** np.round(np.log2((high - low) / _STEPS_IN_SPREAD))
                shares = np.arange(1, parts) / parts
                cuts = [
                    np.round(weighted_quantiles(values, weight * (index == each), shares) / step)
                    * step
                    for each in range(len(categories))
                ]
                categories = cls(
                    (*categories.variables, variable), (*categories.cuts, np.array(cuts))
                )
        return categories

    def __len__(self) -> int:
        return prod(self.parts)

    def assign(self, shapes: EventShapes) -> Indices:
        """The category of each event."""
        index = np.zeros(len(shapes.events), np.intp)
        for variable, cuts in zip(self.variables, self.cuts, strict=True):
            values = shapes[variable]
            index = index * (cuts.shape[1] + 1) + sum(values > cut.take(index) for cut in cuts.T)
        return index

    @property
    def groups(self) -> Indices:
        """For each category, which cell of the `MIXED` variables it lies in."""
        pairs = zip(self.variables, self.parts, strict=True)
        inner = prod(parts for variable, parts in pairs if variable not in MIXED)
        return np.arange(len(self)) // inner

    def describe(self, category: int) -> str:
        """Its cuts, as in "m_T2/m_T < 0.31, 0.4 < E_T ratio < 0.7"."""
        phrases, outer = [], 0
        places = np.unravel_index(category, self.parts)
        for variable, cuts, part in zip(self.variables, self.cuts, places, strict=True):
            bounds, label = [f"{cut:.3g}" for cut in cuts[outer]], LABELS[variable]
            if part == len(bounds):
                phrases.append(f"{label} > {bounds[-1]}")
            else:
                phrases.append(" < ".join([*bounds[:part][-1:], label, bounds[part]]))
            outer = outer * (len(bounds) + 1) + int(part)
        return ", ".join(phrases)

    @property
    def parts(self) -> list[int]:
        """Into how many each variable is cut."""
        return [cuts.shape[1] + 1 for cuts in self.cuts]


def weighted_quantiles(values: Floats, weight: Floats, shares: Floats) -> Floats:
    """Values with these shares of the weight below them, which lie between two events."""
    kept = np.flatnonzero(weight)
    if not len(kept):
        return np.zeros_like(shares)
    order = kept[np.argsort(values[kept])]
    below = np.maximum.accumulate(np.cumsum(weight[order]) - weight[order] / 2)
    return np.interp(shares * weight.sum(), below, values[order])


def _summed(momenta: Floats, slots: range) -> Floats:
    """(5, N): px, py, pz, E and the mass of the sum of some slots."""
    total = momenta[slots.start : slots.stop, :4].sum(axis=0)
    return np.vstack([total, transverse.invariant_mass(*total)])


def _pt(momenta: Floats) -> Floats:
    return np.sqrt(momenta[0] ** 2 + momenta[1] ** 2)
