"""A hypothesis simulated about one point, with its slopes along every parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from invcount.decays.hypothesis import POINT_LIKE, Hypothesis
from invcount.decays.ingredients import FEATURES
from invcount.model.one_spectrum.priors import WIDEST
from invcount.model.parameters import Parameter
from invcount.model.whole_event import priors
from invcount.model.whole_event.parent import EDGE_WIDTH, ENDPOINT, FRACTION, EventParent
from invcount.support.arrays import Floats
from invcount.templates.categorised import Anchors, Quantiles, Simulator
from invcount.templates.slabs import CONTENTS, Slabs

NamedValues = Mapping[str, float]
"""One number for each parameter or coordinate."""
Ranges = dict[str, tuple[float, float]]

_STEPS = {
    ENDPOINT: (0.03, 0.08),
    FRACTION: (0.05, 0.18),
    EDGE_WIDTH: (0.015, 0.05),
    "softness": (0.5, 0.5),
    "extra_share": (0.3, 0.3),
    "resolution": (0.3, 0.5),
    "recoil_response": (0.15, 0.15),
}
"""The least and the largest distance from the centre to each coordinate's anchor."""
_PILEUP_STEPS = (0.2, 0.5)
"""As shares of its range."""
_ERRORS_TO_ANCHOR = 4.0
"""A fit that goes far beyond an anchor follows its noise. A distant anchor skews the slope."""
_IN_QUADRATURE = ("pileup", "resolution")
_BEYOND_ANCHORS = 1.3
"""How far slopes are trusted, over the distance to their anchor."""
_FEATURE_REACH = 1.2
"""How far a coefficient is trusted to move, in units of one over its feature's spread."""
_MASS_REACH = 1.2
"""The factor by which one step may change a free mass."""


class Term(NamedTuple):
    """A coordinate itself, or its squared distance from `about`."""

    name: str
    about: float | None = None

    def at(self, values: Mapping[str, Any]) -> Any:
        return values[self.name] if self.about is None else (values[self.name] - self.about) ** 2


@dataclass(frozen=True, eq=False)
class Motion:
    """The slopes of the terms that move events, each of which costs a simulation."""

    terms: tuple[Term, ...]
    moves: Floats
    weighs: Floats
    ranges: Ranges
    """For parameters whose slopes hold only between their anchors."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """Slabs about `centre`, where `terms` names their slopes. It is a template for any bins."""

    parent: EventParent
    parameters: tuple[Parameter, ...]
    centre: NamedValues
    motion: Motion
    terms: tuple[Term, ...]
    slabs: Slabs
    shaken: Quantiles
    trusted: Ranges
    """How far one step of a search may go."""
    guess: NamedValues
    """The best fit so far."""

    def point_like(self) -> "Expansion":
        """The twin of a soft hypothesis."""
        parent = replace(self.parent, hypothesis=replace(self.hypothesis, topology=POINT_LIKE))
        fixed = Parameter.fixed("softness", 0.0)
        parameters = tuple(fixed if p.name == fixed.name else p for p in self.parameters)
        return replace(self, parent=parent, parameters=parameters)

    @property
    def hypothesis(self) -> Hypothesis:
        return self.parent.hypothesis


@dataclass(frozen=True, eq=False)
class Expander:
    """Expands one hypothesis, whose `parameters` move events, about any point."""

    parent: EventParent
    parameters: Sequence[Parameter]
    simulator: Simulator
    local: Sequence[priors.Local]
    """These stay at 0 in every simulation."""
    features: Mapping[str, Parameter]

    def motion(self, values: NamedValues, errors: NamedValues, blocks: int) -> Motion:
        """`errors` are those of the coordinates, as far as they are known."""
        centre = self.parent.centre(values)
        steps = self._steps(centre, errors)
        terms, anchors = [], []
        for name, each in steps.items():
            own = [Term(name, 0.0 if name in _IN_QUADRATURE else None), Term(name, centre[name])]
            own, points = own[: len(each)], [centre | {name: centre[name] + step} for step in each]
            distances = [[term.at(point) - term.at(centre) for term in own] for point in points]
            anchors.append(Anchors([*map(self.parent.place, points)], np.array(distances)))
            terms += own
        ranges = {}
        if "invisible_mass" in self.parent.free:
            ends = min(*steps[FRACTION], 0), max(*steps[FRACTION], 0)
            low, high = (centre[FRACTION] + _BEYOND_ANCHORS * end for end in ends)
            ranges["invisible_mass"] = low, high
        slopes = self.simulator.slopes(self.parent.place(centre), anchors, blocks)
        return Motion(tuple(terms), *slopes, ranges)

    def expand(self, values: NamedValues, motion: Motion, blocks: int, reach: float) -> Expansion:
        """Simulate at `values`, and take the slopes of `motion`, which may be from nearby."""
        centre = self.parent.centre(values) | {each.parameter.name: 0.0 for each in self.local}
        nominal = self.simulator.nominal(self.parent.place(centre), blocks)
        means = dict(zip(FEATURES, nominal.means.transpose(2, 0, 1), strict=True))
        # A feature with no spread does not apply to these events.
        spreads = {
            name: spread
            for name, spread in zip(FEATURES, nominal.spreads, strict=True)
            if spread > 1e-6 and name in self.features
        }
        level = np.ones(len(CONTENTS))
        weighs = [
            *(np.outer(column, level) for column in motion.weighs.T),
            *(means[name] for name in spreads),
            *(each.inside[:, None] * means.get(each.feature or "", level) for each in self.local),
        ]
        weighing = [self.features[name] for name in spreads]
        weighing += [each.parameter for each in self.local]

        trusted = dict(motion.ranges)
        for name, spread in spreads.items():
            step = _FEATURE_REACH * reach / spread
            trusted[name] = centre[name] - step, centre[name] + step
        if "mass" in self.parent.free:
            trusted["mass"] = values["mass"] / _MASS_REACH, values["mass"] * _MASS_REACH
        return Expansion(
            parent=self.parent,
            parameters=(*self.parameters, *weighing),
            centre=centre,
            motion=motion,
            terms=(*motion.terms, *(Term(p.name) for p in weighing)),
            slabs=Slabs(**vars(nominal.spectra), moves=motion.moves, weighs=np.dstack(weighs)),
            shaken=nominal.shaken,
            trusted=trusted,
            guess=values,
        )

    def _steps(self, centre: NamedValues, errors: NamedValues) -> dict[str, list[float]]:
        """From the centre to the anchors of each coordinate that a floating parameter moves."""
        ranges = {p.name: (p.low, p.high) for p in self.parameters if p.floats}
        masses, width, share = (
            ranges.pop(name, None) for name in ("mass", "width", "invisible_mass")
        )
        ranges.pop("scale", None)
        # Free shares have two anchors, since fits range widely over them.
        curved = {"extra_share"}
        if masses or share:
            ranges[ENDPOINT] = -np.inf, np.inf
        if "invisible_mass" in self.parent.free and share:
            ranges[FRACTION] = share
            curved.add(FRACTION)
        elif share or (masses and centre[FRACTION]):
            ranges[FRACTION] = 0.0, priors.FULLEST
        if width:
            ranges[EDGE_WIDTH] = 0.0, WIDEST

        steps = {}
        for name, (low, high) in ranges.items():
            here, limits = centre[name], _STEPS.get(name) or [high * each for each in _PILEUP_STEPS]
            step = float(np.clip(_ERRORS_TO_ANCHOR * errors.get(name, np.inf), *limits))
            if name in curved:
                step = min(step, (high - low) / 2)
                three = np.clip(here - step, low, high - 2 * step) - here + step * np.arange(3)
                steps[name] = list(np.delete(three, np.argmin(np.abs(three))))
            else:
                steps[name] = [step if here + step <= high else -min(step, here - low)]
        return steps


def narrowed(parameters: Sequence[Parameter], ranges: Ranges) -> tuple[Parameter, ...]:
    """The parameters, with their bounds inside these ranges."""

    def inside(p: Parameter, low: float, high: float) -> Parameter:
        low, high = max(p.low, low), min(p.high, high)
        start = p.start if p.sigma else float(np.clip(p.start, low, high))
        return replace(p, start=start, low=low, high=high)

    return tuple(inside(p, *ranges[p.name]) if p.name in ranges else p for p in parameters)
