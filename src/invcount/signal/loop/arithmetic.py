"""Elementary functions in single precision, written so that loops over them vectorise.

A call to the C library's `exp` or `log` would make a loop handle one event at a time. A plain
number would promote it to double precision, so constants are written as `f32(0.5)`.
"""

from typing import Any

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfinv

f32 = np.float32
ZERO, HALF, ONE, TWO, TINY = f32(0), f32(0.5), f32(1), f32(2), f32(1e-12)

# Counting references to the arrays (`_nrt`) would take most of the time.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": True, "_nrt": False}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
# Without inlining, a run that compiles and one that loads the cache would round differently.
stage = inline = numba.njit(forceinline=True, **_INTERNAL)
"""Compiles a function of a whole tile, or of one event, into the loop that calls it."""

_LN2, _LOG2_E = f32(np.log(2)), f32(np.log2(np.e))
_BITS_OF_ROOT_HALF = int(f32(np.sqrt(0.5)).view(np.int32))


def _normal_series() -> tuple[Any, ...]:
    """The normal quantile over 2u − 1 is smooth in w = −ln 4u(1 − u). Highest power first."""

    def ratio(w: Any) -> Any:
        return np.sqrt(2) * erfinv(x := np.sqrt(-np.expm1(-w))) / x

    # No number that is drawn lies within 2⁻²⁴ of 0 or 1.
    series = Chebyshev.interpolate(ratio, 6, (0, 22 * np.log(2))).convert(kind=Polynomial)
    return tuple(map(f32, series.coef[::-1]))


_NORMAL = _normal_series()


@inline
def clip(x: Any, low: Any, high: Any) -> Any:
    return min(max(x, low), high)


@inline
def root(x: Any) -> Any:
    """Of a number that rounding may have left just below zero."""
    return np.sqrt(max(x, ZERO))


@inline
def exp(x: Any) -> Any:
    """A power of two, times the Taylor series of what is left."""
    x = clip(x, f32(-60), f32(60))
    power = np.floor(x * _LOG2_E + HALF)
    r = x - power * _LN2
    series = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    return (ONE + r * (ONE + r * (HALF + r * series))) * _from_bits((np.int32(power) + 127) << 23)


@inline
def log(x: Any) -> Any:
    """The binary exponent, and the series of artanh for what is left. `x` must be above zero."""
    bits = f32(x).view(np.int32)
    power = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> 23)
    rest = _from_bits(bits - (power << 23))
    t = (rest - ONE) / (rest + ONE)
    s = t * t
    return f32(power) * _LN2 + t * (TWO + s * (f32(2 / 3) + s * (f32(2 / 5) + s * f32(2 / 7))))


@inline
def on_circle(uniform: Any) -> tuple[Any, Any]:
    """The cosine and sine of 2π(u − ½), from the series for half of that angle."""
    x = f32(np.pi) * (uniform - HALF)
    s = x * x
    sin = f32(1 / 120) - s * (f32(1 / 5040) - s * (f32(1 / 362880) - s * f32(1 / 39916800)))
    sin = x * (ONE - s * (f32(1 / 6) - s * sin))
    cos = f32(1 / 24) - s * (f32(1 / 720) - s * (f32(1 / 40320) - s * f32(1 / 3628800)))
    cos = ONE - s * (HALF - s * cos)
    return cos * cos - sin * sin, TWO * sin * cos


@inline
def logistic(uniform: Any) -> Any:
    return log(uniform / (ONE - uniform))


@inline
def cauchy(uniform: Any) -> Any:
    cos, sin = on_circle(f32(0.25) + HALF * uniform)
    return sin / max(cos, f32(1e-6))


@inline
def normal(uniform: Any) -> Any:
    """The normal quantile, to 0.05%."""
    w, series = -log(f32(4) * uniform * (ONE - uniform)), ZERO
    for coefficient in _NORMAL:
        series = series * w + coefficient
    return (TWO * uniform - ONE) * series


@inline
def exponential(uniform: Any, slope: Any) -> tuple[Any, Any]:
    """A number from 0 to 1 whose density goes as exp(slope · number), and that density."""
    slope = slope if abs(slope) > f32(0.02) else f32(0.02)
    rise = exp(slope) - ONE
    height = ONE + uniform * rise
    return clip(log(height) / slope, f32(1e-6), f32(1 - 1e-6)), slope * height / rise


@inline
def boosted(p: Any, frame: Any, inverse_mass: Any) -> Any:
    """From the rest frame of a system to the frame in which it has the four-momentum `frame`."""
    energy = (p[0] * frame[0] + p[1] * frame[1] + p[2] * frame[2] + p[3] * frame[3]) * inverse_mass
    push = (p[3] + energy) * inverse_mass / (frame[3] * inverse_mass + ONE)
    return p[0] + frame[0] * push, p[1] + frame[1] * push, p[2] + frame[2] * push, energy


@inline
def column(rows: Any, i: int) -> Any:
    """Event i's four-momentum, from four rows."""
    return rows[0, i], rows[1, i], rows[2, i], rows[3, i]


@inline
def store(rows: Any, i: int, p: Any) -> None:
    rows[0, i], rows[1, i], rows[2, i], rows[3, i] = p


@inline
def _from_bits(bits: Any) -> Any:
    return np.int32(bits).view(np.float32)
