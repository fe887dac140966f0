"""A cabinetry configuration, from which its plots take each channel's variable and bin edges."""

from typing import Any

from invcount.records import Outcome
from invcount.selection.observables import OBSERVABLES

_DATA = "observed data"


def configuration(result: Outcome) -> dict[str, Any]:
    """It serves every workspace of the result."""
    observables = {each.name: each.observable for each in result.channels}
    fitted = [(each.name, each.observable, each.window) for each in result.channels]
    fitted += [(each.name, observables[each.channel], each.window) for each in result.categories]
    samples = [name for fit in result.hypotheses for own in fit.samples.values() for name in own]
    return {
        # The two paths are for building a workspace. cabinetry asks for them even if it has one.
        "General": {
            "Measurement": "count",
            "POI": "mu",
            "InputPath": "histograms.root",
            "HistogramFolder": "histograms/",
        },
        "Regions": [
            {"Name": name, "Variable": OBSERVABLES[observable].label, "Binning": window.edges}
            for name, observable, window in fitted
            if window
        ],
        "Samples": [
            {"Name": _DATA, "Data": True},
            *({"Name": name} for name in dict.fromkeys(["signal", *samples]) if name != _DATA),
        ],
        "NormFactors": [{"Name": "mu", "Samples": "signal"}],
    }
