"""The search for each hypothesis's best fit to whole events: simulate, fit, and simulate there.

An expansion holds only near its centre, so a few rough ones lead to the minimum. Only a hypothesis
that can contend then gets the many events that make its noise small.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from invcount.decays.draws import BLOCK
from invcount.decays.hypothesis import POINT_LIKE, SOFT, Hypothesis
from invcount.inference.fit import Fit, guessed
from invcount.inference.minimiser import ROUGH_TOLERANCE, minimise
from invcount.inference.verdict import BOUND
from invcount.model.likelihood import Data, deviance
from invcount.model.whole_event.builder import EventBuilder
from invcount.model.whole_event.expansion import (
    Expander,
    Expansion,
    Motion,
    NamedValues,
    narrowed,
)
from invcount.model.whole_event.joint import JointEvents, JointExpander, JointExpansion, JointMotion
from invcount.model.whole_event.parent import EDGE_WIDTH, ENDPOINT, FRACTION
from invcount.support.arrays import Floats
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers

AnyEventBuilder = EventBuilder | JointEvents
"""Of one region or of several. Each takes only the expansions of its own expanders."""

# Simulated events for each observed one, and the fewest and most blocks of them.
_ROUGH, _SLOPES, _FINE = (5, 2, 6), (12, 2, 10), (50, 4, 128)
_REACHES = (1.0, 1.0, 1.0, 0.8, 0.6, 0.5, 0.5)
"""Of each rough step. They shrink, so that a search which overshoots still ends."""
_NOISE_AIM, _MOST_FINE = 0.7, 300
"""Uneven weights call for more events: enough for this noise, up to so many for each observed."""
_SMALL_SAMPLE = 1000
"""Effective events beyond which the aim for the noise grows as their square root."""
_SETTLED = 10.0
"""A step that gains less than this, beyond its noise, is followed by no other."""
_CONTENDS = 50.0
"""A rough fit further than this above the best, beyond its noise, is not made finer."""
_HOPELESS = 3.0
"""Of −2 ln L per bin. A fit this bad needs no polish."""
_OTHER_MASSES = (0.94, 1.1)
"""Each step also starts from these multiples, as a few far events can hold a mass in place."""
_AT_RISK, _RETRIES = 20.0, 2
"""A count this near the best, yet excluded, takes further steps while they still gain."""
_STILL_MOVING = 2.5
"""The gain in −2 ln L of the last step, above which such a count takes another."""
_SOFT_MATTERS = 2.0
"""A soft fit that beats every lower count by this has its point-like twin searched too."""
_CLEARLY_SOFT = 0.25
"""Up to this softness, the soft expansion holds for its point-like twin as well."""
_FINE_STEPS = 4
_CAUTION = 0.5
"""Rough steps narrow each prior by this, or they would follow their noise to uneven weights."""


@dataclass(frozen=True)
class Step:
    """An expansion, the fit within its reach, and what that gained over its centre."""

    expander: Expander | JointExpander
    expansion: Expansion | JointExpansion
    fit: Fit
    gain: float
    blocks: int

    def contends_with(self, score: float) -> bool:
        return self.fit.score < score + _CONTENDS + 3 * self.fit.model.noise

    @property
    def n(self) -> int:
        return self.expansion.hypothesis.n

    @property
    def values(self) -> NamedValues:
        return self.expansion.guess

    @property
    def errors(self) -> NamedValues:
        """Of each coordinate. Noisy slopes would make that of an unmeasured mass seem small."""
        model, parent = self.fit.model, self.expansion.parent
        errors = dict(zip(model.names, np.sqrt(np.diag(self.fit.covariance)), strict=True))

        def coordinate(name: str, rows: Floats) -> Floats:
            return parent.coordinates(model.named(rows))[name]

        for name in (ENDPOINT, EDGE_WIDTH, *([FRACTION] if parent.measures_both else [])):
            errors[name] = self.fit.error(partial(coordinate, name))
        return errors

    @property
    def past_anchors(self) -> bool:
        """Whether a parameter has gone as far as its slopes hold."""
        ranges = self.expansion.motion.ranges.items()
        return any(np.isclose(self.values[name], ends).any() for name, ends in ranges)


def expansions(
    builder: AnyEventBuilder,
    chosen: Sequence[Hypothesis],
    workers: Workers,
    progress: Progress | None = None,
) -> list[Any]:
    """Each hypothesis, expanded about its best fit."""

    def search(hypotheses: Sequence[Hypothesis], rivals: Sequence[Step]) -> list[Step]:
        rough = tracked("Searching", lambda h: _rough(builder, h), hypotheses, workers, progress)
        best = min(step.fit.score for step in [*rough, *rivals])

        def finish(step: Step) -> Step:
            return _fine(builder, step, best) if step.contends_with(best) else step

        steps = tracked("Simulating the best fits", finish, rough, workers, progress)
        every = [*steps, *rivals]
        return tracked(
            "Searching again", lambda s: _again(builder, s, every), steps, workers, progress
        )

    # A soft hypothesis holds its point-like twin, at a softness of 0.
    twins = {replace(each, topology=POINT_LIKE): each for each in chosen if each.topology == SOFT}
    first = [each for each in chosen if each not in twins]
    steps = dict(zip(first, search(first, []), strict=True)) if first else {}
    # But that may be far from the centre, so a twin that could exclude a count is searched too.
    decisive = [
        twin
        for twin, soft in twins.items()
        if twin in chosen and _beats_lower_count(steps[soft], list(steps.values()))
    ]
    if decisive:
        steps |= dict(zip(decisive, search(decisive, list(steps.values())), strict=True))
    return [
        steps[each].expansion if each in steps else steps[twins[each]].expansion.point_like()
        for each in chosen
    ]


def _beats_lower_count(soft: Step, steps: Sequence[Step]) -> bool:
    lower = [step.fit.score for step in steps if step.n < soft.n]
    far = soft.values["softness"] > _CLEARLY_SOFT
    return far and soft.fit.score < min(lower, default=-np.inf) - _SOFT_MATTERS


def _rough(builder: AnyEventBuilder, hypothesis: Hypothesis) -> Step:
    expander, values = builder.expander(hypothesis)
    blocks = _blocks(builder, *_ROUGH)
    motion = expander.motion(values, {}, blocks // 2)
    for number, reach in enumerate(_REACHES):
        step = _step(builder, expander, values, motion, blocks, reach, _CAUTION)
        values, bins = step.values, len(step.fit.model.per_bin("unit"))
        if number and step.fit.deviance - 3 * step.gain > _HOPELESS * bins + step.fit.model.noise:
            break
        if number and step.gain < _SETTLED + step.fit.model.noise and not step.past_anchors:
            break
        if step.past_anchors or (not number and step.gain > 10 * _SETTLED):
            motion = expander.motion(values, step.errors, blocks // 2)
    return step


def _fine(builder: AnyEventBuilder, step: Step, best: float) -> Step:
    """Steps until one gains little. After a long one, the next has fewer events."""
    most = _fine_blocks(builder, step.fit.model.noise)
    fewer = max(2 * (most // 6), min(most, _FINE[1] * 3))
    for number in range(_FINE_STEPS):
        is_far = not number or step.gain > 3 * _SETTLED + step.fit.model.noise
        motion = step.expansion.motion
        if is_far or step.past_anchors:
            motion = step.expander.motion(step.values, step.errors, _blocks(builder, *_SLOPES))
        blocks = fewer if is_far and number < _FINE_STEPS - 1 else most
        step = _step(builder, step.expander, step.values, motion, blocks, 1.0)
        if not step.contends_with(best) or (blocks == most and step.gain < 1.5 * _SETTLED):
            break
    return step


def _again(builder: AnyEventBuilder, step: Step, every: Sequence[Step]) -> Step:
    """Go on with the best fit of a count that is about to be excluded: it may not have arrived."""
    best = min(each.fit.score for each in every)
    if any(each.n == step.n and each.fit.score < step.fit.score for each in every):
        return step
    for _ in range(_RETRIES):
        if not (BOUND < step.fit.score - best < _AT_RISK and step.gain > _STILL_MOVING):
            break
        motion = step.expansion.motion
        step = _step(builder, step.expander, step.values, motion, step.blocks, 1.0)
    return step


def _step(
    builder: AnyEventBuilder,
    expander: Any,
    values: NamedValues,
    motion: Motion | JointMotion,
    blocks: int,
    reach: float,
    caution: float = 1.0,
) -> Step:
    expansion = expander.expand(values, motion, blocks, reach)
    model = builder.model(expansion)
    model = replace(model, parameters=narrowed(model.parameters, expansion.trusted))
    start = guessed(model)
    starts = np.repeat(start, len(_OTHER_MASSES) + 1, axis=0)
    starts[1:, model.names.index("mass")] *= _OTHER_MASSES
    data = Data.observed(model, len(starts))
    careful = (replace(p, sigma=p.sigma and caution * p.sigma) for p in model.parameters)
    searched = replace(model, parameters=tuple(careful))
    minima = minimise(searched, data, starts, steps=15, tolerance=ROUGH_TOLERANCE)
    best = np.argmin(minima.deviance)
    true = deviance(model, minima.values, data)[best]
    fit = Fit(model, minima.values[best], float(true), converged=True)
    found = {**values, **dict(zip(model.names, map(float, fit.values), strict=True))}
    gain = float(deviance(searched, start, Data.observed(model))[0] - minima.deviance[best])
    return Step(expander, replace(expansion, guess=found), fit, gain, blocks)


def _blocks(builder: AnyEventBuilder, each: int, fewest: int, most: int) -> int:
    """An even number, since two halves measure the noise."""
    return 2 * int(np.clip(np.ceil(each * builder.size / BLOCK / 2), fewest / 2, most / 2))


def _fine_blocks(builder: AnyEventBuilder, rough_noise: float) -> int:
    each, *limits = _FINE
    # A large sample leads by more, and can bear more noise.
    aim = _NOISE_AIM * max(builder.size / _SMALL_SAMPLE, 1.0) ** 0.5
    needed = _blocks(builder, *_ROUGH) * BLOCK / builder.size * rough_noise / aim
    return _blocks(builder, int(np.clip(needed, each, _MOST_FINE)), *limits)
