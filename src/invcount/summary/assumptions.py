"""What stated assumptions add to a verdict, and what is left open without them."""

from invcount import records
from invcount.inference.comparison import Comparison, tested
from invcount.inference.contest import lowest
from invcount.inference.extra_invisible import SHARES, ShareProfile
from invcount.inference.verdict import CLAIM, WORST_FIT, significance
from invcount.options.assumptions import ASSUMPTIONS, EQUAL_PARENTS, OF_THE_PAPER, PHASE_SPACE
from invcount.options.settings import Settings
from invcount.selection.visible import Visible

_HIGHEST_SHOWN = 50.0
"""The profile is stored up to this Δ(−2 ln L)."""


def assumed(settings: Settings, visible: Visible) -> list[str]:
    """The assumptions that the verdict itself rests on."""
    return [name for name in settings.assumptions if name != EQUAL_PARENTS or len(visible.legs) > 1]


def conditional(comparison: Comparison) -> list[records.Conditional]:
    """The verdict under the paper's assumptions, unless the data reject those."""
    settings, minima = comparison.contest.builder.settings, comparison.conditional
    if not minima:
        return []
    best, tests = lowest(minima), tested(minima, {})
    cost, rejected = max(best.score - comparison.winner.score, 0.0), []
    if significance(cost) > CLAIM or best.fit.goodness < WORST_FIT:
        is_unequal = comparison.winner.hypothesis.n in comparison.unequal
        rejected = [EQUAL_PARENTS if is_unequal else PHASE_SPACE]
    verdict = records.Conditional(
        assumes=[name for name in ASSUMPTIONS if name in (*OF_THE_PAPER, *settings.assume)],
        n_allowed=[] if rejected else comparison.passing(minima, tests),
        goodness_of_fit=best.fit.goodness,
        delta_twice_nll={n: test.delta for n, test in tests.items()},
        delta_error={n: test.delta_error for n, test in tests.items()},
        cost=cost,
        rejected=rejected,
    )
    return [verdict]


def extra_invisible(comparison: Comparison, profile: ShareProfile) -> records.ExtraInvisible:
    """Its lower end is zero unless every count with one invisible in each decay is excluded."""
    low, high = profile.interval
    parents = comparison.contest.builder.parents
    is_needed = parents in comparison.best and min(comparison.allowed) > parents
    shown = profile.deltas < _HIGHEST_SHOWN
    return records.ExtraInvisible(
        low=low if is_needed else 0.0,
        high=high if comparison.established else 1.0,
        shares=SHARES[shown].round(4).tolist(),
        delta_twice_nll=profile.deltas[shown].tolist(),
        phase_space=profile.phase_space,
    )
