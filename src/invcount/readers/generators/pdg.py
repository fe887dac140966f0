"""What a PDG id means to us. An id is an absolute value unless it is called signed."""

from collections.abc import Callable
from functools import cache

import numpy as np

from invcount.readers.generators.scanner import Bools, Ints
from invcount.readers.generators.text_source import B_JET, ELECTRON, JET, MUON, PHOTON, TAU
from invcount.support.arrays import Floats

KINDS = {11: ELECTRON, 13: MUON, 15: TAU, 22: PHOTON, 5: B_JET} | dict.fromkeys(
    (1, 2, 3, 4, 21), JET
)

INVISIBLE = (
    *(12, 14, 16, 18),  # neutrinos
    *(1000022, 1000039),  # lightest neutralino, gravitino
    *(1000012, 1000014, 1000016, 2000012, 2000014, 2000016),  # sneutrinos
    *(39, 5000039),  # gravitons
    *(51, 52, 53, 5000511, 5000512, 5000521),  # simplified models of dark matter
)

HEAVY_VISIBLE = {6: "top quarks", 23: "Z bosons", 24: "W bosons", 25: "Higgs bosons"}

_CHARGED_OR_COLOURED = (1, 2, 3, 4, 5, 6, 11, 13, 15, 21, 24, 37)
_QUICK_IDS = 100
_KIND_TABLE = np.array([KINDS.get(pdg, -1) for pdg in range(_QUICK_IDS + 1)])
_CHARGES = {11: -1.0, 13: -1.0, 15: -1.0, 22: 0.0}
_CHARGE_TABLE = np.array([_CHARGES.get(pdg, np.nan) for pdg in range(_QUICK_IDS + 1)])


def charge_of(signed_ids: Ints) -> Floats:
    """The charge of each lepton or photon. Others get NaN: no detector sees a quark's charge."""
    return _CHARGE_TABLE.take(np.abs(signed_ids), mode="clip") * np.sign(signed_ids)


def kind_of(ids: Ints) -> Ints:
    """The kind of object that each particle is, or -1."""
    return _KIND_TABLE.take(ids, mode="clip")


def are_hadrons(ids: Ints) -> Bools:
    """Standard Model hadrons, diquarks and nuclei. Those of a new sector may be invisible."""
    return _each(_is_hadron, ids)


def are_b_hadrons(ids: Ints) -> Bools:
    """Hadrons that hold a b quark."""
    return _each(_is_b_hadron, ids)


def interacts(pdg: int) -> bool:
    """Whether the numbering scheme gives a new particle a charge or a colour."""
    from particle import PDGID

    # Supersymmetric, excited and Kaluza-Klein partners end in the id of their known particle.
    is_partner = pdg // 1_000_000 in (1, 2, 4, 5, 6) and pdg // 1000 % 1000 in (0, 100, 200)
    if is_partner and pdg % 1000 < _QUICK_IDS:
        return pdg % 1000 in _CHARGED_OR_COLOURED
    return pdg < _QUICK_IDS and bool(PDGID(pdg).three_charge)


def _each(test: Callable[[int], bool], ids: Ints) -> Bools:
    distinct = np.unique(ids[ids > _QUICK_IDS])
    passing = [pdg for pdg in distinct.tolist() if test(pdg)]
    return np.isin(ids, passing) if passing else np.zeros(len(ids), bool)


@cache
def _is_hadron(pdg: int) -> bool:
    from particle import PDGID

    code = PDGID(pdg)
    # Seven digits starting with 90 or 91 are ordinary mesons, such as the f0(980).
    standard = pdg < 1_000_000 or 9_000_000 <= pdg < 9_200_000
    return bool(code.is_nucleus or (standard and (code.is_hadron or code.is_diquark)))


def _is_b_hadron(pdg: int) -> bool:
    return _is_hadron(pdg) and 5 in (pdg // 100 % 10, pdg // 1000 % 10) and pdg < 10**9
