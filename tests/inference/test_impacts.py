"""The impacts, against fits that pyhf makes of the live models."""

import numpy as np
import pyhf
import pytest
from drawn_spectra import count, one_parent

import invcount
from invcount.inference.fit import fit
from invcount.inference.impacts import impacts

EVENTS = one_parent(1, 2000)
GIVEN = {"invisible_mass": 0, "width": 2, "jobs": 1}


def held_by_pyhf(model, names):
    config = model.pyhf.config
    start = np.array(config.suggested_init())
    for name in names:
        start[config.par_slice(name)] = config.param_set(name).auxdata
    fixed = np.array(config.suggested_fixed()) | np.isin(config.par_names, names)
    found = pyhf.infer.mle.fit(model.data, model.pyhf, list(start), fixed_params=fixed.tolist())
    # Each count has its own constraints, whose normalisations are no part of a lead.
    for name in config.auxdata_order:
        start[config.par_slice(name)] = config.param_set(name).auxdata
    nominal = model.pyhf.constraint_logpdf(np.array(config.auxdata), start)
    return float(pyhf.infer.mle.twice_nll(found, model.data, model.pyhf)[0] + 2 * nominal)


def test_an_impact_is_the_lead_with_its_group_held():
    data = invcount.select(EVENTS, visible="mu", jobs=1)
    models = {n: invcount.build_model(data, n, **GIVEN) for n in (1, 2)}
    found = impacts({n: fit(model._live.model) for n, model in models.items()})
    (shape,) = (each for each in found if "tail" in each.parameters)
    assert (shape.rival, sorted(shape.parameters)) == (2, ["far_tail", "tail"])
    one, two = (held_by_pyhf(model, shape.parameters) for model in models.values())
    assert shape.lead == pytest.approx(two - one, rel=0.02)


def test_a_result_lists_what_each_group_costs_its_delta_with_the_largest_first():
    result = count(EVENTS, n=[1, 2], **GIVEN)
    costs = [each.cost for each in result.impacts]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > 10
    for each in result.impacts:
        assert each.lead - each.cost == pytest.approx(result.hypotheses[1].delta_twice_nll)


def test_a_count_with_no_rival_has_none():
    assert count(EVENTS, n=1, **GIVEN).impacts == []
