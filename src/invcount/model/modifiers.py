"""HistFactory's modifiers, with the interpolation codes that pyhf uses by default.

A sample is (nominal + its shifts) × its factors. `json` takes the sum of weights that one effective
event stands for in each bin, since a workspace counts effective events.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from invcount.support.arrays import Floats

Json = dict[str, Any]


def modifier(name: str, kind: str, data: Any = None) -> Json:
    return {"name": name, "type": kind, "data": data}


@dataclass(frozen=True)
class NormFactor:
    """The parameter multiplies the sample. In a workspace it is free, unless it is `lumi`."""

    parameter: str
    kind: Literal["normfactor", "lumi"] = "normfactor"

    def json(self, unit: Floats) -> Json:
        return modifier(self.parameter, self.kind)


@dataclass(frozen=True)
class NormSys:
    """The sample is multiplied by `up` at +1 and by `down` at −1 of a unit Gaussian parameter."""

    parameter: str
    up: float
    down: float

    def json(self, unit: Floats) -> Json:
        return modifier(self.parameter, "normsys", {"hi": self.up, "lo": self.down})


@dataclass(frozen=True, eq=False)
class HistoSys:
    """The sample becomes `up` at +1 and `down` at −1 of a unit Gaussian parameter."""

    parameter: str
    up: Floats
    down: Floats

    def json(self, unit: Floats) -> Json:
        data = {"hi_data": (self.up / unit).tolist(), "lo_data": (self.down / unit).tolist()}
        return modifier(self.parameter, "histosys", data)


@dataclass(frozen=True, eq=False)
class BinFactors:
    """One parameter multiplies each bin. `errors` are absolute, and a `shapefactor` has none."""

    name: str
    kind: Literal["staterror", "shapesys", "shapefactor"]
    bins: int
    errors: Floats | None = None

    @property
    def parameters(self) -> list[str]:
        """Named as pyhf names them."""
        return [f"{self.name}[{place}]" for place in range(self.bins)]

    def json(self, unit: Floats) -> Json:
        errors = None if self.errors is None else (self.errors / unit).tolist()
        return modifier(self.name, self.kind, errors)


Modifier = NormFactor | NormSys | HistoSys | BinFactors


def parameters_of(each: Modifier) -> list[str]:
    return each.parameters if isinstance(each, BinFactors) else [each.parameter]


def scaled(each: Modifier, factor: float) -> Modifier:
    """For a sample that is `factor` times as large."""
    if isinstance(each, HistoSys):
        return HistoSys(each.parameter, factor * each.up, factor * each.down)
    if isinstance(each, BinFactors) and each.errors is not None:
        return replace(each, errors=factor * each.errors)
    return each


@dataclass(frozen=True, eq=False)
class SizeCurves:
    """Code 4 for several `NormSys`: powers beyond ±1, joined by a polynomial of degree six."""

    logs: Floats
    """(2, modifiers): the slopes of the factors' logarithms above +1 and below −1."""
    coefficients: Floats
    """(6, modifiers): of the powers from 1 to 6."""

    @classmethod
    def of(cls, modifiers: Sequence[NormSys]) -> "SizeCurves":
        ends = np.array([[each.up, each.down] for each in modifiers]).reshape(-1, 2).T
        logs = np.log(ends) * [[1], [-1]]
        # The value and two derivatives meet those of the powers at both ends.
        k, at = np.arange(1, 7), np.array([[1.0], [-1.0]])
        conditions = np.vstack([at**k, k * at ** (k - 1), k * (k - 1) * at ** (k - 2.0)])
        wanted = np.vstack([ends - 1, ends * logs, ends * logs**2])
        return cls(logs, np.linalg.solve(conditions, wanted))

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The factors and their derivatives, shaped like the values: (fits, modifiers)."""
        series, slope = np.zeros_like(values), np.zeros_like(values)
        for k in range(6, 0, -1):  # Horner's rule
            series = series * values + self.coefficients[k - 1]
            slope = slope * values + k * self.coefficients[k - 1]
        log = np.where(values > 0, *self.logs)
        power, inside = np.exp(log * values), np.abs(values) < 1
        return np.where(inside, 1 + values * series, power), np.where(inside, slope, log * power)


def rounded_modulus(values: Floats) -> tuple[Floats, Floats]:
    """Code 4p's |α|, which is a polynomial between ±1, and its derivative.

    A `HistoSys` shifts its sample by α (up − down)/2 + |α| (up + down − 2 nominal)/2.
    """
    square, inside = values**2, np.abs(values) < 1
    return (
        np.where(inside, square * (15 - 10 * square + 3 * square**2) / 8, np.abs(values)),
        np.where(inside, values * (30 - 40 * square + 18 * square**2) / 8, np.sign(values)),
    )
