from functools import partial

import numpy as np
import pytest
from drawn_decays import at_rest, mass_of, point_like, two_body
from scipy import integrate, stats

from invcount import theory

Z = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
SIZE = 60_000

A, B, C = theory.mt_one_visible, theory.mt_two_visibles, theory.mv_two_visibles
D, E, F = theory.mt_heavy_invisible, theory.mt_cascade, theory.mt2_one_visible


def mt_squared(visible):
    """Of a parent at rest, whose MET is opposite to the visible system."""
    pt = np.hypot(visible[0], visible[1])
    return (pt + np.hypot(pt, mass_of(visible))) ** 2


def probabilities(density, edges):
    """Integrals between edges, by a rule that tolerates an inverse square root at each."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    angle = np.pi / 4 * (nodes + 1)
    z = edges[:-1, None] + np.diff(edges)[:, None] * np.sin(angle) ** 2
    return np.diff(edges) * (density(z) @ (weights * np.pi / 4 * np.sin(2 * angle)))


def p_value(density, z, weight):
    edges = np.r_[0, np.quantile(z, np.linspace(0.1, 0.9, 9)), 1]
    weight = weight / weight.sum()
    observed, variance = (np.histogram(z, edges, weights=w)[0] for w in (weight, weight**2))
    return stats.chi2.sf(((observed - probabilities(density, edges)) ** 2 / variance).sum(), 9)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (lambda: A(Z, 2), [1.8184, 1.2099, 0.8814, 0.6151, 0.3275]),
        (lambda: B(Z, 1), [0.0710, 0.2470, 0.5000, 0.9326, 2.1654]),
        (lambda: B(Z, 2), [0.6119, 1.1432, 1.3232, 1.2397, 0.8154]),
        (lambda: B(Z, 3), [1.5453, 1.7148, 1.2021, 0.5971, 0.1186]),
        (lambda: C(Z, 2), [3.1769, 1.1257, 0.3411, 0.0639, 0.0021]),
        (lambda: D([0.1, 0.3, 0.45, 0.6, 0.75], 0.09), [0.1424, 0.5282, 1.0162, 2.0445, 3.0483]),
        (lambda: E(Z, 0.25), [0.0492, 0.1874, 0.4252, 0.9283, 2.3220]),
        (lambda: F(Z, 1, 1), [1.6631, 1.0599, 0.8010, 0.5824, 0.3219]),
        (lambda: F(Z, 1, 2), [2.2305, 1.1012, 0.5760, 0.2433, 0.0435]),
    ],
    ids=["A2", "B1", "B2", "B3", "C2", "D", "E", "F11", "F12"],
)
def test_reference_values(found, expected):
    np.testing.assert_allclose(found(), expected, atol=6e-5)


def test_the_papers_elementary_forms():
    z = np.linspace(0.01, 0.95, 30)
    root, log, angle = np.sqrt(1 - z), np.arccosh(z**-0.5), np.arcsin(np.sqrt(z))
    b2 = 2 * root - root**2 + 4 * z * np.log((1 - root) / z**1.5)
    c4 = 20 * (1 - z**2) * (1 + 28 * z + z**2) + 240 * z * (1 + 3 * z + z**2) * np.log(z)
    for found, printed in [
        (A(z, 1), 1 / (2 * root)),
        (A(z, 3), 3 * log - 3 * root),
        (A(z, 4), 3 * (2 + z) * log - 9 * root),
        (B(z, 1), (1 - (1 - 2 * z) / (np.sqrt(z) * root) * angle) / 2),
        (B(z, 2), b2 - (1 - 4 * z) * root / np.sqrt(z) * angle),
        (C(z, 1), 2 * (1 - z)),
        (C(z, 3), 12 * (1 - z) * (1 + 10 * z + z**2) + 72 * z * (1 + z) * np.log(z)),
        (C(z, 4), c4),
    ]:
        np.testing.assert_allclose(found, printed, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("density", "kinks"),
    [
        *[(partial(form, n=n), []) for form in (A, B, C) for n in (1, 2, 3, 4, 7)],
        *[(partial(D, x=x), [(1 - x**0.5) ** 2, (1 - x) ** 2]) for x in (0, 0.01, 0.3, 0.9)],
        *[(partial(E, y=y), [1 - y]) for y in (0.01, 0.5, 0.99)],
        *[(partial(F, k=k, l=l), []) for k, l in [(1, 1), (1, 2), (2, 2), (3, 1)]],
    ],
)
def test_each_density_integrates_to_one(density, kinks):
    edges = np.unique([0, 1e-6, 1e-4, 0.01, 0.5, 0.99, 1, *kinks])
    assert probabilities(density, edges).sum() == pytest.approx(1, abs=2e-6)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("form", "visibles", "observable"),
    [(A, 1, mt_squared), (B, 2, mt_squared), (C, 2, lambda visible: mass_of(visible) ** 2)],
)
def test_generated_decays_follow_their_own_n_and_not_the_next(form, visibles, observable, n):
    daughters, weight = point_like(np.random.default_rng(n), at_rest(SIZE), [0] * (visibles + n))
    z = observable(sum(daughters[:visibles]))
    assert p_value(partial(form, n=n), z, weight) > 1e-3
    assert p_value(partial(form, n=n + 1), z, weight) < 1e-9


@pytest.mark.parametrize("x", [0.01, 0.3])
def test_generated_decays_to_a_heavy_invisible_follow_d(x):
    (first, second, _), weight = point_like(np.random.default_rng(1), at_rest(SIZE), [0, 0, x**0.5])
    assert p_value(partial(D, x=x), mt_squared(first + second), weight) > 1e-3
    assert p_value(partial(D, x=x / 2), mt_squared(first + second), weight) < 1e-9


@pytest.mark.parametrize("y", [0.1, 0.9])
def test_generated_cascades_follow_e(y):
    rng = np.random.default_rng(1)
    first, intermediate, weight = two_body(rng, at_rest(SIZE), 0, y**0.5)
    z = mt_squared(first + two_body(rng, intermediate, 0, 0)[0])
    assert p_value(partial(E, y=y), z, weight) > 1e-3
    assert p_value(partial(E, y=0.5), z, weight) < 1e-9


@pytest.mark.parametrize(("k", "l"), [(1, 1), (1, 2), (2, 2), (1, 3)])
def test_generated_pairs_follow_f(k, l):
    rng = np.random.default_rng(1)
    ((p, *_), weight), ((q, *_), other) = (
        point_like(rng, at_rest(SIZE), [0] * (1 + n)) for n in (k, l)
    )
    z = theory.algebraic_mt2(0, *p[:2], 0, *q[:2]) ** 2
    assert p_value(partial(F, k=k, l=l), z, weight * other) > 1e-3
    assert p_value(partial(F, k=k, l=l + 1), z, weight * other) < 1e-9


@pytest.mark.parametrize(
    ("density", "end", "exponent"),
    [
        *[(partial(form, n=n), 1, theory.mt_exponent(n)) for form in (A, B) for n in (1, 2, 3, 4)],
        *[(partial(C, n=n), 1, theory.mv_exponent(n)) for n in (1, 2, 3, 4)],
        *[
            (partial(F, k=k, l=l), 1, theory.mt2_exponent(k, l))
            for k, l in [(1, 1), (1, 3), (2, 2)]
        ],
        (partial(E, y=0.3), 1, theory.mt_exponent(1)),
        (
            partial(D, x=0.09),
            theory.mt_endpoint(1, 0.3) ** 2,
            theory.mt_exponent(1, massive=True, visibles=2),
        ),
    ],
)
def test_each_density_ends_with_the_tabulated_power(density, end, exponent):
    far, near = density(end - np.array([1e-7, 1e-8]))
    assert np.log10(far / near) == pytest.approx(exponent, abs=2e-3)


@pytest.mark.parametrize("width", [0.01, 0.1])
def test_the_breit_wigner_form_is_the_normalised_convolution(width):
    def convolution(z):  # over s = z + t²
        return integrate.quad(lambda t: 1 / ((z + t * t - 1) ** 2 + width**2), 0, 30, limit=200)[0]

    z = np.array([0.2, 0.9, 1.0, 1.1, 2.0])
    ratio = theory.mt_breit_wigner(z, width) / [convolution(value) for value in z]
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-4)
    parts = [
        integrate.quad(theory.mt_breit_wigner, *r, args=width)[0] for r in [(0, 1), (1, np.inf)]
    ]
    assert sum(parts) == pytest.approx(1, abs=1e-6)


def test_a_density_broadcasts_and_is_zero_outside_its_range():
    np.testing.assert_array_equal(A([-1, 1.5, np.inf, np.nan], 1), [0, 0, 0, np.nan])
    table = D(Z[:, None], [0, 0.09])
    np.testing.assert_allclose(table, np.c_[B(Z, 1), D(Z, 0.09)])
    assert table[-1, 1] == 0


@pytest.mark.parametrize(
    "call",
    [lambda: A(Z, 0), lambda: D(Z, 1), lambda: E(Z, 0), lambda: theory.mt_breit_wigner(Z, 0)],
)
def test_impossible_parameters_are_refused(call):
    with pytest.raises(ValueError, match=r"must|needs"):
        call()
