"""Expected bin contents as a function of the parameters, for many sets of them at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from invcount.decays.hypothesis import HEAVY, Hypothesis
from invcount.support.arrays import Floats
from invcount.templates.morphing import Response

Values = Mapping[str, Floats]
SIGNAL = "signal"
_DIP_DEPTH = 0.15
"""The 1 − z below which a dip levels off, so that the endpoint keeps its exponent."""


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

    @classmethod
    def fixed(cls, name: str, value: float) -> "Parameter":
        return cls(name, value, value, value)

    @property
    def floats(self) -> bool:
        return self.high > self.low


@dataclass(frozen=True)
class Parent:
    """Turns the parameters `mass`, `width` and `invisible_mass` into physical values.

    A quantity that the user gives is a parameter in GeV. A free one is fitted in the form that the
    data measure: the width as a share of the endpoint, the invisible mass as a share of the
    parent's, and, when both masses are free, the parent's mass as the endpoint.
    """

    hypothesis: Hypothesis
    observable: str
    free: frozenset[str]

    @property
    def fits_endpoint(self) -> bool:
        return {"mass", "invisible_mass"} <= self.free

    def physical(self, values: Values) -> dict[str, Any]:
        """`values`, with the three in GeV, and the endpoint and the invisibles' share added."""
        most = max(self.hypothesis.split)
        share = values["invisible_mass"]
        if "invisible_mass" not in self.free:
            share = np.minimum(most * share / values["mass"], 0.995)
        at = {**values, HEAVY: share}
        # Massless invisibles reach the parent's mass in any decay.
        ratio = self.hypothesis.endpoint(self.observable, at) if share.any() else 1 - share
        mass = values["mass"] / ratio if self.fits_endpoint else values["mass"]
        width = values["width"]
        if "width" in self.free:
            width = width * mass / stretch(self.observable, ratio)
        invisible = share * mass / most
        return at | {"mass": mass, "width": width, "invisible_mass": invisible, "ratio": ratio}


def stretch(observable: str, ratio: Any) -> Any:
    """d ln(endpoint)/d ln M, given endpoint/M: heavy invisibles widen the edge by this factor."""
    return 1 / ratio if observable == "mv" else 2 / ratio - 1


def _matrix_element(own: Values, depth: Floats) -> Floats:
    """What spins and boosts make of phase space, at these values of 1 − z."""
    # This starts as depth², and grows far from the endpoint, where phase space says least.
    capped = np.minimum(depth, 0.95)
    curve = -2 * (np.log1p(-capped) + capped)
    factor = np.exp(own["tilt"][:, None] * depth + own["bend"][:, None] * curve)
    if "dip" in own:
        factor *= (1 + depth / _DIP_DEPTH) ** own["dip"][:, None]
    if "spin" in own:
        factor *= 1 + own["spin"][:, None] * (depth - 1) + 1e-9
    return factor


@dataclass(frozen=True)
class Channel:
    """The window of one observable, in effective events. Its own parameters end in `suffix`."""

    observable: str
    suffix: str
    edges: Floats
    observed: Floats
    unit: Floats
    """The sum of weights that one effective event stands for, in each bin."""
    accuracy: Floats
    """The relative uncertainty of each bin's expectation."""
    backgrounds: Mapping[str, Floats]
    """Sums of weights, each multiplied by the parameter of its name."""
    response: Response | None = None
    built_in_width: float = 0.0
    """The relative width that a template from the user's simulation already has."""
    noise: float = 0.0
    """A quarter of the variance that such a template's own noise adds to −2 ln L."""

    @cached_property
    def total(self) -> float:
        return float(self.observed @ self.unit)

    def components(self, at: Values, parent: Parent | None) -> dict[str, Floats]:
        """Effective events of shape (fits, bins), for the signal and each background."""
        own = {
            name.removesuffix(self.suffix): at[name] for name in at if name.endswith(self.suffix)
        }
        parts = {name: at[name][:, None] * shape for name, shape in self.backgrounds.items()}
        parts["smooth"] = own["smooth"][:, None] * self._smooth(own)
        if parent is not None:
            parts = {SIGNAL: own["mu"][:, None] * self._signal(at, own, parent), **parts}
        return {name: part / self.unit for name, part in parts.items()}

    def _signal(self, at: Values, own: Values, parent: Parent) -> Floats:
        assert self.response is not None
        ratio = at["ratio"]
        if self.observable != parent.observable:
            ratio = parent.hypothesis.endpoint(self.observable, at)
        endpoint = at["mass"] * ratio * at["scale"] * own.get("edge", 1.0)
        width = own.get("edge_width", at["width"] / at["mass"] * stretch(self.observable, ratio))
        width = np.maximum(width - self.built_in_width, 0.0)
        events, depth = self.response.expected(endpoint, (width, own["tail"], at["cutoff"]), at)
        return self._normalised(events * _matrix_element(own, depth))

    def _smooth(self, own: Values) -> Floats:
        """A power law. With no signal it may also steepen, as far as a Gaussian tail does."""
        t, weights = self._samples
        exponent = own["smooth_power"][:, None, None] * t
        if "smooth_bend" in own:
            bend, k = own["smooth_bend"][:, None, None], own["smooth_order"][:, None, None]
            exponent += bend * (np.expm1(k * t) - k * t) / k**2
        return self._normalised((weights * np.exp(-exponent)).sum(axis=1))

    @cached_property
    def _samples(self) -> tuple[Floats, Floats]:
        """Two Gauss points in each bin, in the logarithm of the value over the window's start."""
        t = np.log(self.edges / self.edges[0])
        return t[:-1] + np.diff(t) * np.array([[0.2113], [0.7887]]), np.diff(t)

    def _normalised(self, shape: Floats) -> Floats:
        return shape * (self.total / shape.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Model:
    """One hypothesis in every channel. With no parent, it is background alone."""

    parent: Parent | None
    parameters: tuple[Parameter, ...]
    channels: tuple[Channel, ...]
    penalty: float = 0.0
    """Added to −2 ln L for each free parameter that the simplest hypothesis lacks."""

    @property
    def hypothesis(self) -> Hypothesis:
        assert self.parent is not None
        return self.parent.hypothesis

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def column(self, field: str) -> Floats:
        """One field of every parameter, with NaN for None."""
        return self._columns[field]

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        return {
            field: np.array([getattr(parameter, field) for parameter in self.parameters], float)
            for field in ("start", "low", "high", "sigma")
        }

    def per_bin(self, field: str) -> Floats:
        """One field of every channel, joined."""
        return np.concatenate([getattr(channel, field) for channel in self.channels])

    def physical(self, values: Floats) -> dict[str, Any]:
        """Rows of parameter values by name, with masses and the width in GeV."""
        named = dict(zip(self.names, values.T, strict=True))
        return self.parent.physical(named) if self.parent else named

    def components(self, values: Floats) -> list[dict[str, Floats]]:
        at = self.physical(values)
        return [channel.components(at, self.parent) for channel in self.channels]

    def expected(self, values: Floats) -> Floats:
        """Effective events of shape (fits, bins), for values of shape (fits, parameters)."""
        return np.concatenate([sum(parts.values()) for parts in self.components(values)], axis=1)
