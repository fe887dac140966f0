"""From the coordinates that a vector stores to its mass and transverse components.

vector's own conversions work in the stored precision, and float32 is too little for a mass.
"""

from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np
import vector

from invcount.kinematics.transverse import invariant_mass
from invcount.support.arrays import Floats

Resolver = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From pt and phi to px and py."""

_NAMES = {
    vector.AzimuthalXY: ("px", "py"),
    vector.AzimuthalRhoPhi: ("pt", "phi"),
    vector.LongitudinalZ: ("pz",),
    vector.LongitudinalEta: ("eta",),
    vector.LongitudinalTheta: ("theta",),
    vector.TemporalT: ("energy",),
    vector.TemporalTau: ("mass",),
}


def stored(momenta: Any) -> list[dict[str, Any]]:
    """The stored coordinates, by name, of a vector or of each vector in a list."""
    if isinstance(momenta, list | tuple) and momenta:
        return [part for item in momenta for part in stored(item)]
    if isinstance(momenta, ak.Array) and momenta.fields and not isinstance(momenta, vector.Vector):
        momenta = vector.Array(momenta)
    if not isinstance(momenta, vector.Vector):
        raise TypeError(
            "expected momenta from vector.obj, vector.array or vector.zip, "
            f"not {type(momenta).__name__}"
        )
    found: dict[str, Any] = {}
    for axis in ("azimuthal", "longitudinal", "temporal")[: vector.dim(momenta) - 1]:
        part = getattr(momenta, axis)
        names = next(names for kind, names in _NAMES.items() if isinstance(part, kind))
        found.update(zip(names, part.elements, strict=True))
    return [found]


def px_py(pt: Floats, phi: Floats) -> tuple[Floats, Floats]:
    return pt * np.cos(phi), pt * np.sin(phi)


def total(parts: list[dict[str, Floats]], resolve: Resolver) -> tuple[Floats, Floats, Floats]:
    """Mass, px and py of the sum of some vectors."""
    planes = [(p["px"], p["py"]) if "px" in p else resolve(p["pt"], p["phi"]) for p in parts]
    if len(parts) == 1 and "energy" not in parts[0]:
        px, py = planes[0]
        return parts[0].get("mass", np.zeros_like(px)), px, py
    momenta = [_four_momentum(part, *plane) for part, plane in zip(parts, planes, strict=True)]
    px, py, pz, energy = (sum(axis[1:], start=axis[0]) for axis in zip(*momenta, strict=True))
    return invariant_mass(px, py, pz, energy), px, py


def _four_momentum(
    part: dict[str, Floats], px: Floats, py: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    if "eta" in part or "theta" in part:
        pt = part["pt"] if "pt" in part else np.sqrt(px * px + py * py)
        pz = pt * np.sinh(part["eta"]) if "eta" in part else pt / np.tan(part["theta"])
    else:
        pz = part.get("pz", np.zeros_like(px))
    if "energy" in part:
        return px, py, pz, part["energy"]
    mass = np.maximum(part.get("mass", 0.0), 0.0)
    return px, py, pz, np.sqrt(mass * mass + px * px + py * py + pz * pz)
