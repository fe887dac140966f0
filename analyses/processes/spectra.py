"""New particles for Pythia: their masses in GeV and their decays, written as SLHA.

Pythia decays them by phase space, so a decay may hold any number of invisibles.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

SQUARK, GLUINO, SMUON = 1000002, 1000021, 2000013
INVISIBLE, NEUTRALINO2 = 1000022, 1000023
UP, MUON, TAU = 2, 13, 15

_OUT_OF_REACH = 5000
_PARENT_WIDTH = 0.01
"""Relative to its mass."""
_STEP_WIDTH = 0.05
"""In GeV, for the later steps of a chain."""


@dataclass(frozen=True)
class Spectrum:
    """Only these particles are light. The first is the parent."""

    masses: Mapping[int, float]
    decays: Mapping[int, Sequence[tuple[int, ...]]]
    """The products of each decay. The decays of one particle are equally likely."""

    def slha(self) -> str:
        heavy = [1000000 + i for i in (*range(1, 7), *range(11, 17), 21, 22, 23, 24, 25, 35, 37)]
        heavy += [2000000 + i for i in (*range(1, 7), 11, 13, 15)]
        mass = dict.fromkeys([*heavy, 35, 36, 37], _OUT_OF_REACH) | dict(self.masses)

        lines = ["BLOCK MODSEL", " 1 1", "BLOCK MINPAR", " 3 10", "BLOCK ALPHA", " -0.1"]
        lines += ["BLOCK HMIX", " 1 5000", " 2 10", "BLOCK MASS"]
        lines += [f" {pdg} {value}" for pdg, value in mass.items()]
        for block in ("NMIX", "UMIX", "VMIX", "STOPMIX", "SBOTMIX", "STAUMIX"):
            indices = range(1, 5 if block == "NMIX" else 3)
            lines.append(f"BLOCK {block}")
            lines += [f" {i} {j} {int(i == j)}" for i in indices for j in indices]
        lines.append(f"DECAY {INVISIBLE} 0")
        parent = next(iter(self.masses))
        for pdg, decays in self.decays.items():
            width = _PARENT_WIDTH * mass[pdg] if pdg == parent else _STEP_WIDTH
            lines.append(f"DECAY {pdg} {width}")
            for products in decays:
                lines.append(f" {1 / len(decays)} {len(products)} {' '.join(map(str, products))}")
        return "\n".join(lines) + "\n"


def direct(
    parent: int, mass: float, visibles: Sequence[int], invisible_mass: float, *counts: int
) -> Spectrum:
    """One step, to the visibles and one of `counts` invisibles."""
    decays = [(*[INVISIBLE] * count, *visibles) for count in counts]
    return Spectrum({parent: mass, INVISIBLE: invisible_mass}, {parent: decays})


def unlike(invisible_mass: float, *parents: tuple[int, float, Sequence[int]]) -> Spectrum:
    """Each parent has an id, a mass and visibles, and decays in one step with one invisible."""
    masses = {pdg: mass for pdg, mass, _ in parents} | {INVISIBLE: invisible_mass}
    return Spectrum(masses, {pdg: [(INVISIBLE, *visibles)] for pdg, _, visibles in parents})


def cascade(*masses: float) -> Spectrum:
    """Squark → quark + second neutralino → muon + smuon → muon + invisible."""
    return Spectrum(
        dict(zip((SQUARK, NEUTRALINO2, SMUON, INVISIBLE), masses, strict=True)),
        {
            SQUARK: [(NEUTRALINO2, UP)],
            NEUTRALINO2: [(SMUON, -MUON), (-SMUON, MUON)],
            SMUON: [(INVISIBLE, MUON)],
        },
    )
