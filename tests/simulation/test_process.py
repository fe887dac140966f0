"""Simulated events against the closed forms."""

import awkward as ak
import numpy as np
import pytest
from scipy import integrate, stats

from invcount import InputError, theory
from invcount.selection.visible import Visible
from invcount.simulation.events import Simulation
from invcount.simulation.process import Process

MASS, EVENTS = 200.0, 20_000


def simulation(visible, n, **options):
    return Simulation(Process(Visible.parse(visible), n, MASS, **options), EVENTS)


def mass(momenta):
    return np.sqrt(np.maximum(momenta[3] ** 2 - (momenta[:3] ** 2).sum(axis=0), 0))


def scaled_mt(visible, n, **options):
    """(m_T/M)², by vector's arithmetic."""
    events = ak.concatenate(list(simulation(visible, n, **options).chunks()))
    system = events.mu[:, 0] if visible == "l" else events.mu[:, 0] + events.mu[:, 1]
    energy = np.sqrt(np.maximum(system.mass2, 0) + system.pt2) + events.met.pt
    return ak.to_numpy(energy**2 - (system.to_Vector2D() + events.met).pt2) / MASS**2


def p_value(z, density, end=1.0):
    """Of Pearson's χ² in 20 bins."""
    edges = np.linspace(0, end, 21)
    # z = end · sin² θ takes away the singularity at the endpoint.
    angles = np.arcsin(np.sqrt(edges / end))
    shares = [
        integrate.fixed_quad(
            lambda t: density(end * np.sin(t) ** 2) * end * np.sin(2 * t), *angles[i : i + 2], n=20
        )[0]
        for i in range(20)
    ]
    assert z.max() < end * (1 + 1e-9)
    expected, observed = len(z) * np.array(shares), np.histogram(z.clip(0, end), edges)[0]
    filled = expected > 10
    return stats.chi2.sf(((observed - expected) ** 2 / expected)[filled].sum(), filled.sum())


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("visible", "density"), [("l", theory.mt_one_visible), ("l l", theory.mt_two_visibles)]
)
def test_mt_follows_the_closed_form_of_its_own_count_only(visible, density, n):
    z = scaled_mt(visible, n)
    assert p_value(z, lambda z: density(z, n)) > 1e-3
    assert p_value(z, lambda z: density(z, n + 1)) < 1e-10


def test_mt_with_a_heavy_invisible_follows_the_closed_form():
    z, x = scaled_mt("l l", 1, invisible_mass=MASS / 2), 0.25
    assert p_value(z, lambda z: theory.mt_heavy_invisible(z, x), (1 - x) ** 2) > 1e-3


def test_mt_of_a_cascade_follows_the_closed_form():
    z = scaled_mt("l l", 1, topology="chain", intermediate_masses=[MASS / 2])
    assert p_value(z, lambda z: theory.mt_cascade(z, 0.25)) > 1e-3
    assert p_value(z, lambda z: theory.mt_two_visibles(z, 1)) < 1e-10


@pytest.mark.parametrize("n", [1, 4])
def test_a_wide_parent_follows_a_breit_wigner_for_any_count(n):
    finals = np.concatenate(list(simulation("l", n, width=20).particles()), axis=-1)
    peak = stats.cauchy(MASS**2, MASS * 20)
    low, high = peak.cdf([(MASS / 2) ** 2, (2 * MASS) ** 2])
    uniform = (peak.cdf(mass(finals.sum(axis=0)) ** 2) - low) / (high - low)
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3


def test_the_products_of_a_wide_parent_keep_their_masses():
    wide = simulation("b l", 1, width=20, invisible_mass=30, visible_masses=[5, 0])
    b, _, invisible = next(wide.particles())
    assert mass(b) == pytest.approx(5, rel=1e-6)
    assert mass(invisible) == pytest.approx(30, rel=1e-6)


def test_a_topology_must_suit_the_split_as_it_is_ordered():
    options = {"topology": "branches", "intermediate_masses": [50]}
    assert len(next(simulation("j, j l", 3, split=[1, 2], **options).particles())) == 6
    with pytest.raises(InputError, match="--topology cannot be 'branches'"):
        simulation("j, j l", 3, split=[2, 1], **options)
