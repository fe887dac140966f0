"""Finding events that occur twice, in memory that does not grow with their number.

An event and its copy have the same hash. Keeping only the smallest hashes therefore keeps both
or neither, and the share of repeats among those kept estimates the share among all.
"""

from dataclasses import dataclass, field

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.readers.common.hashing import hashed, mark_of
from invcount.readers.common.schema import STORED_KINDS, origin_of

KEPT_HASHES = 8192
"""Up to this many events, the count of repeats is exact. Beyond, 1% is some 80 of those kept."""

_MANY_COPIES = 100
# Any numbers with no simple ratio between them would do.
_MIX = {"pt": 1.0, "eta": np.e, "phi": np.pi}


@dataclass(frozen=True)
class Sketch:
    """The smallest hashes of a run of events, each with a mark of its input."""

    hashes: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    marks: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))

    @classmethod
    def of(cls, hashes: NDArray[np.int64], name: str) -> "Sketch":
        kept = hashes if len(hashes) <= KEPT_HASHES else np.partition(hashes, KEPT_HASHES)
        kept = kept[:KEPT_HASHES].copy()
        return cls(kept, np.full(len(kept), mark_of(name), np.uint32))

    def __add__(self, other: "Sketch") -> "Sketch":
        hashes, marks = np.append(self.hashes, other.hashes), np.append(self.marks, other.marks)
        if len(hashes) > KEPT_HASHES:
            kept = np.argpartition(hashes, KEPT_HASHES)[:KEPT_HASHES]
            hashes, marks = hashes[kept], marks[kept]
        return Sketch(hashes, marks)

    def repeats(self, fewest: int) -> tuple[float, set[int]]:
        """The share of events that repeat another, and the marks of the inputs that hold them.

        None are reported unless `fewest` different events are repeated, or one very often.
        """
        distinct, which, copies = np.unique(self.hashes, return_inverse=True, return_counts=True)
        repeats = len(self.hashes) - len(distinct)
        if np.count_nonzero(copies > 1) < fewest and repeats < _MANY_COPIES:
            return 0.0, set()
        return repeats / len(self.hashes), set(self.marks[copies[which] > 1].tolist())


def momentum_hashes(events: ak.Array) -> NDArray[np.int64]:
    """A hash of the missing momentum and the first object of each kind.

    Events with no object have too few digits to tell them apart, and are left out. So are
    counter-events, which may rightly have the momenta of their event.
    """
    layout = events.layout
    mix, usable = np.zeros(len(events)), np.zeros(len(events), bool)
    with np.errstate(all="ignore"):
        for kind in STORED_KINDS:
            lists = layout[kind]
            if lists.content.length:
                filled = np.flatnonzero(lists.stops.data > lists.starts.data)
                firsts, columns = lists.starts.data.take(filled), lists.content
                mix[filled] += sum(f * columns[name].data.take(firsts) for name, f in _MIX.items())
                usable[filled] = True
        if origin_of(events).no_met is None:
            mix += np.sqrt(2) * layout["met"]["pt"].data + np.sqrt(3) * layout["met"]["phi"].data
    usable &= np.isfinite(mix) & ~continues_group(events)
    return hashed(mix[usable])


def continues_group(events: ak.Array) -> NDArray[np.bool_]:
    """Which events are of one group with the event before them."""
    continues = np.zeros(len(events), bool)
    if "group" in events.fields:
        continues[1:] = np.diff(events.layout["group"].to_backend_array()) == 0
    return continues
