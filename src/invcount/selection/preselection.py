"""Thresholds in pT and η that were applied before a file was written. Templates need them too."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import Cut
from invcount.selection.dense import slot_attribute
from invcount.selection.edges import FEWEST_VALUES, outermost, threshold
from invcount.selection.variables import Variable
from invcount.selection.visible import COVERS, Visible
from invcount.support.arrays import Floats


def find_preselection(
    candidates: Candidates, visible: Visible, cuts: Sequence[Cut]
) -> tuple[Cut, ...]:
    """The lowest pT and MET and the largest |η|, where they are sharp and `cuts` do not say so."""
    found: list[Cut] = []
    for variable, values, floor in _spectra(candidates, visible):
        edge = threshold(values, floor)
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
            softer = np.sort(ascending[place - 1])[: outermost(len(candidates))]
            yield Variable(name, len(ascending) - 1 - place, "pt"), ascending[place], softer[-1]
    yield Variable("met", None, "pt"), np.hypot(*candidates.met), 0.0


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
