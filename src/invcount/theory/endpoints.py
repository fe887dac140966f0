"""Where each distribution ends, and the power p of (1 − m²/endpoint²) with which it does.

Masses are in GeV and broadcast against each other. `mu` is the summed mass of the invisible
particles of one decay. m_T and m_T2 take the invisible mass as zero, whatever it really is.
A decay that is closed has no endpoint, and gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from invcount.support.arrays import Floats


def mt_exponent(n: ArrayLike, *, massive: bool = False, visibles: int = 1) -> Floats:
    """The power for m_T, when one parent decays to `n` invisible particles.

    Massless invisibles give n − 3/2, for any visibles and any topology without an intermediate
    that decays only invisibly. Massive ones give 3n/2 − 2 in a point-like decay with one visible.
    Each further massless visible must then line up with the first, and adds 1.

    Args:
        n: The number of invisible particles.
        massive: Whether they have mass.
        visibles: The number of visible particles.

    Returns:
        The power of (1 − m²/endpoint²).

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_exponent([1, 2, 3]))
        [-0.5  0.5  1.5]
    """
    n = _count(n)
    return 1.5 * n - 2 + (_count(visibles) - 1) if massive else n - 1.5


def mt2_exponent(
    k: ArrayLike, l: ArrayLike, *, massive: bool = False, visibles: tuple[int, int] = (1, 1)
) -> Floats:
    """The power for m_T2, when two parents decay point-like to `k` and `l` invisible particles.

    For massless invisibles, balanced events give k + l − 3/2. A decay with several `visibles`
    reaches the same endpoint unbalanced, with the power of its m_V, and the smallest power wins.
    For massive invisibles there is a law, (3(k + l) − 5)/2, only with one visible in each decay.

    Args:
        k, l: The numbers of invisible particles in the two decays.
        massive: Whether they have mass.
        visibles: The numbers of visible particles in the two decays.

    Returns:
        The power of (1 − m²/endpoint²).

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt2_exponent(1, 2))
        1.5
    """
    k, l = _count(k), _count(l)
    if massive:
        if max(visibles) > 1:
            raise ValueError("m_T2 has no general law for massive invisibles and several visibles")
        return (3 * (k + l) - 5) / 2
    power = k + l - 1.5
    for invisibles, seen in zip((k, l), _count(visibles), strict=True):
        if seen > 1:
            power = np.minimum(power, mv_exponent(invisibles))
    return power


def mv_exponent(n: ArrayLike, *, massive: bool = False) -> Floats:
    """The power for the visible mass m_V of a point-like decay: 2n − 1, or 3n/2 − 1 if massive.

    Args:
        n: The number of invisible particles.
        massive: Whether they have mass.

    Returns:
        The power of (1 − m²/endpoint²).

    Examples:
        >>> from invcount import theory
        >>> print(theory.mv_exponent(2, massive=True))
        2.0
    """
    return (1.5 if massive else 2.0) * _count(n) - 1


def mt_endpoint(mass: ArrayLike, mu: ArrayLike = 0.0, visible_mass: ArrayLike = 0.0) -> Floats:
    """The largest m_T of a parent with no transverse momentum.

    It is the visible system's energy plus its momentum, at its least `visible_mass`. For massless
    visibles that is the paper's M₁ = (M² − μ²)/M.

    Args:
        mass: The parent's mass, in GeV.
        mu: The summed mass of its invisible particles, in GeV.
        visible_mass: The least mass of the visible system, in GeV.

    Returns:
        The endpoint, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_endpoint(500, 100))
        480.0
    """
    mass, mu, visible_mass = (np.asarray(m, np.float64) for m in (mass, mu, visible_mass))
    mass = _above(mass, mu + visible_mass)
    kallen = (mass**2 - (mu + visible_mass) ** 2) * (mass**2 - (mu - visible_mass) ** 2)
    return (mass**2 + visible_mass**2 - mu**2 + np.sqrt(kallen)) / (2 * mass)


def mt2_balanced_endpoint(mass: ArrayLike, mu_k: ArrayLike = 0.0, mu_l: ArrayLike = 0.0) -> Floats:
    """The paper's M₂ = √((M² − μ_k²)(M² − μ_l²))/M, for massless visibles and no upstream p_T.

    Args:
        mass: The parent's mass, in GeV.
        mu_k, mu_l: The summed mass of each decay's invisible particles, in GeV.

    Returns:
        The endpoint, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt2_balanced_endpoint(1000, 400, 400).round(1))
        840.0
    """
    return np.sqrt(mt_endpoint(mass, mu_k) * mt_endpoint(mass, mu_l))


def mt2_unbalanced_endpoint(
    mass: ArrayLike, mu_k: ArrayLike = 0.0, mu_l: ArrayLike = 0.0
) -> Floats:
    """M − min(μ_k, μ_l): the larger m_V endpoint, if each decay has several visibles.

    Args:
        mass: The parent's mass, in GeV.
        mu_k, mu_l: The summed mass of each decay's invisible particles, in GeV.

    Returns:
        The endpoint, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt2_unbalanced_endpoint(1000, 200, 400))
        800.0
    """
    return np.maximum(mv_endpoint(mass, mu_k), mv_endpoint(mass, mu_l))


def mt2_boosted_endpoint(mass: ArrayLike, mu_k: ArrayLike = 0.0, mu_l: ArrayLike = 0.0) -> Floats:
    """√(M² − min(μ_k, μ_l)²): the bound on m_T2 however the parents are boosted.

    Each decay has m_T² ≤ M² − μ², with equality when the invisibles are fast enough for their mass
    not to matter, and m_T2 is at most the larger m_T. The paper's footnote omits the square on μ.

    Args:
        mass: The parent's mass, in GeV.
        mu_k, mu_l: The summed mass of each decay's invisible particles, in GeV.

    Returns:
        The endpoint, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt2_boosted_endpoint(1000, 600, 800).round(1))
        800.0
    """
    return np.sqrt(np.maximum(mt_endpoint(mass, mu_k), mt_endpoint(mass, mu_l)) * np.asarray(mass))


def mv_endpoint(mass: ArrayLike, mu: ArrayLike = 0.0) -> Floats:
    """The paper's M₃ = M − μ, the largest visible mass in a point-like decay.

    Args:
        mass: The parent's mass, in GeV.
        mu: The summed mass of its invisible particles, in GeV.

    Returns:
        The endpoint, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mv_endpoint(500, 100))
        400.0
    """
    return _above(mass, mu) - np.asarray(mu, np.float64)


def mv_cascade_endpoint(mass: ArrayLike, intermediate: ArrayLike, mu: ArrayLike = 0.0) -> Floats:
    """The edge of m_V in M → P + Y, Y → P + X with massless visibles P, where m_V² is flat.

    Its square is (M² − m_Y²)(1 − μ²/m_Y²).

    Args:
        mass: The parent's mass, in GeV.
        intermediate: The mass of Y, in GeV.
        mu: The summed mass of its invisible particles, in GeV.

    Returns:
        The endpoint, in GeV.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mv_cascade_endpoint(500, 300).round(1))
        400.0
    """
    y, mu = _above(intermediate, mu), np.asarray(mu, np.float64)
    return np.sqrt((_above(mass, y) ** 2 - y**2) * (1 - (mu / y) ** 2))


def _above(mass: ArrayLike, threshold: ArrayLike) -> Floats:
    mass = np.asarray(mass, np.float64)
    return np.where((mass >= np.asarray(threshold)) & (mass > 0), mass, np.nan)


def _count(n: ArrayLike) -> Floats:
    n = np.asarray(n, np.float64)
    if not np.all((n >= 1) & (n == np.round(n))):
        raise ValueError(f"a number of particles is a whole number from 1 up, not {n}")
    return n
