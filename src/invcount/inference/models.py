"""Which of the user's named models the data allow at 95% confidence.

Δ is −2 ln L at a model's minimum, less that of the best model. Fixed shapes are not nested, so its
p-value comes from toys. A model is allowed if it passes that test and describes the data.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.stats import chi2

from invcount.inference.fit import Fit
from invcount.inference.toys import BATCH, ToyBatch
from invcount.inference.verdict import ALPHA, MOST_FAILED_TOYS, WORST_FIT
from invcount.model.likelihood import Data, best_factors
from invcount.model.model import SIGNAL
from invcount.signal.simulated import MASS
from invcount.support.arrays import Floats
from invcount.support.progress import Progress
from invcount.support.workers import Workers

LEAST_THRESHOLD = float(chi2.isf(ALPHA, 1))
"""Toys may raise it. Where two models are far apart they would exclude one at any Δ, but only if
the truth were exactly one of the two."""
FAR = 1.3
"""A stretch keeps the shape that the production has at the simulated mass. Beyond this factor it
can no longer show that a model describes the data."""
TOYS = 500
"""For each model, unless the user asks for another number."""
_FIRST_LOOK, _CLEARLY_BELOW = 40, 0.7
"""If this many toys all stay below this share of a Δ, more of them would not allow it."""


@dataclass(frozen=True, eq=False)
class SimulatedFit:
    """The best fit of a template from the user's events.

    Attributes:
        weight: The data's sum of weights that one effective simulated event stands for.
    """

    fit: Fit
    weight: float
    stretch: float = 1.0
    """For a named model: see `Stretched.per_mass`."""

    @property
    def is_far(self) -> bool:
        """Whether the fit clearly asks for masses further from the simulated ones than `FAR`."""
        (place,), fit = np.flatnonzero(np.array(self.fit.model.names) == MASS), self.fit
        error = fit.covariance[place, place] ** 0.5 / fit.values[place]
        return bool(abs(np.log(self.stretch * fit.values[place])) - 2 * error > np.log(FAR))

    @cached_property
    def noise(self) -> Floats:
        """The relative error of each bin's expectation, from the simulated events."""
        model, values = self.fit.model, self.fit.values[None]
        signal = np.maximum(model.components(values, [SIGNAL])[SIGNAL][0], 0.0)
        errors = np.sqrt(signal * self.weight / model.per_bin("unit"))
        return np.minimum(errors / model.expected(values)[0], 1.0)

    @cached_property
    def variance(self) -> float:
        """Of its −2 ln L, from the simulated events."""
        model = self.fit.model
        data, expected = Data.observed(model), model.expected(self.fit.values[None])
        residuals = best_factors(expected, data, model.per_bin("accuracy")) * expected - data.counts
        return float(np.sum((2 * residuals * self.noise) ** 2))


@dataclass(frozen=True)
class ModelTest:
    """The test of one model.

    Attributes:
        p_value: None if no toys were drawn, or too many failed.
        toys: In those drawn from this model, its −2 ln L less that of each other model.
    """

    fit: Fit
    delta: float
    delta_error: float
    threshold: float
    p_value: float | None
    toys: Mapping[str, Floats]
    is_withheld: bool = False
    """Whether it passes, but neither it nor any other that does was simulated near its fit."""

    @property
    def describes_data(self) -> bool:
        return self.fit.goodness >= WORST_FIT

    @property
    def passes(self) -> bool:
        return self.delta <= self.threshold and self.describes_data

    @property
    def allowed(self) -> bool:
        return self.passes and not self.is_withheld


@dataclass(frozen=True)
class NoisyToys(ToyBatch):
    """In each toy, each rival's template is as another simulation of its size would give it."""

    noises: Sequence[Floats]

    def draw(self) -> list[Data]:
        generator = np.random.default_rng((*self.seed, len(self.rivals)))
        found = []
        for data, noise in zip(super().draw(), self.noises, strict=True):
            change = np.expm1(generator.normal(0.0, noise, data.factors.shape))
            found.append(replace(data, factors=data.factors + change))
        return found


def compare_models(
    fits: Mapping[str, SimulatedFit],
    toys: int,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
    verdict_only: bool = False,
) -> dict[str, ModelTest]:
    """Test each model against the best.

    Args:
        toys: How many to draw from each model.
        verdict_only: Whether to skip the toys that could not change a verdict.
    """
    best, tests = min(fits.values(), key=lambda each: each.fit.deviance), {}
    for number, (name, own) in enumerate(fits.items()):
        delta = own.fit.deviance - best.fit.deviance
        error = 0.0 if own is best else (own.variance + best.variance) ** 0.5
        test = ModelTest(own.fit, delta, error, LEAST_THRESHOLD, None if delta else 1.0, {})
        others = {other: each for other, each in fits.items() if other != name}
        if progress:
            progress("Fitting the models' toys", number, len(fits))
        if others and not (verdict_only and (test.passes or not test.describes_data)):
            # Two templates of one model differ by their noise, and toys from one of them would
            # take that for a true difference. So the model itself is among its rivals.
            nearest = min(others.values(), key=lambda each: each.fit.deviance)
            rivals = [*others.values(), replace(own, weight=nearest.weight)]
            draw = partial(deficits, own, rivals, seed=(seed, number), workers=workers)
            if not (verdict_only and (draw(_FIRST_LOOK) < _CLEARLY_BELOW * delta).all()):
                test = _judged(test, draw(toys), others)
        tests[name] = test
    if progress:
        progress("Fitting the models' toys", len(fits), len(fits))
    # A far model is never the answer by itself. Beside a near one it stays, as not excluded.
    is_withheld = all(fits[name].is_far for name, each in tests.items() if each.passes)
    return {name: replace(t, is_withheld=is_withheld and t.passes) for name, t in tests.items()}


def deficits(
    truth: SimulatedFit,
    rivals: Sequence[SimulatedFit],
    toys: int,
    seed: tuple[int, ...],
    workers: Workers,
) -> Floats:
    """(rival, toy): −2 ln L of the truth above each rival's, with NaN where a fit failed.

    The last rival is the truth itself, with another's noise. A user has one pair of simulations,
    which may happen to favour either, so that difference counts in both directions.
    """
    fits, noises = zip(*((each.fit, each.noise) for each in (truth, *rivals)), strict=True)
    batches = [
        NoisyToys(truth.fit, fits, (*seed, first), min(BATCH, toys - first), noises)
        for first in range(0, toys, BATCH)
    ]
    own, *others = np.hstack(list(workers.map(NoisyToys.scores, batches)))
    return np.array([*(own - each for each in others[:-1]), np.abs(own - others[-1])])


def _judged(test: ModelTest, behind: Floats, names: Iterable[str]) -> ModelTest:
    fitted = behind[:, np.isfinite(behind).all(axis=0)]
    test = replace(test, toys=dict(zip(names, fitted[:-1], strict=True)))
    if fitted.size < (1 - MOST_FAILED_TOYS) * behind.size:
        return test
    # Counting the data as one more toy makes the p-value valid for any number of toys.
    deltas = np.sort(np.maximum(fitted.max(axis=0), 0.0))
    total = len(deltas) + 1
    return replace(
        test,
        threshold=max(LEAST_THRESHOLD, float(deltas[-max(int(ALPHA * total), 1)])),
        p_value=(int(np.sum(deltas >= test.delta)) + 1) / total,
    )
