"""The parts of a model's expectation. Each covers consecutive channels, with their bins joined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from invcount.model.channel import Channel, NormFactor
from invcount.model.parameters import Values
from invcount.support.arrays import Floats

Slopes = Mapping[str, Floats]
"""Derivatives by each parameter, of shape (fits, bins). Those that are zero may be left out."""


class Component(Protocol):
    """Expected sums of weights, as a function of the parameters."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the consecutive channels that it covers, in the model's order."""

    def expected(self, values: Values) -> Floats:
        """Of shape (fits, its bins)."""

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        """The same, with its derivatives."""


class Signal(Component, Protocol):
    """The events of a hypothesis. Wherever it depends on `mu`, it is proportional to it."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """A shape that the data lend, such as that of wrong jets, times one parameter."""

    channels: tuple[str, ...]
    shape: Floats
    parameter: str

    def expected(self, values: Values) -> Floats:
        return values[self.parameter][:, None] * self.shape

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        expected = self.expected(values)
        return expected, {self.parameter: np.broadcast_to(self.shape, expected.shape)}


@dataclass(frozen=True, eq=False)
class JoinedSample:
    """A standard sample in all of a model's bins, with the same modifiers in each."""

    channels: tuple[str, ...]
    nominal: Floats
    modifiers: tuple[NormFactor, ...]

    def expected(self, values: Values) -> Floats:
        return self.with_derivatives(values)[0]

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        product, slopes = np.ones_like(next(iter(values.values()))), dict[str, Floats]()
        for modifier in self.modifiers:
            factor, slope = modifier.factor(values)
            slopes = {name: earlier * factor for name, earlier in slopes.items()}
            slopes[modifier.parameter] = slopes.get(modifier.parameter, 0.0) + product * slope
            product = product * factor
        in_bins = {name: slope[:, None] * self.nominal for name, slope in slopes.items()}
        return product[:, None] * self.nominal, in_bins


def joined_samples(channels: Sequence[Channel]) -> list[tuple[str, JoinedSample]]:
    """The channels' samples by name. A name comes once for each set of modifiers that it has."""
    names, sizes = tuple(c.name for c in channels), [len(c.observed) for c in channels]
    joined: dict[tuple[str, tuple[NormFactor, ...]], Floats] = {}
    for channel, end, size in zip(channels, np.cumsum(sizes), sizes, strict=True):
        for sample in channel.samples:
            nominal = joined.setdefault((sample.name, sample.modifiers), np.zeros(sum(sizes)))
            nominal[end - size : end] = sample.nominal
    return [
        (name, JoinedSample(names, nominal, modifiers))
        for (name, modifiers), nominal in joined.items()
    ]
