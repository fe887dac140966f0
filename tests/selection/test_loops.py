"""The compiled loops equal their plain NumPy forms, to the last bit."""

import numpy as np
import pytest
from drawn_events import random_dense

from invcount.kinematics.transverse import invariant_mass
from invcount.selection.dense import slot_attribute
from invcount.selection.loops import reordered, subdivided, summed
from invcount.selection.observables import observe, system
from invcount.selection.pairing import paired_with_mt2
from invcount.selection.visible import Visible


@pytest.mark.parametrize("slots", [[1], [2, 0], [0, 1, 2]])
def test_sums_and_masses_are_numpys(slots):
    events = random_dense(["j", "mu", "j"], 1000)[::2]
    events.momenta[slots[0], :, :3] = [[np.nan, 1, 9], [1, 1, 9], [1, np.inf, 9], [9, 9, 1]]
    total = events.momenta[slots].sum(axis=0)
    np.testing.assert_array_equal(summed(events.momenta, slots), [*total, invariant_mass(*total)])
    np.testing.assert_array_equal(summed(events.momenta, slots, 1e-6)[4], system(events, slots)[0])


def test_each_event_is_reordered_by_its_own_choice():
    events, orders = random_dense(["e", "mu", "j"], 50), np.array([[0, 1, 2], [2, 0, 1]])
    choice = np.arange(50) % 3 % 2
    found, old = reordered(events, orders, choice), orders[choice].T
    np.testing.assert_array_equal(found.kinds, np.take_along_axis(events.kinds, old, 0))
    np.testing.assert_array_equal(
        found.momenta, np.take_along_axis(events.momenta, old[:, None], 0)
    )


def test_a_cell_is_divided_as_by_a_search_of_its_cuts():
    rng = np.random.default_rng(0)
    index, values = rng.integers(0, 2, 200), rng.integers(0, 9, 200) * 1.0
    cuts = np.array([[2.0, 5.0], [3.0, 3.5]])
    expected = [3 * i + np.searchsorted(cuts[i], v) for i, v in zip(index, values, strict=True)]
    assert subdivided(index, values, cuts).tolist() == expected


def test_the_pairings_mt2_is_that_of_the_paired_events():
    visible = Visible.parse("j j, j j")
    paired, mt2 = paired_with_mt2(random_dense(["j"] * 4, 500), visible)
    np.testing.assert_array_equal(mt2, observe("mt2", paired, visible)[0])


def test_eta_is_the_inverse_hyperbolic_sine():
    events = random_dense(["mu"], 1000)
    events.momenta[0, 2] *= np.geomspace(1e-12, 1e6, 1000)
    px, py, pz, _ = events.momenta[0]
    expected = np.arcsinh(pz / np.hypot(px, py))
    np.testing.assert_allclose(slot_attribute(events, "eta", 0), expected, 1e-15, 1e-15)
