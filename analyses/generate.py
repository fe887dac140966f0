"""Parton-level events from Pythia 8, cached as gzipped LHE files.

python -m analyses.generate h180 20000 --seed 2
"""

import argparse
import gzip
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analyses.processes import PROCESSES, Process
from analyses.processes.spectra import TAU

EVENTS = Path(os.environ.get("INVCOUNT_EVENTS") or Path(__file__).parent / "events").absolute()

# Pythia decays taus only in its last stage. Without these, nothing else happens.
_ONLY_DECAYS = [
    "PartonLevel:MPI",
    "PartonLevel:ISR",
    "PartonLevel:FSR",
    "PartonLevel:Remnants",
    "HadronLevel:Hadronize",
    "Check:event",
]


def generate(process: Process | str, events: int, seed: int = 1) -> Path:
    """The file with this many events of a process, made unless it is cached."""
    process = find_process(process)

    def make(folder: Path) -> Path:
        plain, packed = folder / "events.lhe", folder / "events.lhe.gz"
        _run_pythia(pythia_settings(process, seed, folder), events, plain)
        with plain.open("rb") as source, gzip.open(packed, "wb", compresslevel=1) as target:
            shutil.copyfileobj(source, target)
        return packed

    recipe = "\n".join([*process.settings, process.slha])
    return cached(f"{process.name}-{events}-{seed}.lhe.gz", recipe, make)


def find_process(process: Process | str) -> Process:
    if isinstance(process, Process):
        return process
    if process not in PROCESSES:
        raise ValueError(f"no process {process!r}; choose from {', '.join(PROCESSES)}")
    return PROCESSES[process]


def cached(name: str, recipe: str, make: Callable[[Path], Path]) -> Path:
    """The file `name` in `EVENTS`, made again unless it was made from the same recipe.

    `make` writes it in a temporary folder, so an interrupted run leaves no half of a file.
    """
    path, note = EVENTS / name, EVENTS / "recipes" / f"{name}.txt"
    if path.exists() and note.exists() and note.read_text() == recipe:
        return path
    print(f"Making {path}", file=sys.stderr, flush=True)
    for each in (path, note):
        each.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=EVENTS) as folder:
        made = make(Path(folder))
        note.unlink(missing_ok=True)
        made.replace(path)
    note.write_text(recipe)
    return path


def pythia_settings(process: Process, seed: int, folder: Path) -> list[str]:
    """They name the process's spectrum, if it has one, which is written in `folder`."""
    if not 0 < seed <= 900_000_000:
        raise ValueError("Pythia repeats a run only for a seed from 1 to 900,000,000")
    settings = [*process.settings, "Random:setSeed = on", f"Random:seed = {seed}"]
    if process.spectrum:
        slha = folder / "spectrum.slha"
        slha.write_text(process.slha)
        settings += [f"SLHA:file = {slha}", "SLHA:verbose = 0"]
    return settings


def _run_pythia(settings: list[str], events: int, path: Path) -> None:
    try:
        import pythia8mc
    except ImportError:
        raise SystemExit('Generating events needs Pythia: pip install ".[pythia]"') from None

    decay_taus = any(line.startswith(f"{TAU}:") for line in settings)
    stages = _ONLY_DECAYS if decay_taus else ["PartonLevel:all"]
    pythia = pythia8mc.Pythia("", False)
    for line in ["Print:quiet = on", *(f"{stage} = off" for stage in stages), *settings]:
        if not pythia.readString(line):
            raise ValueError(f"Pythia does not understand {line!r}")
    if not pythia.init():
        raise RuntimeError("Pythia could not set up the process")

    info = pythia.infoPython()  # a copy, which the writer points to but does not keep alive
    writer = pythia8mc.LHAupFromPYTHIA8(pythia.process, info)
    writer.openLHEF(str(path))
    writer.setInit()
    writer.initLHEF()
    for _ in range(events):
        if not any(pythia.next() for _attempt in range(100)):
            raise RuntimeError("Pythia failed on 100 events in a row")
        if decay_taus:
            _copy_tau_decays(pythia.event, pythia.process)
        writer.setEvent()
        writer.eventLHEF(False)
    writer.closeLHEF(False)


def _copy_tau_decays(full: Any, hard: Any) -> None:
    """Add the taus' daughters in the full record to the hard process, which is what is written."""
    decayed = {p.id(): p for p in full.particles() if p.idAbs() == TAU}  # the last copy of each
    for index in range(hard.size()):
        if hard[index].idAbs() == TAU:
            hard[index].statusNeg()
            for daughter in (full[i] for i in decayed[hard[index].id()].daughterList()):
                hard.append(daughter.id(), 23, index, 0, 0, 0, 0, 0, daughter.p(), daughter.m())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Generate parton-level events with Pythia 8.")
    parser.add_argument("process", choices=PROCESSES)
    parser.add_argument("events", type=int)
    parser.add_argument("--seed", type=int, default=1)
    print(generate(**vars(parser.parse_args())))
