"""One HistFactory channel: the data in its bins, and the simulated backgrounds there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.model.parameters import Values
from invcount.spectra.binned import Binned, Hist
from invcount.support.arrays import Floats


@dataclass(frozen=True)
class NormFactor:
    """HistFactory's `normfactor`: the parameter multiplies the sample."""

    parameter: str

    def factor(self, values: Values) -> tuple[Floats, Floats]:
        """What multiplies the sample, and its derivative by the parameter. Each is (fits,)."""
        value = values[self.parameter]
        return value, np.ones_like(value)


@dataclass(frozen=True, eq=False)
class Sample:
    """A background in one channel. Samples of one name in several channels are one process."""

    name: str
    nominal: Floats
    """Sums of weights in the channel's bins."""
    modifiers: tuple[NormFactor, ...] = ()


@dataclass(frozen=True, eq=False)
class Channel:
    """Weighted data are fitted as effective events, whose variance equals their number."""

    name: str
    """Unique in a model."""
    observable: str
    data: Hist
    """Sums of weights in the bins that are fitted."""
    accuracy: Floats
    """The relative uncertainty of each bin's expectation."""
    samples: tuple[Sample, ...] = ()
    category: str = ""
    """The cuts that make it a category, if it is one."""

    @cached_property
    def edges(self) -> Floats:
        return np.array(self.data.axes[-1].edges)

    @cached_property
    def unit(self) -> Floats:
        """The sum of weights that one effective event stands for, in each bin."""
        return Binned.of(self.data).unit

    @cached_property
    def observed(self) -> Floats:
        """Effective events."""
        return np.maximum(self.data.values(), 0.0) / self.unit

    @cached_property
    def total(self) -> float:
        """The sum of weights."""
        return float(self.observed @ self.unit)
