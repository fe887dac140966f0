"""px and py from pt and phi, in a loop that vectorises.

NumPy takes double-precision sines one at a time, which costs more than m_T2 itself.
"""

from collections.abc import Callable
from functools import cache
from math import factorial

import numba
import numpy as np

from invcount.support.arrays import Floats
from invcount.support.compiled import compiled, read_only

# Taylor series in x², highest power first, good to double precision for |x| ≤ π/2. With tuples in
# place of arrays, the loop would not vectorise.
_SINE = np.array([(-1) ** k / factorial(2 * k + 1) for k in range(10, -1, -1)])
_COSINE = np.array([(-1) ** k / factorial(2 * k) for k in range(10, -1, -1)])


def px_py(pt: Floats, phi: Floats) -> tuple[Floats, Floats]:
    px, py = np.empty(len(pt)), np.empty(len(pt))
    _compiled()(np.ascontiguousarray(pt), np.ascontiguousarray(phi), px, py)
    return px, py


@cache
def _compiled() -> Callable[..., None]:
    given, found = read_only(numba.float64), numba.float64[::1]
    return compiled(_kernel, (given, given, found, found), nogil=True, fastmath={"contract"})


def _kernel(pt: Floats, phi: Floats, px: Floats, py: Floats) -> None:
    for i in range(len(pt)):
        half = 0.5 * phi[i] - np.pi * np.rint(phi[i] * (0.5 / np.pi))
        sine = cosine = 0.0
        for k in range(len(_SINE)):
            sine = sine * (half * half) + _SINE[k]
            cosine = cosine * (half * half) + _COSINE[k]
        sine *= half
        px[i], py[i] = pt[i] * (cosine - sine) * (cosine + sine), 2 * pt[i] * sine * cosine
