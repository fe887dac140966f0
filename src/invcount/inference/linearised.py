"""The morphed samples of a fit, to first order in each parameter and in standard modifiers.

A constrained parameter is a `histosys`, whose value is its pull. A free one is a `normfactor` with
the value that the report gives. That can only multiply, so one that changes a shape gets a sample
of its own, which holds the slope. One more sample cancels the slopes at the fit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.inference.fit import Fit
from invcount.inference.scans import SCANNED
from invcount.model.channel import Channel
from invcount.model.model import SIGNAL
from invcount.model.modifiers import Json, modifier, rounded_modulus
from invcount.model.parameters import Parameter
from invcount.support.arrays import Floats

_DIGITS = 8
_NEGLIGIBLE = 1e-6
"""Of a change in effective events, over a parameter's prior width or its range."""
_KEPT = 0.2
"""The share of a bin that a `histosys` is bent to keep, one prior width from the fit."""
_LEAST_LIFT = 0.1


def pull(parameter: Parameter, value: float) -> float:
    assert parameter.sigma
    return (value - parameter.start) / parameter.sigma


def listed(values: Floats) -> list[float]:
    """Short in JSON. Tails are many orders below the peak, so digits are counted, not places."""
    return [float(f"{value:.{_DIGITS}g}") for value in values]


@dataclass(frozen=True)
class Shift:
    """What a `histosys` adds to a sample, with the value and the slope that it has at `pull`.

    A tail falls exponentially, and its tangent soon crosses zero. pyhf's interpolation is curved
    between ±1, and `bend` uses that to keep such bins above zero.
    """

    pull: float
    slope: Floats
    bend: Floats

    @classmethod
    def of(cls, at: float, slope: Floats, contents: Floats) -> "Shift":
        bend = np.zeros_like(slope)
        for side in (-1.0, 1.0):
            if (lift := _lift(at, at + side)) > _LEAST_LIFT:
                bend = np.maximum(bend, ((_KEPT - 1) * contents - side * slope) / lift)
        return cls(at, slope, bend)

    def at(self, value: float) -> Floats:
        return (value - self.pull) * self.slope + _lift(self.pull, value) * self.bend


def _lift(at: float, value: float) -> float:
    """How far the even part of pyhf's interpolation lies above its tangent at `at`."""
    (here, there), (slope, _) = rounded_modulus(np.array([at, value]))
    return float(there - here - slope * (value - at))


@dataclass(frozen=True)
class Linearised:
    """Gives the samples of each channel as JSON, in effective events."""

    fit: Fit

    def samples(self, channel: Channel, name: str) -> list[Json]:
        """This morphed sample, and then those that hold its slopes."""
        bins, floating = self.fit.model.slices[channel.name], self._floating
        contents, own_slopes = (each[0, ..., bins] for each in self._parts[name])
        slopes = {
            p: slope
            for p, slope in zip(floating, own_slopes, strict=True)
            if np.abs(slope).max() * (p.sigma or p.high - p.low) > _NEGLIGIBLE
        }
        factors = []
        for p, slope in zip(floating, own_slopes, strict=True):
            value = self.fit.value(p.name)
            if not p.sigma and slope.any() and np.allclose(slope * value, contents, atol=0):
                # The sample is proportional to it, and is written at a value of 1.
                contents, factors = slope, [modifier(p.name, "normfactor")]
                slopes = {each: by / value for each, by in slopes.items() if value and each != p}
                break

        shifts = {p.name: self._shift(p, by, contents) for p, by in slopes.items() if p.sigma}
        nominal = contents + sum(shift.at(0.0) for shift in shifts.values())
        shapes = [_histosys(each, nominal, shift) for each, shift in shifts.items()]
        samples = [{"name": name, "data": listed(nominal), "modifiers": [*factors, *shapes]}]

        free = {p.name: listed(slope) for p, slope in slopes.items() if not p.sigma}
        if name == SIGNAL and channel.name == self.fit.model.signals[0].channels[0]:
            # A mass that was given has no slope, and is there to be read.
            given = (p for p in self.fit.model.parameters if p.name in SCANNED and not p.sigma)
            free = {p.name: [0.0] * len(contents) for p in given} | free
        for each, data in free.items():
            modifiers = [*factors, modifier(each, "normfactor")]
            samples.append({"name": f"{name}_slope_{each}", "data": data, "modifiers": modifiers})
        if free:
            at_fit = sum(self.fit.value(each) * np.array(data) for each, data in free.items())
            data = np.negative(at_fit).tolist()
            samples.append({"name": f"{name}_slopes_at_fit", "data": data, "modifiers": factors})
        return samples

    def empties_a_bin(self, parameter: Parameter, error: float) -> bool:
        """Whether a bin with events expects none when the parameter alone moves by this much."""
        row, observed = self._floating.index(parameter), self.fit.model.per_bin("observed")
        total = np.zeros((2, len(observed)))
        for name, (contents, slopes) in self._parts.items():
            slope = slopes[0, row]
            if parameter.sigma and name in self._morphed:
                shift = self._shift(parameter, slope, contents[0])
                moved = [shift.at(shift.pull + side * error / parameter.sigma) for side in (-1, 1)]
            else:
                moved = [-error * slope, error * slope]
            total += contents + np.array(moved)
        return bool(np.any((total <= 0) & (observed > 0)))

    @cached_property
    def curvature(self) -> Floats:
        """Of −ln L in the linearised model, per range of each floating parameter."""
        model = self.fit.model
        (expected,), (slopes,) = model.with_derivatives(self.fit.values[None])
        counts, spans = (
            model.per_bin("observed"),
            np.array([p.high - p.low for p in self._floating]),
        )
        information = counts / expected**2 / (1 + counts * model.per_bin("accuracy") ** 2)
        prior = np.nan_to_num(1 / model.column("sigma")[model.floating]) ** 2
        return ((slopes * information) @ slopes.T + np.diag(prior)) * np.outer(spans, spans)

    def _shift(self, parameter: Parameter, slope: Floats, contents: Floats) -> Shift:
        assert parameter.sigma
        at = pull(parameter, self.fit.value(parameter.name))
        return Shift.of(at, parameter.sigma * slope, contents)

    @cached_property
    def _floating(self) -> list[Parameter]:
        return [p for p in self.fit.model.parameters if p.floats]

    @cached_property
    def _parts(self) -> dict[str, tuple[Floats, Floats]]:
        return self.fit.model.components_with_derivatives(self.fit.values[None])

    @cached_property
    def _morphed(self) -> set[str]:
        model = self.fit.model
        return {name for channel in model.channels for name in model.morphed_in(channel)}


def _histosys(name: str, nominal: Floats, shift: Shift) -> Json:
    high, low = (listed(nominal + shift.at(side) - shift.at(0.0)) for side in (1.0, -1.0))
    return modifier(name, "histosys", {"hi_data": high, "lo_data": low})
