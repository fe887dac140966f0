import numpy as np
import pytest
from drawn_decays import at_rest, mass_of, point_like, two_body

from invcount import theory
from invcount.kinematics import transverse

SIZE = 100_000


def components(visible):
    return mass_of(visible), visible[0], visible[1]


def assert_ends_at(values, endpoint, within=0.01):
    assert endpoint * (1 - within) < values.max() <= endpoint * (1 + 1e-7)


def test_the_papers_table_of_exponents():
    n = [1, 2, 3, 4]
    assert theory.mt_exponent(n).tolist() == [-0.5, 0.5, 1.5, 2.5]
    assert theory.mt_exponent(n, massive=True).tolist() == [-0.5, 1, 2.5, 4]
    assert theory.mv_exponent(n).tolist() == [1, 3, 5, 7]
    assert theory.mv_exponent(n, massive=True).tolist() == [0.5, 2, 3.5, 5]
    assert theory.mt2_exponent(n, n, visibles=(2, 2)).tolist() == [0.5, 2.5, 4.5, 6.5]
    assert theory.mt2_exponent(1, n, massive=True).tolist() == [0.5, 2, 3.5, 5]


def test_an_asymmetric_pair_is_unbalanced_only_with_several_visibles_beside_the_fewer_invisibles():
    assert (
        theory.mt2_exponent(1, 3, visibles=(2, 1))
        == theory.mt2_exponent(3, 1, visibles=(1, 2))
        == 1
    )
    assert theory.mt2_exponent(1, 3, visibles=(1, 2)) == 2.5


def test_there_is_no_exponent_outside_the_tables_conditions():
    with pytest.raises(ValueError, match="no general law"):
        theory.mt2_exponent(1, 1, massive=True, visibles=(2, 1))
    with pytest.raises(ValueError, match="whole number"):
        theory.mt_exponent([1, 0])


@pytest.mark.parametrize("visible_mass", [0, 0.3])
def test_mt_ends_at_m1(visible_mass):
    visible, invisible, _ = two_body(np.random.default_rng(1), at_rest(SIZE), visible_mass, 0.4)
    mt = transverse.mt(*components(visible), *invisible[:2])
    assert_ends_at(mt, theory.mt_endpoint(1, 0.4, visible_mass), within=1e-6)


def test_mv_ends_at_m3_or_at_the_cascades_edge():
    rng = np.random.default_rng(1)
    (first, second, _), _ = point_like(rng, at_rest(SIZE), [0, 0, 0.3])
    assert_ends_at(mass_of(first + second), theory.mv_endpoint(1, 0.3))
    first, intermediate, _ = two_body(rng, at_rest(SIZE), 0, 0.8)
    second, _, _ = two_body(rng, intermediate, 0, 0.3)
    assert_ends_at(mass_of(first + second), theory.mv_cascade_endpoint(1, 0.8, 0.3), within=1e-4)


def pair_mt2(parents, visibles, mus):
    rng = np.random.default_rng(2)
    legs = [
        point_like(rng, p, [0] * visibles + [mu])[0] for p, mu in zip(parents, mus, strict=True)
    ]
    first, second = (components(sum(leg[:-1])) for leg in legs)
    return transverse.mt2(*first, *second, *(legs[0][-1] + legs[1][-1])[:2])


def moving(px):
    return np.vstack([px, 0 * px, 0 * px, np.hypot(px, 1)])


@pytest.mark.parametrize("boost", [0, 2])
def test_mt2_ends_at_m2_with_or_without_back_to_back_boosts(boost):
    px = np.random.default_rng(1).uniform(0, boost, SIZE)
    mt2 = pair_mt2([moving(px), moving(-px)], 1, (0.3, 0.6))
    assert_ends_at(mt2, theory.mt2_balanced_endpoint(1, 0.3, 0.6))


def test_mt2_of_a_very_asymmetric_pair_ends_unbalanced():
    endpoint = theory.mt2_unbalanced_endpoint(1, 0.1, 0.8)
    assert endpoint > theory.mt2_balanced_endpoint(1, 0.1, 0.8)
    assert_ends_at(pair_mt2([at_rest(SIZE)] * 2, 2, (0.1, 0.8)), endpoint)


@pytest.mark.parametrize("mus", [(0.6, 0.6), (0.5, 0.7)])
def test_upstream_momentum_takes_mt2_to_the_boosted_endpoint(mus):
    rng = np.random.default_rng(1)
    parents = [moving(rng.exponential(scale, 4 * SIZE)) for scale in (5, 0.3)]
    mt2 = pair_mt2(parents, 1, mus)
    assert mt2.max() > 1.1 * theory.mt2_balanced_endpoint(1, *mus)
    assert_ends_at(mt2, theory.mt2_boosted_endpoint(1, *mus), within=0.05)


def test_a_closed_decay_has_no_endpoint():
    np.testing.assert_array_equal(theory.mt_endpoint(100, [50, 100, 101]), [75, 0, np.nan])
    assert np.isnan(theory.mv_cascade_endpoint(100, [20, 120], 30)).all()
