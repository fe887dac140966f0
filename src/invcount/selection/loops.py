"""Compiled loops for what is done to each of the millions of events that a count simulates.

Each stands for dozens of short NumPy calls, between which threads would queue for the interpreter.
They do the same arithmetic in the same order, and tests hold them equal to the last bit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcount.kinematics.transverse import ROUNDING
from invcount.selection.candidates import Candidates
from invcount.support.arrays import Floats, Indices
from invcount.support.compiled import compiled_on_call, plain

_loop = compiled_on_call(nogil=True, error_model="numpy")


def summed(momenta: Floats, slots: Sequence[int], lightest: float = 0.0) -> Floats:
    """(5, N): px, py, pz, E and the mass of the sum of some slots, whose rows start alike.

    A mass below `lightest` times the energy is zero.
    """
    rows = np.empty((5, momenta.shape[2]))
    _sum(plain(momenta), np.array(slots, np.intp), ROUNDING, float(lightest), rows)
    return rows


def reordered(candidates: Candidates, orders: Indices, choice: Indices) -> Candidates:
    """The events, each with its slots in the order that `choice` picks from (order, slot)."""
    old = plain(candidates.momenta), plain(candidates.kinds, np.int8)
    momenta, kinds = np.empty_like(old[0]), np.empty_like(old[1])
    _reorder(*old, plain(orders, np.intp), plain(choice, np.intp), momenta, kinds)
    return Candidates(momenta, kinds, candidates.met, candidates.weight)


def subdivided(index: Indices, values: Floats, cuts: Floats) -> Indices:
    """Each event's part, counted through the cells, when cell `index` is cut at `cuts[index]`."""
    parts = np.empty(len(values), np.intp)
    _subdivide(plain(index, np.intp), plain(values), plain(cuts), parts)
    return parts


@_loop
def _sum(momenta: Floats, slots: Indices, rounding: float, lightest: float, rows: Floats) -> None:
    size = rows.shape[1]
    for component in range(4):
        total, part = rows[component], momenta[slots[0], component]
        for event in range(size):
            total[event] = part[event]
        for place in range(1, len(slots)):
            part = momenta[slots[place], component]
            for event in range(size):
                total[event] += part[event]
    for event in range(size):
        px, py, pz, energy = rows[0, event], rows[1, event], rows[2, event], rows[3, event]
        square = (energy - pz) * (energy + pz) - px * px - py * py
        # Products with 0, unlike branches, leave NaN where a component is not finite.
        square *= 1.0 if square > rounding * energy * energy else 0.0
        mass = np.sqrt(abs(square) + 0.0 * square)
        rows[4, event] = mass * (1.0 if mass > lightest * energy else 0.0)


@_loop
def _reorder(
    old_momenta: Floats,
    old_kinds: NDArray[Any],
    orders: Indices,
    choice: Indices,
    momenta: Floats,
    kinds: NDArray[Any],
) -> None:
    for slot in range(len(momenta)):
        for event in range(len(choice)):
            old = orders[choice[event], slot]
            kinds[slot, event] = old_kinds[old, event]
            for component in range(4):
                momenta[slot, component, event] = old_momenta[old, component, event]


@_loop
def _subdivide(index: Indices, values: Floats, cuts: Floats, parts: Indices) -> None:
    for event in range(len(values)):
        cell = index[event]
        part = cell * (cuts.shape[1] + 1)
        for cut in range(cuts.shape[1]):
            part += values[event] > cuts[cell, cut]
        parts[event] = part
