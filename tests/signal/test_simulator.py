"""The compiled loop, beside the code that treats the data and the phase-space generator."""

import numba
import numpy as np
import pytest
from scipy.stats import norm, qmc

from invcount import theory
from invcount.detector.smearing import Detector
from invcount.selection.categories import Categories, EventShapes
from invcount.selection.cuts import Cut, accepted
from invcount.selection.observables import default_observable, observe
from invcount.selection.pairing import pair_by_mt2
from invcount.selection.visible import Visible
from invcount.signal.loop import arithmetic, draws
from invcount.signal.loop.kernel import CELLS
from invcount.signal.loop.tile import DETECTOR_FIELDS, TILE, Feature
from invcount.signal.loop.vectors import BLOCK, add_block
from invcount.simulation.numbers import pseudo_random

SIZE = 2**15
DETECTOR = Detector.model_validate(
    {
        "e": {"constant": 0.02, "radiation": 0.02},
        "j": {"constant": 0.05, "stochastic": 0.8, "radiation": 0.1},
        "met": {"noise": 5.0, "stochastic": 0.7, "constant": 0.1, "tail_share": 0.1},
    }
)
PROCESSES = pytest.mark.parametrize(
    ("text", "split"),
    [("l", (1,)), ("b l", (2,)), ("l, l", (1, 2)), ("b l, l", (1, 1)), ("b l, b l", (2, 2))],
)


def below(values, weight, points):
    return np.array([weight[values < point].sum() for point in points]) / weight.sum()


@PROCESSES
def test_the_observable_is_that_of_the_data(simulator, point, generate, mass, text, split):
    visible, data = Visible.parse(text), generate(text, split, recoil=40.0)
    pairs = len(split) == 2
    made = simulator(text, split, data, detector=DETECTOR, pairs=pairs)
    events, rows = made.events(point(invisible_mass=0.1, relative_width=0.02), 4096)
    events = pair_by_mt2(events, visible) if pairs else events
    expected = observe(default_observable(visible), events, visible)[0]
    # Single precision shows most in small values, which no fit uses.
    fitted = expected > mass / 4
    assert fitted.mean() > 0.3
    np.testing.assert_allclose(mass * rows["value"][fitted], expected[fitted], rtol=1e-3)


@PROCESSES
def test_events_fall_in_the_categories_of_the_data(simulator, point, generate, text, split):
    visible, data = Visible.parse(text), generate(text, split, recoil=40.0)
    categories = Categories.of(EventShapes(data, visible), data.weight, len(data))
    events, rows = simulator(text, split, data, categories=categories).events(point(), 4096)
    assert len(np.unique(rows["category"])) == len(categories) > 4
    assert np.mean(rows["category"] != categories.assign(EventShapes(events, visible))) < 2e-3


def test_thresholds_keep_the_events_that_the_cuts_do(simulator, point, generate):
    cuts = ["l.pt > 25", "b.pt > 30", "abs(l.eta) < 1", "met > 40"]
    made = simulator("b l", (1,), generate("b l", (1,), recoil=20.0), cuts=cuts)
    events, rows = made.events(point(), 4096)
    passes = accepted(events, Visible.parse("b l"), tuple(map(Cut.parse, cuts)))
    assert 0.05 < passes.mean() < 0.5
    np.testing.assert_array_equal(rows["weight"] > 0, passes)


@pytest.mark.parametrize("cut", ["l.pt > 45", "l.pt + met > 90"], ids=["threshold", "other"])
def test_cells_hold_the_selected_events(simulator, point, mass, cut):
    made = simulator("l", (1,), cuts=[cut])
    cells = made.simulate(np.array([point()]), SIZE).cells.sum(axis=(0, 1, 2))
    # With no recoil both cuts are m_T > 90 GeV, and the share above x = m_T/M is √(1 − x²).
    x = np.geomspace(made.grid.floor, made.grid.top, CELLS + 1)[:-1] / mass
    expected = np.sqrt(1 - x.clip(90 / mass, 1) ** 2)
    np.testing.assert_allclose(np.cumsum(cells[::-1])[::-1] / SIZE, expected, atol=1e-3)


def test_cuts_see_events_at_every_azimuth(simulator, point, generate):
    made = simulator("l", (1,), generate("l", (1,), recoil=40.0))
    x, y = made.events(point(), SIZE)[0].upstream
    found, _ = np.histogram(np.arctan2(y, x), 16, (-np.pi, np.pi))
    assert found == pytest.approx(np.full(16, SIZE / 16), rel=0.01)


@pytest.mark.parametrize(("count", "invisible"), [(2, 0.3), (3, 0.15), (4, 0.175)])
def test_several_heavy_invisibles_follow_phase_space(simulator, point, generate, count, invisible):
    events, _ = simulator("mu", (count,)).events(point(invisible_mass=invisible), SIZE)
    plain = generate("mu", (count,), count * invisible, size=100_000)
    ours, theirs = (observe("mt", each, Visible.parse("mu"))[0] for each in (events, plain))
    shares = [0.2, 0.4, 0.6, 0.8, 0.95]
    # Three or more have the right threshold, and only roughly the right shape above.
    found = below(ours, events.weight, np.quantile(theirs, shares))
    assert found == pytest.approx(shares, abs=0.03 if count > 2 else 0.005)


def test_a_soft_invisible_takes_a_sixth_of_the_visibles_energy(simulator, point, mass):
    made, soft = simulator("mu", (2,)), point(softness=1.0)
    events, _ = made.events(soft, SIZE)
    # m_I²/M² has the density 2(1 − q) in its range, of which softness leaves a half.
    loss = 1 / 3 / 2
    pt = np.average(np.hypot(*events.momenta[0, :2]), weights=events.weight)
    assert pt == pytest.approx(np.pi / 4 * mass / 2 * (1 - loss), rel=0.005)
    assert made.losses(np.array([soft])) == pytest.approx(loss, rel=0.01)


def test_visible_masses_are_those_of_the_data(simulator, point, generate):
    text = "mu mu, e e"
    data = generate(text, (1, 2))
    events, _ = simulator(text, (1, 1), data).events(point(), SIZE)
    ours, theirs = (observe("mv", each, Visible.parse(text)) for each in (events, data))
    shares = [0.1, 0.5, 0.9]
    assert np.quantile(ours, shares, axis=1) == pytest.approx(
        np.quantile(theirs, shares, axis=1), rel=0.01
    )


def test_under_recoil_mt2_reaches_the_mass_and_does_not_pass_it(simulator, point, generate):
    text = "mu mu, mu"
    _, rows = simulator(text, (1, 1), generate(text, (1, 1), recoil=60.0)).events(point(), SIZE)
    assert 0.99 < rows["value"].max() < 1.001


def test_unequal_parents_end_at_their_mean_mass_when_at_rest(simulator, point):
    at = point(masses=(1.0, 0.49), momentum=-12.0)
    assert simulator("l, l", (1, 1)).events(at, SIZE)[1]["value"].max() == pytest.approx(0.7, 3e-3)


def test_recoil_takes_a_heavy_invisible_past_its_endpoint(simulator, point, generate, mass):
    data = generate("l", (1,), 0.5, recoil=50.0, size=100_000)
    _, rows = simulator("l", (1,), data).events(point(invisible_mass=0.5), SIZE)
    points = theory.mt_endpoint(1, 0.5) * np.array([0.6, 0.8, 0.95, 1.01, 1.05])
    expected = below(observe("mt", data, Visible.parse("l"))[0] / mass, data.weight, points)
    assert expected[-2] < 0.98
    assert below(rows["value"], rows["weight"], points) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("n", [1, 2])
def test_smearing_agrees_with_measuring_events_one_by_one(simulator, point, generate, mass, n):
    true, visible = generate("l", (n,), recoil=20.0, size=100_000), Visible.parse("l")
    data = DETECTOR.draw_errors(true, pseudo_random(np.random.default_rng(2), len(true))).measured()
    _, rows = simulator("l", (n,), data, detector=DETECTOR).events(point(), SIZE)
    points = np.array([0.4, 0.6, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1])
    expected, unsmeared = (
        below(observe("mt", each, visible)[0] / mass, each.weight, points) for each in (data, true)
    )
    tolerance = 0.004
    assert abs(expected - unsmeared).max() > 2 * tolerance
    assert below(rows["value"], rows["weight"], points) == pytest.approx(expected, abs=tolerance)


def test_noise_blurs_the_edge_and_leaves_the_measured_recoil(simulator, point, generate, mass):
    made = simulator("mu", (1,), generate("mu", (1,), recoil=30.0), detector=Detector())
    (quiet, sharp), (noisy, blurred) = (made.events(point(pileup=p / mass), SIZE) for p in (0, 20))
    assert np.hypot(*noisy.upstream) == pytest.approx(np.hypot(*quiet.upstream), abs=1e-3)
    assert np.hypot(*noisy.upstream).mean() == pytest.approx(30 * np.sqrt(np.pi / 2), rel=0.03)
    assert sharp["value"].max() < 1.01
    assert np.mean(blurred["value"] > 1.01) > 0.05


@pytest.mark.parametrize(
    ("name", "centre"),
    [
        ("momentum", -0.3),
        ("momentum_spread", -1.0),
        ("angle", 0.0),
        ("angle_growth", 0.0),
        ("spin_beam_2", 0.0),
    ],
)
def test_a_feature_gives_the_slope_of_the_events_above_the_floor(simulator, point, name, centre):
    # With no cut in η, the angles change the number of events by little more than the noise.
    cuts = ["abs(mu.eta) < 0.8"] * name.startswith("angle")
    made, size, step = simulator("mu, mu", (1, 1), cuts=cuts), 2**21, 0.1
    points = np.array([point(**{name: centre + change}) for change in (0, step, -step)])
    found = made.simulate(points, size, [Feature[name.upper()]])
    _, up, down = found.cells.sum(axis=(0, 2, 3), dtype=float) / size
    slope = (up - down) / (2 * step)
    assert slope != 0
    assert found.features.sum(dtype=float) / size == pytest.approx(slope, rel=0.1)


@pytest.mark.parametrize("name", ["softness", "relative_width", *DETECTOR_FIELDS])
def test_a_point_gives_the_same_after_another(simulator, point, generate, name):
    """It may be handed the other's decays."""
    text, split = "j j, l", (1, 2)
    made = simulator(text, split, generate(text, split, recoil=40.0), detector=DETECTOR)
    weighed = {"mi_slope": 1.0, "spin_flight": 0.5, "radiation": 0.3, "extra_jet": -0.4}
    points = np.array([point(**weighed), point(**weighed, **{name: 0.3})])
    first, second = made.simulate(points, 4096).cells.sum(axis=0)
    assert abs(second - first).sum() > 0.05 * first.sum()
    np.testing.assert_array_equal(second, made.simulate(points[1:], 4096).cells.sum(axis=0)[0])


def test_blocks_of_features_add_up_as_in_numpy():
    rng, size = np.random.default_rng(0), 2 * BLOCK
    features, weights = rng.random((20, size), np.float32), rng.random(size, np.float32)
    places, strata = rng.integers(5, size=(2, size), dtype=np.int32)
    wanted, means = rng.integers(20, size=size), rng.random((5, size), np.float32)
    found, expected = np.zeros((2, 5, size), np.float32)

    @numba.njit
    def add(*arrays):
        for first in (0, BLOCK):
            for column in (0, BLOCK):
                add_block(arrays, first, column)

    add(found, places, weights, features, wanted, means, strata)
    np.add.at(expected, places, weights[:, None] * (features[wanted].T - means[strata]))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_normal_quantile_is_scipys():
    ends = np.geomspace(2.0**-24, 0.49, 200, dtype=np.float32)
    uniform = np.concatenate([ends, 1 - ends])
    found = numba.njit(lambda each: [arithmetic.normal(one) for one in each])(uniform)
    np.testing.assert_allclose(found, norm.ppf(uniform), rtol=5e-4)


def test_tiles_hold_the_points_of_scipys_sobol_sequence():
    order, bits = draws.dimensions(2, 2), 23
    flips = draws.flips(order, 8, (0, 0))
    found = np.hstack([draws.first_tile(order) ^ (row ^ flips[0])[:, None] for row in flips]).T
    expected = qmc.Sobol(len(order), bits=bits, rng=0).random(8 * TILE) * 2**bits
    np.testing.assert_array_equal(found, expected)
