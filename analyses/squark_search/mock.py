"""Mock data and simulations, from one sample of squarks and one of Z + jets."""

from dataclasses import dataclass
from pathlib import Path

import awkward as ak
import numpy as np

import invcount
from analyses.samples import named

CUTS = ["j.pt > 30", "met > 250"]
SIGNAL, BACKGROUND = 1000, 2000
"""The numbers of selected events in the mock data."""
JET_SCALE = 0.03


@dataclass(frozen=True)
class Mock:
    squarks: ak.Array
    """Those that pass the cuts."""
    z: ak.Array
    """All of them, since scaled jets move events across the cuts."""

    @classmethod
    def of(cls, folder: Path | None) -> "Mock":
        squarks, z = (
            invcount.read(named(name, folder).path())
            for name in ("squark1200_300.root", "znunu_jets.root")
        )
        return cls(squarks[passes(squarks)], z)

    def drawn(self, seed: int, signal: int = SIGNAL) -> tuple[ak.Array, ak.Array, ak.Array]:
        """Squarks, the Z events of the data, and the other Z events."""
        generator = np.random.default_rng(seed)
        z = self.z[generator.permutation(len(self.z))]
        size = int(np.searchsorted(np.cumsum(passes(z)), BACKGROUND)) + 1
        return self.squarks[generator.permutation(len(self.squarks))[:signal]], z[:size], z[size:]

    def write(self, folder: Path, seed: int = 0, data_scale: float = 1.0) -> None:
        """The files of analysis.toml. `data_scale` multiplies the jets of the data's Z events."""
        squarks, z, rest = self.drawn(seed)
        # The control region is a quarter of the rest, weighted to the data's luminosity.
        control, simulated = len(rest) // 4, len(rest) // 2
        files = {
            "data": joined(squarks, with_jets_scaled(z, data_scale)),
            "control": weighted(with_jets_scaled(rest[:control], data_scale), len(z) / control),
        }
        for name, events in {"z_control": rest[control:simulated], "z": rest[simulated:]}.items():
            files[name] = events
            files[f"{name}_up"] = with_jets_scaled(events, 1 + JET_SCALE)
            files[f"{name}_down"] = with_jets_scaled(events, 1 - JET_SCALE)
        folder.mkdir(parents=True, exist_ok=True)
        for name, events in files.items():
            ak.to_parquet(events, folder / f"{name}.parquet")


def passes(events: ak.Array) -> np.ndarray:
    """`CUTS`, and the two jets that are fitted."""
    return ak.to_numpy((ak.sum(events.j.pt > 30, axis=1) >= 2) & (events.met.pt > 250))


def joined(*samples: ak.Array) -> ak.Array:
    """With every weight 1."""
    events = ak.Array(ak.concatenate(samples), attrs=samples[0].attrs)
    return weighted(events, 1.0)


def weighted(events: ak.Array, weight: float) -> ak.Array:
    return ak.with_field(events, np.full(len(events), weight), "weight")


def with_jets_scaled(events: ak.Array, factor: float) -> ak.Array:
    """What the jets gain, the missing momentum loses."""
    gained = (factor - 1) * ak.sum(events.j.pt * np.exp(1j * events.j.phi), axis=1)
    met = ak.to_numpy(events.met.pt * np.exp(1j * events.met.phi) - gained)
    scaled = ak.Array(events)
    for kind in ("j", "b"):
        for name in ("pt", "mass"):
            scaled[kind, name] = factor * events[kind][name]
    scaled["met", "pt"], scaled["met", "phi"] = np.abs(met), np.angle(met)
    return scaled
