"""The search for a hypothesis's best fit: simulate, fit, and simulate again at that fit.

A template holds only near its centre, so each step stays within its reach. A hypothesis is first
searched with few simulated events, and gets more only as far as the verdict needs them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invcount.inference.fit import Fit, refit
from invcount.inference.minimiser import ROUGH_TOLERANCE, minimise
from invcount.inference.scans import scanned
from invcount.model.likelihood import Data, best_factors, deviance
from invcount.model.model import Model
from invcount.model.parameters import Parameter
from invcount.signal.builder import Builder, Expansion
from invcount.signal.hypothesis import Hypothesis
from invcount.signal.parent import INEQUALITY
from invcount.signal.template import Numbers
from invcount.support.arrays import Floats

_ROUGH_PER_EVENT, _FEWEST_EVENTS, _MOST_ROUGH = 16, 2**14, 2**17
"""Simulated events for a first search: for each observed one, and their limits."""
_FEWEST_FOR_SLOPES, _SHARE_FOR_SLOPES, _OUTGROWN = 2**15, 1 / 12, 3
"""Slopes are measured with this share of the events, and serve until those grow this much."""
_MOST_STEPS, _FIT_STEPS = 12, 25
_SETTLED, _MOST_NOISE = 1.0, 4
"""A search ends when a step gains less than this in −2 ln L, beyond what noise could give. That
is at most this many times the step's own."""
_SAME_VALLEY = 0.2
"""Of a parameter's range."""
_ALIKE = 0.2
"""Below this inequality, it hardly matters which parent is the lighter."""
_MOST_NARROWING, _NEARLY_NO_WIDTH = 2 / 3, 0.06
"""A step takes at most this share off a width, until that is this share of its limit. At no width
the line shape's parameters do nothing, so a fit that leapt there could not come back."""
_RETREAT, _ADVANCE, _SHORTEST = 3, 2, 0.1
"""A step that made the fit worse is taken again, shorter by the first factor. One that helped lets
the next be longer by the second. A search ends at steps below this share of a template's reach."""
_CLEARLY_WORSE = 2
"""In standard errors of −2 ln L."""
_STEPS_TO_CATCH_UP = 5
"""A search is given up if this many more steps like its last would not bring it into contention."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search has ended.

    Attributes:
        near: The last fit, within the reach of `expansion`.
        events: The simulated ones.
        gain: What the last step took off −2 ln L.
    """

    hypothesis: Hypothesis
    expansion: Expansion
    near: Fit
    events: int
    gain: float

    @property
    def score(self) -> float:
        """−2 ln L above a model that meets the data exactly."""
        return self.near.deviance

    @cached_property
    def fit(self) -> Fit:
        """With the parameters' own bounds, but for any that the template's reach has stopped."""
        whole, near = self.expansion.model.parameters, self.near.model.parameters
        parameters = (
            replace(p, low=q.low if side < 0 else p.low, high=q.high if side > 0 else p.high)
            for p, q in zip(whole, near, strict=True)
            for side in [self.near.at_bound(p.name)]
        )
        model = replace(self.expansion.model, parameters=tuple(parameters), guess=self.values)
        return replace(self.near, model=model)

    def scans(self) -> dict[str, list[Fit]]:
        """The profiles, as far as the template holds even if the last step had to be shorter.

        With that room the fit can sink a little, so they rise from their own lowest point.
        """
        model = _within(self.expansion.model, self.expansion.reach, 1.0)
        lowest = refit(model, self.near.values[None], ROUGH_TOLERANCE)
        sunk = self.score - lowest.deviance
        return {
            name: [replace(each, deviance=each.deviance + sunk) for each in fits]
            for name, fits in scanned(lowest).items()
        }

    @cached_property
    def values(self) -> dict[str, float]:
        return dict(zip(self.near.model.names, map(float, self.near.values), strict=True))

    @cached_property
    def errors(self) -> dict[str, float]:
        return dict(zip(self.values, np.sqrt(np.diag(self.near.covariance)), strict=True))

    @property
    def far_ends(self) -> dict[str, float]:
        """The values, with each one that can make a second minimum near its further bound."""
        return self.values | {
            p.name: p.low
            + (p.high - p.low) * (0.7 if self.values[p.name] < (p.low + p.high) / 2 else 0.05)
            for p in self._bounded
        }

    def is_near(self, other: "Minimum") -> bool:
        """Whether two searches have ended in the same valley, as far as their errors tell."""
        one, two = self.hypothesis, other.hypothesis
        if replace(one, lighter=None) != replace(two, lighter=None):
            return False
        if one != two and max(each.values.get(INEQUALITY, 1) for each in (self, other)) > _ALIKE:
            return False
        return all(
            abs(self.values[p.name] - other.values[p.name])
            < max(_SAME_VALLEY * (p.high - p.low), 2 * self.errors[p.name])
            for p in self._bounded
        )

    def improves_on(self, other: "Minimum") -> bool:
        """Whether it beats the other, or is lower and in another valley."""
        return self.beats(other) or (self.score < other.score and not self.is_near(other))

    def beats(self, other: "Minimum") -> bool:
        """Whether it is lower than noise could make it."""
        return other.score - self.score > _SETTLED + _CLEARLY_WORSE * delta_error(self, other)

    def polished(self) -> "Minimum":
        """Fitted to the end, as another minimiser would fit the exported model."""
        return replace(self, near=refit(self.near.model, self.near.values[None]))

    def repeats(self, other: "Minimum") -> bool:
        """Whether another search found this valley, and went deeper."""
        return (
            other.score < self.score and self.hypothesis == other.hypothesis and self.is_near(other)
        )

    def at(self, model: Model) -> Floats:
        """One row of values, for another model with the same parameters."""
        return replace(model, guess=self.values).guessed

    def in_one_spectrum(self) -> Fit:
        """Fitted again, with the categories added."""
        model = replace(self.expansion.in_one_spectrum(), guess=self.values)
        return refit(_within(model, self.expansion.reach, 1.0), model.guessed, ROUGH_TOLERANCE)

    @property
    def _bounded(self) -> list[Parameter]:
        """Those with no prior that move events, but for the mass."""
        every, reach = self.expansion.model.parameters, self.expansion.reach
        return [p for p in every if p.name in reach and not p.sigma and p.name != "mass"]

    @cached_property
    def variance(self) -> float:
        """Of its own −2 ln L, from the simulated events."""
        return float(self.shifts.var(axis=0, ddof=1).sum() / len(self.shifts))

    @cached_property
    def shifts(self) -> Floats:
        """(replica, channel): how −2 ln L would change with only that part of the simulation."""
        model, values = self.near.model, self.near.values[None]
        data, expected = Data.observed(model), model.expected(values)
        slopes = 2 * (
            best_factors(expected, data, model.per_bin("accuracy")) - data.counts / expected
        )
        starts = [bins.start for bins in model.slices.values()]
        return np.add.reduceat(self._noise * slopes, starts, axis=1)

    @cached_property
    def _noise(self) -> Floats:
        return self.near.model.noise(self.near.values[None])

    @cached_property
    def bias(self) -> float:
        """What the simulation's noise adds to −2 ln L on average. It only steers the search."""
        model, values = self.near.model, self.near.values[None]
        noise, (expected,) = self._noise, model.expected(values)
        variance = 1 + expected + (model.per_bin("accuracy") * expected) ** 2
        return float(np.sum(noise.var(axis=0, ddof=1) / len(noise) / variance))


def delta_error(one: Minimum, other: Minimum) -> float:
    """The standard error of the difference in −2 ln L, from the simulated events."""
    if one is other:
        return 0.0
    shifts = one.shifts - other.shifts
    return float(np.sqrt(shifts.var(axis=0, ddof=1).sum() / len(shifts)))


def rough_events(builder: Builder) -> int:
    return int(np.clip(_ROUGH_PER_EVENT * builder.size, _FEWEST_EVENTS, _MOST_ROUGH))


def search(
    builder: Builder,
    hypothesis: Hypothesis,
    start: Numbers | Minimum,
    events: int,
    give_up_above: float = np.inf,
) -> Minimum:
    """Step from `start` until a step gains little.

    Args:
        start: Values, or an earlier minimum of this hypothesis.
        events: How many to simulate for each step.
        give_up_above: A −2 ln L that the fit must have a chance of reaching.
    """
    found, reach = start if isinstance(start, Minimum) else None, 1.0
    for_slopes = round(max(_FEWEST_FOR_SLOPES, _SHARE_FOR_SLOPES * events))
    # Part of a step's gain only undoes what the noise of the step before had led it to.
    noise = found.bias * min(1, _MOST_NOISE * found.events / events) if found else 0.0
    expansion = _resumed(builder, found, events, for_slopes) if found else None
    if not expansion:
        assert not isinstance(start, Minimum)
        expansion = builder.expand(hypothesis, start, {}, events, for_slopes)
    here = _at_centre(expansion)
    for step in range(_MOST_STEPS):
        if step:
            assert found is not None
            at = hypothesis, found.values, found.errors
            # The old slopes do no harm at the centre, and a step that fails needs no new ones.
            trial = builder.expand(*at, events, expansion)
            if (there := _at_centre(trial)) > here:  # It went further than its template held.
                reach /= _RETREAT
            else:
                expansion, here = builder.expand(*at, trial, for_slopes), there
                reach = min(_ADVANCE * reach, 1.0)
        model = _within(expansion.model, expansion.reach, reach)
        data, centre = Data.observed(model), expansion.model.guessed
        minima = minimise(model, data, centre, steps=_FIT_STEPS, tolerance=ROUGH_TOLERANCE)
        fit = Fit(model, minima.values[0], float(minima.deviance[0]), bool(minima.converged[0]))
        found = Minimum(hypothesis, expansion, fit, events, here - fit.deviance)
        if found.gain < _SETTLED or found.gain < _SETTLED + (noise := noise or found.bias):
            break
        is_hopeless = found.score - noise - _STEPS_TO_CATCH_UP * found.gain > give_up_above
        if is_hopeless or reach < _SHORTEST:
            break
    assert found is not None
    return found


def _resumed(builder: Builder, earlier: Minimum, events: int, for_slopes: int) -> Expansion:
    """At an earlier search's end. If its last step proves to be a bad one, then before that."""
    still_serve = _OUTGROWN * earlier.expansion.events_for_slopes >= for_slopes
    slopes = earlier.expansion if still_serve else for_slopes
    hypothesis, errors = earlier.hypothesis, earlier.errors
    trial = builder.expand(hypothesis, earlier.values, errors, events, earlier.expansion)
    before = earlier.score + earlier.gain + _CLEARLY_WORSE * earlier.variance**0.5
    if _at_centre(trial) < before + _SETTLED:
        return (
            trial
            if still_serve
            else builder.expand(hypothesis, earlier.values, errors, trial, slopes)
        )
    return builder.expand(hypothesis, earlier.expansion.model.guess, errors, events, slopes)


def _at_centre(expansion: Expansion) -> float:
    """−2 ln L where it was simulated, which owes nothing to its slopes."""
    model = expansion.model
    return float(deviance(model, model.guessed, Data.observed(model))[0])


def _within(model: Model, reach: Numbers, share: float) -> Model:
    """With each parameter's bounds within this share of its reach from the centre."""
    parameters = []
    for p in model.parameters:
        centre, distance = model.guess[p.name], share * reach.get(p.name, np.inf)
        low, high = max(p.low, centre - distance), min(p.high, centre + distance)
        if p.name == "width" and p.floats and centre > _NEARLY_NO_WIDTH * p.high:
            low = max(low, centre * (1 - share * _MOST_NARROWING))
        parameters.append(replace(p, start=p.start if p.sigma else centre, low=low, high=high))
    return replace(model, parameters=tuple(parameters))
