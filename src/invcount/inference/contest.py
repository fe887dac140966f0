"""The minima of rival hypotheses, each made as precise as the verdict needs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from invcount.inference.search import Minimum, delta_error, rough_events, search
from invcount.inference.verdict import THRESHOLD
from invcount.options.assumptions import OF_THE_PAPER
from invcount.signal.builder import Builder
from invcount.signal.hypothesis import ONE_PARENT, SIMULATION, Hypothesis
from invcount.signal.template import Numbers
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers

_IN_CONTENTION = 30.0
"""A count with a larger Δ is not made precise."""
_HOPELESS = 100.0
"""A count with a larger Δ is searched again from the winner's fit alone."""
_NARROWLY = THRESHOLD, 2 * THRESHOLD
"""The Δ of a count whose exclusion a slightly better fit would undo."""
_PRECISION_LOST, _ROUGH_SHARE = 0.03, 0.1
"""The error that Δ may have grows by the first share of its distance above the threshold. Out of
contention it may be the second share of Δ."""
_LOST_FOR_A_VERDICT = 0.25
"""Where only the verdict counts, it grows by this share of the distance on either side."""
_GROWTH = 1.5, 8.0
"""The least and the largest factor by which one round raises the simulated events."""
_SPARE = 1.3
"""A round aims past what it needs, which is cheaper than one more round."""
_MOST_EVENTS = 6e6
"""For one template at a precision of 1, which bounds the wait. It grows as the inverse square."""


@dataclass(frozen=True, eq=False)
class Contest:
    """Searches the hypotheses of one builder, several at a time."""

    builder: Builder
    workers: Workers
    progress: Progress | None = None

    def first(self, hypotheses: Sequence[Hypothesis]) -> list[Minimum]:
        """Rough minima of these hypotheses, and of the same under the paper's assumptions.

        Each is searched from its fit under those, which it can only improve on. If its parents may
        be unequal, it is also searched from where they are.
        """
        builder, events, found = self.builder, rough_events(self.builder), list[Minimum]()
        simple = (h.assuming(*OF_THE_PAPER) for h in hypotheses if h.topology != ONE_PARENT)
        simplest = list(dict.fromkeys(filter(builder.is_possible, simple)))

        def searched(job: tuple[Hypothesis, Numbers]) -> Minimum:
            return self._search(job[0], builder.start(*job), events, found)

        # The first tells the others how the parents were made, and what the detector is like.
        for group in (simplest[:1], simplest[1:]):
            known = builder.shared(lowest(found).values) if found else {}
            found += self._each("Searching", searched, [(each, known) for each in group])
        jobs, earlier = [], {each.hypothesis: each.values for each in found}
        for hypothesis in (each for each in dict.fromkeys(hypotheses) if each not in earlier):
            values = earlier.get(hypothesis.assuming(*OF_THE_PAPER), {})
            jobs += [
                (hypothesis, values | each) for each in builder.releases(hypothesis, bool(values))
            ]
        more = self._each("Searching", searched, jobs)
        return found + [each for each in more if not any(each.repeats(other) for other in more)]

    def precise(
        self, minima: Sequence[Minimum], precision: float, for_verdict: bool = False
    ) -> list[Minimum]:
        """Simulate more, until each count's Δ has this error near the threshold.

        Args:
            for_verdict: Whether Δ need only be precise enough to tell its side of the threshold.
        """
        minima = list(minima)
        while jobs := [
            (each, growth)
            for each in minima
            if (growth := _growth_needed(each, minima, precision, for_verdict)) > 1
            and self._can_grow(each, precision)
        ]:
            done = self._each(
                "Simulating more",
                lambda job, rivals=minima: self._grown(job[0], job[1], precision, rivals),
                jobs,
            )
            better = {earlier: new for (earlier, _), new in zip(jobs, done, strict=True)}
            minima = [better.get(each, each) for each in minima]
        return minima

    def alone(self, minimum: Minimum, precision: float) -> Minimum:
        """Simulate more, until its own −2 ln L has this error."""
        while (growth := minimum.variance / precision**2) > 1 and self._can_grow(
            minimum, precision
        ):
            minimum = self._grown(minimum, growth, precision, [])
        return minimum

    def if_below(
        self, hopeless: float, hypothesis: Hypothesis, values: Numbers, events: int
    ) -> Minimum:
        """A rough minimum, or one with this many events if it could lie below `hopeless`."""
        builder = self.builder
        start = builder.start(hypothesis, values)
        rough = search(builder, hypothesis, start, rough_events(builder), hopeless)
        is_close = rough.score - rough.bias - 2 * rough.variance**0.5 < hopeless
        if is_close and events > rough.events:
            return search(builder, hypothesis, rough, events, hopeless)
        return rough

    def again(self, minima: Iterable[Minimum], winner: Minimum) -> list[Minimum]:
        """Further minima of each count.

        Its best hypothesis is searched from the winner's fit, and from the far end of each
        parameter that has no prior.
        """
        builder, events = self.builder, rough_events(self.builder)
        leaders = [m for m in best_of_each(minima).values() if m.hypothesis.topology != SIMULATION]

        def elsewhere(earlier: Minimum) -> Minimum:
            """Rough searches share their random numbers, and so can be set beside each other."""
            hypothesis = earlier.hypothesis
            own = self._search(hypothesis, earlier.values, events, [])
            starts = [earlier.far_ends] if own.score - winner.score < _HOPELESS else []
            if earlier is not winner:
                starts.append(earlier.values | builder.shared(winner.values))
            others = (
                self._search(hypothesis, builder.start(hypothesis, s), events, [own])
                for s in starts
            )
            better = [each for each in others if each.improves_on(own)]
            # A search that was given up, far out of contention, has now been finished.
            was_given_up = (
                earlier.gain > THRESHOLD and earlier.score - winner.score > _IN_CONTENTION
            )
            return lowest(better or ([earlier, own] if was_given_up else [earlier]))

        return [m for m in self._each("Searching again", elsewhere, leaders) if m not in leaders]

    def before_excluding(self, minima: Sequence[Minimum]) -> list[Minimum]:
        """These, and any lower ones of the narrowly excluded counts.

        Each is searched from the winner's fit with all its events, as a rough search cannot tell
        valleys apart that differ by a few units.
        """
        builder, winner, (low, high) = self.builder, lowest(minima), _NARROWLY
        narrowly = [
            each
            for each in best_of_each(minima).values()
            if low < each.score - winner.score < high and each.hypothesis.topology != SIMULATION
        ]

        def from_winner(earlier: Minimum) -> Minimum:
            hypothesis = earlier.hypothesis
            start = builder.start(hypothesis, earlier.values | builder.shared(winner.values))
            found = search(builder, hypothesis, start, earlier.events, earlier.score)
            return lowest([earlier, found])

        better = dict(zip(narrowly, self._each("Checking", from_winner, narrowly), strict=True))
        return [better.get(each, each) for each in minima]

    def _can_grow(self, minimum: Minimum, precision: float) -> bool:
        is_ours = minimum.hypothesis.topology != SIMULATION
        return is_ours and _GROWTH[0] * minimum.events < _MOST_EVENTS / precision**2

    def _grown(
        self, earlier: Minimum, growth: float, precision: float, rivals: Sequence[Minimum]
    ) -> Minimum:
        wanted = earlier.events * float(np.clip(_SPARE * growth, *_GROWTH))
        events = round(min(wanted, _MOST_EVENTS / precision**2))
        return self._search(earlier.hypothesis, earlier, events, rivals)

    def _search(
        self,
        hypothesis: Hypothesis,
        start: Numbers | Minimum,
        events: int,
        rivals: Iterable[Minimum],
    ) -> Minimum:
        best = min((each.score for each in rivals), default=np.inf)
        return search(self.builder, hypothesis, start, events, best + _IN_CONTENTION)

    def _each(
        self, task: str, function: Callable[..., Minimum], items: Sequence[object]
    ) -> list[Minimum]:
        return tracked(task, function, items, self.workers, self.progress) if items else []


def lowest(minima: Iterable[Minimum]) -> Minimum:
    return min(minima, key=lambda each: each.score)


def best_of_each(minima: Iterable[Minimum]) -> dict[int, Minimum]:
    """For each n, its best split."""
    best: dict[int, Minimum] = {}
    for each in sorted(minima, key=lambda each: each.score):
        best.setdefault(each.hypothesis.n, each)
    return dict(sorted(best.items()))


def _growth_needed(
    one: Minimum, minima: Sequence[Minimum], precision: float, for_verdict: bool
) -> float:
    """The factor by which its simulated events must grow."""
    best, winner = best_of_each(minima), lowest(minima)

    def wanted(rival: Minimum) -> float:
        delta = rival.score - winner.score
        above = delta - THRESHOLD
        lost = _LOST_FOR_A_VERDICT * abs(above) if for_verdict else _PRECISION_LOST * max(above, 0)
        return max(precision + lost, _ROUGH_SHARE * (delta - _IN_CONTENTION / 2))

    leader = best[one.hypothesis.n]
    if one is not leader:
        # It matters only while its noise could hide that it is the best of its count.
        error = delta_error(one, leader)
        hidden = one.score - one.bias - error < leader.score - leader.bias
        hidden &= not one.is_near(leader)
        return (
            (error / (2.5 * wanted(leader))) ** 2 if hidden and one.events < leader.events else 0.0
        )
    rivals = [each for each in best.values() if each is not one] if one is winner else [winner]
    growths = [
        (delta_error(one, other) / wanted(other if one is winner else one)) ** 2
        for other in rivals
        if one.variance >= other.variance / 2
    ]
    # Even a fit with no rival near it has a mass and a goodness to report.
    return max([*growths, one.bias / (3 * precision) * (one is winner)])
