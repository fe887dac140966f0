"""The compiled loop against the paper's closed forms, which share no code with it."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from invcount import theory

EVENTS = 30_000
"""The size of a sample in which the loop must pass for the closed form."""
AT_REST = {"momentum": -12.0, "momentum_spread": -6.0}

A, B, C = theory.mt_one_visible, theory.mt_two_visibles, theory.mv_two_visibles
D, F = theory.mt_heavy_invisible, theory.mt2_one_visible


def probabilities(density, edges):
    """Integrals between edges, by a rule that tolerates an inverse square root at each."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    angle = np.pi / 4 * (nodes + 1)
    z = edges[:-1, None] + np.diff(edges)[:, None] * np.sin(angle) ** 2
    return np.diff(edges) * (density(z) @ (weights * np.pi / 4 * np.sin(2 * angle)))


def p_value(shares, edges, density):
    chi2 = EVENTS * ((shares - probabilities(density, edges)) ** 2 / shares).sum()
    return stats.chi2.sf(chi2, len(shares) - 1)


def assert_follows(shares, edges, right, *wrong):
    assert p_value(shares, edges, right) > 0.05
    assert max(p_value(shares, edges, density) for density in wrong) < 1e-9


def squares(simulator, point, size=2**16):
    """z = (m/M)², and the weights."""
    rows = simulator.events(point, size)[1]
    return rows["value"] ** 2, rows["weight"]


def binned(z, weight, end=1.0):
    """Shares of the events in bins that narrow at the endpoint, and the edges."""
    assert z.max() < end * (1 + 1e-3)
    shares = [*np.arange(0.1, 0.95, 0.1), 0.97, 0.99]
    edges = np.r_[0, np.quantile(z, shares, weights=weight, method="inverted_cdf"), end]
    return np.histogram(z.clip(0, end), edges, weights=weight)[0] / weight.sum(), edges


def own_and_neighbours(form, name, count):
    return [partial(form, **{name: other}) for other in (count, count - 1, count + 1) if other]


@pytest.mark.parametrize(("form", "visible"), [(A, "l"), (B, "l l"), (C, "l l")], ids=[*"ABC"])
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_one_parent_follows_its_own_n_and_no_neighbour(simulator, point, form, visible, n):
    found = squares(simulator(visible, (n,), of_mv=form is C), point())
    assert_follows(*binned(*found), *own_and_neighbours(form, "n", n))


@pytest.mark.parametrize(("k", "l"), [(1, 1), (1, 2), (2, 2), (1, 3)])
def test_two_parents_at_rest_follow_f(simulator, point, k, l):
    found = squares(simulator("l, l", (k, l)), point(**AT_REST))
    assert_follows(*binned(*found), *own_and_neighbours(partial(F, k=k), "l", l))


@pytest.mark.parametrize("share", [0.1, 0.3, 0.7])
def test_a_heavy_invisible_follows_d(simulator, point, share):
    found = squares(simulator("l l", (1,)), point(invisible_mass=share))
    x = share**2
    assert_follows(*binned(*found, (1 - x) ** 2), partial(D, x=x), partial(D, x=x / 2))


def test_two_heavy_invisibles_do_not_follow_d(simulator, point):
    found = squares(simulator("l l", (2,)), point(invisible_mass=0.15))
    assert p_value(*binned(*found, 0.91**2), partial(D, x=0.09)) < 1e-9


@pytest.mark.parametrize("width", [0.01, 0.03, 0.1])
def test_a_wide_parent_follows_the_breit_wigner_form(simulator, point, width):
    edges = np.linspace(0.75, 1.15, 41) ** 2
    # The paper's density of m² is m times a Breit-Wigner in m², which is near m times one in ln m.
    z, weight = squares(simulator("l", (1,)), point(relative_width=width, tail=-1.0), 2**18)
    found = np.histogram(z, edges, weights=weight)[0]

    def in_window(width):
        form = partial(theory.mt_breit_wigner, width=width)
        return lambda z: form(z) / probabilities(form, edges).sum()

    assert_follows(found / found.sum(), edges, in_window(width), in_window(1.5 * width))


def power(z, weight, near, far):
    """From the events within these two distances of the endpoint."""
    ratio = weight[z > 1 - far].sum() / weight[z > 1 - near].sum()
    return np.log(ratio) / np.log(far / near) - 1


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize("softness", [0.0, 1.0])
def test_softness_leaves_the_power_of_mt(simulator, point, n, softness):
    found = squares(simulator("l", (n,)), point(softness=softness), 2**18)
    # One invisible more or fewer changes the power by 1.
    assert power(*found, 0.03, 0.1) == pytest.approx(theory.mt_exponent(n), abs=0.25)


@pytest.mark.parametrize(("twins", "expected"), [(True, -0.5), (False, 0.5)])
def test_twins_stand_for_one_power_below_n_2(simulator, point, twins, expected):
    found = squares(simulator("l, l", (1, 1), twins=twins), point(**AT_REST))
    assert power(*found, 0.005, 0.05) == pytest.approx(expected, abs=0.15)
