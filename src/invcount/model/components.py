"""The parts of a model's expectation. Each covers consecutive channels, with their bins joined."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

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


def noise_of(component: Component, values: Values) -> Floats:
    """(replica, bins): how far independent parts of its simulation lie from `expected`.

    A component that was simulated has a method `noise`, which says so.
    """
    own = getattr(component, "noise", None)
    return own(values) if own else 0 * component.expected(values)


@dataclass(frozen=True, eq=False)
class Scaled:
    """A shape that is taken from the data, such as that of wrong jets, times one parameter."""

    channels: tuple[str, ...]
    shape: Floats
    parameter: str

    def expected(self, values: Values) -> Floats:
        return values[self.parameter][:, None] * self.shape

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        expected = self.expected(values)
        return expected, {self.parameter: np.broadcast_to(self.shape, expected.shape)}
