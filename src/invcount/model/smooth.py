"""A component with no endpoint: a power law, which may steepen as far as a Gaussian tail does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.model.channel import Channel
from invcount.model.components import Slopes
from invcount.model.parameters import Parameter, Values
from invcount.options.settings import Settings
from invcount.support.arrays import Floats

SMOOTH = "smooth"
Allowance = Literal["strays", "faint", "free"]
Tail = Literal["power law", "steepening"]
FAINT_SHARE = 0.05
_GAUSS_POINTS = np.array([[0.2113], [0.7887]])


def allowance(settings: Settings, conditions: Conditions) -> Allowance:
    """How much of the window a component with no endpoint may take."""
    words = [source for source in settings.background if isinstance(source, str)]
    unknown = not settings.has_backgrounds and conditions.detector
    # A histogram has no events from which to build the spectrum of wrong jets.
    jets = not conditions.observed and {"j", "b"} & set(conditions.visible.slots)
    if "smooth" in words or (unknown and jets):
        return "free"
    return "faint" if unknown else "strays"


@dataclass(frozen=True, eq=False)
class Smooth:
    """The same share of each channel's data, and the same law in each. Edges must be above 0."""

    channels: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    """The share and the power. Then, if it steepens, the bend and its order."""
    logs: Floats
    """(2, bins): two Gauss points, in the logarithm of the value over the channel's start."""
    widths: Floats
    """(bins,), in that logarithm."""
    together: Floats
    """(bins, channels): 1 where the bin is in the channel."""
    totals: Floats
    """(bins,): the data's sum of weights in the bin's channel."""

    @classmethod
    def beside_signal(
        cls, channels: Sequence[Channel], allowed: Allowance, suffix: str = ""
    ) -> "Smooth":
        """A power law. Even at its least it makes no single event impossible."""
        events = sum(channel.observed.sum() for channel in channels)
        size, power, least = f"smooth{suffix}", f"smooth_power{suffix}", 0.02 / events
        if allowed == "strays":
            most = min(10 / events, 0.08) + 0.002
            share = Parameter(size, most / 4, least, most)
            return cls._of(channels, share, Parameter.fixed(power, 0.0))
        if allowed == "faint":
            share = Parameter(
                size, least, least, 5 * FAINT_SHARE, FAINT_SHARE, group="smooth background"
            )
        else:
            share = Parameter(size, 0.05, least, 3.0)
        return cls._of(channels, share, Parameter(power, 3.0, 0.0, 10.0))

    @classmethod
    def alone(cls, channels: Sequence[Channel], tail: Tail, suffix: str = "") -> "Smooth":
        """In place of a signal. A steepening tail runs from log-normal to Gaussian."""
        law = [
            Parameter(f"smooth{suffix}", 1.0, 1e-6, 3.0),
            Parameter(f"smooth_power{suffix}", 3.0, -2.0, 60.0),
        ]
        steepening = [
            Parameter(f"smooth_bend{suffix}", 1.0, 0.0, 60.0),
            Parameter(f"smooth_order{suffix}", 1.0, 0.05, 2.0),
        ]
        return cls._of(channels, *(law if tail == "power law" else law + steepening))

    @classmethod
    def _of(cls, channels: Sequence[Channel], *parameters: Parameter) -> "Smooth":
        logs = [np.log(channel.edges / channel.edges[0]) for channel in channels]
        widths = np.concatenate([np.diff(each) for each in logs])
        starts = np.concatenate([each[:-1] for each in logs])
        together = np.repeat(np.eye(len(logs)), [len(each) - 1 for each in logs], axis=0)
        totals = together @ [channel.total for channel in channels]
        names = tuple(channel.name for channel in channels)
        return cls(names, parameters, starts + widths * _GAUSS_POINTS, widths, together, totals)

    @property
    def share(self) -> str:
        """The name of the parameter that gives its size."""
        return self.parameters[0].name

    def expected(self, values: Values) -> Floats:
        shares = self._normalised(self._exponent(values)[0]).sum(axis=1)
        return values[self.share][:, None] * self.totals * shares

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        exponent, changes = self._exponent(values)
        points = self._normalised(exponent)
        shares, size = points.sum(axis=1), values[self.share][:, None] * self.totals
        slopes = {self.share: self.totals * shares}
        for name, change in changes.items():
            lost = (points * change).sum(axis=1)
            slopes[name] = size * (shares * self._channel_sums(lost) - lost)
        return size * shares, slopes

    def _exponent(self, values: Values) -> tuple[Floats, Slopes]:
        """−ln of the density, of shape (fits, 2, bins), and its derivatives."""
        names, t = [parameter.name for parameter in self.parameters[1:]], self.logs
        power, *steepening = (values[name][:, None, None] for name in names)
        if not steepening:
            return power * t, {names[0]: t}
        bend, k = steepening
        curve = (np.expm1(k * t) - k * t) / k**2
        by_order = bend * (t * np.expm1(k * t) / k**2 - 2 * curve / k)
        return power * t + bend * curve, dict(zip(names, (t, curve, by_order), strict=True))

    def _normalised(self, exponent: Floats) -> Floats:
        """Each Gauss point's share of its channel."""
        points = self.widths * np.exp(-exponent)
        return points / self._channel_sums(points.sum(axis=1))[:, None]

    def _channel_sums(self, contents: Floats) -> Floats:
        return contents @ self.together @ self.together.T
