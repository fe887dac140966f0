"""The engine against the paper's closed forms, which share no code with it."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from invcount import theory
from invcount.decays import production
from invcount.decays.hypothesis import CHAIN, INVISIBLE_MASS_FRACTION, Hypothesis
from invcount.templates import spectrum
from invcount.templates.morphing import respond

ONE, TWO = (0.0,), (0.0, 0.0)
EVENTS = 30_000
"""The size of a sample in which the engine must pass for the closed form."""

A, B, C = theory.mt_one_visible, theory.mt_two_visibles, theory.mv_two_visibles
D, E, F = theory.mt_heavy_invisible, theory.mt_cascade, theory.mt2_one_visible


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


def events(hypothesis, at, observable):
    """Shares of the events in bins of z = (m/M)² that narrow at the endpoint, and the edges."""
    values, weight = spectrum.sample(hypothesis, at, blocks=2)[observable]
    end = hypothesis.endpoint(observable, at) ** 2
    z = values**2 * end
    edges = np.r_[0, np.quantile(z, [*np.arange(0.1, 0.95, 0.1), 0.97, 0.99]), end]
    return np.histogram(z, edges, weights=weight)[0] / weight.sum(), edges


def neighbours(form, n):
    return [partial(form, n=other) for other in (n, n - 1, n + 1) if other]


FORMS = pytest.mark.parametrize(
    ("form", "leg", "observable"), [(A, ONE, "mt"), (B, TWO, "mt"), (C, TWO, "mv")], ids=[*"ABC"]
)


@FORMS
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_events_follow_their_own_n_and_no_neighbour(form, leg, observable, n):
    assert_follows(*events(Hypothesis(n, (n,), (leg,)), {}, observable), *neighbours(form, n))


@FORMS
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_stored_spectra_follow_their_own_n_and_no_neighbour(form, leg, observable, n):
    spectra = spectrum.phase_space(Hypothesis(n, (n,), (leg,)), observable, heavy=False)
    # Between the stored quantiles, so that the spline is tested too.
    stored = spectra.quantiles[0]
    edges = np.r_[0, ((stored[1:] + stored[:-1]) / 2)[3:-2], 1]
    assert_follows(-np.diff(spectra.above(edges)[0]), edges**2, *neighbours(form, n))


@pytest.mark.parametrize("share", [0.1, 0.3, 0.7])
def test_a_heavy_invisible_follows_d(share):
    right, lighter = partial(D, x=share**2), partial(D, x=share**2 / 2)
    assert_follows(
        *events(Hypothesis(1, (1,), (TWO,)), {INVISIBLE_MASS_FRACTION: share}, "mt"), right, lighter
    )


def test_two_heavy_invisibles_do_not_follow_d():
    found = events(Hypothesis(2, (2,), (TWO,)), {INVISIBLE_MASS_FRACTION: 0.3}, "mt")
    assert p_value(*found, partial(D, x=0.09)) < 1e-9


@pytest.mark.parametrize("ratio", [0.2, 0.5, 0.9])
def test_a_cascade_follows_e(ratio):
    found = events(Hypothesis(1, (1,), (TWO,), CHAIN), {"intermediate_1": ratio}, "mt")
    assert_follows(*found, partial(E, y=ratio**2), partial(E, y=0.5), partial(B, n=2))


@pytest.mark.parametrize(("k", "l"), [(1, 1), (1, 2), (2, 2), (1, 3)])
def test_parents_with_no_transverse_momentum_follow_f(monkeypatch, k, l):
    monkeypatch.setattr(production, "PAIR_PT", 0.0)
    found = events(Hypothesis(k + l, (k, l), (ONE, ONE)), {}, "mt2")
    assert_follows(*found, *(partial(F, k=k, l=other) for other in (l, l - 1, l + 1) if other))


@pytest.mark.parametrize("width", [0.01, 0.03, 0.1])
def test_a_wide_parent_follows_the_breit_wigner_form(width):
    mass, edges = 80.0, np.linspace(0.75, 1.15, 41)
    spectra = spectrum.phase_space(Hypothesis(1, (1,), (ONE,)), "mt", heavy=False)
    response = respond(spectra, None, mass * edges, mass * edges[-1])
    # The paper weights each m² by m times the Breit-Wigner, which is a tail of slope −1.
    found = response.expected(np.array([mass]), np.array([[width], [-1.0], [0.0]]), {})[0][0]

    def in_window(width):
        form = partial(theory.mt_breit_wigner, width=width)
        return lambda z: form(z) / probabilities(form, edges**2).sum()

    assert_follows(found / found.sum(), edges**2, in_window(width), in_window(1.5 * width))


def test_the_bare_power_laws_have_their_exponents():
    laws, z = spectrum.power_laws(), np.array([0.05, 0.2, 0.4])
    powers = np.array(laws.axes[spectrum.EXPONENT])[:, None]
    np.testing.assert_allclose(laws.above(np.sqrt(z)), (1 - z) ** (powers + 1), rtol=0.01)
