"""Parton-level events from Pythia 8, cached as gzipped LHE files.

python -m analyses.generate h180 20000 --seed 2
"""

import argparse
import gzip
import shutil
import tempfile
from pathlib import Path
from typing import Any

PROCESSES = Path(__file__).parent / "processes"
EVENTS = Path(__file__).parent / "events"

# Masses in GeV along each chain: squark, [second neutralino, smuon,] lightest neutralino.
SPECTRA = {
    "squark_cascade": (631, 213, 153, 115),
    "squark_1200": (1200, 700, 500, 100),
    "squark_700": (700, 600, 550, 480),
    "squark_direct": (1000, 400),
}
NAMES = sorted({card.stem for card in PROCESSES.glob("*.cmnd")} - {"squarks"} | set(SPECTRA))

_SQUARK, _NEUTRALINO2, _SMUON, _NEUTRALINO1 = 1000002, 1000023, 2000013, 1000022
_TAU = 15
# Pythia decays taus only in its last stage. Without these, nothing else happens.
_ONLY_DECAYS = [
    "PartonLevel:MPI",
    "PartonLevel:ISR",
    "PartonLevel:FSR",
    "PartonLevel:Remnants",
    "HadronLevel:Hadronize",
    "Check:event",
]


def generate(name: str, events: int, seed: int = 1) -> Path:
    """The file with this many events of a process in `NAMES`, made unless it is cached."""
    if name not in NAMES:
        raise ValueError(f"no process {name!r}; choose from {', '.join(NAMES)}")
    if not 0 < seed <= 900_000_000:
        raise ValueError("Pythia repeats a run only for a seed from 1 to 900,000,000")
    card = PROCESSES / f"{'squarks' if name in SPECTRA else name}.cmnd"
    path = EVENTS / f"{name}-{events}-{seed}.lhe.gz"
    if path.exists() and path.stat().st_mtime >= card.stat().st_mtime:
        return path

    EVENTS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=EVENTS) as folder:
        plain, packed, slha = (Path(folder, part) for part in ("lhe", "gz", "spectrum.slha"))
        settings = [*card.read_text().splitlines(), "Random:setSeed = on", f"Random:seed = {seed}"]
        if name in SPECTRA:
            slha.write_text(_slha(SPECTRA[name]))
            settings += [f"SLHA:file = {slha}", "SLHA:verbose = 0"]
        _run_pythia(settings, events, plain)
        with plain.open("rb") as source, gzip.open(packed, "wb", compresslevel=1) as target:
            shutil.copyfileobj(source, target)
        packed.replace(path)
    return path


def _run_pythia(settings: list[str], events: int, path: Path) -> None:
    try:
        import pythia8mc
    except ImportError:
        raise SystemExit('Generating events needs Pythia: pip install ".[pythia]"') from None

    decay_taus = any(line.startswith(f"{_TAU}:") for line in settings)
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
    decayed = {p.id(): p for p in full.particles() if p.idAbs() == _TAU}  # the last copy of each
    for index in range(hard.size()):
        if hard[index].idAbs() == _TAU:
            hard[index].statusNeg()
            for daughter in (full[i] for i in decayed[hard[index].id()].daughterList()):
                hard.append(daughter.id(), 23, index, 0, 0, 0, 0, 0, daughter.p(), daughter.m())


def _slha(masses: tuple[int, ...]) -> str:
    """A spectrum in which only the chain is light, and each of its steps has one decay."""
    if len(masses) == 2:
        chain = [_SQUARK, _NEUTRALINO1]
        decays = {_SQUARK: [(_NEUTRALINO1, 2)]}
    else:
        chain = [_SQUARK, _NEUTRALINO2, _SMUON, _NEUTRALINO1]
        decays = {
            _SQUARK: [(_NEUTRALINO2, 2)],
            _NEUTRALINO2: [(_SMUON, -13), (-_SMUON, 13)],
            _SMUON: [(_NEUTRALINO1, 13)],
        }
    partners = [1000000 + i for i in (*range(1, 7), *range(11, 17), 21, 22, 23, 24, 25, 35, 37)]
    partners += [2000000 + i for i in (*range(1, 7), 11, 13, 15)]
    mass = dict.fromkeys([*partners, 35, 36, 37], 5000) | dict(zip(chain, masses, strict=True))

    lines = ["BLOCK MODSEL", " 1 1", "BLOCK MINPAR", " 3 10", "BLOCK ALPHA", " -0.1"]
    lines += ["BLOCK HMIX", " 1 5000", " 2 10", "BLOCK MASS"]
    lines += [f" {pdg} {value}" for pdg, value in mass.items()]
    for block in ("NMIX", "UMIX", "VMIX", "STOPMIX", "SBOTMIX", "STAUMIX"):
        indices = range(1, 5 if block == "NMIX" else 3)
        lines += [f"BLOCK {block}", *(f" {i} {j} {int(i == j)}" for i in indices for j in indices)]
    lines.append(f"DECAY {_NEUTRALINO1} 0")
    for parent, channels in decays.items():
        width = 0.01 * mass[parent] if parent == _SQUARK else 0.05
        lines.append(f"DECAY {parent} {width}")
        lines += [f" {1 / len(channels)} 2 {first} {second}" for first, second in channels]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Generate parton-level events with Pythia 8.")
    parser.add_argument("name", choices=NAMES)
    parser.add_argument("events", type=int)
    parser.add_argument("--seed", type=int, default=1)
    print(generate(**vars(parser.parse_args())))
