import numpy as np
import pytest
from drawn_decays import boosted

from invcount.detector.conditions import Conditions
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.categories import Categories
from invcount.selection.cuts import Cut
from invcount.selection.visible import COVERS, Visible
from invcount.signal.loop.tile import FEATURES, POINT
from invcount.signal.mixing import EventMixer
from invcount.signal.simulator import Grid, Simulator
from invcount.simulation.numbers import pseudo_random
from invcount.simulation.production import produce
from invcount.simulation.topology import INVISIBLE_MASS_FRACTION, Decay
from invcount.support.arrays import resample

MASS = 150.0
"""Of every parent in these tests, and the unit of the loop's momenta."""
NO_CATEGORIES = Categories((), ())


@pytest.fixture
def mass():
    return MASS


@pytest.fixture
def generate():
    return _generate


@pytest.fixture
def simulator():
    return _simulator


@pytest.fixture
def point():
    return _point


def _generate(visible, split, heavy=0.0, recoil=0.0, size=4000):
    """Unweighted events of the phase-space generator, against a Gaussian recoil of this width."""
    rng, visible = np.random.default_rng(1), Visible.parse(visible)
    decay = Decay(split, tuple((0.0,) * len(leg) for leg in visible.legs))
    parents = decay.parents({INVISIBLE_MASS_FRACTION: heavy})
    made = produce(parents, pseudo_random(rng, 3 * size), 3 * size)
    made = made.take(resample(made.weight, size))
    upstream = rng.normal(0, recoil, (2, size))
    frame = np.array([*-upstream, np.zeros(size), np.hypot(MASS * made.mass, np.hypot(*upstream))])
    momenta = np.array([boosted(MASS * each, frame) for each in made.momenta])
    kinds = np.array([[KINDS.index(COVERS[slot][0])] * size for slot in visible.slots], np.int8)
    return Candidates(momenta, kinds, -upstream - momenta[:, :2].sum(axis=0), np.ones(size))


def _simulator(
    visible,
    split,
    data=None,
    *,
    detector=None,
    cuts=(),
    pairs=False,
    categories=NO_CATEGORIES,
    of_mv=False,
    twins=False,
):
    """With no `data`, there is no recoil and the visibles follow phase space."""
    observed = data is not None
    data = data if observed else _generate(visible, split, size=100)
    cuts = tuple(map(Cut.parse, cuts))
    conditions = Conditions(Visible.parse(visible), detector, cuts, pairs, data, observed)
    mixer = EventMixer(conditions, data, len(split), draws_mv=not observed)
    return Simulator(mixer, categories, Grid(MASS / 4, 2 * MASS, MASS), split, twins, of_mv, 0)


def _point(**values):
    """Narrow parents and massless invisibles, unless changed. Masses are in units of `MASS`."""
    point = np.zeros(1, POINT)
    ones = ("masses", "mv_reach", "resolution", "met_resolution", "recoil_response", "met_scale")
    usual = {"momentum": -0.3, "momentum_spread": -1.0, "log_floor": np.log(1 / 4)}
    for name, value in (dict.fromkeys(ones, 1.0) | usual | values).items():
        if name in FEATURES:
            point["coefficients"][0, FEATURES.index(name)] = value
        else:
            point[name] = value
    return point[0]
