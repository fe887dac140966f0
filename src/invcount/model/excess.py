"""A signal of no particular count: any one hump, which rises and falls as powers do."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount.model.channel import Channel
from invcount.model.components import Slopes
from invcount.model.names import in_region
from invcount.model.parameters import Parameter, Values
from invcount.spectra.regions import closed
from invcount.support.arrays import Floats

_RISES, _FALLS = (0.7, 12.0), (5.0, 100.0)
"""The powers of the observable that the number of events below it, and above it, may follow."""
_PEAK = 0.25
"""The peak rises with this share of the power that it falls with."""
_DIFFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class Excess:
    """Dagum's distribution, with a Jacobian peak at its end.

    Its parameters are its share of the data, the peak's share of it, and three logarithms.
    """

    channels: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    logs: Floats
    """Of the channel's edges."""
    total: float

    @classmethod
    def of(cls, channel: Channel, label: str) -> "Excess":
        edges = closed(channel.edges)
        logs = np.log(np.maximum(edges, 1e-3 * edges[1]))
        below = np.cumsum(channel.observed) / channel.observed.sum()
        # An endpoint has most of the data below it.
        low, high = logs[1:][min(np.searchsorted(below, 0.3), len(below) - 2)], logs[-1]
        ranges: dict[str, Any] = {
            "end": (low, high),
            "rise": np.log(_RISES),
            "fall": np.log(_FALLS),
        }
        parameters = [
            Parameter(in_region("excess", label), 0.3, 0.0, 1.5, tries=(0.0, 1.0)),
            Parameter(in_region("excess_peak", label), 0.1, 0.0, 1.0, tries=(0.0, 0.5)),
        ]
        parameters += [
            Parameter(in_region(f"excess_{name}", label), (a + b) / 2, a, b, tries=(a, b))
            for name, (a, b) in ranges.items()
        ]
        return cls((channel.name,), tuple(parameters), logs, channel.total)

    def expected(self, values: Values) -> Floats:
        share, peak, end, rise, fall = (values[p.name][:, None] for p in self.parameters)
        depth = np.logaddexp(0, np.exp(fall) * (end - self.logs))
        below = (1 - peak) * np.exp(-np.exp(rise - fall) * depth) + peak * np.exp(-_PEAK * depth)
        shape = np.diff(below, axis=1) + 1e-12
        return share * self.total * shape / shape.sum(axis=1, keepdims=True)

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        expected = self.expected(values)
        own = {p.name: values[p.name] for p in self.parameters}
        return expected, {
            name: (self.expected(own | {name: value + _DIFFERENCE}) - expected) / _DIFFERENCE
            for name, value in own.items()
        }
