"""The share of decays that hold one more invisible, as under a Z3 symmetry (arXiv:1012.4460)."""

from dataclasses import replace

import numpy as np

from invcount.inference.contest import Contest, lowest
from invcount.inference.scans import profile
from invcount.inference.verdict import THRESHOLD
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.records import Mixture
from invcount.signal.hypothesis import MIXTURE, TWO_PROCESSES, Hypothesis

_SHARES = np.linspace(0, 1, 26)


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

    points = [own.fit, *profile(own.fit, [{"extra_share": share} for share in _SHARES])]
    inside = [p.value("extra_share") for p in points if p.deviance <= own.score + THRESHOLD]
    # The ends of the range have fits of their own, which a template from afar cannot match.
    ends = [m for m in minima if m.hypothesis in alike and m.score <= own.score + THRESHOLD]
    inside += [each.hypothesis.split[0] - 1.0 for each in ends]
    half_step = _SHARES[1] / 2
    return Mixture(
        share=own.values["extra_share"],
        low=max(min(inside) - half_step, 0.0),
        high=min(max(inside) + half_step, 1.0),
        goodness_of_fit=own.fit.goodness,
        lead_over_z2=rival.score - own.score,
    )
