"""The running totals of a selection. Their size is bounded, and they add."""

from dataclasses import dataclass, replace

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.readers.common.schema import Origin, common_origin, origin_of
from invcount.selection.observables import observe
from invcount.selection.selection import Pairing, Selection
from invcount.spectra.reservoir import Reservoir, fingerprints, shares
from invcount.support.arrays import Floats

LOG_STEP = 0.002
FIRST_EDGE, LAST_EDGE = -2000, 6000
"""Every histogram has the edges exp(LOG_STEP · k) GeV, for k from FIRST_EDGE to LAST_EDGE."""

_MOST_NOTES = 20


@dataclass(frozen=True)
class Tally:
    """All that is kept of a run of events."""

    name: str
    """The input that the run starts in."""
    origin: Origin
    pairing: Pairing | None
    cutflow: dict[str, int]
    unpaired: int
    spare: int
    weights: Floats
    """Σw and Σw² of the selected events."""
    bins: Floats
    """(observables, 2, bins with flow): Σw and Σw²."""
    reservoir: Reservoir

    @classmethod
    def of(cls, events: ak.Array, selection: Selection, name: str) -> "Tally":
        """The totals of one chunk of the input called `name`."""
        selected = selection.apply(events)
        candidates = selected.candidates
        hashes = fingerprints(candidates)
        # Each event fills one observable, so that the histograms are independent.
        count = len(selection.observables)
        if count == 1:
            parts = [candidates]
        else:
            share = shares(hashes, count)
            parts = [candidates[share == index] for index in range(count)]
        bins = [
            _fill(observe(observable, part, selection.visible), part.weight)
            for observable, part in zip(selection.observables, parts, strict=True)
        ]
        return cls(
            name=name,
            origin=origin_of(events),
            pairing=selected.pairing,
            cutflow=selected.cutflow,
            unpaired=selected.unpaired,
            spare=selected.spare,
            weights=np.array([candidates.weight.sum(), np.square(candidates.weight).sum()]),
            bins=np.stack(bins),
            reservoir=Reservoir.of(candidates, hashes),
        )

    def __add__(self, other: "Tally") -> "Tally":
        if self.origin.level != other.origin.level:
            raise InputError(
                f"{self.name} has {self.origin.level}-level events and {other.name} has "
                f"{other.origin.level}-level ones. No template describes both: count them apart."
            )
        if self.pairing != other.pairing:
            raise InputError(
                f"Only some of the events in {self.name} and {other.name} have a generator "
                "history. Add --pairing min to pair them all in the same way."
            )
        origin = common_origin({self.origin: 1, other.origin: 1})
        return Tally(
            name=self.name,
            origin=replace(origin, notes=origin.notes[:_MOST_NOTES]),
            pairing=self.pairing,
            cutflow={step: left + other.cutflow[step] for step, left in self.cutflow.items()},
            unpaired=self.unpaired + other.unpaired,
            spare=self.spare + other.spare,
            weights=self.weights + other.weights,
            bins=self.bins + other.bins,
            reservoir=self.reservoir + other.reservoir,
        )


def _fill(values: Floats, weight: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        edge_below = np.floor(np.log(values.ravel()) / LOG_STEP)
    index = (np.clip(edge_below, FIRST_EDGE - 1, LAST_EDGE) - (FIRST_EDGE - 1)).astype(np.intp)
    weight = np.tile(weight, len(values))
    size = LAST_EDGE - FIRST_EDGE + 2
    return np.array([np.bincount(index, w, size) for w in (weight, weight * weight)], np.float64)
