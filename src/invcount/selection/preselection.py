"""Cuts that were made before a file was written, read off the sharp edges of its spectra.

A spectrum that ends by itself thins out towards its last event. One that was cut is as dense at
its last event as it is a little further in. Templates need such cuts as much as the user's own.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import Cut, slot_attribute
from invcount.selection.variables import Variable
from invcount.selection.visible import COVERS, Visible
from invcount.support.arrays import Floats

FEWEST_VALUES = 100

# The mean place of the outermost values in the range that they span. It is 1/2 behind a cut,
# 2/3 for a density that rises linearly from zero, and more in a tail.
_SHARPEST_TAIL = 0.59
# An edge is at least this part of that range away from where the spectrum would end anyway.
_CLEARANCE = 0.75
# Values beyond an edge are stragglers while they are this many times sparser than those inside.
_SPARSENESS = 5
# The true edge lies within this many mean gaps of the outermost value, but for e⁻⁶ of the time.
_REACH = 6


class _Edge(NamedTuple):
    value: float
    outside: float
    """A value that is surely past the edge."""


def find_preselection(
    candidates: Candidates, visible: Visible, cuts: Sequence[Cut]
) -> tuple[Cut, ...]:
    """The lowest pT and MET and the largest |η|, where they are sharp and `cuts` do not say so."""
    found: list[Cut] = []
    for variable, values, floor in _spectra(candidates, visible):
        edge = _lower_edge(values, floor)
        if edge and not _explained(variable, edge.outside, [*cuts, *found]):
            found.append(Cut.parse(_text(variable, edge.value)))
    return tuple(found)


def _spectra(candidates: Candidates, visible: Visible) -> Iterator[tuple[Variable, Floats, float]]:
    """Each variable, its values, and the floor that they have without a cut. η is given as −|η|."""
    slots = range(len(visible.slots))
    pt = np.stack([slot_attribute(candidates, "pt", slot) for slot in slots])
    eta = np.stack([slot_attribute(candidates, "eta", slot) for slot in slots])
    members = {
        name: np.isin(candidates.kinds, [KINDS.index(kind) for kind in kinds])
        for name, kinds in COVERS.items()
    }
    # Electrons and muons are pooled only where one of them is too rare to judge.
    pooled = any(0 < members[name].sum() < FEWEST_VALUES for name in ("e", "mu"))
    names = ["l"] if pooled else []
    names += ["e", "mu", "tau", *(["j"] if "j" in visible.slots else []), "b", "a"]
    for name in names:
        yield Variable(name, None, "pt"), pt[members[name]], 0.0
        yield Variable(name, None, "eta"), -np.abs(eta[members[name]]), -math.inf
    for name in ("l", "tau", "j", "a"):
        ascending = np.sort(pt[members[name].all(axis=1)], axis=0)
        for place in range(1, len(ascending)):
            # With no cut of its own, the harder object starts inside the softer one's spectrum.
            softer = np.sort(ascending[place - 1])[: _outermost(len(candidates))]
            yield Variable(name, len(ascending) - 1 - place, "pt"), ascending[place], softer[-1]
    yield Variable("met", None, "pt"), np.hypot(*candidates.met), 0.0


def _lower_edge(values: Floats, floor: float) -> _Edge | None:
    values = np.sort(values[np.isfinite(values)])
    if len(values) < FEWEST_VALUES:
        return None
    count = _outermost(len(values))
    most_stragglers = count // 8
    gap = (values[most_stragglers + count] - values[most_stragglers]) / count
    # Values that are all the same, up to rounding, have no spectrum.
    if gap <= 1e-12 * abs(values[most_stragglers]):
        return None
    starts = np.arange(most_stragglers + 1)
    first = np.argmax(values[starts] / (_SPARSENESS * gap) - starts)
    lowest, *inside, last = values[first : first + count + 1]
    span = last - lowest
    if lowest - floor < _CLEARANCE * span or np.mean(inside) - lowest >= _SHARPEST_TAIL * span:
        return None
    outside = lowest - _REACH * span / count
    # Single precision can leave a value just past the cut that it passed.
    return _Edge(_roundest(outside, lowest + 1e-6 * abs(lowest)), outside)


def _outermost(size: int) -> int:
    """How many values decide: enough to see a slope, and a shrinking part of the spectrum."""
    return round(2.5 * math.sqrt(size))


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits in a range; the highest, if there are several."""
    digits = 0
    while (number := math.floor(high * 10**digits) / 10**digits) < low:
        digits += 1
    return number


def _explained(variable: Variable, outside: float, cuts: Sequence[Cut]) -> bool:
    """Whether one of the cuts already rejects a value just past the edge."""
    owners = {variable.owner}
    if variable.owner in COVERS:
        owners |= {name for name, kinds in COVERS.items() if {*COVERS[variable.owner]} <= {*kinds}}
    same = {Variable(o, rank, variable.attribute) for o in owners for rank in (None, variable.rank)}
    return any(
        not part.value(lambda _: outside)
        for cut in cuts
        for part in cut.requirements
        if same.issuperset(part.variables) and not part.reductions
    )


def _text(variable: Variable, value: float) -> str:
    owner, rank, attribute = variable
    if attribute == "eta":
        return f"abs({owner}.eta) < {-value:.12g}"
    name = "met" if owner == "met" else f"{owner}.pt" if rank is None else f"{owner}[{rank}].pt"
    return f"{name} > {value:.12g}"
