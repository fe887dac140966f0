"""The arrays of a histogram, for the arithmetic that hist lacks: quantiles, and cutting bins."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import hist
import numpy as np

from invcount.support.arrays import Floats

Hist: TypeAlias = "hist.Hist[Any]"


@dataclass(frozen=True)
class Binned:
    """Sums of weights and of their squares, between edges in GeV."""

    edges: Floats
    values: Floats
    variances: Floats

    @classmethod
    def of(cls, histogram: Hist) -> "Binned":
        variances: Any = histogram.variances()
        values = np.asarray(histogram.values(), float)
        return cls(histogram.axes[0].edges, values, values if variances is None else variances)

    @classmethod
    def filled(cls, edges: Floats, values: Floats, weight: Floats) -> "Binned":
        histogram = hist.Hist(hist.axis.Variable(edges), storage=hist.storage.Weight())
        return cls.of(histogram.fill(values, weight=weight))

    def hist(self, name: str = "", label: str = "") -> Hist:
        """A weighted histogram, with an axis of this name and label."""
        axis = hist.axis.Variable(self.edges, name=name, label=label)
        histogram = hist.Hist(axis, storage=hist.storage.Weight())
        histogram.view()[...] = np.column_stack([self.values, self.variances])
        return histogram

    def between(self, edges: Floats) -> "Binned":
        """The contents between other edges. A bin that an edge cuts is shared out evenly."""
        values, variances = (
            np.diff(np.interp(edges, self.edges, np.concatenate([[0], np.cumsum(column)])))
            for column in (self.values, self.variances)
        )
        return Binned(edges, values, np.maximum(variances, 0.0))

    def scaled(self, factor: float) -> "Binned":
        return Binned(self.edges, factor * self.values, factor**2 * self.variances)

    def quantile(self, share: float) -> float:
        below = np.maximum.accumulate(np.concatenate([[0], np.cumsum(self.values)]))
        return float(np.interp(share * self.values.sum(), below, self.edges))

    @property
    def effective(self) -> float:
        """The number of unweighted events with the same relative error."""
        total = max(self.values.sum(), 0.0)
        return float(total**2 / self.variances.sum()) if total else 0.0

    @property
    def unit(self) -> Floats:
        """The weight that one effective event has in each bin, Σw²/Σw.

        It is drawn towards the mean of all bins, so that it stays steady where events are few.
        """
        mean = self.variances.sum() / self.values.sum()
        steadying = 20 * mean
        return (self.variances + steadying * mean) / (np.maximum(self.values, 0) + steadying)
