"""Backgrounds of the wrong size make no signal."""

import numpy as np
import pytest
from drawn_spectra import count, joined, one_parent, power_law, with_mt

import invcount
from invcount.inference.discovery import discover
from invcount.summary.signal import doubts

SIZE = 1000
SIMULATED, DATA = power_law(10_000, seed=1), power_law(SIZE, seed=2)


def bump(size, seed):
    return with_mt(np.random.default_rng(seed).gamma(9, 12, size))


def samples(factor, normalisation=0.05):
    return {
        "z": {"inputs": SIMULATED, "cross-section": factor * SIZE, "normalisation": normalisation}
    }


@pytest.mark.parametrize("normalisation", [0, 0.05])
@pytest.mark.parametrize("factor", [1e-5, 0.01, 0.5, 2, 100])
def test_a_scaled_background_is_no_signal(factor, normalisation):
    result = count(DATA, samples=samples(factor, normalisation), luminosity=1)
    assert (result.status, result.signal.found) == ("no_fit", False)
    assert result.signal.significance < 3
    reason = result.warnings[0]
    assert reason.startswith("The backgrounds' normalisation does not match the data.")
    assert ("The backgrounds exceed the data by a factor" in reason) == (factor > 1)
    fitted = float(reason.partition("scaled by ")[2].partition(",")[0])
    assert fitted == pytest.approx(1 / factor, rel=0.05)


@pytest.mark.parametrize(
    "factors", [(1, 1e-6), (1e-5, 1), (1, 0.01), (0.01, 1), (1, 0.5), (100, 1), (2, 0.1)]
)
def test_nor_is_one_of_two_backgrounds(factors):
    both = samples(factors[0]) | {
        "top": {"inputs": bump(5000, 3), "cross-section": factors[1] * 500}
    }
    result = count(joined(DATA, bump(500, 4)), samples=both, luminosity=1)
    assert not result.signal.found
    assert "normalisation" in result.warnings[0]


def test_nor_is_a_free_background_that_is_nearly_nothing_as_given():
    assert not count(DATA, samples=samples(1e-5, "free"), luminosity=1).signal.found


def test_nor_is_one_regions_luminosity():
    regions = {"a": {"inputs": DATA, "luminosity": 0.1}, "b": {"inputs": power_law(SIZE, 5)}}
    result = count(None, regions=regions, samples=samples(1), luminosity=1)
    assert not result.signal.found
    assert "the backgrounds in a scaled by " in result.warnings[0]


def test_nor_is_the_yield_of_a_background_file():
    result = count(DATA, background=SIMULATED, background_yield=SIZE / 4)
    assert not result.signal.found
    assert "normalisation" in result.warnings[0]


@pytest.mark.parametrize("factor", [0.5, 1])
def test_a_signal_survives_and_a_wrong_size_beside_it_is_named(factor):
    data = joined(DATA, one_parent(1, 500))
    found = discover(invcount.select(data, visible="mu", samples=samples(factor), luminosity=1))
    assert found.found
    assert any("normalisation seems wrong" in text for text in doubts(found)) == (factor != 1)


def test_a_deficit_with_a_signals_shape_is_not_counted():
    result = count(joined(DATA, one_parent(1, 500)), samples=samples(3), luminosity=1)
    assert (result.status, result.signal.found) == ("no_fit", False)
    assert "exceed the data by a factor of 2" in result.warnings[0]


def test_the_terminal_and_the_page_show_the_arithmetic(tmp_path):
    given = {"z": {"inputs": SIMULATED, "cross-section": 250, "weight": "weight * 0.8"}}
    result = count(DATA, samples=given, luminosity=5, out=tmp_path)
    assert "normalisation" not in result.warnings[0]
    (size,) = invcount.load(tmp_path).normalisations
    assert (size.selected, size.sum_of_weights, size.events) == pytest.approx((8000, 10_000, SIZE))
    page = (tmp_path / "report.html").read_text().replace("&#39;", "'")
    for text in (str(result), page):
        for part in ("w is weight * 0.8", "the events' own", "250", "8000", "10000"):
            assert part in text
