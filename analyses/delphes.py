"""Showered and hadronised events behind Delphes, cached as ROOT files of reconstructed objects.

python -m analyses.delphes w_munu 3000 --detector CMS --pile-up 20

It needs `DelphesPythia8` on the PATH, as conda-forge's `delphes` installs it.
"""

import argparse
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import uproot

from analyses.generate import cached, find_process, pythia_settings
from analyses.processes import PROCESSES, Process

_SPARE_EVENTS = 20
"""Delphes does not replace an event on which Pythia fails."""
_MINIMUM_BIAS_EVENTS = 3000
"""Delphes turns and moves each collision at random, so it may use them many times."""
_BEAMS = "Beams:eCM = 13000"
# Multiple interactions take most of Pythia's time, and add only soft particles.
_SHOWER = [_BEAMS, "PartonLevel:MPI = off"]
_KEPT_BRANCHES = ("Electron", "Muon", "Photon", "Jet", "MissingET")
_UNUSED_MODULES = ("NeutrinoFilter", "GenJetFinder", "GenMissingET", "FatJetFinder", "ScalarHT")


@dataclass(frozen=True)
class Detector:
    """One of Delphes's own cards. `pile_up` is the mean number of extra collisions."""

    experiment: str = "CMS"
    pile_up: int = 0

    def __str__(self) -> str:
        return f"{self.experiment}{self.pile_up or ''}"

    @property
    def title(self) -> str:
        return self.experiment + (f" with pile-up of {self.pile_up}" if self.pile_up else "")


def simulate(process: Process | str, events: int, detector: Detector, seed: int = 1) -> Path:
    """A file with at least this many events at 13 TeV, made unless it is cached."""
    process = find_process(process)

    def make(folder: Path) -> Path:
        settings = [*pythia_settings(process, seed, folder), *_SHOWER]
        return _run_delphes(_card(detector, seed, folder), settings, events, folder)

    recipe = "\n".join([*process.settings, *_SHOWER, process.slha])
    return cached(f"{process.name}-{detector}-{events}-{seed}.root", recipe, make)


def _card(detector: Detector, seed: int, folder: Path) -> str:
    """Delphes's card, less the work and the output that only generator truth needs."""
    cards = _installation() / "cards"
    name = f"delphes_card_{detector.experiment}{'_PileUp' if detector.pile_up else ''}.tcl"
    card = (cards / name).read_text()
    for included in re.findall(r"(?m)^\s*source (\S+)", card):
        shutil.copy(cards / included, folder)
    edits = {
        rf"^\s*({'|'.join(_UNUSED_MODULES)})\s*$": "",
        rf"^\s*add Branch \S+ (?!({'|'.join(_KEPT_BRANCHES)}) ).*": "",
    }
    if detector.pile_up:
        (folder / "MinBias.pileup").symlink_to(_minimum_bias())  # the name in the card
        edits[r"set MeanPileUp .*"] = f"set MeanPileUp {detector.pile_up}"
        # Jet areas from Voronoi cells, because clustering ghosts is several times slower.
        edits[r"set AreaAlgorithm 5"] = "set AreaAlgorithm 4\n  set EffectiveRfact 0.9"
    for pattern, replacement in edits.items():
        card, found = re.subn(pattern, replacement, card, flags=re.MULTILINE)
        if not found:
            raise RuntimeError(f"{cards / name} has no line like {pattern!r}. Use Delphes 3.5.1.")
    return f"set RandomSeed {seed}\n{card}"


def _minimum_bias() -> Path:
    """Inelastic collisions, in the format from which Delphes draws its pile-up."""
    settings = [_BEAMS, "SoftQCD:inelastic = on", "Random:setSeed = on", "Random:seed = 1"]

    def make(folder: Path) -> Path:
        card = (_installation() / "cards" / "converter_card.tcl").read_text()
        particles = _run_delphes(card, settings, _MINIMUM_BIAS_EVENTS, folder)
        _run(folder, "root2pileup", "events.pileup", particles.name)
        return folder / "events.pileup"

    return cached(f"minimum_bias-{_MINIMUM_BIAS_EVENTS}.pileup", "\n".join(settings), make)


def _run_delphes(card: str, settings: list[str], events: int, folder: Path) -> Path:
    tries = [
        f"Main:numberOfEvents = {events + _SPARE_EVENTS}",
        f"Main:timesAllowErrors = {_SPARE_EVENTS}",
    ]
    (folder / "card.tcl").write_text(card)
    (folder / "pythia.cmnd").write_text("\n".join(["Print:quiet = on", *settings, *tries, ""]))
    log = _run(folder, "DelphesPythia8", "card.tcl", "pythia.cmnd", "events.root")
    # Delphes reports success even when Pythia gives up.
    with uproot.open(folder / "events.root") as file:
        made = file["Delphes"].num_entries
    if made < events:
        raise RuntimeError(f"Delphes made only {made} of {events} events:\n{log}")
    return folder / "events.root"


def _run(folder: Path, program: str, *arguments: str) -> str:
    """Run one of Delphes's programs in `folder`, and give the end of what it printed."""
    home = _installation()
    done = subprocess.run(
        [home / "bin" / program, *arguments],
        cwd=folder,
        env={"PYTHIA8DATA": str(home / "share" / "Pythia8" / "xmldoc"), **os.environ},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    log = "\n".join(done.stdout.splitlines()[-30:])
    if done.returncode:
        raise RuntimeError(f"{program} failed:\n{log}")
    return log


def _installation() -> Path:
    if program := shutil.which("DelphesPythia8"):
        return Path(program).resolve().parents[1]
    raise SystemExit(
        "These samples need DelphesPythia8 on the PATH. Install `delphes` from conda-forge, or "
        "run the study through nox, which installs it with micromamba or conda."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Generate events behind Delphes.")
    parser.add_argument("process", choices=PROCESSES)
    parser.add_argument("events", type=int)
    parser.add_argument("--detector", choices=("CMS", "ATLAS"), default="CMS")
    parser.add_argument("--pile-up", type=int, default=0, help="the mean of extra collisions")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    print(
        simulate(given.process, given.events, Detector(given.detector, given.pile_up), given.seed)
    )
