"""Random parts of Standard Model samples, each behind one random cut that is not declared."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import awkward as ak
import numpy as np
from scipy.special import expit

import invcount
from analyses.outcomes import Outcome, counted
from analyses.samples import Sample, named

CUTS = ("upper m_T", "m_T window", "lepton p_T", "MET", "Δφ", "trigger turn-on")
SIZES = (500, 4000)
"""Selected events, spread evenly in the logarithm."""


@dataclass(frozen=True)
class Process:
    name: str
    sample: Sample
    visible: str
    n: int


def processes(folder: Path | None) -> list[Process]:
    return [
        Process("W → μν", named("w_munu.root", folder), "mu", 1),
        Process("W → μν, pile-up", named("w_munu_pileup.root", folder), "mu", 1),
        Process("h → WW", named("h180_ww_llnunu.root", folder), "l l", 2),
        Process("W pairs", named("ww_dilepton.root", folder), "l, l", 2),
        Process("Top pairs", named("ttbar_dilepton.root", folder), "b l, b l", 2),
        Process("W → ℓν, partons", Sample("w_tevatron", 20_000), "l", 1),
        Process("h → WW, partons", named("h180_ww.lhe.gz", folder), "l l", 2),
    ]


def uncut(process: Process, seed: int) -> ak.Array:
    """A random part of the selected events."""
    events, _ = _selected(process)
    return _part(events, np.random.default_rng(seed))


def count_behind(process: Process, cut: str, seed: int) -> Outcome:
    """The count of a random part of the events that pass a random cut of this kind."""
    rng = np.random.default_rng(seed)
    events, chosen = _selected(process)
    part = _part(events[_passes(chosen, process.visible, cut, rng)], rng)
    return counted(part, process.visible, {"invisible_mass": 0})


def _passes(chosen: ak.Array, visible: str, cut: str, rng: np.random.Generator) -> np.ndarray:
    def quantile(values: np.ndarray, low: float, high: float) -> float:
        return np.quantile(values, rng.uniform(low, high))

    mt = chosen["mt2" if "," in visible else "mt"].to_numpy()
    slots = visible.replace(",", " ").split()
    leptons = chosen.objects[:, [place for place, kind in enumerate(slots) if kind != "b"]]
    match cut:
        case "upper m_T":
            return mt < quantile(mt, 0.5, 0.99)
        case "m_T window":
            return (mt > quantile(mt, 0.05, 0.5)) & (mt < quantile(mt, 0.7, 0.99))
        case "lepton p_T":
            softest = leptons.pt.to_numpy().min(axis=1)
            return softest > quantile(softest, 0.1, 0.7)
        case "MET":
            met = chosen.met.pt.to_numpy()
            return met > quantile(met, 0.1, 0.7)
        case "Δφ":
            other = leptons[:, 1] if len(leptons[0]) > 1 else chosen.met
            # The slack keeps all of a sample in which the two are always back to back.
            dphi = rng.choice([-1, 1]) * abs(leptons[:, 0].deltaphi(other)).to_numpy()
            return dphi > quantile(dphi, 0.1, 0.6) - 1e-3
    pt = leptons.pt.to_numpy().max(axis=1)
    middle = quantile(pt, 0.1, 0.7)
    return rng.random(len(pt)) < expit((pt - middle) / (middle * rng.uniform(0.03, 0.2)))


def _part(events: ak.Array, rng: np.random.Generator) -> ak.Array:
    size = round(np.exp(rng.uniform(*np.log(SIZES))))
    return events[np.sort(rng.permutation(len(events))[:size])]


@cache
def _selected(process: Process) -> tuple[ak.Array, ak.Array]:
    """The events that have the visible objects, and their observables."""
    events = ak.from_parquet(process.sample.prepare())
    # The weight carries each event's place through the selection.
    numbered = ak.with_field(events, np.arange(len(events), dtype=float), "weight")
    chosen = invcount.observables(numbered, visible=process.visible)
    return events[chosen.weight.to_numpy().astype(int)], chosen
