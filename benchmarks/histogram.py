"""From Delphes files to a histogram: beside uproot, and on two cores beside one."""

import shutil
from functools import partial
from importlib.resources import files
from pathlib import Path

import awkward as ak
import numpy as np
import uproot
from row import Row, in_turn

import invcount

LEAVES = ["Muon.PT", "Muon.Eta", "Muon.Phi", "MissingET.MET", "MissingET.Phi", "Event.Weight"]
COPIES = 150


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    packaged = Path(str(files("invcount") / "data/w_munu.root"))
    path = samples / "delphes/w_munu.root" if samples else packaged
    return [beside_uproot(path), two_cores(path, scratch)]


def beside_uproot(path: Path) -> Row:
    runs = [partial(to_histogram, path, jobs=1), partial(read_leaves, path)]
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
    return Row("Delphes file to histogram", "uproot reading the needed leaves", ours, theirs)


def two_cores(path: Path, scratch: Path) -> Row:
    """The time on two cores includes starting the worker processes."""
    copies = [shutil.copyfile(path, scratch / f"copy{i}.root") for i in range(COPIES)]
    runs = [partial(to_histogram, copies, jobs) for jobs in (1, 2)]
    (one, two), (expected, sample) = in_turn(runs, 3)
    for copy in copies:
        copy.unlink()
    assert sample.histograms == expected.histograms
    return Row(f"{COPIES} Delphes files on two cores", "one core", two, one)


def to_histogram(inputs: Path | list[Path], jobs: int) -> invcount.Dataset:
    return invcount.select(inputs, visible="mu", jobs=jobs)


def read_leaves(path: Path) -> dict[str, ak.Array]:
    with uproot.open(path) as file:
        return {
            branch.name: branch.array() for branch in file["Delphes"].values(filter_name=LEAVES)
        }


def first(lists: ak.Array) -> np.ndarray:
    return ak.to_numpy(lists[:, 0]).astype(np.float64)
