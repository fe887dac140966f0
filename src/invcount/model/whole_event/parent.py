"""The parents of whole events, and the coordinates that their masses and width stand for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount.decays.ingredients import FEATURES, Point
from invcount.model.one_spectrum.signal import SpectrumParent, stretch
from invcount.model.parameters import Values
from invcount.support.arrays import Floats
from invcount.templates.categorised import Place

ENDPOINT, FRACTION, EDGE_WIDTH = "log_endpoint", "fraction", "edge_width"
"""The coordinates that stand for the parent: with the invisibles' share of its mass, and the width
of its edge. Moving along the last two leaves the edge where it is."""


@dataclass(frozen=True)
class EventParent(SpectrumParent):
    """Its endpoint is that of massless visibles."""

    measures_both: bool = False
    """Whether the edge moves with m_V cleanly enough to give both masses."""
    typical_mv: float = 0.0
    """The coordinate for the endpoint is the edge at this m_V, which is what the data measure."""

    @property
    def unmeasured(self) -> frozenset[str]:
        return self.free if self.fits_endpoint and not self.measures_both else frozenset()

    def coordinates(self, values: Values) -> dict[str, Floats]:
        at = self.physical(values)
        energy = (at["endpoint"] + self.typical_mv**2 / at["mass"]) / 2
        edge = energy + np.sqrt(np.maximum(energy**2 - self.typical_mv**2, 0.0))
        return {
            ENDPOINT: np.log(edge),
            FRACTION: at["invisible_mass"] * max(self.hypothesis.split) / at["mass"],
            EDGE_WIDTH: at["width"] / at["mass"] * stretch(self.observable, at["ratio"]),
        }

    def centre(self, values: Mapping[str, float]) -> dict[str, float]:
        """The values of the parameters, with the coordinates that they stand for."""
        own = self.coordinates({name: np.array([value]) for name, value in values.items()})
        return {**values, **{name: float(value[0]) for name, value in own.items()}}

    def place(self, at: Mapping[str, float]) -> Place:
        """Where to simulate, for these values of every coordinate and feature."""
        endpoint, ratio = np.exp(at[ENDPOINT]), self._ratio({}, np.array(at[FRACTION]))
        # The root of (M − edge)(M − m_V²/edge) = m², with m² = (1 − ratio)M².
        half = (
            (endpoint + self.typical_mv**2 / endpoint) / 2
            if endpoint > self.typical_mv
            else endpoint
        )
        mass = (half + np.sqrt(max(half**2 - ratio * self.typical_mv**2, 0.0))) / ratio
        own = {
            "mass": mass,
            "invisible_mass": at[FRACTION] * mass / max(self.hypothesis.split),
            "relative_width": at[EDGE_WIDTH] / stretch(self.observable, ratio),
        }
        point = Point(*(float(own[name] if name in own else at[name]) for name in Point._fields))
        return Place(point, np.array([at.get(name, 0.0) for name in FEATURES]), endpoint)

    def _ratio(self, values: Values, share: Floats) -> Any:
        split = self.hypothesis.split
        first, last = (1 - (share * count / max(split)) ** 2 for count in (split[0], split[-1]))
        return np.sqrt(first * last)
