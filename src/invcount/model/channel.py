"""One HistFactory channel: the data in its bins, and the simulated backgrounds there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.model.modifiers import Json, Modifier, scaled
from invcount.spectra.binned import Binned, Hist
from invcount.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """A background in one channel. Samples of one name in several channels are one process."""

    name: str
    nominal: Floats
    """Sums of weights in the channel's bins."""
    modifiers: tuple[Modifier, ...] = ()

    def json(self, unit: Floats) -> Json:
        """As a workspace holds it, in the effective events of a channel with this `unit`."""
        modifiers = [each.json(unit) for each in self.modifiers]
        return {"name": self.name, "data": (self.nominal / unit).tolist(), "modifiers": modifiers}

    def scaled(self, factor: float) -> "Sample":
        """At another luminosity, with the same relative uncertainties."""
        modifiers = (scaled(each, factor) for each in self.modifiers)
        return Sample(self.name, factor * self.nominal, tuple(modifiers))


@dataclass(frozen=True, eq=False)
class Channel:
    """Weighted data are fitted as effective events, whose variance equals their number."""

    name: str
    """Unique in a model."""
    observable: str
    data: Hist
    """Sums of weights in the bins that are fitted."""
    accuracy: Floats
    """The relative uncertainty of each bin's expectation: one `staterror` on all its samples."""
    samples: tuple[Sample, ...] = ()
    category: str = ""
    """The cuts that make it a category, if it is one."""
    region: str = ""
    """Empty if the analysis names no regions."""
    control: bool = False
    """Whether it holds backgrounds alone."""

    @cached_property
    def edges(self) -> Floats:
        return np.array(self.data.axes[-1].edges)

    @cached_property
    def unit(self) -> Floats:
        """The sum of weights that one effective event stands for, in each bin."""
        data = Binned.of(self.data)
        return data.unit if data.values.any() else np.ones(len(data.values))

    @cached_property
    def observed(self) -> Floats:
        """Effective events."""
        return np.maximum(self.data.values(), 0.0) / self.unit

    @cached_property
    def total(self) -> float:
        """The sum of weights."""
        return float(self.observed @ self.unit)
