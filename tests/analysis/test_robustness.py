"""Stray events, weights and bounds."""

import numpy as np
import pytest
from drawn_spectra import (
    MASS,
    count,
    fit_of,
    histogram_of,
    joined,
    mt_of,
    one_parent,
    parameter,
    statistics,
    weighted,
    with_mt,
)

from invcount import InputError


def test_one_event_far_past_a_sharp_endpoint_leaves_the_verdict():
    events = one_parent(1, 4000, width=0)
    clean, strayed = (count(each, width=0) for each in (events, joined(events, with_mt([125]))))
    assert strayed.channels[0].window.edges[-1] > 125
    assert strayed.n_allowed == clean.n_allowed == [1]
    assert statistics(strayed) == pytest.approx(statistics(clean), rel=0.05)
    assert fit_of(strayed, 1).goodness_of_fit > 0.01


def test_a_few_events_far_past_the_endpoint_leave_the_verdict(events, plain):
    result = count(joined(events, with_mt([135, 140, 400, 5000, 1e6])))
    assert result.n_allowed == plain.n_allowed
    assert statistics(result) == pytest.approx(statistics(plain), rel=0.1)


def test_rows_that_are_not_finite_are_dropped_and_change_nothing(events, plain):
    result = count(joined(with_mt([np.nan] * 3), events, weighted(events[:2], np.inf)))
    assert (result.events.read, result.events.selected) == (4005, 4000)
    assert result.n_allowed == plain.n_allowed
    assert statistics(result) == pytest.approx(statistics(plain), abs=1e-3)
    assert any("5 of 4,005 events were dropped" in warning for warning in result.warnings)


def test_every_weight_times_1000_gives_the_same_significance(events, plain):
    result = count(weighted(events, 1000))
    assert result.events.effective == pytest.approx(4000)
    # Rounding sends the search to another point, where the template's noise is partly new.
    for fit, other in zip(result.hypotheses, plain.hypotheses, strict=True):
        tolerance = max(0.05, 2 * fit.delta_error)
        assert fit.delta_twice_nll == pytest.approx(other.delta_twice_nll, abs=tolerance)
    expected = 1000 * np.array(fit_of(plain, 1).expected["mt"])
    assert fit_of(result, 1).expected["mt"] == pytest.approx(expected, rel=0.01)


def test_with_negative_weights_the_significance_follows_the_effective_events(events, plain):
    # The same sum of weights in every bin, with three times the variance.
    result = count(joined(events, events, weighted(events, -1)))
    third = histogram_of(events, bins=2000) / 3
    third.view().variance = third.values()
    assert result.events.effective == pytest.approx(4000 / 3)
    assert result.n_allowed == [1]
    assert statistics(result) == pytest.approx(statistics(count(third, detector="none")), rel=0.1)
    assert fit_of(result, 2).delta_twice_nll < 0.8 * fit_of(plain, 2).delta_twice_nll


def test_a_bin_below_zero_is_merged_with_its_neighbours(events, plain):
    before = plain.channels[0].window
    held = round(before.values[np.searchsorted(before.edges, 115) - 1])
    result = count(joined(events, weighted(with_mt([115] * (held + 5)), -1)))
    window = result.channels[0].window
    # It now holds the events of the bin before it too.
    assert window.edges[-2] < before.edges[-2] < 115
    assert min(window.values) >= 0
    assert min(min(fit.expected["mt"]) for fit in result.hypotheses) > 0
    assert result.n_allowed == [1]


def test_a_parameter_at_its_bound_is_flagged(events, plain):
    blurred = mt_of(events) * np.random.default_rng(0).normal(1, 0.08, len(events))
    result = count(with_mt(blurred[:1000]), n=[1])
    assert parameter(fit_of(result, 1), "width").at_bound
    assert any("width is at its bound" in warning for warning in result.warnings)
    assert not parameter(fit_of(plain, 1), "width").at_bound


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mass": MASS, "width": 30}, "`width=30` is over 10%"),
        ({"width": 30}, "`width=30` is over 10%"),
        ({"mass": 1000}, "endpoint outside .* Check `mass`"),
        ({"mass": 10}, "endpoint outside .* Check `mass`"),
        ({"mass": MASS, "invisible_mass": 200}, "`invisible_mass`"),
    ],
)
def test_a_given_value_outside_the_bounds_is_refused(events, given, message):
    with pytest.raises(InputError, match=message):
        count(events, **given)
