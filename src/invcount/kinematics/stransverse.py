"""m_T2 for massless invisibles, as the maximum of a function of one angle.

The invisible momenta q that keep a decay's m_T below M fill an ellipse. Along a unit vector u it
reaches out to u·q = (M² − m²)/2g, where g = √((p·u)² + m²) − p·u. The two ellipses can share the
missing momentum Q only if together they reach u·Q in every direction, so

    m_T2² = max over u of  F(u) = (2 u·Q g₁g₂ + m₁² g₂ + m₂² g₁) / (g₁ + g₂),

or the larger m² if that is more. Above that floor F has a single peak, which we find as the zero of
its slope. The loops have no branches and run over blocks of events, so that they vectorise. A quick
search in single precision finds most peaks; double precision checks each and gives its height, and
the events that fail the check go on to a slower search.

Axes are turned so that Q lies along x, and u = (1 − t², 2t)/(1 + t²).
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from invcount.support.arrays import Floats
from invcount.support.compiled import compiled, read_only

_BLOCK = 128
# Halvings, secant steps, and whether in double precision. Secants need a smooth slope, which light
# visibles do not always give. The last search stands even where the check doubts it.
_SEARCHES = (6, 3, False), (20, 0, False), (38, 0, True)
# A peak is accepted if F is lower this far away in t on both sides, by at most this fraction.
_ASIDE, _TOLERANCE = 2e-6, 2e-7
# Where each row starts in a block. One flat array lets the compiler see that rows do not overlap.
_M1, _X1, _Y1, _M2, _X2, _Y2, _Q, _T, _STEP, _LAST_T, _LAST_MISS, _END = range(
    0, 12 * _BLOCK, _BLOCK
)
_ONE, _HALF = np.float32(1), np.float32(0.5)  # plain numbers would promote to double

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Leaving out the wrappers, which only a call from Python needs, shortens the first compilation.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_inner = numba.njit(forceinline=True, **_OPTIONS, **_NO_WRAPPERS)


def solve(columns: list[Floats], search: int = 0) -> Floats:
    """m_T2 from flat columns: mass, px and py of each visible system, then the missing px, py."""
    result, unsure = np.empty(len(columns[0])), np.empty(len(columns[0]), np.bool_)
    blocks = np.ones(_END), np.ones(_END, np.float32)
    _compiled()(*columns, *_SEARCHES[search], *blocks, result, unsure)
    again = np.flatnonzero(unsure)
    if len(again) and search + 1 < len(_SEARCHES):
        result[again] = solve([column[again] for column in columns], search + 1)
    return result


@cache
def _compiled() -> Callable[..., None]:
    columns = [read_only(numba.float64)] * 8
    doubles, singles, flags = numba.float64[::1], numba.float32[::1], numba.boolean[::1]
    search = numba.int64, numba.int64, numba.boolean
    signature = (*columns, *search, doubles, singles, doubles, flags)
    return compiled(_kernel, signature, **_OPTIONS)


def _kernel(
    mass1: Floats,
    px1: Floats,
    py1: Floats,
    mass2: Floats,
    px2: Floats,
    py2: Floats,
    met_x: Floats,
    met_y: Floats,
    halvings: int,
    secants: int,
    precise: bool,
    block: Any,
    rough: Any,
    result: Floats,
    unsure: Any,
) -> None:
    for start in range(0, len(result), _BLOCK):
        size = min(_BLOCK, len(result) - start)
        for row, column in (
            (_M1, mass1),
            (_X1, px1),
            (_Y1, py1),
            (_M2, mass2),
            (_X2, px2),
            (_Y2, py2),
            (_Q, met_x),
            (_T, met_y),
        ):
            for i in range(size):
                block[np.uintp(row + i)] = column[np.uintp(start + i)]
        _turn(block, rough)
        if precise:
            _bisect(block, halvings)
        else:
            _bisect(rough, halvings)
            _refine(rough, secants)
            for i in range(_BLOCK):
                block[_T + i] = rough[_T + i]
        _measure(block)
        for i in range(size):
            j = np.uintp(start + i)
            result[j], unsure[j] = block[_T + i], block[_STEP + i] != 0


@_inner
def _turn(block: Any, rough: Any) -> None:
    """Square the masses, turn Q onto x, and copy to single precision in units that suit it."""
    for i in range(_BLOCK):
        qx, qy = block[_Q + i], block[_T + i]
        q = np.sqrt(qx * qx + qy * qy)
        inverse = 1 / q if q > 0 else 0.0
        cos, sin = qx * inverse, qy * inverse
        m1, x1, y1 = block[_M1 + i], block[_X1 + i], block[_Y1 + i]
        m2, x2, y2 = block[_M2 + i], block[_X2 + i], block[_Y2 + i]
        size = abs(m1) + abs(x1) + abs(y1) + abs(m2) + abs(x2) + abs(y2) + q
        # 0·size is NaN if any input is not finite, and spreads to the result.
        m1, m2 = max(m1, 0.0) ** 2 + 0 * size, max(m2, 0.0) ** 2 + 0 * size
        x1, y1 = cos * x1 + sin * y1, cos * y1 - sin * x1
        x2, y2 = cos * x2 + sin * y2, cos * y2 - sin * x2
        unit = 1 / size
        block[_M1 + i], block[_X1 + i], block[_Y1 + i] = m1, x1, y1
        block[_M2 + i], block[_X2 + i], block[_Y2 + i] = m2, x2, y2
        rough[_M1 + i], rough[_X1 + i], rough[_Y1 + i] = m1 * unit**2, x1 * unit, y1 * unit
        rough[_M2 + i], rough[_X2 + i], rough[_Y2 + i] = m2 * unit**2, x2 * unit, y2 * unit
        block[_Q + i], rough[_Q + i] = q, q * unit


@_inner
def _bisect(block: Any, steps: int) -> None:
    """Find the t of the peak, in the block's own precision."""
    for i in range(_BLOCK):
        # The peak lies between the normals of the two ellipses in the direction of Q.
        first = normal_of(block[_M1 + i], block[_X1 + i], block[_Y1 + i])
        second = normal_of(block[_M2 + i], block[_X2 + i], block[_Y2 + i])
        block[_T + i], block[_STEP + i] = _HALF * (first + second), _HALF * abs(first - second)
    for _ in range(steps):
        for i in range(_BLOCK):
            block[_STEP + i] *= _HALF
            _move(block, i, _miss(block, i), block[_STEP + i])


@_inner
def _refine(block: Any, steps: int) -> None:
    """Go on from a bisection by secants, but by no step longer than its last."""
    for _ in range(steps):
        for i in range(_BLOCK):
            off, moved = _miss(block, i), block[_T + i] - block[_LAST_T + i]
            step = abs(off * moved / (off - block[_LAST_MISS + i]))
            _move(block, i, off, step if step < block[_STEP + i] else np.float32(0))


@_inner
def _move(block: Any, i: int, off: Any, step: Any) -> None:
    t = block[_T + i]
    block[_LAST_T + i], block[_LAST_MISS + i] = t, off
    block[_T + i] = t - step if off > 0 else t + step


@_inner
def _miss(block: Any, i: int) -> Any:
    m1, x1, y1 = block[_M1 + i], block[_X1 + i], block[_Y1 + i]
    m2, x2, y2 = block[_M2 + i], block[_X2 + i], block[_Y2 + i]
    return miss(m1, x1, y1, m2, x2, y2, block[_Q + i], block[_T + i])


@_inner
def miss(m1: Any, x1: Any, y1: Any, m2: Any, x2: Any, y2: Any, q: Any, t: Any) -> Any:
    """How far the ellipses' tangent points, added, miss Q across u; F rises the other way."""
    ux, uy, norm = _ONE - t * t, t + t, (_ONE + t * t) * (_ONE + t * t)
    root1, over1, under1 = _g(m1 * norm, x1 * ux + y1 * uy)
    root2, over2, under2 = _g(m2 * norm, x2 * ux + y2 * uy)
    g1, g2 = over1 * under2, over2 * under1
    shift = _HALF * (m2 - m1) * norm * under1 * under2
    return (
        (g2 * q * ux + shift) * (y1 * ux - x1 * uy) * root2
        + (g1 * q * ux - shift) * (y2 * ux - x2 * uy) * root1
        + (g1 + g2) * q * uy * root1 * root2
    )


@_inner
def _measure(block: Any) -> None:
    """Replace t by m_T2, and the step by whether to doubt it."""
    for i in range(_BLOCK):
        m1, x1, y1 = block[_M1 + i], block[_X1 + i], block[_Y1 + i]
        m2, x2, y2 = block[_M2 + i], block[_X2 + i], block[_Y2 + i]
        q, t, floor = block[_Q + i], block[_T + i], m1 if m1 > m2 else m2
        left = peak_height(m1, x1, y1, m2, x2, y2, q, t - _ASIDE)
        top = peak_height(m1, x1, y1, m2, x2, y2, q, t)
        right = peak_height(m1, x1, y1, m2, x2, y2, q, t + _ASIDE)
        peak = (top > floor) & (top > left) & (top > right)
        peak &= 2 * top - left - right < _TOLERANCE * top
        # The floor is the answer if the lighter system can take all of Q and stay below it, or if
        # both are massless and Q can be shared between their two directions.
        gap, x, y = abs(m1 - m2), x2 if m1 > m2 else x1, y2 if m1 > m2 else y1
        unbalanced = 4 * q * (q * (min(m1, m2) + y * y) - gap * x) <= gap * gap
        unbalanced &= gap + 2 * q * x >= 0
        shared = (floor == 0) & (y1 * y2 < 0) & (x1 * abs(y2) + x2 * abs(y1) > 0)
        block[_T + i] = np.sqrt(top if (top > floor) & ~shared else floor)
        block[_STEP + i] = not (peak | unbalanced | shared)


@_inner
def peak_height(m1: Any, x1: Any, y1: Any, m2: Any, x2: Any, y2: Any, q: Any, t: Any) -> Any:
    """F. Like `miss`, it takes squared masses and keeps the precision of its arguments."""
    ux, uy, norm = _ONE - t * t, t + t, (_ONE + t * t) ** 2
    _, over1, under1 = _g(m1 * norm, x1 * ux + y1 * uy)
    _, over2, under2 = _g(m2 * norm, x2 * ux + y2 * uy)
    g1, g2 = over1 * under2, over2 * under1
    return ((q + q) * ux * over1 * over2 + norm * (m1 * g2 + m2 * g1)) / (norm * (g1 + g2))


@_inner
def _g(mass_squared: Any, along: Any) -> tuple[Any, Any, Any]:
    """The square root in g, then g as a fraction, which avoids cancellation and division."""
    root = np.sqrt(along * along + mass_squared)
    total = root + abs(along)
    return root, mass_squared if along > 0 else total, total if along > 0 else _ONE


@_inner
def normal_of(mass_squared: Any, x: Any, y: Any) -> Any:
    """The t of the direction (E − x, −y)."""
    _, over, under = _g(mass_squared + y * y, x)
    return -y * under / (over + np.sqrt(over * over + y * under * y * under))
