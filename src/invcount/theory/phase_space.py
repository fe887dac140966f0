"""Volumes of phase space, and the reach of a decay that phase space suppresses. In GeV."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from invcount.support.arrays import Floats

_HBAR_C = 1.973269804e-16  # GeV m


def massless_volume(mass: ArrayLike, n: ArrayLike) -> Floats:
    """Φ_n, the phase space of a decay to n ≥ 2 massless particles, with the factor (2π)⁴.

    Args:
        mass: The parent's mass, in GeV.
        n: The number of daughters.

    Returns:
        The volume, in GeV^(2n − 4). Two daughters give 1/8π.

    Examples:
        >>> from invcount import theory
        >>> print(theory.massless_volume(100, n=2).round(4))
        0.0398
    """
    mass, n = np.asarray(mass, np.float64), np.asarray(n, np.float64)
    if not np.all(n >= 2):
        raise ValueError("a decay needs at least two particles")
    factorials = scipy.special.gamma(n) * scipy.special.gamma(n - 1)
    return mass ** (2 * n - 4) / (factorials * 2 ** (4 * n - 5) * np.pi ** (2 * n - 3))


def threshold_volume(mass: ArrayLike, daughters: ArrayLike) -> Floats:
    """Φ_n just above threshold, for the positive masses along the last axis of `daughters`.

    The power of 2 in the denominator is (5n − 5)/2, where the paper prints (5n + 7)/2.

    Args:
        mass: The parent's mass, in GeV.
        daughters: The daughters' masses, in GeV.

    Returns:
        The volume, in GeV^(2n − 4).

    Examples:
        >>> from invcount import theory
        >>> print(theory.threshold_volume(101, [50, 50]).round(4))
        0.0056
    """
    daughters = np.atleast_1d(np.asarray(daughters, np.float64))
    n, mu = daughters.shape[-1], daughters.sum(axis=-1)
    if n < 2 or not np.all(daughters > 0):
        raise ValueError("the threshold law needs at least two daughters, all of them massive")
    power = (3 * n - 5) / 2
    denominator = 2 ** ((5 * n - 5) / 2) * np.pi**power * scipy.special.gamma(power + 1)
    released = np.maximum(np.asarray(mass, np.float64) - mu, 0.0)
    return np.sqrt(daughters.prod(axis=-1) / mu**3) * released**power / denominator


def single_production_bound(mass: ArrayLike, distance: ArrayLike = 30.0) -> Floats:
    """The heaviest singly produced particle that flies `distance` metres, and so is invisible.

    No symmetry protects it, so it decays through its parent of this `mass`, at worst to three
    bodies with a lifetime of about 256π³M⁴/m⁵. Its boost is about M/m.

    Args:
        mass: The parent's mass, in GeV.
        distance: How far it must fly, in metres.

    Returns:
        Its mass, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.single_production_bound(1000).round(1))
        1.9
    """
    mass, distance = np.asarray(mass, np.float64), np.asarray(distance, np.float64)
    return (256 * np.pi**3 * mass**5 * _HBAR_C / distance) ** (1 / 6)
