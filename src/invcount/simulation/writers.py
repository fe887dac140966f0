"""Simulated events as a ROOT tree or a Les Houches file."""

import gzip
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import awkward as ak
import numpy as np
import uproot

from invcount.errors import InputError
from invcount.readers.tables.root import PARTON_LEVEL_TITLE
from invcount.simulation.events import Simulation
from invcount.simulation.phase_space import Particle
from invcount.support.arrays import Floats
from invcount.support.progress import Progress

_COLLECTIONS = {"e": "Electron", "mu": "Muon", "tau": "Tau", "j": "Jet", "a": "Photon"}
_PDG = {"e": 11, "mu": 13, "tau": 15, "j": 1, "b": 5, "a": 22}
_GLUON, _INVISIBLE, _PARENT, _INTERMEDIATE = 21, 1000022, 9000001, 9000002


def write(simulation: Simulation, path: Path, progress: Progress | None = None) -> int:
    """Write the format that the name says, and count the events. Only a whole file appears."""
    name = path.name.lower()
    if not name.endswith((".root", ".lhe", ".lhe.gz")):
        raise InputError(f"--out {path} must end in .root, .lhe or .lhe.gz.")
    if simulation.detector and not name.endswith(".root"):
        raise InputError("An LHE file cannot hold measured MET. With --detector, write .root.")
    writer = {"root": _write_root, "lhe": _write_lhe, "gz": _write_lhe_gz}[name.rpartition(".")[2]]
    written = 0
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".invcount-", dir=path.parent) as stage:
            unfinished = Path(stage, path.name)
            with unfinished.open("w+b") as stream:
                for events in writer(simulation, stream):
                    written += events
                    if progress:
                        total = None if simulation.detector else simulation.events
                        progress("Writing events", written, total)
            if not written:
                raise InputError(
                    "No event is inside the detector's acceptance. "
                    "Check --mass (in GeV), or use --detector none."
                )
            unfinished.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Make room, or choose another --out."
        ) from None
    return written


def _write_root(simulation: Simulation, stream: BinaryIO) -> Iterator[int]:
    """Like the other writers, it yields the size of each block that it has written."""
    history = [] if simulation.detector else ["lineage"]
    with uproot.recreate(stream) as file:
        tree = None
        for events in simulation.chunks():
            branches = {
                "MET_pt": events.met.pt,
                "MET_phi": events.met.phi,
                "genWeight": events.weight,
            }
            for kind, name in _COLLECTIONS.items():
                if kind in simulation.kinds or (kind == "j" and "b" in simulation.kinds):
                    fields = ["pt", "eta", "phi", "mass", *history, *["btag"] * (kind == "j")]
                    branches[name] = ak.zip({field: events[kind][field] for field in fields})
            if tree is None:
                # The title tells our reader that no detector has touched these events.
                title = "invcount detector level" if simulation.detector else PARTON_LEVEL_TITLE
                types = {name: branch.type.content for name, branch in branches.items()}
                tree = file.mktree("Events", types, title=title)
            if len(events):
                tree.extend(branches)
            yield len(events)


def _write_lhe_gz(simulation: Simulation, stream: BinaryIO) -> Iterator[int]:
    # With no name or date in it, the same seed gives the same file.
    with gzip.GzipFile("", "wb", compresslevel=4, fileobj=stream, mtime=0) as packed:
        yield from _write_lhe(simulation, packed)


def _write_lhe(simulation: Simulation, stream: BinaryIO | gzip.GzipFile) -> Iterator[int]:
    records = list(_records(simulation))
    lines = [f"{_GLUON} -1 0 0 0 0"] * 2 + [text for text, _ in records]
    template = "".join(f"{line} %.10e %.10e %.10e %.10e %.10e 0 9\n" for line in lines)
    template = f"<event>\n{len(lines)} 1 1.0 -1 -1 -1\n{template}</event>\n"
    stream.write(b'<LesHouchesEvents version="1.0">\n<!-- phase space from invcount -->\n')
    stream.write(b"<init>\n2212 2212 7000 7000 0 0 0 0 3 1\n1.0 0.0 1.0 1\n</init>\n")
    for finals in simulation.particles():
        momenta = np.array([*_incoming(finals), *(finals[part].sum(axis=0) for _, part in records)])
        squares = momenta[:, 3] ** 2 - (momenta[:, :3] ** 2).sum(axis=1)
        masses = np.sqrt(np.where(squares > 1e-12 * momenta[:, 3] ** 2, squares, 0.0))
        table = np.concatenate([momenta, masses[:, None]], axis=1).reshape(5 * len(lines), -1)
        stream.write("".join(template % tuple(event) for event in table.T.tolist()).encode())
        yield finals.shape[-1]
    stream.write(b"</LesHouchesEvents>\n")


def _records(simulation: Simulation) -> Iterator[tuple[str, slice]]:
    """The start of each particle's line, and which final particles make it up."""
    kinds, line, final = iter(simulation.kinds), 2, 0

    def visit(particle: Particle, mothers: str, code: int) -> Iterator[tuple[str, slice]]:
        nonlocal line, final
        line += 1
        own = f"{line} {line}"
        part = slice(final, final + sum(not each.products for each in particle.family()))
        if not particle.products:
            code = _PDG[next(kinds)] if particle.seen else _INVISIBLE
            final += 1
        yield f"{code} {2 if particle.products else 1} {mothers} 0 0", part
        for product in particle.products:
            yield from visit(product, own, _INTERMEDIATE)

    for tree in simulation.process.trees:
        yield from visit(tree, "1 2", _PARENT)


def _incoming(finals: Floats) -> list[Floats]:
    """Two massless partons that carry the total momentum, any recoil included."""
    total = finals.sum(axis=0)
    energy = (total[3] ** 2 - (total[:3] ** 2).sum(axis=0)) / (2 * (total[3] - total[2]))
    first = np.array([0 * energy, 0 * energy, energy, energy])
    return [first, total - first]
