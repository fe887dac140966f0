"""The rules that turn a Δ into a verdict."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from invcount.inference.verdict import CLAIM, THRESHOLD, judge, significance, why_no_fit

NO_ENDPOINT = "A background with no endpoint"


def test_a_count_is_allowed_up_to_the_95_percent_point_of_two_degrees_of_freedom():
    assert pytest.approx(-2 * math.log(0.05)) == THRESHOLD
    assert [judge(delta, 0.5).passes for delta in (0, THRESHOLD, 6.0)] == [True, True, False]


@pytest.mark.parametrize("delta", [0.0, 1.0, 6.0, 40.0])
def test_without_toys_the_p_value_is_that_of_the_chi_square(delta):
    test = judge(delta, 0.5)
    assert test.p_value == pytest.approx(math.exp(-delta / 2))
    assert (test.delta, test.delta_error, test.p_value_error) == (delta, 0.5, None)


@pytest.mark.parametrize(("delta", "expected"), [(5, False), (5.5, True), (6.5, True), (7, False)])
def test_a_delta_within_its_error_of_the_threshold_is_borderline(delta, expected):
    assert judge(delta, 0.8).is_borderline == expected


def test_the_threshold_is_at_1_96_deviations_and_a_claim_needs_a_delta_near_12():
    assert significance(0) == 0
    assert significance(THRESHOLD) == pytest.approx(1.96, abs=0.001)
    assert judge(11.8, 0).significance < CLAIM < judge(11.9, 0).significance


def test_the_significance_stays_finite_and_rises_where_the_p_value_underflows():
    found = np.array([significance(delta) for delta in np.arange(1300.0, 1600)])
    assert np.isfinite(found).all()
    assert (np.diff(found) > 0).all()
    assert significance(1e6) == pytest.approx(1000, rel=1e-3)


def test_the_data_count_as_one_more_toy_and_ties_are_beyond_them():
    test = judge(90.0, 0.5, np.arange(99.0))
    assert test.p_value == pytest.approx(0.1)
    assert test.p_value_error == pytest.approx(0.03)


def test_the_best_count_has_a_p_value_of_one_with_an_error():
    test = judge(0.0, 0.0, np.zeros(99))
    assert (test.passes, test.p_value, test.p_value_error) == (True, 1, 0.01)


@pytest.mark.parametrize("size", [19, 50, 99, 200])
def test_wide_toys_exclude_a_count_just_where_its_p_value_is_at_most_5_percent(size):
    toys = np.random.default_rng(0).permutation(10.0 + np.arange(size))
    tests = [judge(delta, 0.5, toys) for delta in np.arange(9.5, size + 11, 0.5)]
    assert {test.passes for test in tests} == {True, False}
    assert [test.passes for test in tests] == [test.p_value > 0.05 for test in tests]


def test_narrow_toys_do_not_lower_the_threshold():
    test = judge(5.0, 0.5, np.linspace(0, 1, 200))
    assert (test.threshold, test.passes) == (THRESHOLD, True)


def test_past_the_toys_the_p_value_is_the_smaller_of_the_bound_and_one_toys_share():
    near, far = (judge(delta, 0.5, np.linspace(0, 1, 99)) for delta in (7.0, 40.0))
    assert (near.p_value, near.p_value_error) == (0.01, None)
    assert far.p_value == pytest.approx(math.exp(-20))
    assert far.significance == significance(40.0)


def test_toys_beyond_the_data_limit_the_significance():
    test = judge(40.0, 0.5, np.append(np.zeros(98), 50))
    assert not test.passes
    assert test.significance == pytest.approx(norm.isf(0.01))


@pytest.mark.parametrize(("failed", "p_value"), [(10, 1), (11, None), (100, None)])
def test_with_over_a_tenth_of_the_toys_failed_only_the_threshold_is_left(failed, p_value):
    test = judge(8.0, 0.5, np.where(np.arange(100) < failed, np.nan, 20.0))
    assert test.p_value == p_value
    assert test.threshold == (20 if p_value else THRESHOLD)


def test_a_fit_with_p_below_a_thousandth_gives_no_count_whatever_its_lead():
    assert why_no_fit(0.001, {"power law": 500.0}, 5000) is None
    for lead in (500.0, -500.0):
        assert "the best has p = 0.0009" in why_no_fit(0.0009, {"power law": lead}, 5000)


@pytest.mark.parametrize(
    ("tail", "events", "needed"),
    [
        ("power law", 50, -5.24),
        ("power law", 1000, 9),
        ("power law", 1e6, 9),
        ("steepening", 1000, -4.99),
        ("steepening", 15_000, 9),
    ],
)
def test_the_lead_needed_over_each_background_grows_with_the_sample(tail, events, needed):
    clear = {"power law": 100.0, "steepening": 100.0}
    assert why_no_fit(0.5, clear | {tail: needed + 0.01}, events) is None
    assert why_no_fit(0.5, clear | {tail: needed - 0.01}, events).startswith(NO_ENDPOINT)
