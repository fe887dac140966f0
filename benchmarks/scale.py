"""Time and peak memory as one file grows tenfold, twice. Each size is read by a fresh process."""

import json
import resource
import subprocess
import sys
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import awkward as ak
import numpy as np
import uproot
from row import Row

from invcount import select

SIZES = (200_000, 2_000_000, 20_000_000)
ROUNDS = 4
BASKET_EVENTS = 50_000


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    with_muon = {size: write(scratch / f"{size}.root", size) for size in SIZES}
    costs = {size: Counter() for size in SIZES}
    for size in SIZES * ROUNDS:
        command = [sys.executable, __file__, scratch / f"{size}.root"]
        run = json.loads(subprocess.check_output(command))
        assert (run["read"], run["selected"]) == (size, with_muon[size])
        costs[size].update({unit: run[unit] / ROUNDS for unit in ("s", "MB")})
    return [
        Row(f"{name}, {large:,} events", f"{small:,} events", costs[large][u], costs[small][u], u)
        for small, large in pairwise(SIZES)
        for name, u in (("Time", "s"), ("Peak memory", "MB"))
    ]


def write(path: Path, size: int) -> int:
    """A file in the NanoAOD layout. Returns the number of its events that have a muon."""
    rng = np.random.default_rng(0)
    with_muon = 0
    with uproot.recreate(path, compression=uproot.LZ4(1)) as file:
        for basket in range(size // BASKET_EVENTS):
            counts = rng.integers(0, 3, BASKET_EVENTS)
            pt, eta, phi = rng.random((3, counts.sum()), np.float32)
            met, met_phi = rng.random((2, BASKET_EVENTS), np.float32)
            muons = ak.zip({"pt": 10 + 60 * pt, "eta": 4 * eta - 2, "phi": 6 * phi - 3})
            columns = {"Muon": ak.unflatten(muons, counts), "MET_pt": 60 * met, "MET_phi": met_phi}
            if not basket:
                file.mktree("Events", {name: ak.type(v).content for name, v in columns.items()})
            file["Events"].extend(columns)
            with_muon += int(np.count_nonzero(counts))
    return with_muon


def cost(path: str) -> dict[str, float]:
    """With one job, so that this process holds all the memory. The time leaves out imports."""
    start = time.perf_counter()
    events = select(path, visible="mu", jobs=1).events
    seconds = time.perf_counter() - start
    return {
        "s": seconds,
        "MB": peak_bytes() / 1e6,
        "read": events.read,
        "selected": events.selected,
    }


def peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage starts from the peak of the parent.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


if __name__ == "__main__":
    print(json.dumps(cost(sys.argv[1])))
