"""Joining lists of objects so that no particle is there twice."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Flat = dict[str, NDArray[Any]]
"""Objects as one array for each quantity, sorted by ``event``."""

OVERLAP_RADIUS = 0.4
_SAME_OBJECT_RADIUS = 1e-4


def kept(objects: Flat, keep: NDArray[np.bool_]) -> Flat:
    """The objects for which `keep` is true."""
    return objects if keep.all() else {name: values[keep] for name, values in objects.items()}


def joined(lists: Sequence[Flat]) -> Flat:
    """Several lists as one, event by event."""
    if len(lists) == 1:
        return lists[0]
    order = np.argsort(np.concatenate([part["event"] for part in lists]), kind="stable")
    return {name: np.concatenate([part[name] for part in lists])[order] for name in lists[0]}


def holds_a_lepton(objects: Flat, leptons: Flat) -> NDArray[np.bool_]:
    """Which objects owe over half of their p_T to one lepton in their cone.

    A b jet with a soft muon inside stays, which a cut on distance alone would not allow.
    """
    own, lepton = _neighbours(objects, leptons, OVERLAP_RADIUS)
    holds = np.zeros(len(objects["event"]), bool)
    holds[own[leptons["pt"][lepton] > objects["pt"][own] / 2]] = True
    return holds


def is_among(objects: Flat, others: Flat) -> NDArray[np.bool_]:
    """Which objects are in the other list too."""
    among = np.zeros(len(objects["event"]), bool)
    among[_neighbours(objects, others, _SAME_OBJECT_RADIUS)[0]] = True
    return among


def _neighbours(first: Flat, second: Flat, radius: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Indices into both lists of the pairs that share an event and lie within ΔR of `radius`."""
    begin = np.searchsorted(second["event"], first["event"], "left")
    partners = np.searchsorted(second["event"], first["event"], "right") - begin
    left = np.repeat(np.arange(len(begin)), partners)
    right = np.arange(len(left)) + np.repeat(begin - (np.cumsum(partners) - partners), partners)
    dphi = (first["phi"][left] - second["phi"][right] + np.pi) % (2 * np.pi) - np.pi
    close = np.hypot(first["eta"][left] - second["eta"][right], dphi) < radius
    return left[close], right[close]
