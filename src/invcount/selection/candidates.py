"""Events reduced to their chosen objects, as dense arrays. Data and templates share this form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcount.support.arrays import Floats

KINDS = ("e", "mu", "tau", "j", "b", "a")


@dataclass(frozen=True, eq=False)
class Candidates:
    """One object for each slot of `Visible`, in N events. Events run along the last axis."""

    momenta: Floats
    """(slots, 4, N): px, py, pz and E."""
    kinds: NDArray[np.int8]
    """(slots, N): indices into `KINDS`. An ``l`` slot is e or mu; any other has its own kind."""
    met: Floats
    """(2, N): the missing px and py. NaN for an input that has none."""
    weight: Floats
    """(N,)"""

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, events: slice | NDArray[Any]) -> "Candidates":
        """The events picked by a slice, a mask or indices."""
        if isinstance(events, slice):
            return Candidates(*(array[..., events] for array in self._arrays))
        # Unlike fancy indexing, `take` leaves each row contiguous.
        indices = np.flatnonzero(events) if events.dtype == bool else events
        return Candidates(*(array.take(indices, axis=-1) for array in self._arrays))

    @classmethod
    def concatenate(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """The events of all the parts, in order."""
        columns = zip(*(part._arrays for part in parts), strict=True)
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    @property
    def upstream(self) -> Floats:
        """(2, N): the transverse momentum of everything that recoils against the parents."""
        return -(self.met + self.momenta[:, :2].sum(axis=0))

    @property
    def _arrays(self) -> tuple[Any, ...]:
        return self.momenta, self.kinds, self.met, self.weight
