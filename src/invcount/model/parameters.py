"""One parameter of a model, with its bounds and its prior."""

from collections.abc import Mapping
from dataclasses import dataclass

from invcount.options.values import Given
from invcount.support.arrays import Floats

Values = Mapping[str, Floats]
"""Parameters by name, each of shape (fits,)."""


@dataclass(frozen=True)
class Parameter:
    """Fixed if its bounds meet. With `sigma`, constrained by a Gaussian around `start`."""

    name: str
    start: float
    low: float
    high: float
    sigma: float | None = None
    tries: tuple[float, float] | None = None
    """The range over which fits are started, where the likelihood can have several minima."""
    group: str = ""
    """The source of uncertainty that it is part of, where several are assessed together."""
    poisson: bool = False
    """Whether its constraint is a count of 1/sigma² in place of a Gaussian, as a `shapesys` has."""
    role: str = ""
    """For a region's own copy of a parameter, the name of what it is a copy of."""

    @classmethod
    def fixed(cls, name: str, value: float) -> "Parameter":
        return cls(name, value, value, value)

    @property
    def floats(self) -> bool:
        return self.high > self.low


def constrained(name: str, centre: float, sigma: float, low: float, high: float) -> Parameter:
    return Parameter(name, centre, low, high, sigma) if sigma else Parameter.fixed(name, centre)


def from_given(name: str, given: Given, group: str = "") -> Parameter:
    """A mass or width in GeV that the user has fixed or constrained."""
    value, sigma = given.value, given.error or 0.0
    floor = value / 100 if name in ("mass", "second_mass") else 0.0
    low, high = max(value - 6 * sigma, floor), value + 6 * sigma
    if not sigma:
        return Parameter.fixed(name, value)
    return Parameter(name, value, low, high, sigma, group=group)
