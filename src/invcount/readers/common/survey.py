"""What is noted of each input while it is read, so that the inputs can be compared afterwards.

Comparing them beforehand would open every file twice.
"""

from dataclasses import dataclass, field, replace

import awkward as ak
import numpy as np

from invcount.readers.common.bookkeeping import Bookkeeping
from invcount.readers.common.repeats import Sketch, momentum_hashes
from invcount.readers.common.schema import STORED_KINDS, Origin, origin_of

# Runs of one process differ by their statistical errors, which generators often understate.
_AGREE_WITHIN_ERRORS, _AGREE_WITHIN_SHARE = 4.0, 0.05
_TYPICAL_OF_FIRST = 1000


@dataclass(frozen=True)
class Totals:
    """Sums over the events that were read from one input."""

    name: str
    origin: Origin
    events: int
    weight: float
    absolute_weight: float
    typical_pt: float
    """The median of its first objects, or NaN."""
    digest: int
    """The same for two inputs with the same events."""

    def __add__(self, later: "Totals") -> "Totals":
        return replace(
            self,
            origin=later.origin,
            events=self.events + later.events,
            weight=self.weight + later.weight,
            absolute_weight=self.absolute_weight + later.absolute_weight,
            digest=(self.digest + later.digest) % 2**64,
        )


@dataclass(frozen=True)
class Survey:
    """The notes on a run of events, which may span inputs. Surveys add in the order of reading."""

    inputs: tuple[Totals, ...] = ()
    momenta: Sketch = field(default_factory=Sketch)
    numbers: Sketch = field(default_factory=Sketch)
    books: tuple[Bookkeeping, ...] = ()
    """Those of every input, with or without events, if they were asked for."""

    @classmethod
    def of(cls, events: ak.Array, name: str) -> "Survey":
        """The survey of one chunk from the input called `name`."""
        if not len(events):
            return cls()
        layout = events.layout
        weight = layout["weight"].data
        weight = weight[np.abs(weight) < 1e30]
        pt = np.concatenate(
            [layout[k].content["pt"].data[:_TYPICAL_OF_FIRST] for k in STORED_KINDS]
        )
        pt = pt[pt > 0]
        hashes = momentum_hashes(events)
        totals = Totals(
            name,
            replace(origin_of(events), notes=(), no_met=None),
            len(events),
            float(weight.sum()),
            float(np.abs(weight).sum()),
            float(np.median(pt)) if len(pt) else np.nan,
            int(hashes.view(np.uint64).sum()),
        )
        has_numbers = "identity" in events.fields
        numbers = Sketch.of(layout["identity"].data, name) if has_numbers else Sketch()
        return cls((totals,), Sketch.of(hashes, name), numbers)

    def __add__(self, later: "Survey") -> "Survey":
        inputs = (*self.inputs, *later.inputs)
        if self.inputs and later.inputs and self.inputs[-1].name == later.inputs[0].name:
            inputs = (*self.inputs[:-1], self.inputs[-1] + later.inputs[0], *later.inputs[1:])
        momenta, numbers = self.momenta + later.momenta, self.numbers + later.numbers
        return Survey(inputs, momenta, numbers, self.books + later.books)


def cross_sections_agree(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two values, each with its error, could be from runs of one process."""
    error = np.hypot(np.nan_to_num(first[1]), np.nan_to_num(second[1]))
    allowed = max(_AGREE_WITHIN_ERRORS * error, _AGREE_WITHIN_SHARE * max(first[0], second[0]))
    return not abs(first[0] - second[0]) > allowed
