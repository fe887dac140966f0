"""From a Delphes file to a histogram, beside uproot reading its leaves on as many cores."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.resources import files
from pathlib import Path

import awkward as ak
import numpy as np
import uproot
from row import CORES, Row, in_turn

import invcount

LEAVES = ["Muon.PT", "Muon.Eta", "Muon.Phi", "MissingET.MET", "MissingET.Phi", "Event.Weight"]


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    return [beside_uproot(sample_in(samples), jobs) for jobs in CORES]


def sample_in(samples: Path | None) -> Path:
    packaged = Path(str(files("invcount") / "data/w_munu.root"))
    return samples / "delphes/w_munu.root" if samples else packaged


def beside_uproot(path: Path, jobs: int) -> Row:
    runs = [partial(to_histogram, path, jobs), partial(read_leaves, path, jobs)]
    in_turn(runs, 1)  # The first calls import and compile.
    (ours, theirs), (sample, leaves) = in_turn(runs, 20)

    leaves = {name: values[ak.num(leaves["Muon.PT"]) > 0] for name, values in leaves.items()}
    hardest = ak.argmax(leaves["Muon.PT"], axis=1, keepdims=True)
    pt, phi = (first(leaves[name][hardest]) for name in ("Muon.PT", "Muon.Phi"))
    met, met_phi = first(leaves["MissingET.MET"]), first(leaves["MissingET.Phi"])
    weights = first(leaves["Event.Weight"]) if "Event.Weight" in leaves else None
    histogram = sample.histograms["mt"]
    mt = np.sqrt(2 * pt * met * (1 - np.cos(phi - met_phi)))
    expected, _ = np.histogram(mt, histogram.axes[0].edges, weights=weights)
    np.testing.assert_allclose(histogram.values(), expected, atol=1e-9 * expected.max())
    work = f"Delphes file to a histogram, {CORES[jobs]}"
    return Row(work, "uproot reading the needed leaves", ours, theirs)


def to_histogram(inputs: Path | list[Path], jobs: int) -> invcount.Dataset:
    return invcount.select(inputs, visible="mu", jobs=jobs)


def read_leaves(path: Path, jobs: int) -> dict[str, ak.Array]:
    with (
        ThreadPoolExecutor(jobs) as threads,
        uproot.open(path, decompression_executor=threads if jobs > 1 else None) as file,
    ):
        branches = file["Delphes"].values(filter_name=LEAVES)
        return {branch.name: branch.array() for branch in branches}


def first(lists: ak.Array) -> np.ndarray:
    return ak.to_numpy(lists[:, 0]).astype(np.float64)
