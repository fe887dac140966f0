"""Count the invisible particles in missing-energy events (arXiv:1108.1800)."""

from importlib import import_module
from typing import Any

# Imported on first use, so that `invcount --help` does not load the array libraries.
_HOMES = {
    "InputError": "errors",
    "Result": "result",
    "count": "analysis",
    "load": "result",
    "mt": "kinematics",
    "mt2": "kinematics",
    "observables": "selection.chosen",
    "read": "readers.inputs",
}

__all__ = ["InputError", "Result", "count", "load", "mt", "mt2", "observables", "read", "theory"]


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("invcount.theory")
    if name == "__version__":
        return import_module("importlib.metadata").version("invcount")
    if name in _HOMES:
        return getattr(import_module(f"invcount.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'invcount' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
