"""The mock search's backgrounds, as cabinetry builds them into a workspace."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import awkward as ak
import uproot

import invcount
from analyses.squark_search.mock import CUTS


def workspace(folder: Path, samples: Mapping[str, ak.Array], edges: Sequence[float]) -> Path:
    """`samples` are the "data", and the Z events as "nominal", "up" and "down"."""
    import cabinetry

    for name, events in samples.items():
        chosen = invcount.observables(events, visible="j, j", cut=CUTS)
        with uproot.recreate(folder / f"{name}.root") as file:
            file.mktree("events", {"mt2": float, "weight": float})
            file["events"].extend({"mt2": chosen.mt2, "weight": chosen.weight})
    config = {
        "General": {
            "Measurement": "backgrounds",
            "HistogramFolder": str(folder / "histograms"),
            "InputPath": str(folder / "{SamplePath}.root"),
        },
        "Regions": [{"Name": "two_jets", "Variable": "mt2", "Binning": list(edges)}],
        "Samples": [
            {"Name": "data", "Tree": "events", "SamplePath": "data", "Data": True},
            {"Name": "z_jets", "Tree": "events", "SamplePath": "nominal", "Weight": "weight"},
        ],
        "Systematics": [
            {
                "Name": "jet_scale",
                "Type": "NormPlusShape",
                "Up": {"SamplePath": "up"},
                "Down": {"SamplePath": "down"},
            }
        ],
        "NormFactors": [{"Name": "mu_z", "Samples": "z_jets"}],
    }
    cabinetry.configuration.validate(config)
    cabinetry.templates.build(config)
    cabinetry.templates.postprocess(config)
    cabinetry.workspace.save(cabinetry.workspace.build(config), folder / "backgrounds.json")
    return folder / "backgrounds.json"
