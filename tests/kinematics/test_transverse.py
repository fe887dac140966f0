import subprocess
import sys

import mt2 as peer
import numba
import numpy as np
import pytest

from invcount.kinematics import stransverse, transverse
from invcount.theory import algebraic_mt2

REFERENCE = (100, 410, 20, 150, -210, -300, -200, 280)


def random_events(size, heaviest, seed=1):
    rng = np.random.default_rng(seed)
    events = rng.normal(0, 100, (8, size))
    events[[0, 3]] = rng.uniform(0, 1, (2, size)) * np.reshape(heaviest, (2, 1))
    return events


def minimum(function, centre, reach):
    """The least value of a convex function, by golden sections."""
    ratio = (np.sqrt(5) - 1) / 2
    low, high = centre - reach, centre + reach
    inner = high - ratio * (high - low)
    best = function(inner)
    for _ in range(62):
        trial = low + ratio * (high - low)
        value = function(trial)
        better = value < best
        low, high = np.where(better, inner, trial), np.where(better, high, low)
        inner, best = high - ratio * (high - low), np.minimum(value, best)
    return best


def mt2_by_definition(m1, x1, y1, m2, x2, y2, met_x, met_y):
    def larger(x, y):
        first = transverse.mt(m1, x1, y1, x, y)
        return np.maximum(first, transverse.mt(m2, x2, y2, met_x - x, met_y - y))

    zero = np.zeros_like(m1)
    return minimum(lambda x: minimum(lambda y: larger(x, y), zero, 1e5), zero, 1e5)


def test_mt2_matches_the_reference_value():
    assert transverse.mt2(*REFERENCE) == pytest.approx(385.577741892, rel=1e-9)


@pytest.mark.parametrize("heaviest", [(150, 150), (500, 20), (10, 10)])
def test_mt2_agrees_with_the_mt2_package(heaviest):
    events = random_events(30_000, heaviest)
    events[[0, 3]] += 1  # the package loses digits for lighter visibles
    np.testing.assert_allclose(transverse.mt2(*events), peer.mt2(*events, 0, 0), rtol=1e-6)


@pytest.mark.parametrize("heaviest", [(0, 0), (0.1, 0.1), (100, 0), (1e-5, 1e-5)])
def test_mt2_of_light_visibles_is_the_minimum_that_defines_it(heaviest):
    events = random_events(200, heaviest)
    np.testing.assert_allclose(
        transverse.mt2(*events), mt2_by_definition(*events), rtol=1e-6, atol=2e-5
    )


@pytest.mark.parametrize("heaviest", [(0, 0), (0.1, 0.1), (100, 0), (300, 300)])
def test_mt2_with_nothing_upstream_is_the_algebraic_form(heaviest):
    events = random_events(100_000, heaviest)
    events[6:] = -events[1:3] - events[4:6]
    np.testing.assert_allclose(
        transverse.mt2(*events), algebraic_mt2(*events[:6]), rtol=1e-7, atol=1e-6
    )


@pytest.mark.parametrize("mass", [0, 1e-12, 1e-6, 1e-3])
@pytest.mark.parametrize("angle", [0, 1, np.pi / 2, np.pi])
def test_mt2_of_massless_parallel_visibles_is_the_limit_of_the_algebraic_form(mass, angle):
    axis = np.array([np.cos(angle), np.sin(angle)])
    value = transverse.mt2(mass, *30 * axis, mass, *70 * axis, *-100 * axis)
    assert value == pytest.approx(np.sqrt(4 * 30 * 70), rel=1e-8)


def test_mt2_on_a_grid_of_zeros_and_alignments_is_the_minimum_that_defines_it():
    rng = np.random.default_rng(2)
    events = 10.0 * rng.integers(-1, 2, (8, 600))
    events[[0, 3]] = np.maximum(events[[0, 3]], 0)
    # Where a massive system lies opposite a massless one, the minimum is at infinity.
    np.testing.assert_allclose(transverse.mt2(*events), mt2_by_definition(*events), atol=0.15)
    assert np.median(abs(transverse.mt2(*events) - mt2_by_definition(*events))) < 1e-6


@pytest.mark.parametrize("unit", [1e-12, 1e-3, 1e3, 1e12])
def test_mt2_scales_with_the_momenta(unit):
    events = random_events(2000, (100, 1))
    np.testing.assert_allclose(
        transverse.mt2(*events * unit), transverse.mt2(*events) * unit, rtol=1e-7
    )


def test_mt2_of_an_event_does_not_depend_on_its_neighbours():
    events = random_events(1000, (1, 0))
    np.testing.assert_array_equal(
        transverse.mt2(*events)[333:700], transverse.mt2(*events[:, 333:700])
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(
    ("function", "good"),
    [
        (transverse.mt2, REFERENCE),
        (transverse.mt, (5, 30, 40, -10, 20)),
        (transverse.invariant_mass, (3, 4, 12, 20)),
    ],
)
def test_a_component_that_is_not_finite_gives_nan_for_its_event_alone(function, good, bad):
    events = np.array([good] * (len(good) + 1), float)
    np.fill_diagonal(events[:-1], bad)
    result = function(*events.T)
    assert np.isnan(result[:-1]).all()
    assert result[-1] == function(*good)


def test_mt2_keeps_the_shape_of_its_input_and_accepts_read_only_arrays():
    met_x = np.full((2, 3), -200.0)
    met_x.flags.writeable = False
    np.testing.assert_allclose(transverse.mt2(*REFERENCE[:6], met_x, 280), met_x * 0 + 385.577742)
    assert transverse.mt2(*REFERENCE[:7], [280]).shape == (1,)
    assert transverse.mt2(*np.empty((8, 0))).shape == (0,)


def test_rounding_never_gives_a_mass_or_nan():
    assert transverse.invariant_mass(3, 4, 12, np.nextafter(13, 0)) == 0
    assert transverse.invariant_mass(3, 4, 12, np.nextafter(13, 14)) == 0
    assert transverse.invariant_mass(3, 4, 12, np.hypot(13, 5e-4)) == pytest.approx(5e-4, rel=1e-6)
    assert transverse.mt(-0.004, 0.1, 0.7, 0.3, 2.1) == pytest.approx(0, abs=1e-7)
    assert transverse.mt2(-0.004, 30, 0, -0.004, 0, 30, 10, 10) == 0


def test_numba_is_imported_only_for_mt2():
    code = (
        "import sys, invcount.kinematics.transverse as t; t.mt(0, 1, 2, 3, 4); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"invcount.kinematics.transverse" in loaded.split()
    assert b"numba" not in loaded.split()


def test_a_damaged_cache_costs_only_time_and_is_emptied(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    numba.njit(cache=True)(stransverse._kernel).recompile()  # writes an empty index
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"damaged")
    stransverse._compiled.cache_clear()
    assert transverse.mt2(*REFERENCE) == pytest.approx(385.577741892)
    assert index.read_bytes() != b"damaged"
