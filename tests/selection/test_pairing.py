from dataclasses import replace
from itertools import permutations

import mt2
import numpy as np
import pytest
from drawn_events import random_dense

from invcount.errors import InputError
from invcount.selection.observables import observe
from invcount.selection.pairing import assignments, pair_by_mt2
from invcount.selection.visible import Visible


@pytest.mark.parametrize(
    ("text", "count"),
    [("l l", 1), ("l, l", 1), ("e, mu", 1), ("b l, l b", 2), ("b e, b mu", 2), ("j l l, j l l", 6)],
)
def test_mirror_images_are_not_tried_twice(text, count):
    assert len(assignments(Visible.parse(text))) == count


@pytest.mark.parametrize("text", ["b l, b l", "j l l, l j l", "j j, j", "b e, b mu", "j j, j j"])
def test_pairing_finds_the_smallest_mt2_of_all_permutations(text):
    visible = Visible.parse(text)
    slots = np.array(visible.slots)
    candidates = random_dense([kind.replace("l", "mu") for kind in slots], 100)

    def system(indices):
        px, py, pz, energy = candidates.momenta[list(indices)].sum(axis=0)
        return np.sqrt(np.abs(energy**2 - px**2 - py**2 - pz**2)), px, py

    size = len(visible.legs[0])
    every = [
        mt2.mt2(*system(order[:size]), *system(order[size:]), *candidates.met, 0, 0)
        for order in permutations(range(len(slots)))
        if (slots[list(order)] == slots).all()
    ]
    paired = pair_by_mt2(candidates, visible)
    np.testing.assert_allclose(observe("mt2", paired, visible)[0], np.min(every, 0), rtol=1e-5)
    np.testing.assert_array_equal(paired.kinds, candidates.kinds)


def test_flavours_move_with_their_momenta():
    candidates = random_dense(["b", "e", "b", "mu"], 100)
    paired = pair_by_mt2(candidates, Visible.parse("b l, b l"))
    moved = paired.momenta[1, 0] != candidates.momenta[1, 0]
    assert 20 < moved.sum() < 80
    np.testing.assert_array_equal(paired.kinds[1] != candidates.kinds[1], moved)


def test_one_assignment_needs_no_missing_momentum():
    candidates = replace(random_dense(["e", "mu"], 5), met=None)
    assert pair_by_mt2(candidates, Visible.parse("l, l")) is candidates


def test_too_many_combinations_are_refused():
    with pytest.raises(InputError, match=r"92,378 ways.*limit is 1,000"):
        assignments(Visible((("j",) * 10,) * 2))
