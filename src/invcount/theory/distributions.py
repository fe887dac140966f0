"""The phase-space distributions of the paper's appendix.

Each is a density in z = (observable/M)², with unit integral, and is zero outside its range. The
parents have no transverse momentum, and particles are massless unless a mass is an argument.

The paper's elementary forms lose every digit near the endpoint, which is where the count is made,
so they are evaluated here as hypergeometric functions or as integrals of positive terms.
"""

from collections.abc import Callable
from operator import index

import numpy as np
import scipy  # loads scipy.special on first use, so that the endpoints are quick to import
from numpy.typing import ArrayLike

from invcount.support.arrays import Floats

# A tanh-sinh rule on (0, 1), which singularities at or near the limits do not slow down.
_STEPS = np.arange(-3, 3.01, 1 / 12)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1] / 12


def mt_one_visible(z: ArrayLike, n: int) -> Floats:
    """A_n: m_T in M → P + nX.

    Args:
        z: (m_T/M)², for a parent of mass M.
        n: The number of invisible particles.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_one_visible(0.75, n=1).round(3))
        1.0
    """
    _check(n)
    return _within(z, 1.0, lambda z: _a(z, 1 - z, n))


def mt_two_visibles(z: ArrayLike, n: int) -> Floats:
    """B_n: m_T in M → 2P + nX.

    Args:
        z: (m_T/M)², for a parent of mass M.
        n: The number of invisible particles.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_two_visibles(0.5, n=2).round(3))
        1.323
    """
    _check(n)

    def integrand(z: Floats, t: float) -> Floats:
        # t is (m_V/m_T)². The integral over the visible system's rapidity is that of A_n.
        c = 1 + z * t
        rest = (1 - z) * (1 - z * t * t) / c**2
        return (1 - t * t) * c ** (n - 2) * _a(z * ((1 + t) / c) ** 2, rest, n)

    return _within(z, 1.0, lambda z: n * (n + 1) * z * _integral(lambda t: integrand(z, t)))


def mv_two_visibles(z: ArrayLike, n: int) -> Floats:
    """C_n: the visible mass m_V in M → 2P + nX.

    Args:
        z: (m_V/M)², for a parent of mass M.
        n: The number of invisible particles.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mv_two_visibles(0.25, n=1).round(3))
        1.5
    """
    _check(n)
    return _within(z, 1.0, lambda z: _beta_product(z, 1 - z, (1, n), (2, n)))


def mt_heavy_invisible(z: ArrayLike, x: ArrayLike) -> Floats:
    """D: m_T in M → 2P + X, for x = (m_X/M)² in [0, 1). It ends at z = (1 − x)².

    Args:
        z: (m_T/M)², for a parent of mass M.
        x: The invisible's squared mass over the parent's.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_heavy_invisible(0.5, x=0.1).round(3))
        1.473
    """
    x = np.asarray(x, np.float64)
    if not np.all((x >= 0) & (x < 1)):
        raise ValueError("x = (m_X/M)² must be at least 0 and below 1")

    def density(z: Floats) -> Floats:
        # t = (m_V/m_T)² can reach `edge`, where the integrand diverges; t = edge − s² absorbs that.
        root = np.sqrt(z)
        edge = (1 - x / (1 - root)) / root
        high, low = np.sqrt(edge), np.sqrt(np.maximum(edge - 1, 0))
        length = np.minimum(edge, 1) / (high + low)

        def integrand(u: float) -> Floats:
            t = length * u * (2 * high - length * u)
            return (1 - t * t) / np.sqrt((1 + root) * (1 + root * t) - x)

        volume = 1 - x * x + 2 * scipy.special.xlogy(x, x)
        return 2 * z * length * _integral(integrand) / (np.sqrt(root * (1 - root)) * volume)

    return _within(z, (1 - x) ** 2, density)


def mt_cascade(z: ArrayLike, y: ArrayLike) -> Floats:
    """E: m_T in M → P + Y, Y → P + X, for y = (m_Y/M)² in (0, 1).

    Args:
        z: (m_T/M)², for a parent of mass M.
        y: The intermediate's squared mass over the parent's.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_cascade(0.5, y=0.25).round(3))
        0.425
    """
    y = np.asarray(y, np.float64)
    if not np.all((y > 0) & (y < 1)):
        raise ValueError("y = (m_Y/M)² must be between 0 and 1")

    def density(z: Floats) -> Floats:
        # The paper's variable is √z (1 − t), with t = (m_V/m_T)², which stops at the m_V edge.
        top = np.minimum(1, (1 - y) / z)

        def integrand(u: float) -> Floats:
            t = top * u
            return (1 - t * t) / ((1 - z * t) * np.sqrt(1 - z * t * t))

        return z * top * _integral(integrand) / (2 * (1 - y) * np.sqrt(1 - z))

    return _within(z, 1.0, density)


def mt2_one_visible(z: ArrayLike, k: int, l: int) -> Floats:
    """F_kl: m_T2 for two parents at rest, M → P + kX and M → P + lX.

    Args:
        z: (m_T2/M)², for a parent of mass M.
        k, l: The numbers of invisible particles in the two decays.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt2_one_visible(0.5, k=1, l=2).round(3))
        0.576
    """
    _check(k, l)

    def two_body(z: Floats, rest: Floats) -> Floats:
        # z = p cos²(Δφ/2), where p = sin θ₁ sin θ₂ has the density p K(1 − p²).
        def integrand(u: float) -> Floats:
            p = z + rest * u * u
            return p * scipy.special.ellipkm1(p * p)

        return 2 / np.pi * np.sqrt(rest / z) * _integral(integrand)

    def density(z: Floats) -> Floats:
        # More invisibles scale z by s, the product of the visibles' energy fractions 2E/M.
        def integrand(u: float) -> Floats:
            s, rest = z + (1 - z) * u, (1 - z) * (1 - u)
            return (
                _beta_product(s, rest, (2, k - 1), (2, l - 1))
                * two_body(z / s, (1 - z) * u / s)
                / s
            )

        return two_body(z, 1 - z) if k == l == 1 else (1 - z) * _integral(integrand)

    return _within(z, 1.0, density)


def mt_breit_wigner(z: ArrayLike, width: ArrayLike) -> Floats:
    """m_T in M → P + X for a parent with the fractional `width` Γ/M > 0. It has no endpoint.

    The paper's cos θ / ((1 − z)² + (Γ/M)²)^¼ is the real part of (1 − z − iΓ/M)^−½.

    Args:
        z: (m_T/M)², for a parent of mass M.
        width: The parent's width over its mass.

    Returns:
        The density in z.

    Examples:
        >>> from invcount import theory
        >>> print(theory.mt_breit_wigner(1.0, width=0.025).round(3))
        2.236
    """
    width = np.asarray(width, np.float64)
    if not np.all(width > 0):
        raise ValueError("the width must be positive; mt_one_visible is the limit at zero")
    pole = 1 - 1j * width
    return _within(z, np.inf, lambda z: (1 / np.sqrt(pole - z)).real / (2 * np.sqrt(pole).real))


def _a(z: Floats, rest: Floats, n: int) -> Floats:
    return _beta_product(z, rest, (1, (n - 1) / 2), (1, n / 2))


def _beta_product(
    z: Floats, rest: Floats, first: tuple[float, float], second: tuple[float, float]
) -> Floats:
    """Density of the product of two beta variables, given as (α, β). `rest` is 1 − z, unrounded."""
    (a1, b1), (a2, b2) = first, second
    scale = scipy.special.poch(a1, b1) * scipy.special.poch(a2, b2) / scipy.special.gamma(b1 + b2)
    # scipy returns infinity within 1e-13 of 1, where the function grows only as a logarithm.
    series = scipy.special.hyp2f1(a1 + b1 - a2, b2, b1 + b2, np.minimum(rest, 1 - 1e-12))
    return scale * z ** (a1 - 1) * rest ** (b1 + b2 - 1) * series


def _integral(integrand: Callable[[float], Floats]) -> Floats:
    """The integral from 0 to 1, one node at a time so that memory stays that of the result."""
    return np.asarray(sum(w * integrand(u) for u, w in zip(_NODES, _WEIGHTS, strict=True)))


def _within(z: ArrayLike, end: ArrayLike, density: Callable[[Floats], Floats]) -> Floats:
    """The density where 0 < z < end, NaN where z is, and zero elsewhere."""
    z = np.asarray(z, np.float64)
    inside = (z > 0) & (z < end)
    harmless = np.minimum(end, 1.0) / 2
    return np.where(inside, density(np.where(inside, z, harmless)), np.where(np.isnan(z), z, 0))[()]


def _check(*counts: int) -> None:
    if any(index(n) < 1 for n in counts):
        raise ValueError("each decay needs at least one invisible particle")
