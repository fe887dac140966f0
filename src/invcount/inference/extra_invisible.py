"""How much energy further invisibles could take: a profile of −2 ln L that starts at none.

The share is no parameter, but follows from the softness and the shape of m_I. So each fit gives a
parabola in it, and the profile is the lowest of those and of the line that joins them.
"""

from dataclasses import dataclass, replace

import numpy as np

from invcount.inference.comparison import Comparison
from invcount.inference.contest import best_of_each, lowest
from invcount.inference.search import Minimum
from invcount.inference.verdict import THRESHOLD
from invcount.options.assumptions import PHASE_SPACE
from invcount.signal.builder import Builder
from invcount.signal.hypothesis import SIMULATION, SOFT, Hypothesis
from invcount.support.arrays import Floats
from invcount.support.progress import tracked

SHARES = np.linspace(0.0, 0.8, 161)
_SOFTNESSES = (1.75, 1.35, 0.7, 0.0)
"""Two invisibles then fill an eighth, a third, two thirds and all of the range of m_I²."""
_FEWER_EVENTS = 5
"""The fits of the profile get this many times fewer simulated events than the winner."""
_SHAPING = ("softness", "mi_", "invisible_mass", "mv_")
_LEAST_SPREAD = 0.2
"""Of a parabola, over its share. The fits lie about twice that far apart."""


@dataclass(frozen=True)
class ShareProfile:
    """The mean share of its visible energy that a decay loses to further invisibles.

    Attributes:
        deltas: −2 ln L at each of `SHARES`, above that of the best count.
        phase_space: The share of each count, if its decays follow phase space.
    """

    deltas: Floats
    phase_space: dict[int, float]

    @property
    def interval(self) -> tuple[float, float]:
        inside = SHARES[self.deltas <= THRESHOLD]
        return float(inside[0]), float(inside[-1])


def share_profile(comparison: Comparison) -> ShareProfile | None:
    """None where the templates cannot show it: in m_V, or if they are the user's own."""
    contest, winner = comparison.contest, comparison.winner
    builder, parents = contest.builder, contest.builder.parents
    doubled = [h for h in builder.hypotheses(2 * parents) if h.split == (2,) * parents]
    if builder.of_mv or builder.simulations or not doubled:
        return None
    family = replace(doubled[0], topology=SOFT, assumes=doubled[0].assumes - {PHASE_SPACE})
    events = winner.events // _FEWER_EVENTS

    def fitted(hypothesis: Hypothesis) -> Minimum:
        hopeless = winner.score + 3 * THRESHOLD
        return contest.if_below(hopeless, hypothesis, builder.shared(winner.values), events)

    wanted = [replace(family, held=(("softness", each),)) for each in _SOFTNESSES]
    if not any(each.hypothesis.n == parents for each in comparison.minima):
        wanted += builder.hypotheses(parents)
    scan = tracked("Scanning the energy share", fitted, wanted, contest.workers, contest.progress)
    shares = {each: _share(builder, each) for each in (*scan, *comparison.minima)}
    curves = []
    for each, (share, error) in shares.items():
        spread = max(error, _LEAST_SPREAD * share / THRESHOLD**0.5, SHARES[1])
        curves.append(each.score + ((SHARES - share) / spread) ** 2)
    # The softness is continuous, so no gap lies between its fits, or between them and no extra.
    plain = lowest(each for each in shares if each.hypothesis.n == parents)
    line = sorted((shares[each][0], each.score) for each in (plain, *scan[: len(_SOFTNESSES)]))
    places, scores = np.transpose(line)
    curves.append(np.interp(SHARES, places, scores, right=np.inf))
    # A fit that is softer than any count may be can lie below the best count.
    deltas = np.maximum(np.min(curves, axis=0) - winner.score, 0.0)
    marks = {n: _share(builder, m)[0] for n, m in best_of_each(comparison.conditional).items()}
    return ShareProfile(deltas, marks)


def _share(builder: Builder, minimum: Minimum) -> tuple[float, float]:
    """At a fit, with its error."""
    if not minimum.hypothesis.has_several or minimum.hypothesis.topology == SIMULATION:
        return 0.0, 0.0
    fit, model = minimum.fit, minimum.fit.model
    places = [place for place in model.floating if model.names[place].startswith(_SHAPING)]
    rows = np.tile(fit.values, (len(places) + 1, 1))
    for row, place in zip(rows[1:], places, strict=True):
        p = model.parameters[place]
        row[place] += 0.02 * (p.high - p.low) * (1 if row[place] < (p.low + p.high) / 2 else -1)
    named = [dict(zip(model.names, row, strict=True)) for row in rows]
    share, *moved = builder.energy_shares(minimum.hypothesis, named)
    slopes = (np.array(moved) - share) / (rows[1:] - fit.values).sum(axis=1)
    return float(share), float(np.sqrt(slopes @ fit.covariance[np.ix_(places, places)] @ slopes))
