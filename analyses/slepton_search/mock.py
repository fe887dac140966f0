"""Mock data and simulations. The models are simulated at 500 GeV, and the truth has 450 GeV."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import awkward as ak
import numpy as np

import invcount
from analyses.samples import named
from analyses.squark_search.mock import joined

CONFIG = Path(__file__).with_name("analysis.toml")
SIGNAL = 100
"""The events that are expected in the signal region."""
MUON_SCALE = 0.03
FILES = {
    "ww": "ww_dilepton.root",
    "top": "ttbar_dilepton.root",
    "smuons": "smuon500_100.root",
    "z3": "z3_double500_100.root",
    "true_smuons": "smuon450_100.root",
    "true_z3": "z3_double450_100.root",
}


@dataclass(frozen=True)
class Mock:
    """`folder` has ready samples."""

    folder: Path | None

    def events(self, name: str) -> ak.Array:
        """All of a sample, by its name in `FILES` or its file's, with every weight 1."""
        return joined(ak.from_parquet(named(FILES.get(name, name), self.folder).prepare()))

    def write(self, folder: Path, truth: str = "smuons") -> None:
        """The files of analysis.toml, and `signal.parquet` for its plan."""
        config = tomllib.loads(CONFIG.read_text("utf-8"))
        files = {name: self.events(name) for name in (*config["samples"], *config["models"])}
        signal = self.events(f"true_{truth}")
        passing = invcount.select(signal, visible="mu, mu", cut=config["cut"], jobs=1).events
        taken = round(SIGNAL * passing.read / passing.selected)
        observed = [signal[:taken]]
        for name, table in config["samples"].items():
            size = round(table["cross-section"] * config["luminosity"])
            observed.append(files[name][:size])
            files[name] = files[name][size:]
        for name, events in list(files.items()):
            files[f"{name}_up"] = with_muons_scaled(events, 1 + MUON_SCALE)
            files[f"{name}_down"] = with_muons_scaled(events, 1 - MUON_SCALE)
        files |= {"data": joined(*observed), "signal": signal[taken:]}
        folder.mkdir(parents=True, exist_ok=True)
        for name, events in files.items():
            ak.to_parquet(events, folder / f"{name}.parquet")
        (folder / CONFIG.name).write_bytes(CONFIG.read_bytes())


def with_muons_scaled(events: ak.Array, factor: float) -> ak.Array:
    """What the muons gain, the missing momentum loses."""
    gained = (factor - 1) * ak.sum(events.mu.pt * np.exp(1j * events.mu.phi), axis=1)
    met = ak.to_numpy(events.met.pt * np.exp(1j * events.met.phi) - gained)
    scaled = ak.Array(events)
    scaled["mu", "pt"] = factor * events.mu.pt
    scaled["met", "pt"], scaled["met", "phi"] = np.abs(met), np.angle(met)
    return scaled
