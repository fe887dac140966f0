import numpy as np
import pytest

from invcount import theory
from invcount.decays.hypothesis import (
    BRANCHES,
    CHAIN,
    INVISIBLE_FIRST,
    INVISIBLE_MASS_FRACTION,
    LARGEST_FRACTION,
    LEAST_RELEASE,
    POINT_LIKE,
    TOPOLOGIES,
    Hypothesis,
    hypotheses,
)
from invcount.templates import spectrum

ONE, TWO, THREE = (0.0,), (0.0, 0.0), (0.0, 0.0, 0.0)
AT = {INVISIBLE_MASS_FRACTION: 0.4, "intermediate_1": 0.5, "intermediate_2": 0.6}


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("leg", [ONE, TWO, (0.3,), (0.2, 0.1)], ids=str)
def test_point_like_mt_ends_at_m1(n, leg):
    mu = np.array([0, 0.4, LARGEST_FRACTION])
    expected = theory.mt_endpoint(1, mu, sum(leg) * (1 - mu))
    np.testing.assert_allclose(
        Hypothesis(n, (n,), (leg,)).endpoint("mt", {INVISIBLE_MASS_FRACTION: mu}), expected
    )


@pytest.mark.parametrize(
    ("split", "mus"), [((1, 1), (0.6, 0.6)), ((1, 3), (0.2, 0.6)), ((2, 1), (0.6, 0.3))]
)
def test_point_like_pairs_end_at_m2_and_m3(split, mus):
    def endpoint(observable, *legs):
        return Hypothesis(sum(split), split, legs).endpoint(
            observable, {INVISIBLE_MASS_FRACTION: 0.6}
        )

    assert endpoint("mt2", ONE, ONE) == pytest.approx(theory.mt2_balanced_endpoint(1, *mus))
    assert endpoint("mv", TWO, TWO) == pytest.approx(theory.mv_endpoint(1, min(mus)))
    assert endpoint("mv", ONE, TWO) == pytest.approx(theory.mv_endpoint(1, mus[1]))


@pytest.mark.parametrize(
    ("hypothesis", "observable"),
    [
        *[
            (each, "mt")
            for n, leg in [(1, TWO), (2, ONE), (2, (0.2, 0.1)), (3, TWO), (2, THREE)]
            for each in hypotheses(n, (leg,), TOPOLOGIES)
        ],
        *[(each, "mt2") for each in hypotheses(3, (ONE, (0.2,)), TOPOLOGIES)],
        *[(each, "mt2") for each in hypotheses(2, (TWO, TWO), TOPOLOGIES)],
        (Hypothesis(2, (2,), ((0.2, 0.1),)), "mv"),
        (Hypothesis(3, (1, 2), (TWO, TWO)), "mv"),
    ],
    ids=lambda each: each if isinstance(each, str) else "-".join(map(str, vars(each).values())),
)
def test_events_reach_the_endpoint_and_do_not_pass_it(last_events, hypothesis, observable):
    gaps = last_events(hypothesis, AT, observable, 0.02)
    assert -1e-7 < gaps.min() < 0.02


def test_the_mv_of_a_chain_ends_at_the_cascades_edge():
    hypothesis = Hypothesis(1, (1,), (TWO,), CHAIN)
    values, _ = spectrum.sample(hypothesis, AT, 1)["mv"]
    edge = theory.mv_cascade_endpoint(1, 0.7, 0.4)
    assert values.max() * hypothesis.endpoint("mv", AT) == pytest.approx(edge, rel=1e-4)


def test_unbalanced_events_pass_the_balanced_endpoint_and_stay_in_the_stored_spectrum():
    hypothesis, at = Hypothesis(4, (1, 3), (TWO, ONE)), {INVISIBLE_MASS_FRACTION: LARGEST_FRACTION}
    end = spectrum.phase_space(hypothesis, "mt2", heavy=True).ends[-1]
    assert end > 1.1
    unbalanced = theory.mt2_unbalanced_endpoint(1, LARGEST_FRACTION / 3, LARGEST_FRACTION)
    assert end * hypothesis.endpoint("mt2", at) == pytest.approx(unbalanced, rel=5e-3)


@pytest.mark.parametrize(
    ("n", "visible", "splits"),
    [
        (3, (ONE,), [(3,)]),
        (1, (ONE, ONE), [(1, 1)]),
        (2, (ONE, ONE), [(1, 1)]),
        (4, (ONE, ONE), [(1, 3), (2, 2)]),
        (5, (TWO, TWO), [(1, 4), (2, 3)]),
        (4, (ONE, TWO), [(1, 3), (2, 2), (3, 1)]),
        (3, (ONE, (0.2,)), [(1, 2), (2, 1)]),
    ],
)
def test_each_split_is_listed_once(n, visible, splits):
    found = list(hypotheses(n, visible, [POINT_LIKE]))
    assert [each.split for each in found] == splits
    assert {each.stands_in for each in found} == {n == 1 and len(visible) == 2}


@pytest.mark.parametrize(
    ("n", "leg", "cascades"),
    [
        (1, ONE, []),
        (2, ONE, [INVISIBLE_FIRST]),
        (1, TWO, [CHAIN]),
        (2, TWO, [CHAIN, INVISIBLE_FIRST, BRANCHES]),
    ],
)
def test_a_topology_needs_enough_products(n, leg, cascades):
    assert [each.topology for each in hypotheses(n, (leg,), TOPOLOGIES)] == [POINT_LIKE, *cascades]


def every_tree():
    """Each parent at each anchor, with the numbers of visibles and invisibles that it must have."""
    for visible in [(ONE,), ((0.2, 0.1),), (THREE,), (ONE, TWO)]:
        for n in (1, 2, 3, 4):
            for hypothesis in hypotheses(n, visible, TOPOLOGIES):
                for at in spectrum.points(
                    {INVISIBLE_MASS_FRACTION: (0, LARGEST_FRACTION), **hypothesis.intermediates}
                ):
                    trees = hypothesis.parents(at)
                    yield from zip(trees, map(len, visible), hypothesis.split, strict=True)


def stable(particle):
    return [each for each in particle.family() if not each.products]


def test_every_decay_is_open_and_has_the_stated_products():
    for parent, visibles, invisibles in every_tree():
        assert sorted(p.seen for p in stable(parent)) == [False] * invisibles + [True] * visibles
        for particle in filter(lambda p: p.products, parent.family()):
            assert particle.mass > sum(product.mass for product in particle.products)
            assert any(product.seen for product in stable(particle))


def test_an_invisible_beside_an_intermediate_is_never_arbitrarily_soft():
    releases = [
        (step.mass - sum(p.mass for p in step.products))
        / (step.mass - sum(p.mass for p in stable(step)))
        for parent, _, _ in every_tree()
        for step in parent.family()
        if any(p.products for p in step.products)
        and any(not p.products and not p.seen for p in step.products)
    ]
    assert min(releases) == pytest.approx(LEAST_RELEASE)
