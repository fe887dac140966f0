"""Models of drawn events, as `count` builds them."""

from functools import cache

from drawn_spectra import joined, one_parent, power_law

import invcount
from invcount.inference.fit import fit

KINDS = ["plain", "sparse", "heavy", "joint", "background", "free background"]


def model_of(events, n, visible="mu", observable=None, **options):
    data = invcount.select(events, visible=visible, observable=observable, jobs=1)
    return invcount.build_model(data, n, **{"invisible_mass": 0, **options})._live.model


@cache
def best_fit(kind):
    match kind:
        case "plain":
            return fit(model_of(one_parent(1, 4000), 1))
        case "sparse":
            return fit(model_of(one_parent(1, 100), 2, mass="100+-3"))
        case "heavy":
            return fit(model_of(one_parent(2, 4000), 2, invisible_mass="free"))
        case "joint":
            events = one_parent(1, 4000, visibles=2)
            return fit(model_of(events, 1, visible="mu mu", observable=["mt", "mv"]))
        case "background":
            events = joined(one_parent(1, 4000), power_law(3000))
            return fit(
                model_of(events, 1, background=power_law(10_000, seed=1), background_yield=3000)
            )
        case "free background":
            events = joined(one_parent(1, 4000), power_law(3000))
            return fit(model_of(events, 1, background=power_law(10_000, seed=1)))
