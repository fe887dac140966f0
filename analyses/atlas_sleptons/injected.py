"""ATLAS's workspace, with simulated events added to its observations."""

import json
import tomllib
from pathlib import Path

import numpy as np

import invcount

CONFIG = Path(__file__).with_name("analysis.toml")
SAME_FLAVOUR = ("sf0j", "sf1j")


def with_sleptons(workspace: Path, sleptons: Path, events: int, out: Path, seed: int = 1) -> Path:
    """Write it to `out`, with this many of the unweighted events that reach its bins."""
    analysis = tomllib.loads(CONFIG.read_text("utf-8"))
    channels = []
    for region in (analysis["regions"][name] for name in SAME_FLAVOUR):
        cuts = [*analysis["cut"], *region["cut"]]
        mt2 = invcount.observables(sleptons, visible=analysis["visible"], cut=cuts).mt2
        bins = np.digitize(np.asarray(mt2), region["edges"]) - 1
        channels += [region["channel"][each] for each in bins[bins >= 0]]
    drawn = np.random.default_rng(seed).choice(channels, events, replace=False)
    spec = json.loads(workspace.read_text("utf-8"))
    for each in spec["observations"]:
        each["data"][0] += int(np.sum(drawn == each["name"]))
    out.write_text(json.dumps(spec), "utf-8")
    return out
