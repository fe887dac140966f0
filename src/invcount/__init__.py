"""Count the invisible particles in missing-energy events (arXiv:1108.1800).

`count` does it in one call. Its steps are `select`, `build_model` and `fit`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invcount import theory
    from invcount.analysis import count
    from invcount.errors import InputError
    from invcount.kinematics import mt, mt2, mv
    from invcount.readers.inputs import read
    from invcount.result import Result, load
    from invcount.selection.chosen import observables
    from invcount.simulation.outlook import Outlook
    from invcount.simulation.public import plan, simulate
    from invcount.simulation.reach import Plan
    from invcount.spectra.dataset import Dataset
    from invcount.steps.fitting import FitResult, fit
    from invcount.steps.modelling import CountModel, build_model
    from invcount.steps.selecting import select

    __version__: str

# Imported on first use, so that `invcount --help` does not load the array libraries.
_HOMES = {
    "CountModel": "steps.modelling",
    "Dataset": "spectra.dataset",
    "FitResult": "steps.fitting",
    "InputError": "errors",
    "Outlook": "simulation.outlook",
    "Plan": "simulation.reach",
    "Result": "result",
    "build_model": "steps.modelling",
    "count": "analysis",
    "fit": "steps.fitting",
    "load": "result",
    "mt": "kinematics",
    "mt2": "kinematics",
    "mv": "kinematics",
    "observables": "selection.chosen",
    "plan": "simulation.public",
    "read": "readers.inputs",
    "select": "steps.selecting",
    "simulate": "simulation.public",
}

__all__ = [
    "CountModel",
    "Dataset",
    "FitResult",
    "InputError",
    "Outlook",
    "Plan",
    "Result",
    "build_model",
    "count",
    "fit",
    "load",
    "mt",
    "mt2",
    "mv",
    "observables",
    "plan",
    "read",
    "select",
    "simulate",
    "theory",
]


def _imported(name: str) -> Any:
    if name == "theory":
        return import_module("invcount.theory")
    if name == "__version__":
        return import_module("importlib.metadata").version("invcount")
    if name in _HOMES:
        return getattr(import_module(f"invcount.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'invcount' has no attribute {name!r}")


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _imported


def __dir__() -> list[str]:
    return __all__
