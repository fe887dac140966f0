"""The processes that the studies generate: Pythia cards, and the new particles of some."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analyses.processes.spectra import (
    GLUINO,
    INVISIBLE,
    MUON,
    SMUON,
    SQUARK,
    TAU,
    UP,
    Spectrum,
    cascade,
    direct,
    unlike,
)

CARDS = Path(__file__).parent


@dataclass(frozen=True)
class Process:
    """`changes` are Pythia settings that follow those of the card."""

    name: str
    card: str
    spectrum: Spectrum | None = None
    changes: Sequence[str] = ()

    @property
    def settings(self) -> list[str]:
        lines = (CARDS / f"{self.card}.cmnd").read_text().splitlines()
        return [*(line for line in lines if not line.startswith("!")), *self.changes]

    @property
    def slha(self) -> str:
        return self.spectrum.slha() if self.spectrum else ""


def smuons(name: str, mass: float, invisible_mass: float, split: tuple[int, int]) -> Process:
    """Each decays to a muon, the negative with the first number of invisibles."""
    spectrum = direct(SMUON, mass, [MUON], invisible_mass, *dict.fromkeys(split))
    by_charge = ["SLHA:allowUserOverride = on", f"{SMUON}:0:onMode = 2", f"{SMUON}:1:onMode = 3"]
    return Process(name, "smuons", spectrum, by_charge if split[0] != split[1] else ())


def unequal(name: str, first: float, second: float, invisible_mass: float) -> Process:
    """Two scalars of different masses, each of which decays to a muon and one invisible."""
    products = f"{MUON} {INVISIBLE}", f"{-MUON} {INVISIBLE}"
    changes = [f"{INVISIBLE}:m0 = {invisible_mass}"]
    for pdg, mass, own in zip((35, 36), (first, second), products, strict=True):
        changes += [f"{pdg}:m0 = {mass}", f"{pdg}:mWidth = {mass / 200}"]
        changes.append(f"{pdg}:addChannel = 1 1 100 {own}")
    return Process(name, "unequal", changes=changes)


def scalar(name: str, mass: float, invisible_mass: float, n: int) -> Process:
    """One parent, of width 1%, that decays to two muons and n invisibles by phase space."""
    products = " ".join(map(str, [MUON, -MUON, *[INVISIBLE] * n]))
    changes = [f"35:m0 = {mass}", f"35:mWidth = {mass / 100}", f"{INVISIBLE}:m0 = {invisible_mass}"]
    return Process(name, "scalar", changes=[*changes, f"35:addChannel = 1 1 100 {products}"])


def wprime(name: str, mass: float, lepton: int, *changes: str) -> Process:
    """A heavy W that decays to this lepton and its neutrino."""
    return Process(name, "wprime", changes=[f"34:m0 = {mass}", f"34:onIfAny = {lepton}", *changes])


_NEUTRINOS = (
    *("w_tevatron", "w_munu", "w_jet", "z_jet", "wprime_tau", "ww", "ttbar"),
    *("h180", "h400", "h_threshold", "h_ww_tau", "h_tautau_ll"),
)
PROCESSES = {
    process.name: process
    for process in (
        *(Process(card, card) for card in _NEUTRINOS),
        Process("squark_direct", "squarks", direct(SQUARK, 1000, [UP], 400, 1)),
        Process("squark_cascade", "squarks", cascade(631, 213, 153, 115)),
        Process("squark_700", "squarks", cascade(700, 600, 550, 480)),
        Process("squark_1000", "squarks", cascade(1000, 520, 380, 230)),
        Process("squark_1200", "squarks", cascade(1200, 700, 500, 100)),
        Process("gluino_1500", "gluinos", direct(GLUINO, 1500, [UP, -UP], 500, 1)),
        Process("squark_1200_300", "squarks", direct(SQUARK, 1200, [UP], 300, 1)),
        Process("gluino_1400", "gluinos", direct(GLUINO, 1400, [UP, -UP], 300, 1)),
        wprime("wprime_tau_polarised", 1000, TAU, f"{TAU}:onMode = off", f"{TAU}:onIfAny = {MUON}"),
        Process(
            "squark_gluino",
            "squark_gluino",
            unlike(300, (GLUINO, 1500, [UP, -UP]), (SQUARK, 1200, [UP])),
        ),
        unequal("unequal_500_300", 500, 300, 100),
        scalar("scalar_600", 600, 150, 1),
        smuons("smuon_400_n2", 400, 80, (1, 1)),
        smuons("smuon_400_n3", 400, 80, (1, 2)),
        smuons("smuon_400_n4", 400, 80, (2, 2)),
        smuons("smuon_450_n2", 450, 100, (1, 1)),
        smuons("smuon_450_n4", 450, 100, (2, 2)),
        smuons("smuon_500_n2", 500, 100, (1, 1)),
        smuons("smuon_500_n4", 500, 100, (2, 2)),
        Process("smuon_500_mixed", "smuons", direct(SMUON, 500, [MUON], 100, 1, 2)),
    )
}
