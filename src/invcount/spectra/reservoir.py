"""Random choices among events that depend only on the events themselves.

They come from a hash of each event's momenta, so chunks, files, jobs and weights play no part.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invcount.selection.candidates import Candidates
from invcount.support.arrays import Floats, Indices

Hashes = NDArray[np.uint64]

RESERVOIR_EVENTS = 50_000
BORROWED_EVENTS = 20_000
"""The first of them lend their recoil and kinds to templates, which more would not improve."""


def fingerprints(candidates: Candidates) -> Hashes:
    """A hash of each event, the same for any order of its slots."""
    total = _bits(np.nan_to_num(candidates.met))
    for momentum in candidates.momenta:
        total += _mix(_bits(momentum[:2]))
    return _mix(total)


def shares(hashes: Hashes, count: int) -> Hashes:
    """One of `count` equal shares for each event, independent of its place in the reservoir."""
    return _mix(hashes + np.uint64(1)) % np.uint64(count)


@dataclass(frozen=True)
class Reservoir:
    """The events with the smallest hashes, in their order: a fair sample of bounded size."""

    candidates: Candidates
    hashes: Hashes
    weights: Floats
    """(reweightings, events)"""

    @classmethod
    def of(cls, candidates: Candidates, hashes: Hashes, weights: Floats) -> "Reservoir":
        """The reservoir of these events. Equal hashes stay in the order of the input."""
        kept = np.arange(len(hashes))
        if len(hashes) > RESERVOIR_EVENTS:
            kept = kept[hashes <= np.partition(hashes, RESERVOIR_EVENTS)[RESERVOIR_EVENTS]]
        kept = kept[_order(hashes[kept])[:RESERVOIR_EVENTS]]
        return cls(candidates[kept], hashes[kept], weights[:, kept])

    def __add__(self, other: "Reservoir") -> "Reservoir":
        both = Candidates.concatenate([self.candidates, other.candidates])
        hashes = np.concatenate([self.hashes, other.hashes])
        # The stable sort merges two sorted runs in one pass.
        kept = np.argsort(hashes, kind="stable")[:RESERVOIR_EVENTS]
        weights = np.hstack([self.weights, other.weights])
        return Reservoir(both[kept], hashes[kept], weights[:, kept])


def _order(hashes: Hashes) -> Indices:
    """A stable sort takes several times as long, and differs only where events are repeated."""
    order = np.argsort(hashes)
    return order if np.diff(hashes[order]).all() else np.argsort(hashes, kind="stable")


def _bits(pair: NDArray[np.float64]) -> Hashes:
    # Single precision hides the last digits, in which sines differ from one machine to another.
    x, y = pair.astype(np.float32).view(np.uint32).astype(np.uint64)
    return x << np.uint64(32) | y


def _mix(value: Hashes) -> Hashes:
    """The output function of SplitMix64."""
    value = (value ^ value >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ value >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return value ^ value >> np.uint64(31)
