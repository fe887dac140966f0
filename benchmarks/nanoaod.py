"""A NanoAOD selection with a trigger and a jet veto, from file to histogram, beside coffea."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import awkward as ak
import hist
import numpy as np
import uproot
from coffea.nanoevents import NanoAODSchema, NanoEventsFactory
from row import CORES, Row, in_turn

import invcount

EVENTS = 1_000_000
BASKET_EVENTS = 25_000
CHUNK_EVENTS = 100_000
"""coffea's default."""
CUTS = ["HLT_IsoMu24", "Muon_tightId", "mu.pt > 25", "abs(mu.eta) < 2.4", "count(j.pt > 30) == 0"]
# The mean number in an event, the least pT, and the mean above that.
COLLECTIONS = {"Muon": (1.2, 5, 30), "Electron": (0.4, 5, 12), "Jet": (3.0, 15, 12)}


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    write(path := scratch / "nano.root")
    return [beside_coffea(path, jobs) for jobs in CORES]


def beside_coffea(path: Path, jobs: int) -> Row:
    edges = with_invcount(path, jobs).axes[0].edges
    # The first calls import and compile, and coffea's processes inherit that.
    coffea_chunks(path, edges, range(0, CHUNK_EVENTS, CHUNK_EVENTS))
    runs = [partial(with_invcount, path, jobs), partial(with_coffea, path, edges, jobs)]
    (ours, theirs), (found, expected) = in_turn(runs, 5)
    # coffea stays in single precision, which moves a few events to the next bin.
    below = [np.cumsum(each.values()) for each in (found, expected)]
    np.testing.assert_allclose(*below, atol=1e-4 * below[1][-1])
    return Row(f"{EVENTS:,} NanoAOD events to a histogram, {CORES[jobs]}", "coffea", ours, theirs)


def with_invcount(path: Path, jobs: int) -> hist.Hist:
    return invcount.select(path, visible="mu", cut=CUTS, jobs=jobs).histograms["mt"]


def with_coffea(path: Path, edges: np.ndarray, jobs: int) -> hist.Hist:
    """Several cores share the chunks among forked processes, as coffea's executor does."""
    starts = range(0, EVENTS, CHUNK_EVENTS)
    if jobs == 1:
        return coffea_chunks(path, edges, starts)
    with ProcessPoolExecutor(jobs, get_context("fork")) as pool:
        shares = [starts[job::jobs] for job in range(jobs)]
        return sum(pool.map(partial(coffea_chunks, path, edges), shares))


def coffea_chunks(path: Path, edges: np.ndarray, starts: range) -> hist.Hist:
    """The file is opened once, and the cheap cuts come first."""
    NanoAODSchema.warn_missing_crossrefs = False
    axis = hist.axis.Regular(len(edges) - 1, edges[0], edges[-1], transform=hist.axis.transform.log)
    histogram = hist.Hist(axis, storage=hist.storage.Weight())
    with uproot.open(path) as file:
        for start in starts:
            chunk = {"entry_start": start, "entry_stop": start + CHUNK_EVENTS}
            events = NanoEventsFactory.from_root(file, treepath="Events", **chunk).events()
            muons = events.Muon
            muons = muons[muons.tightId & (muons.pt > 25) & (abs(muons.eta) < 2.4)]
            chosen = events.HLT.IsoMu24 & (ak.num(muons) > 0)
            events, muons = events[chosen], muons[chosen]
            # As invcount does, leave out the jets that are mostly a lepton.
            jets = events.Jet[events.Jet.pt > 30]
            for leptons in (events.Muon, events.Electron):
                jet, lepton = ak.unzip(ak.cartesian([jets, leptons], nested=True))
                jets = jets[~ak.any((jet.delta_r(lepton) < 0.4) & (lepton.pt > jet.pt / 2), axis=2)]
            quiet = ak.num(jets) == 0
            muon, met = muons[quiet][:, 0], events.MET[quiet]
            energy = np.sqrt(muon.pt**2 + muon.mass**2)
            square = muon.mass**2 + 2 * met.pt * (energy - muon.pt * np.cos(muon.phi - met.phi))
            histogram.fill(np.sqrt(square), weight=events.genWeight[quiet])
    return histogram


def write(path: Path) -> None:
    """Random events in the NanoAOD layout, with each list in falling pT."""
    rng = np.random.default_rng(0)

    def objects(name: str, number: float, least: float, mean: float) -> ak.Array:
        counts = rng.poisson(number, BASKET_EVENTS)
        size = counts.sum()
        fields = {
            "pt": least + rng.exponential(mean, size),
            "eta": rng.uniform(-2.5, 2.5, size),
            "phi": rng.uniform(-np.pi, np.pi, size),
            "mass": np.full(size, {"Muon": 0.1057, "Electron": 0.0, "Jet": 5.0}[name]),
            **({"area": np.full(size, 0.5)} if name == "Jet" else {}),
        }
        fields = {key: values.astype(np.float32) for key, values in fields.items()}
        if name != "Jet":
            fields["charge"] = rng.choice(np.int32([-1, 1]), size)
        if name == "Muon":
            fields["tightId"] = rng.random(size) < 0.9
        lists = ak.unflatten(ak.zip(fields), counts)
        return lists[ak.argsort(lists.pt, ascending=False)]

    with uproot.recreate(path, compression=uproot.ZSTD(1)) as file:
        for start in range(0, EVENTS, BASKET_EVENTS):
            columns = {name: objects(name, *each) for name, each in COLLECTIONS.items()} | {
                "run": np.ones(BASKET_EVENTS, np.uint32),
                "luminosityBlock": np.ones(BASKET_EVENTS, np.uint32),
                "event": np.arange(start, start + BASKET_EVENTS, dtype=np.uint64),
                "genWeight": rng.uniform(0.9, 1.1, BASKET_EVENTS).astype(np.float32),
                "HLT_IsoMu24": rng.random(BASKET_EVENTS) < 0.8,
                "MET_pt": rng.rayleigh(30, BASKET_EVENTS).astype(np.float32),
                "MET_phi": rng.uniform(-np.pi, np.pi, BASKET_EVENTS).astype(np.float32),
            }
            if not start:
                file.mktree("Events", {name: ak.type(v).content for name, v in columns.items()})
            file["Events"].extend(columns)
