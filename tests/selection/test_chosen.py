import numpy as np
import pytest
from drawn_events import events, particle, random_dense

import invcount
from invcount.selection.chosen import as_records
from invcount.selection.observables import OBSERVABLES
from invcount.selection.visible import Visible

ROWS = [
    {"mu": [particle(10), particle(40, 1.5)], "weight": 2},
    {"e": [particle(40)]},
    {"mu": [particle(5)], "weight": 3},
]


def test_one_parent_has_a_record_for_each_selected_event():
    chosen = invcount.observables(events(*ROWS), visible="mu", cut="mu.pt > 20")
    assert chosen.weight.tolist() == [2]
    assert (chosen.visible.pt[0], chosen.visible.eta[0]) == pytest.approx((40, 1.5))
    assert chosen.met.deltaphi(chosen.objects[:, 0])[0] == pytest.approx(2)
    assert chosen.mt[0] == pytest.approx(80 * np.sin(1))


def test_no_selected_event_gives_an_empty_array():
    assert len(invcount.observables(events(*ROWS), visible="b l, b l").mt2) == 0


@pytest.mark.parametrize("text", ["l", "l l", "l, l", "j, l l", "b l, b l"])
def test_the_dense_observables_equal_the_public_kinematics(text):
    visible = Visible.parse(text)
    candidates = random_dense(["mu"] * len(visible.slots), 300)
    chosen = as_records(candidates, visible)
    legs = [[chosen.objects[:, slot] for slot in leg] for leg in visible.leg_slots]
    public = {
        "mt": lambda: [invcount.mt(*legs, chosen.met)],
        "mt2": lambda: [invcount.mt2(*legs, chosen.met)],
        "mv": lambda: [invcount.mv(leg) for leg in legs if len(leg) > 1],
    }
    for name in (name for name, each in OBSERVABLES.items() if each.suits(visible)):
        dense = chosen[name].to_numpy().reshape(300, -1).T
        np.testing.assert_allclose(dense, np.array(public[name]()), 1e-6, 1e-3)
    if len(visible.legs) == 2:
        again = invcount.mt2(chosen.first, chosen.second, chosen.met)
        np.testing.assert_allclose(again, chosen.mt2, 1e-6, 1e-3)
