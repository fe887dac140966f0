"""Every hypothesis fitted to one dataset, and the counts that survive."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from invcount.errors import InputError
from invcount.inference import verdict
from invcount.inference.contest import Contest, best_of_each, lowest
from invcount.inference.fit import Fit, fit, refit
from invcount.inference.minimiser import ROUGH_TOLERANCE
from invcount.inference.models import TOYS, SimulatedFit, deficits
from invcount.inference.search import Minimum, delta_error
from invcount.inference.toys import run_toys
from invcount.inference.unequal import is_unequal
from invcount.model.smooth import Tail
from invcount.options.assumptions import OF_THE_PAPER
from invcount.signal.builder import Builder
from invcount.signal.hypothesis import ONE_PARENT
from invcount.support.arrays import Floats
from invcount.support.progress import Progress
from invcount.support.workers import Workers

ACCURACIES = (0.02, 0.05, 0.1)
"""If no count fits to within the default accuracy, the next of these is tried."""


@dataclass(frozen=True)
class Comparison:
    """The counts' minima and tests.

    Attributes:
        minima: Those of every split.
        conditional: The same under the paper's assumptions.
        toys: For each n, its Δ in pseudo-experiments.
        leads: Of the best signal over each spectrum with no endpoint, in −2 ln L.
    """

    contest: Contest
    minima: list[Minimum]
    conditional: list[Minimum]
    toys: dict[int, Floats]
    tests: dict[int, verdict.Test]
    leads: dict[Tail, float]
    no_fit: str | None

    @property
    def best(self) -> dict[int, Minimum]:
        return best_of_each(self.minima)

    @property
    def winner(self) -> Minimum:
        return lowest(self.minima)

    @cached_property
    def unequal(self) -> list[int]:
        """The counts whose two parents differ in mass."""
        return [n for n, each in self.best.items() if is_unequal(self.contest, each)]

    @property
    def established(self) -> bool:
        """Whether the best signal clearly beats every spectrum with no endpoint."""
        return min(self.leads.values()) >= verdict.ESTABLISHED

    @property
    def allowed(self) -> list[int]:
        return [] if self.no_fit else self.passing(self.minima, self.tests)

    def passing(self, minima: Sequence[Minimum], tests: dict[int, verdict.Test]) -> list[int]:
        """If there may be no endpoint, its shape excludes no count. But one parent is told from
        two by the whole event, so that test stands.
        """
        return [
            n
            for n, each in best_of_each(minima).items()
            if tests[n].passes or not (self.established or each.hypothesis.topology == ONE_PARENT)
        ]


def compare(
    builder: Builder, workers: Workers, progress: Progress | None = None, verdict_only: bool = False
) -> Comparison:
    """Find the minimum of each count, and test it.

    Args:
        verdict_only: Whether the conditional minima may stay rough.
    """
    settings = builder.settings
    general = [each for n in settings.n for each in builder.hypotheses(n)]
    of_paper = [each for n in settings.n for each in builder.hypotheses(n, OF_THE_PAPER)]
    if not general:
        raise out_of_reach(builder)
    contest = Contest(builder, workers, progress)
    rough = contest.first([*general, *of_paper])
    minima = contest.precise(
        [each for each in rough if each.hypothesis in general], 3 * settings.precision
    )
    minima += contest.again(minima, lowest(minima))
    looser = [each for each in ACCURACIES if each > builder.accuracy >= ACCURACIES[0]]
    minima = contest.before_excluding(contest.precise(minima, settings.precision))
    minima = [each.polished() for each in minima]
    if lowest(minima).fit.goodness < verdict.WORST_FIT and looser:
        return compare(builder.with_accuracy(looser[0]), workers, progress, verdict_only)

    own = {each.hypothesis: each for each in [*rough, *sorted(minima, key=lambda m: -m.score)]}
    conditional = [own[each] for each in of_paper]
    if set(of_paper) != set(general) and conditional and not verdict_only:
        narrower = [each for each in conditional if each.hypothesis not in general]
        behind = [m for m in narrower if m.score > lowest(minima).score + verdict.THRESHOLD / 2]
        conditional += contest.again(behind, lowest(minima))
        conditional = contest.precise(conditional, settings.precision, for_verdict=True)
        conditional = contest.before_excluding(conditional)
    # A fit under assumptions is also one without them, so no count may be left above it.
    best, winner = best_of_each(minima), lowest(minima)
    others = (each for each in conditional if each not in minima)
    if lower := [m for m in others if undercuts(m, best[m.hypothesis.n], winner)]:
        minima = [each.polished() for each in contest.precise(minima + lower, settings.precision)]
    best, winner = best_of_each(minima), lowest(minima)
    toys = {}
    if settings.toys:
        rivals = [m.fit for m in minima if m.score < best[m.hypothesis.n].score + verdict.THRESHOLD]
        truths = {n: each.fit for n, each in best.items()}
        toys = run_toys(truths, rivals, settings.toys, settings.seed, workers, progress)
    for n in builder.simulations.keys() & best.keys():
        if best[n].score - winner.score > verdict.THRESHOLD:
            toys[n] = _with_its_noise(builder, best[n], winner, toys.get(n), workers)
    # A spectrum with no endpoint has no categories, so it is set beside the signal in one.
    closest = winner.in_one_spectrum()
    leads = {
        t: fit(builder.background_model(t)).deviance - closest.deviance for t in get_args(Tail)
    }
    no_fit = verdict.why_no_fit(winner.fit.goodness, leads, builder.size)
    return Comparison(contest, minima, conditional, toys, tested(minima, toys), leads, no_fit)


def undercuts(narrower: Minimum, general: Minimum, winner: Minimum) -> bool:
    """Whether a fit under assumptions is clearly lower, or would allow an excluded count.

    A noisy general fit is never clearly beaten, and must not exclude its count for that reason.
    """
    limit = winner.score + verdict.THRESHOLD
    return narrower.beats(general) or narrower.score <= limit < general.score


def _with_its_noise(
    builder: Builder, own: Minimum, winner: Minimum, toys: Floats | None, workers: Workers
) -> Floats:
    """The toys of a `--template`, in which it also meets itself with the winner's noise."""
    n, weights = own.hypothesis.n, {n: each[0].weight for n, each in builder.simulations.items()}
    truth, twin = (SimulatedFit(own.fit, weights.get(m.hypothesis.n, 0.0)) for m in (own, winner))
    settings = builder.settings
    (behind,) = deficits(truth, [twin], settings.toys or TOYS, (settings.seed, n), workers)
    return behind if toys is None else np.maximum(behind, toys)


def tested(minima: Sequence[Minimum], toys: dict[int, Floats]) -> dict[int, verdict.Test]:
    winner = lowest(minima)
    return {
        n: verdict.judge(each.score - winner.score, delta_error(each, winner), toys.get(n))
        for n, each in best_of_each(minima).items()
    }


def as_one_spectrum(minimum: Minimum) -> Fit:
    """The same shape with the categories added, with only its parts' sizes fitted again."""
    if not any(channel.category for channel in minimum.fit.model.channels):
        return minimum.fit
    model = minimum.expansion.in_one_spectrum()
    shape = {name: minimum.values[name] for name in model.names if name not in model.sizes}
    return refit(model.fixing(shape), minimum.at(model), ROUGH_TOLERANCE)


def out_of_reach(builder: Builder) -> InputError:
    """The error for given masses that leave no hypothesis."""
    low, high = builder.endpoints
    return InputError(
        f"The given masses put the endpoint outside {low:.4g} to {high:.4g} GeV, where these "
        "events could have it. Check --mass and --invisible-mass (in GeV), or set them free."
    )
