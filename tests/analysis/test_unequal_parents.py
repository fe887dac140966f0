"""Two parents of different masses, from a generator that shares no code with the templates."""

import pytest
from drawn_spectra import count

from analyses.calibration.distorted import Decay, flat
from invcount.inference import unequal


def counted(second_mass):
    events = Decay(1, (1, 1), flat, 500, 5, second_mass=second_mass).events(5000, 1)
    return count(events, "mu, mu", n=[2])


def test_unequal_parents_get_both_endpoints_and_no_conditional_verdict():
    result = counted(300)
    (fit,) = result.hypotheses
    assert fit.endpoint.value == pytest.approx(500, rel=0.05)
    assert fit.second_endpoint.value == pytest.approx(300, rel=0.05)
    assert result.conditional[0].rejected == ["equal-parents"]


def test_equal_parents_that_seem_unequal_in_one_valley_get_one_endpoint(monkeypatch):
    monkeypatch.setattr(unequal, "seems_unequal", lambda _: True)
    (fit,) = counted(None).hypotheses
    assert fit.endpoint.value == pytest.approx(500, rel=0.05)
    assert fit.second_endpoint is None
