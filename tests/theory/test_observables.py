import numpy as np
import pytest
from drawn_decays import at_rest, boosted, mass_of, two_body

from invcount import theory


def test_algebraic_mt2_of_massless_visibles_has_the_factor_two():
    assert theory.algebraic_mt2(0, 30, 0, 0, 0, 40) == pytest.approx(np.sqrt(2 * 30 * 40))


def test_algebraic_mt2_of_an_unbalanced_event_is_the_larger_mass():
    assert theory.algebraic_mt2([200, 1], [10, 5], 0, [1, 200], [5, 10], 0).tolist() == [200, 200]


def test_naive_mt_with_the_true_mass_is_the_parents_mass_at_equal_rapidities():
    energies = np.hypot(10, 50) + np.hypot(70, 20)
    assert theory.naive_mt(10, 30, 40, -20, 0, 70) == pytest.approx(np.sqrt(energies**2 - 1700))


@pytest.mark.parametrize(
    ("visible", "invisible", "trial", "order"),
    [(0, 0, 0, 2), (0.2, 0.2, 0.2, 2), (0.1, 0.4, 0.4, 1), (0.2, 0.2, 0, 1)],
)
def test_a_transverse_boost_shifts_mt_at_second_order_only_for_equal_and_known_masses(
    visible, invisible, trial, order
):
    daughters = two_body(np.random.default_rng(1), at_rest(1000), visible, invisible)[:2]

    def mt(boost):
        parent = np.array([[boost], [0], [0], [np.hypot(boost, 1)]])
        seen, unseen = (boosted(daughter, parent) for daughter in daughters)
        return theory.naive_mt(mass_of(seen), *seen[:2], *unseen[:2], trial)

    large, small = (np.median(abs(mt(boost) - mt(0))) for boost in (1e-3, 1e-4))
    assert np.log10(large / small) == pytest.approx(order, abs=0.02)
