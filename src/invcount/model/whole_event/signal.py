"""The signal in all categories, with its derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invcount.model.channel import Channel
from invcount.model.components import Slopes
from invcount.model.parameters import Values
from invcount.model.whole_event.bins import Bins
from invcount.model.whole_event.expansion import Expansion
from invcount.model.whole_event.parent import ENDPOINT
from invcount.support.arrays import Floats

_OF_PARENT = ("mass", "invisible_mass", "width")
_DIFFERENCE = 1e-6
"""The relative step of the numerical derivatives of the parent's coordinates."""


@dataclass(frozen=True, eq=False)
class EventSignal:
    """A `Signal` whose derivatives are analytic in the coordinates of its expansion."""

    channels: tuple[str, ...]
    expansion: Expansion
    bins: Bins
    total: float
    """Its sum of weights at a strength of 1."""
    strength: str = "mu"
    merged: bool = False
    """Whether the categories, which then have the same edges, are added into one channel."""

    def expected(self, values: Values) -> Floats:
        shape, _ = self._shape(
            {**values, **self.expansion.parent.coordinates(values)}, slopes=False
        )
        return shape * (values[self.strength] * self.total / shape.sum(axis=1))[:, None]

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        own = self.expansion.parent.coordinates(values)
        at = {**values, **own}
        shape, slopes = self._shape(at, slopes=True)
        total = shape.sum(axis=1, keepdims=True)
        shape, slopes = shape / total, slopes / total[..., None]
        slopes -= shape[..., None] * slopes.sum(axis=1, keepdims=True)
        size = values[self.strength][:, None] * self.total
        by_scale, *by_term = slopes.transpose(2, 0, 1) * size

        by = {ENDPOINT: by_scale, "scale": by_scale / values["scale"][:, None]}
        for (name, about), slope in zip(self.expansion.terms, by_term, strict=True):
            if about is not None:
                slope = slope * 2 * (at[name] - about)[:, None]
            by[name] = by[name] + slope if name in by else slope
        for name in _OF_PARENT:
            step = _DIFFERENCE * (np.abs(values[name]) + 1e-2)
            moved = self.expansion.parent.coordinates({**values, name: values[name] + step})
            by[name] = sum(
                by[each] * ((moved[each] - own[each]) / step)[:, None] for each in own if each in by
            )
        return shape * size, {**by, self.strength: shape * self.total}

    def noise(self, channels: Sequence[Channel], strength: float) -> float:
        """What the simulation's own noise adds to −2 ln L in these channels, on average."""
        expansion = self.expansion
        centre = {name: np.array([value]) for name, value in expansion.centre.items()}
        shaken = replace(expansion, slabs=replace(expansion.slabs, **vars(expansion.shaken)))
        centre[self.strength] = np.array([strength])
        unit, observed, accuracy = (
            np.concatenate([getattr(each, field) for each in channels])
            for field in ("unit", "observed", "accuracy")
        )
        signals = self, replace(self, expansion=shaken)
        plain, moved = (signal.expected(centre)[0] / unit for signal in signals)
        counts = np.maximum.reduce([plain, moved, observed]) + 0.1
        return float(np.sum((plain - moved) ** 2 / (counts + (accuracy * counts) ** 2)))

    def _shape(self, at: Values, slopes: bool) -> tuple[Floats, Floats]:
        centre, bins = self.expansion.centre, self.bins
        steps = np.array([term.at(at) - term.at(centre) for term in self.expansion.terms]).T
        scale = np.exp(at[ENDPOINT]) * at["scale"]
        shape, derivatives = self.expansion.slabs.between(
            bins.pairs, bins.category_of_bin, scale, steps, slopes
        )
        if self.merged:
            shape, derivatives = (
                np.sum(np.split(each, len(bins.edges), axis=1), axis=0)
                for each in (shape, derivatives)
            )
        return shape + 1e-100, derivatives
