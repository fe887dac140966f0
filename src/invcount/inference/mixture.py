"""The share of decays that hold one more invisible, as under a Z3 symmetry (arXiv:1012.4460)."""

from dataclasses import replace

import numpy as np

from invcount.inference.contest import Contest, best_of_each, lowest
from invcount.inference.search import Minimum, rough_events, search
from invcount.inference.verdict import THRESHOLD
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.records import Mixture
from invcount.signal.hypothesis import MIXTURE, TWO_PROCESSES, Hypothesis
from invcount.support.progress import tracked

_SHARES = np.linspace(0, 1, 51)
_HELD = (0.1, 0.3, 0.5, 0.7, 0.9)
"""The shares that get a fit of their own."""


def mixture(contest: Contest) -> Mixture:
    """Each parent decays with one invisible or with two, by itself and with the same masses.

    It is set beside all that Z2 could give in its place: one invisible in every decay, also with
    unequal parents or in two processes of different masses, and two in every decay.
    """
    builder, parents = contest.builder, contest.builder.parents
    pure = Hypothesis(parents, (1,) * parents)
    names = (*builder.settings.assumptions, EQUAL_PARENTS)
    mixed, processes = (
        replace(pure, topology=t).assuming(*names) for t in (MIXTURE, TWO_PROCESSES)
    )
    alike = [
        h for n in (parents, 2 * parents) for h in builder.hypotheses(n) if len(set(h.split)) == 1
    ]
    # A contest sets counts against each other, so here the mixture stands as an odd one.
    wanted = [replace(mixed, n=2 * parents + 1), processes, *alike]
    rough = [each for each in contest.first(wanted) if each.hypothesis in wanted]
    minima = contest.precise(rough, builder.settings.precision)
    (own,) = (each for each in minima if each.hypothesis.topology == MIXTURE)
    rival = lowest(each for each in minima if each is not own)

    def held_at(share: float) -> Minimum:
        """A template holds only near its own share, and the other parameters move far."""
        hypothesis = replace(own.hypothesis, held=(("extra_share", share),))
        start = builder.start(hypothesis, own.values)
        rough = search(builder, hypothesis, start, rough_events(builder))
        return search(builder, hypothesis, rough, own.events)

    scan = tracked("Scanning the mixture", held_at, _HELD, contest.workers, contest.progress)
    ends = best_of_each(each for each in minima if each.hypothesis in alike).values()
    points = [
        (own.values["extra_share"], own.score),
        *zip(_HELD, (each.score for each in scan), strict=True),
        *((each.hypothesis.split[0] - 1.0, each.score) for each in ends),
    ]
    # The square root of a profile is nearly straight on each side of its minimum.
    shares, scores = np.transpose(sorted(points))
    sigmas = np.interp(_SHARES, shares, np.sqrt(np.maximum(scores - own.score, 0.0)))
    inside = [own.values["extra_share"], *_SHARES[sigmas**2 <= THRESHOLD]]
    half_step = _SHARES[1] / 2
    return Mixture(
        share=own.values["extra_share"],
        low=max(float(min(inside) - half_step), 0.0),
        high=min(float(max(inside) + half_step), 1.0),
        goodness_of_fit=own.fit.goodness,
        lead_over_z2=rival.score - own.score,
    )
