"""m_T2 for massless invisibles, from its dual."""

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_BLOCK = 256


def solve(columns: list[Floats]) -> Floats:
    """m_T2 from flat columns: mass, px and py of each visible system, then the missing px, py."""
    result = np.empty(len(columns[0]))
    _solve(*(np.require(column, requirements="CW") for column in columns), result)
    return result


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _solve(mass1, px1, py1, mass2, px2, py2, met_x, met_y, result):  # type: ignore[no-untyped-def]
    work = np.empty((9, _BLOCK))
    m1, x1, y1, m2, x2, y2 = work[0], work[1], work[2], work[3], work[4], work[5]
    q, tau, step = work[6], work[7], work[8]
    for start in range(0, len(result), _BLOCK):
        size = min(_BLOCK, len(result) - start)
        for i in range(size):
            j = start + i
            q[i] = np.sqrt(met_x[j] ** 2 + met_y[j] ** 2)
            c, s = met_x[j] / q[i], met_y[j] / q[i]
            m1[i], m2[i] = max(mass1[j], 0.0) ** 2, max(mass2[j], 0.0) ** 2
            x1[i], y1[i] = c * px1[j] + s * py1[j], c * py1[j] - s * px1[j]
            x2[i], y2[i] = c * px2[j] + s * py2[j], c * py2[j] - s * px2[j]
            t1 = np.sqrt(m1[i] + x1[i] ** 2 + y1[i] ** 2) - x1[i]
            t2 = np.sqrt(m2[i] + x2[i] ** 2 + y2[i] ** 2) - x2[i]
            a = -y1[i] / (t1 + np.sqrt(t1 * t1 + y1[i] ** 2))
            b = -y2[i] / (t2 + np.sqrt(t2 * t2 + y2[i] ** 2))
            tau[i], step[i] = (a + b) / 2, abs(a - b) / 4
        for _ in range(36):
            for i in range(size):
                t = tau[i]
                ux, uy, n2 = 1 - t * t, 2 * t, (1 + t * t) ** 2
                a1, a2 = x1[i] * ux + y1[i] * uy, x2[i] * ux + y2[i] * uy
                w1, w2 = y1[i] * ux - x1[i] * uy, y2[i] * ux - x2[i] * uy
                r1, r2 = np.sqrt(a1 * a1 + m1[i] * n2), np.sqrt(a2 * a2 + m2[i] * n2)
                g1, g2, d = r1 - a1, r2 - a2, (m2[i] - m1[i]) * n2 / 2
                r = (g2 * q[i] * ux + d) * w1 * r2 + (g1 * q[i] * ux - d) * w2 * r1
                r += (g1 + g2) * q[i] * uy * r1 * r2
                tau[i] = t - np.copysign(step[i], r)
                step[i] *= 0.5
        for i in range(size):
            j, t = start + i, tau[i]
            ux, uy = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
            a1, a2 = x1[i] * ux + y1[i] * uy, x2[i] * ux + y2[i] * uy
            g1, g2 = np.sqrt(a1 * a1 + m1[i]) - a1, np.sqrt(a2 * a2 + m2[i]) - a2
            f = (2 * q[i] * ux * g1 * g2 + m1[i] * g2 + m2[i] * g1) / (g1 + g2)
            floor = max(m1[i], m2[i])
            total = mass1[j] + px1[j] + py1[j] + mass2[j] + px2[j] + py2[j] + q[i]
            result[j] = np.sqrt(f if f > floor else floor) + 0.0 * total
