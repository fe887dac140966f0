"""The paper's algebraic forms of m_T and m_T2, from masses and transverse components in GeV."""

import numpy as np
from numpy.typing import ArrayLike

from invcount.support.arrays import Floats


def naive_mt(
    mass: ArrayLike,
    px: ArrayLike,
    py: ArrayLike,
    met_x: ArrayLike,
    met_y: ArrayLike,
    invisible_mass: ArrayLike,
) -> Floats:
    """m_T with a given mass for the invisible system, which an experiment does not know.

    Args:
        mass, px, py: The visible system's mass and transverse momentum, in GeV.
        met_x, met_y: The missing momentum, in GeV.
        invisible_mass: The invisible system's mass, in GeV.

    Returns:
        m_T, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.naive_mt(0, 40, 0, -40, 0, invisible_mass=0))
        80.0
    """
    mass, px, py, met_x, met_y, invisible_mass = (
        np.asarray(value, np.float64) for value in (mass, px, py, met_x, met_y, invisible_mass)
    )
    energies = np.sqrt((mass**2 + px**2 + py**2) * (invisible_mass**2 + met_x**2 + met_y**2))
    square = mass**2 + invisible_mass**2 + 2 * (energies - px * met_x - py * met_y)
    return np.sqrt(np.maximum(square, 0.0))


def algebraic_mt2(
    mass1: ArrayLike,
    px1: ArrayLike,
    py1: ArrayLike,
    mass2: ArrayLike,
    px2: ArrayLike,
    py2: ArrayLike,
) -> Floats:
    """m_T2 for massless invisibles when nothing is upstream, so that the MET is −(p₁ + p₂).

    For massless visibles its square is 2(|p₁||p₂| + p₁·p₂); the paper drops that 2.

    Args:
        mass1, px1, py1: The first visible system's mass and transverse momentum, in GeV.
        mass2, px2, py2: The second's.

    Returns:
        m_T2, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.algebraic_mt2(0, 50, 0, 0, 50, 0))
        100.0
    """
    m1, px1, py1, m2, px2, py2 = (
        np.asarray(value, np.float64) for value in (mass1, px1, py1, mass2, px2, py2)
    )
    met = -px1 - px2, -py1 - py2
    # One system is heavier than the other's m_T even when that one takes all of the MET.
    unbalanced = (naive_mt(m1, px1, py1, *met, 0) < m2) | (naive_mt(m2, px2, py2, *met, 0) < m1)
    a_t = np.sqrt((m1**2 + px1**2 + py1**2) * (m2**2 + px2**2 + py2**2)) + px1 * px2 + py1 * py2
    a_t = np.maximum(a_t, m1 * m2)  # it is below only by rounding
    balanced = np.sqrt(a_t + np.sqrt(a_t**2 - (m1 * m2) ** 2))
    return np.where(unbalanced, np.maximum(m1, m2), balanced)[()]
