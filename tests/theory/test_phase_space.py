import numpy as np
import pytest
from drawn_decays import at_rest, point_like

from invcount import theory


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_the_massless_volume_is_the_mean_weight_of_generated_decays(n):
    _, weight = point_like(np.random.default_rng(1), 3 * at_rest(100_000), [0] * n)
    assert theory.massless_volume(3, n) / weight.mean() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("masses", [[1, 2], [1, 2, 4], [3, 1, 2, 2]])
def test_the_threshold_volume_is_the_mean_weight_of_generated_decays(masses):
    mass = sum(masses) + 1e-3
    _, weight = point_like(np.random.default_rng(1), mass * at_rest(100_000), masses)
    assert theory.threshold_volume(mass, masses) / weight.mean() == pytest.approx(1, rel=0.01)


def test_there_is_no_phase_space_below_threshold():
    assert theory.threshold_volume(2.9, [1, 2]) == 0


def test_a_singly_produced_invisible_from_a_tev_parent_is_below_about_two_gev():
    bound = theory.single_production_bound([1000, 64_000])
    np.testing.assert_allclose(bound, [2, 2 * 32], rtol=0.05)
