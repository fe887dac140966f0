"""m_T, m_T2 and m_V of `vector` objects and arrays."""

from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from invcount.kinematics import transverse
from invcount.kinematics.transverse import Floats

Momenta = Any


def mt(visible: Momenta, met: Momenta) -> Any:
    """Transverse mass of a visible system and the missing momentum, in GeV."""
    return _apply(transverse.mt, _components(visible) + _components(met)[1:])


def mt2(first: Momenta, second: Momenta, met: Momenta, invisible_mass: float = 0.0) -> Any:
    """m_T2 of two visible systems and the missing momentum, in GeV."""
    columns = _components(first) + _components(second) + _components(met)[1:]
    if invisible_mass == 0:
        return _apply(transverse.mt2, columns)
    import mt2 as bisection

    return _apply(lambda *c: bisection.mt2(*c, invisible_mass, invisible_mass), columns)


def mv(visible: Momenta) -> Any:
    """Invariant mass of a visible system, in GeV."""
    return _components(visible)[0]


def _components(momenta: Momenta) -> list[Any]:
    if isinstance(momenta, ak.Array):
        momenta = ak.values_astype(momenta, np.float64)
    mass = np.maximum(momenta.tau, 0.0) if hasattr(momenta, "tau") else 0.0 * momenta.x
    return [mass, momenta.x, momenta.y]


def _apply(function: Callable[..., Floats], columns: list[Any]) -> Any:
    if not any(isinstance(column, ak.Array) for column in columns):
        return function(*columns)[()]

    def on_leaves(layouts: list[Any], **_: Any) -> Any:
        if all(layout.is_numpy for layout in layouts):
            return ak.contents.NumpyArray(function(*(layout.data for layout in layouts)))
        return None

    return ak.transform(on_leaves, *columns)
