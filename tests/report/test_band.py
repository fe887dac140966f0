"""The drawn band, put back through the closed forms of the endpoints."""

import numpy as np
import pytest
from made_up_result import made_up_result, with_fit
from matplotlib.figure import Figure

from invcount.errors import InputError
from invcount.records import Estimate
from invcount.theory import mt2_balanced_endpoint, mt_endpoint, mv_endpoint


def edges_of_bands(result):
    """For each band: the invisible masses, and the parent's lowest and highest mass at each."""
    for band in result.plot("masses", Figure().subplots()).collections:
        x, y = band.get_paths()[0].vertices.T
        masses = np.unique(x)
        yield masses, *(np.array([end(y[x == m]) for m in masses]) for end in (min, max))


def test_each_allowed_count_has_a_band_from_two_errors_below_its_endpoint_to_two_above():
    found = edges_of_bands(made_up_result("ambiguous"))
    for n, (invisible, low, high) in zip((2, 3), found, strict=True):
        assert invisible[0] == 0
        assert mt_endpoint(low, n * invisible) == pytest.approx(150 + n - 1)
        assert mt_endpoint(high, n * invisible) == pytest.approx(150 + n + 1)


def test_equal_parents_with_different_numbers_of_invisibles_share_one_band():
    result = with_fit(made_up_result("ambiguous"), 3, split=[1, 2])
    _, (invisible, low, high) = edges_of_bands(result)
    assert mt2_balanced_endpoint(low, invisible, 2 * invisible) == pytest.approx(152)
    assert mt2_balanced_endpoint(high, invisible, 2 * invisible) == pytest.approx(154)


@pytest.mark.parametrize("most", [1, 2])
def test_unequal_parents_have_a_band_each_whichever_has_more_invisibles(most):
    second = Estimate(value=90, error=2)
    result = with_fit(made_up_result("ambiguous"), 2, split=[1, most], second_endpoint=second)
    found = list(edges_of_bands(result))[:2]
    for (invisible, low, high), ends in zip(found, [(151, 153), (86, 94)], strict=True):
        assert mt_endpoint(low, invisible) == pytest.approx(ends[0])
        assert mt_endpoint(high, most * invisible) == pytest.approx(ends[1])


def test_the_band_of_the_visible_mass_is_straight():
    result = made_up_result("ambiguous")
    result.channels[0] = result.channels[0].model_copy(update={"observable": "mv"})
    (invisible, low, _), _ = edges_of_bands(result)
    assert mv_endpoint(low, 2 * invisible) == pytest.approx(151)


@pytest.mark.parametrize("status", ["counted", "no_fit"])
def test_measured_masses_and_fits_that_failed_have_no_band(status):
    with pytest.raises(InputError, match="no 'masses' figure"):
        made_up_result(status).plot("masses")
