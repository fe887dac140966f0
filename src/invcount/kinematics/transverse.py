"""Masses from plain arrays of components, in GeV.

Arguments broadcast against each other and are promoted to float64. A negative mass, which rounding
leaves in many files, counts as zero. An event with a component that is not finite gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from invcount.support.arrays import Floats

ROUNDING = 8 * np.finfo(np.float64).eps


def mt(mass: ArrayLike, px: ArrayLike, py: ArrayLike, met_x: ArrayLike, met_y: ArrayLike) -> Floats:
    """Transverse mass of a visible system and a massless invisible one."""
    mass, px, py, met_x, met_y = _promoted(mass, px, py, met_x, met_y)
    with np.errstate(invalid="ignore", over="ignore"):
        mass2 = mass * np.maximum(mass, 0.0)
        energies = np.sqrt((mass2 + px * px + py * py) * (met_x * met_x + met_y * met_y))
        return _root(mass2 + 2 * (energies - px * met_x - py * met_y))


def mt2(
    mass1: ArrayLike,
    px1: ArrayLike,
    py1: ArrayLike,
    mass2: ArrayLike,
    px2: ArrayLike,
    py2: ArrayLike,
    met_x: ArrayLike,
    met_y: ArrayLike,
) -> Floats:
    """m_T2 of two visible systems, each with a massless invisible one."""
    from invcount.kinematics import stransverse  # numba takes half a second to import

    columns = np.broadcast_arrays(*_promoted(mass1, px1, py1, mass2, px2, py2, met_x, met_y))
    flat = [column.ravel() for column in columns]
    return stransverse.solve(flat).reshape(columns[0].shape)


def invariant_mass(px: ArrayLike, py: ArrayLike, pz: ArrayLike, energy: ArrayLike) -> Floats:
    """Mass of a four-momentum; zero where the energy is below the momentum or within rounding."""
    px, py, pz, energy = _promoted(px, py, pz, energy)
    with np.errstate(invalid="ignore", over="ignore"):
        square = (energy - pz) * (energy + pz) - px * px - py * py
        return _root(square * (square > ROUNDING * energy * energy))


def _promoted(*columns: ArrayLike) -> list[Floats]:
    return [np.asarray(column, np.float64) for column in columns]


def _root(square: Floats) -> Floats:
    # 0·x is NaN for an infinite x, which must not pass for a mass of zero.
    return np.sqrt(np.maximum(square, 0.0) + 0.0 * square)
