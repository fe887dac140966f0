"""Whole simulated events, beside closed forms and the phase-space generator."""

import numpy as np
import pytest
from scipy.stats import qmc

from invcount.decays import draws
from invcount.decays.ingredients import FEATURES, Feature, Point
from invcount.decays.numbers import BLOCK, quasi_random
from invcount.decays.phase_space import Particle
from invcount.decays.production import produce
from invcount.decays.whole_events import simulate
from invcount.detector.conditions import Conditions
from invcount.detector.lending import Lender
from invcount.detector.smearing import Detector
from invcount.selection.candidates import Candidates
from invcount.selection.observables import observe
from invcount.selection.visible import Visible

MASS = 400.0
POINT = Point(MASS, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, -0.3, -1.0, 0.0, 0.0)


def donors(slots, recoil=0.0, size=2000):
    """Massless objects in all directions, against a Gaussian recoil of this width."""
    rng = np.random.default_rng(1)
    three = rng.normal(0, 30, (slots, 3, size))
    momenta = np.concatenate([three, np.linalg.norm(three, axis=1, keepdims=True)], axis=1)
    met = -momenta[:, :2].sum(axis=0) - rng.normal(0, recoil, (2, size))
    return Candidates(momenta, np.ones((slots, size), np.int8), met, np.ones(size))


def made(visible, split, lent=None, detector=None, blocks=4, **changes):
    visible = Visible.parse(visible)
    lent = donors(len(visible.slots)) if lent is None else lent
    loans = Lender(Conditions(visible, detector, (), False, lent), lent, len(split)).loans
    point, level = POINT._replace(**changes), np.zeros(len(FEATURES))
    parts = [simulate(point, split, True, level, loans, block) for block in range(blocks)]
    events = Candidates.concatenate(
        [Candidates(p.momenta, lent.kinds[:, p.donor], p.met, p.weight) for p in parts]
    )
    return events, np.concatenate([p.features for p in parts]), visible


def below(values, weight, points):
    return np.array([weight[values < point].sum() for point in points]) / weight.sum()


def test_one_invisible_gives_the_jacobian_peak():
    events, _, visible = made("mu", (1,))
    x = np.linspace(0.1, 0.99, 12)
    found = below(observe("mt", events, visible)[0] / MASS, events.weight, x)
    assert found == pytest.approx(1 - np.sqrt(1 - x**2), abs=0.002)


@pytest.mark.parametrize(("count", "invisible"), [(2, 0), (3, 0), (2, 120), (3, 60), (4, 70)])
def test_several_invisibles_follow_phase_space(count, invisible):
    events, _, visible = made("mu", (count,), invisible_mass=float(invisible))
    products = (Particle(0.0, seen=True), *[Particle(float(invisible))] * count)
    plain = produce([Particle(MASS, products)], quasi_random(0), BLOCK).at_rest()
    ours, theirs = (observe("mt", each, visible)[0] for each in (events, plain))
    points = np.quantile(theirs, [0.2, 0.4, 0.6, 0.8, 0.95])
    # Three or more heavy ones have the right threshold, and only roughly the right shape above.
    tolerance = 0.03 if count > 2 and invisible else 0.005
    expected = below(theirs, plain.weight, points)
    assert below(ours, events.weight, points) == pytest.approx(expected, abs=tolerance)


def test_a_soft_invisible_takes_a_sixth_of_the_visibles_energy_on_average():
    events, _, _ = made("mu", (2,), softness=1.0)
    pt = np.average(np.hypot(*events.momenta[0, :2]), weights=events.weight)
    assert pt == pytest.approx(np.pi / 4 * MASS / 2 * (1 - 1 / 6), rel=0.005)


def test_visible_masses_are_those_of_the_data():
    lent = donors(4)
    events, _, visible = made("mu mu, mu mu", (1, 2), lent)
    ours, theirs = (observe("mv", each, visible) for each in (events, lent))
    shares = [0.1, 0.5, 0.9]
    assert np.quantile(ours, shares, axis=1) == pytest.approx(
        np.quantile(theirs, shares, axis=1), rel=0.01
    )


def test_under_recoil_mt2_reaches_the_mass_and_does_not_pass_it():
    events, _, visible = made("mu mu, mu", (1, 1), donors(3, recoil=150.0))
    assert 0.99 * MASS < observe("mt2", events, visible).max() < MASS * (1 + 1e-6)


def test_noise_blurs_the_edge_and_leaves_the_measured_recoil_as_it_is():
    lent = donors(1, recoil=30.0)
    quiet, noisy = (made("mu", (1,), lent, Detector(), pileup=each)[0] for each in (0.0, 20.0))
    assert np.hypot(*noisy.upstream) == pytest.approx(np.hypot(*quiet.upstream))
    assert np.hypot(*noisy.upstream).mean() == pytest.approx(30 * np.sqrt(np.pi / 2), rel=0.03)
    past = [
        np.mean(observe("mt", each, Visible.parse("mu")) > 1.01 * MASS) for each in (quiet, noisy)
    ]
    assert past[0] == 0
    assert past[1] > 0.05


@pytest.mark.parametrize("name", ["momentum", "momentum_spread", "angle", "angle_growth"])
def test_a_drawn_feature_gives_the_slope_of_any_mean(name):
    def hard(change):
        events, features, _ = made(
            "mu, mu", (1, 1), blocks=8, **{name: getattr(POINT, name) + change}
        )
        return np.tanh(np.hypot(*events.momenta[0, :2]) / MASS), features[:, Feature[name.upper()]]

    values, feature = hard(0.0)
    slope = (hard(0.01)[0] - hard(-0.01)[0]).mean() / 0.02
    assert np.mean((values - values.mean()) * feature) == pytest.approx(slope, rel=0.1, abs=5e-4)


def test_blocks_continue_scipys_sobol_sequence():
    points = qmc.Sobol(draws.DIMENSIONS, bits=30, rng=0).random(8 * draws.BLOCK)
    found = np.concatenate([draws.draws(block) for block in range(8)])
    np.testing.assert_array_equal(found, np.floor(draws.LEVELS * points))
