"""Joining lists of objects so that no particle is there twice."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcount.readers.common.schema import owners

Flat = dict[str, NDArray[Any]]
"""Objects as one array for each quantity, sorted by ``event``."""

OVERLAP_RADIUS = 0.4
_SAME_OBJECT_RADIUS = 1e-4
# An electron this near to a muon is the muon's own track, with some energy that it radiated.
SAME_TRACK_RADIUS = 0.02
_FOR_ROUNDING = 1.001
"""Widens a first cut in single precision, so that it loses nothing that the exact one keeps."""


def constant(value: float, size: int) -> NDArray[Any]:
    """A quantity that the file lacks. It takes no memory, and `kept` does not copy it."""
    return np.broadcast_to(value, size)


def kept(objects: Flat, keep: NDArray[np.bool_]) -> Flat:
    """The objects for which `keep` is true."""
    if keep.all():
        return objects
    places = np.flatnonzero(keep)
    return {
        name: values.take(places) if values.strides[0] else values[: len(places)]
        for name, values in objects.items()
    }


def joined(lists: Sequence[Flat]) -> Flat:
    """Several lists as one, event by event."""
    if len(lists) == 1:
        return lists[0]
    order = np.argsort(np.concatenate([part["event"] for part in lists]), kind="stable")
    return {name: np.concatenate([part[name] for part in lists])[order] for name in lists[0]}


def is_mostly(objects: Flat, *lists: Flat) -> NDArray[np.bool_]:
    """Which objects owe over half of their p_T to an object of these lists in their cone.

    A b jet with a soft muon inside stays, which a cut on distance alone would not allow.
    """
    holds = np.zeros(len(objects["event"]), bool)
    for parts in lists:
        own, part = _neighbours(objects, parts, OVERLAP_RADIUS)
        holds[own[parts["pt"][part] > objects["pt"][own] / 2]] = True
    return holds


def is_among(objects: Flat, others: Flat, radius: float = _SAME_OBJECT_RADIUS) -> NDArray[np.bool_]:
    """Which objects are in the other list too, or within `radius` of one that is."""
    among = np.zeros(len(objects["event"]), bool)
    among[_neighbours(objects, others, radius)[0]] = True
    return among


def without_leptons(found: Mapping[str, Flat]) -> dict[str, Flat]:
    """The lists of each kind, without the jets, taus and photons that are electrons or muons."""
    leptons = [found[kind] for kind in ("e", "mu") if kind in found]
    return {
        kind: kept(objects, ~is_mostly(objects, *leptons))
        if leptons and kind in ("j", "tau", "a")
        else objects
        for kind, objects in found.items()
    }


def each_once(found: Mapping[str, Flat], kinds: Collection[str], overlaps: bool) -> dict[str, Flat]:
    """The lists of each kind, with no particle in two of these `kinds`.

    In any table, a tau may be a jet too. With `overlaps`, every list was made apart from the rest.
    """
    once = dict(found)
    both = once.keys() & kinds
    for outer, inner in [("tau", "a"), ("j", "a"), ("j", "tau")] if overlaps else [("j", "tau")]:
        if both >= {outer, inner}:
            once[outer] = kept(once[outer], ~is_mostly(once[outer], once[inner]))
            if overlaps:
                once[inner] = kept(once[inner], ~is_among(once[inner], once[outer], OVERLAP_RADIUS))
    if overlaps and both >= {"e", "mu"}:
        once["e"] = kept(once["e"], ~is_among(once["e"], once["mu"], SAME_TRACK_RADIUS))
    return once


def _neighbours(first: Flat, second: Flat, radius: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Indices into both lists of the pairs that share an event and lie within ΔR of `radius`."""
    counts = np.bincount(first["event"], minlength=second["event"].max(initial=0) + 1)
    # `second` is the shorter list, so each of its objects looks for partners.
    begin, partners = (each.take(second["event"]) for each in (np.cumsum(counts) - counts, counts))
    ends = np.cumsum(partners)
    right = owners(ends)
    left = (begin + partners - ends).take(right)
    left += np.arange(len(right))
    apart = first["eta"].take(left) - second["eta"].take(right)
    # Most pairs are far apart in η alone, which is quick to see in the file's own precision.
    near = np.flatnonzero(np.abs(apart, out=apart) < radius * _FOR_ROUNDING)
    left, right = left.take(near), right.take(near)
    deta, dphi = (
        np.subtract(first[name].take(left), second[name].take(right), dtype=np.float64)
        for name in ("eta", "phi")
    )
    dphi -= 2 * np.pi * np.rint(dphi / (2 * np.pi))
    close = np.flatnonzero(deta**2 + dphi**2 < radius**2)
    return left.take(close), right.take(close)
