"""Reading a gzipped LHE file, beside pylhe and beside only decompressing it."""

import gzip
import subprocess
from pathlib import Path

import awkward as ak
import numpy as np
import pylhe
from row import Row, best_of

import invcount

EVENTS = 20_000
# Top pairs: PDG id, status and mothers.
PARTICLES = [
    *("21 -1 0 0", "21 -1 0 0", "6 2 1 2", "-6 2 1 2", "24 2 3 3", "5 1 3 3"),
    *("-24 2 4 4", "-5 1 4 4", "-11 1 5 5", "12 1 5 5", "13 1 7 7", "-14 1 7 7"),
]


def write_stand_in(path: Path) -> Path:
    """A file shaped like the top-pair sample, with random numbers for momenta."""
    momenta = np.random.default_rng(0).normal(0, 100, (EVENTS, len(PARTICLES), 5))
    with gzip.open(path, "wt", compresslevel=6) as file:
        file.write('<LesHouchesEvents version="1.0">\n<init>\n')
        file.write("2212 2212 7000 7000 0 0 0 0 3 1\n1 0 1 1\n</init>\n")
        for event in momenta:
            file.write(f"<event>\n{len(PARTICLES)} 1 1.0 0.0 0.0 0.0\n")
            for codes, numbers in zip(PARTICLES, event.tolist(), strict=True):
                file.write(f"{codes} 0 0 {' '.join(f'{n:.10e}' for n in numbers)} 0. 9.\n")
            file.write("</event>\n")
        file.write("</LesHouchesEvents>\n")
    return path


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    if samples:
        path = samples / "parton" / "ttbar_dilepton.lhe.gz"
    else:
        path = write_stand_in(scratch / "top_pairs.lhe.gz")
    ours, events = best_of(lambda: invcount.read(path), 5)
    theirs, record = best_of(lambda: pylhe.to_awkward(pylhe.LHEFile.fromfile(path).events), 1)
    command = ["gunzip", "-c", path]
    gunzip, _ = best_of(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True), 5)

    final = record.particles[record.particles.status == 1]
    ids = abs(final.id)
    assert ak.almost_equal(events.mu.pz, final.vector[ids == 13].pz)
    assert ak.almost_equal(
        events.met.px, ak.sum(final.vector[(ids == 12) | (ids == 14)].px, axis=1)
    )
    work = f"Read {len(events):,} gzipped LHE events"
    return [Row(work, "pylhe's to_awkward", ours, theirs), Row(work, "gunzip", ours, gunzip)]
