"""The impacts, against fits that pyhf makes of the live models."""

import numpy as np
import pyhf
import pytest
from drawn_spectra import count, one_parent

import invcount

EVENTS = one_parent(1, 2000)
GIVEN = {"invisible_mass": 0, "width": 2, "jobs": 1}


def held_by_pyhf(n, names):
    data = invcount.select(EVENTS, visible="mu", jobs=1)
    model = invcount.build_model(data, n, **GIVEN)
    config = model.pyhf.config
    start = np.array(config.suggested_init())
    start[config.par_slice("mass")] = 100
    fixed = np.array(config.suggested_fixed()) | np.isin(config.par_names, names)
    found = pyhf.infer.mle.fit(model.data, model.pyhf, list(start), fixed_params=fixed.tolist())
    # Each count has its own constraints, whose normalisations are no part of a lead.
    nominal = model.pyhf.constraint_logpdf(np.array(config.auxdata), start)
    return float(pyhf.infer.mle.twice_nll(found, model.data, model.pyhf)[0] + 2 * nominal)


def test_an_impact_is_the_lead_with_its_group_held():
    result = count(EVENTS, n=[1, 2], **GIVEN)
    assert [each.cost for each in result.impacts] == sorted(e.cost for e in result.impacts)[::-1]
    (shape,) = (each for each in result.impacts if "tilt" in each.parameters)
    assert (shape.rival, sorted(shape.parameters)) == (2, ["bend", "tilt"])
    lead = held_by_pyhf(2, shape.parameters) - held_by_pyhf(1, shape.parameters)
    assert shape.lead == pytest.approx(lead, rel=0.02)
    assert shape.lead - shape.cost == pytest.approx(result.hypotheses[1].delta_twice_nll)
    assert shape.cost > 10


def test_a_count_with_no_rival_has_none():
    assert count(EVENTS, n=1, **GIVEN).impacts == []
