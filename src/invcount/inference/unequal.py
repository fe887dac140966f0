"""Whether two parents differ in mass, by the user's word or by the data."""

from dataclasses import replace

from invcount.inference.contest import Contest
from invcount.inference.fit import Fit
from invcount.inference.scans import profile
from invcount.inference.search import Minimum
from invcount.inference.verdict import CLAIM, THRESHOLD, significance
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.signal.parent import INEQUALITY


def seems_unequal(fit: Fit) -> bool:
    """By this fit's template alone, which holds only near its own masses."""
    if INEQUALITY not in fit.model.names:
        return "second_mass" in fit.model.names
    if fit.at_bound(INEQUALITY) < 0:
        return False
    unbounded = (replace(p, low=0.0) if p.name == INEQUALITY else p for p in fit.model.parameters)
    fit = replace(fit, model=replace(fit.model, parameters=tuple(unbounded)))
    cost = profile(fit, [{INEQUALITY: 0.0}])[0].deviance - fit.deviance
    return significance(max(cost, 0.0)) > CLAIM


def is_unequal(contest: Contest, minimum: Minimum) -> bool:
    """Equal parents can have a valley of their own, so they get a search of their own."""
    seems = seems_unequal(minimum.fit)
    if not seems or INEQUALITY not in minimum.values:
        return seems
    equal, excluded = minimum.hypothesis.assuming(EQUAL_PARENTS), minimum.score + THRESHOLD
    return contest.if_below(excluded, equal, minimum.values, minimum.events).score > excluded
