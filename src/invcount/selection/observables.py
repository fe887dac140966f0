"""The masses whose endpoints are fitted, computed from paired candidates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from invcount.errors import InputError
from invcount.kinematics import transverse
from invcount.selection.candidates import Candidates
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats

# E² − p² of a massless object rounds to about 1e-15 E², and to more after a boost.
_SMALLEST_MASS_OVER_ENERGY = 1e-6


def system(candidates: Candidates, slots: Sequence[int]) -> tuple[Floats, Floats, Floats]:
    """The mass, px and py of the sum of some slots."""
    px, py, pz, energy = reduce(np.add, (candidates.momenta[slot] for slot in slots))
    mass = transverse.invariant_mass(px, py, pz, energy)
    return mass * (mass > _SMALLEST_MASS_OVER_ENERGY * energy), px, py


def mt2_of(candidates: Candidates, first: Sequence[int], second: Sequence[int]) -> Floats:
    """m_T2 when the slots are shared like this between the two parents."""
    met_x, met_y = candidates.met
    one, other = system(candidates, first), system(candidates, second)
    return transverse.mt2(*one, *other, met_x, met_y)


def _mt(candidates: Candidates, visible: Visible) -> Floats:
    met_x, met_y = candidates.met
    return transverse.mt(*system(candidates, range(len(visible.slots))), met_x, met_y)[np.newaxis]


def _mt2(candidates: Candidates, visible: Visible) -> Floats:
    return mt2_of(candidates, *visible.leg_slots)[np.newaxis]


def _mv(candidates: Candidates, visible: Visible) -> Floats:
    return np.stack([system(candidates, leg)[0] for leg in visible.leg_slots if len(leg) > 1])


@dataclass(frozen=True)
class Observable:
    """How to compute an observable, and all that sets it apart from the others."""

    label: str
    of_candidates: Callable[[Candidates, Visible], Floats]
    """A row for each entry that an event makes."""
    suits: Callable[[Visible], bool]
    requirement: str
    is_transverse: bool = True
    """Whether it holds the MET, and so the invisibles. If not, it is of the visibles alone."""
    is_minimised: bool = False
    """Whether it is the least value over the ways to share the MET between two parents."""


OBSERVABLES = {
    "mt": Observable(
        "$m_T$ [GeV]",
        _mt,
        lambda visible: len(visible.legs) == 1,
        "one parent, with no comma",
    ),
    "mt2": Observable(
        "$m_{T2}$ [GeV]",
        _mt2,
        lambda visible: len(visible.legs) == 2,
        "two parents, with a comma between them",
        is_minimised=True,
    ),
    "mv": Observable(
        "$m_V$ [GeV]",
        _mv,
        lambda visible: any(len(leg) > 1 for leg in visible.legs),
        "a parent with at least two visible objects",
        is_transverse=False,
    ),
}


def observe(name: str, candidates: Candidates, visible: Visible) -> Floats:
    """An observable in GeV, with shape (entries per event, N).

    m_T and m_T2 have one row. m_V has one for each leg with at least two visible objects.
    """
    return OBSERVABLES[name].of_candidates(candidates, visible)


def default_observable(visible: Visible) -> str:
    """m_T for one parent and m_T2 for two."""
    return "mt" if len(visible.legs) == 1 else "mt2"


def check_observable(name: str, visible: Visible) -> None:
    """Refuse an observable that is unknown or does not suit these visible objects."""
    suitable = " or ".join(key for key, entry in OBSERVABLES.items() if entry.suits(visible))
    remedy = f'With --visible "{visible}", use --observable {suitable}.'
    if name not in OBSERVABLES:
        raise InputError(f"There is no observable {name!r}. {remedy}")
    if not OBSERVABLES[name].suits(visible):
        raise InputError(f"{name} needs {OBSERVABLES[name].requirement}. {remedy}")
