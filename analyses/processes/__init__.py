"""The processes that the studies generate: Pythia cards, and the new particles of some."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analyses.processes.spectra import GLUINO, SQUARK, UP, Spectrum, cascade, direct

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


_NEUTRINOS = (
    *("w_tevatron", "w_jet", "wprime_tau", "ww", "ttbar"),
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
    )
}
