"""The signal in one spectrum for each observable, and the masses that its parameters stand for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount.decays.hypothesis import INVISIBLE_MASS_FRACTION, Hypothesis
from invcount.model.components import Slopes
from invcount.model.parameters import Parameter, Values
from invcount.selection.observables import OBSERVABLES
from invcount.support.arrays import Floats
from invcount.templates.morphing import MorphingTable

_DIP_DEPTH = 0.15
"""The 1 − z below which a dip levels off, so that the endpoint keeps its exponent."""
_DIFFERENCE = 1e-6
"""The step for derivatives, as a share of each parameter's range."""
_FULLEST = 0.995
"""The largest share of the parent's mass that its invisibles may have."""


@dataclass(frozen=True)
class SpectrumParent:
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

    @property
    def unmeasured(self) -> frozenset[str]:
        """The shape may seem to fix both masses, but it does so through phase space, which a
        real matrix element need not follow.
        """
        loose = self.fits_endpoint or self.hypothesis.has_loose_edge(self.observable)
        return self.free if loose else frozenset()

    def physical(self, values: Values) -> dict[str, Any]:
        """With the other values, the invisibles' share and the endpoint's `ratio` to the mass."""
        most = max(self.hypothesis.split)
        share = values["invisible_mass"]
        if "invisible_mass" not in self.free:
            share = np.minimum(most * share / values["mass"], _FULLEST)
        ratio = self._ratio(values, share)
        mass = values["mass"] / ratio if self.fits_endpoint else values["mass"]
        width = values["width"]
        if "width" in self.free:
            width = width * mass / stretch(self.observable, ratio)
        return {
            **values,
            INVISIBLE_MASS_FRACTION: share,
            "mass": mass,
            "width": width,
            "invisible_mass": share * mass / most,
            "ratio": ratio,
            "endpoint": mass * ratio * values.get("edge", 1.0),
        }

    def from_physical(self, values: Values) -> Values:
        mass, width, invisible = values["mass"], values["width"], values["invisible_mass"]
        share = np.minimum(max(self.hypothesis.split) * invisible / mass, _FULLEST)
        ratio = self._ratio(values, share)
        relative = width / mass * stretch(self.observable, ratio)
        return {
            "mass": mass * ratio if self.fits_endpoint else mass,
            "width": relative if "width" in self.free else width,
            "invisible_mass": share if "invisible_mass" in self.free else invisible,
        }

    def _ratio(self, values: Values, share: Floats) -> Floats:
        if not share.any():  # Massless invisibles reach the parent's mass in any decay.
            return 1 - share
        return self.hypothesis.endpoint(self.observable, {**values, INVISIBLE_MASS_FRACTION: share})


def stretch(observable: str, ratio: Any) -> Any:
    """d ln(endpoint)/d ln M, given endpoint/M: heavy invisibles widen the edge by this factor."""
    return 2 / ratio - 1 if OBSERVABLES[observable].is_transverse else 1 / ratio


@dataclass(frozen=True)
class Spectrum:
    """The signal in one channel."""

    channel: str
    observable: str
    table: MorphingTable
    total: float
    """Its sum of weights at a strength of 1."""
    own: Mapping[str, str]
    """The parameter that plays each role here: `mu`, `tilt`, `tail` and so on."""
    built_in_width: float = 0.0
    """The relative width that a template from the user's simulation already has."""

    def expected(self, at: Values, parent: SpectrumParent, run: int) -> Floats:
        own = {role: at[name] for role, name in self.own.items()}
        ratio = at["ratio"]
        if self.observable != parent.observable:
            ratio = parent.hypothesis.endpoint(self.observable, at)
        endpoint = at["mass"] * ratio * at["scale"] * own.get("edge", 1.0)
        width = own.get("edge_width", at["width"] / at["mass"] * stretch(self.observable, ratio))
        width = np.maximum(width - self.built_in_width, 0.0)
        events, depth = self.table.expected(endpoint, (width, own["tail"], at["cutoff"]), at, run)
        shape = events * _matrix_element(own, depth)
        return shape * (own["mu"] * self.total / shape.sum(axis=1))[:, None]


@dataclass(frozen=True)
class SpectrumSignal:
    """A `Signal` whose derivatives are differences."""

    parent: SpectrumParent
    spectra: tuple[Spectrum, ...]
    parameters: tuple[Parameter, ...]
    """Those that it depends on."""

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(spectrum.channel for spectrum in self.spectra)

    def expected(self, values: Values, run: int = 1) -> Floats:
        at = self.parent.physical(values)
        return np.concatenate([each.expected(at, self.parent, run) for each in self.spectra], 1)

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        # Each fit becomes a run of rows: itself, and then one step in each parameter.
        floating = [p for p in self.parameters if p.floats]
        run = len(floating) + 1
        rows, steps = {p.name: np.repeat(values[p.name], run) for p in self.parameters}, []
        for place, p in enumerate(floating, 1):
            step = _DIFFERENCE * (p.high - p.low)
            steps.append(np.where(values[p.name] > (p.low + p.high) / 2, -step, step))
            rows[p.name][place::run] += steps[-1]
        flat = self.expected(rows, run)
        expected, *moved = flat.reshape(-1, run, flat.shape[1]).transpose(1, 0, 2)
        return expected, {
            p.name: (each - expected) / step[:, None]
            for p, each, step in zip(floating, moved, steps, strict=True)
        }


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
