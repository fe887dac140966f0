"""m_T, m_T2 and m_V of `vector` objects and arrays.

Momenta may be awkward arrays (jagged, or with missing values), NumPy arrays or single objects, in
any coordinates, and broadcast against each other. One with no time component is massless. A list
of momenta stands for their sum, which is then taken in double precision: ``[a, b]`` is safe where
``a + b`` in single precision would lose a small mass.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.kinematics import coordinates, transverse
from invcount.support.arrays import Floats

Momenta = Any
Masses = Any
"""An awkward array if any of the momenta is one, else a NumPy array or a number."""

_CHUNK = 16_384  # events at a time, so that intermediate arrays stay in the processor's cache


def mt(visible: Momenta, met: Momenta) -> Masses:
    """Transverse mass of a visible system and the missing momentum, in GeV.

    The invisible system's mass is unknown and set to zero, so m_T never exceeds the parent's
    mass. This is not ``(visible + met).mt``, which depends on rapidity.

    Args:
        visible: Four-vectors, or a list of them to be summed.
        met: Two-vectors.

    Returns:
        m_T, one value for each event.

    Examples:
        >>> import invcount
        >>> import vector
        >>> print(invcount.mt(vector.obj(px=40, py=0), vector.obj(px=-40, py=0)))
        80.0
    """
    return _evaluate(transverse.mt, [visible], [met])


def mt2(first: Momenta, second: Momenta, met: Momenta, invisible_mass: float = 0.0) -> Masses:
    """m_T2 of two visible systems and the missing momentum, in GeV (Lester and Summers, 1999).

    It is the larger m_T of the two decays, minimised over the ways to share the missing momentum
    between two invisible systems of `invisible_mass` each.

    Args:
        first, second: Each parent's visible four-vectors, or a list of them to be summed.
        met: Two-vectors.
        invisible_mass: The trial mass, in GeV.

    Returns:
        m_T2, one value for each event.

    Examples:
        >>> import invcount
        >>> import vector
        >>> lepton, met = vector.obj(px=50, py=0), vector.obj(px=-100, py=0)
        >>> print(invcount.mt2(lepton, lepton, met).round(1))
        100.0
    """
    if not 0 <= invisible_mass < np.inf:
        raise ValueError(f"invisible_mass must be finite and not negative, not {invisible_mass}")
    if invisible_mass:
        return _evaluate(partial(_massive_mt2, invisible_mass), [first, second], [met])
    from invcount.kinematics import polar  # compiled, as this m_T2 is anyway

    return _evaluate(transverse.mt2, [first, second], [met], polar.px_py)


def mv(visible: Momenta) -> Masses:
    """Invariant mass of a visible system, in GeV; zero where rounding has made it imaginary.

    Args:
        visible: Four-vectors, or a list of them to be summed.

    Returns:
        m_V, one value for each event.

    Examples:
        >>> import invcount
        >>> import vector
        >>> leptons = [vector.obj(px=45, py=0, pz=0), vector.obj(px=-45, py=0, pz=0)]
        >>> print(invcount.mv(leptons).round(1))
        90.0
    """
    return _evaluate(_mass, [visible], [])


def _mass(mass: Floats, px: Floats, py: Floats) -> Floats:
    return np.where(np.isfinite(mass + px + py), np.maximum(mass, 0.0), np.nan)


def _massive_mt2(invisible_mass: float, *columns: Floats) -> Floats:
    try:
        import mt2 as bisection
    except ImportError:
        raise InputError(
            "m_T2 with an invisible mass needs the mt2 package. "
            'In a clone of invcount, run: pip install ".[mt2]"'
        ) from None

    finite = np.isfinite(columns).all(axis=0)
    m1, x1, y1, m2, x2, y2, met_x, met_y = (np.where(finite, column, 1.0) for column in columns)
    # The package goes wrong for massless visibles that are parallel or have no momentum. These
    # masses are enough to prevent that, and move the transverse energies by under 1e-9.
    least = 1e-9 * invisible_mass
    m1 = np.maximum(m1, 3e-5 * np.hypot(x1, y1) + least)
    m2 = np.maximum(m2, 3e-5 * np.hypot(x2, y2) + least)
    result = bisection.mt2(m1, x1, y1, m2, x2, y2, met_x, met_y, invisible_mass, invisible_mass)
    return np.where(finite, result, np.nan)


def _evaluate(
    formula: Callable[..., Floats],
    visibles: list[Any],
    missing: list[Any],
    resolve: coordinates.Resolver = coordinates.px_py,
) -> Masses:
    """Call a formula on each visible system's mass, px and py, then the missing px and py."""
    systems = [coordinates.stored(momenta) for momenta in (*visibles, *missing)]

    def on_chunk(*columns: Any) -> Floats:
        values = (np.ascontiguousarray(column, np.float64) for column in columns)
        arguments = []
        for index, system in enumerate(systems):
            parts = [{name: next(values) for name in p} for p in system]
            mass, px, py = coordinates.total(parts, resolve)
            arguments += [mass, px, py] if index < len(visibles) else [px, py]
        return formula(*arguments)

    columns = [column for system in systems for part in system for column in part.values()]
    if not any(isinstance(column, ak.Array) for column in columns):
        return _in_chunks(on_chunk, columns)[()]

    def on_leaves(layouts: list[Any], **_: Any) -> Any:
        if all(layout.is_numpy or layout.is_unknown for layout in layouts):
            return ak.contents.NumpyArray(_in_chunks(on_chunk, list(map(ak.to_numpy, layouts))))
        return None

    return ak.transform(on_leaves, *ak.broadcast_arrays(*columns))


def _in_chunks(function: Callable[..., Floats], columns: list[Any]) -> Floats:
    columns = list(np.broadcast_arrays(*columns))
    flat, result = [column.reshape(-1) for column in columns], np.empty(columns[0].size)
    with np.errstate(all="ignore"):  # what is not finite comes out as NaN
        for start in range(0, len(result), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            result[chunk] = function(*(column[chunk] for column in flat))
    return result.reshape(columns[0].shape)
