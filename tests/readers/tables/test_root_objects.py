"""What only ROOT itself writes: vectors, friends and a tree's weight. See data/make.C."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from table_files import warnings, write_tree

import invcount
from invcount import InputError

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("form", ["whole", "split"])
def test_roots_vectors_are_objects(form):
    events = invcount.read(DATA / f"vectors_{form}.root")
    assert np.allclose(events.mu.pt.tolist(), [[20, 10], [21, 10], [22, 10]])
    assert np.allclose(
        events.mu[0].eta.tolist() + events.mu[0].mass.tolist(), [0.5, -0.5, 0.1, 0.1]
    )
    firsts = [events.e.pt[0, 0], events.a.pt[0, 0], events.met.pt[0], events.met.phi[0]]
    assert firsts == pytest.approx([30, 40, 50, 3])


def test_lists_of_root_math_vectors_must_be_split():
    assert invcount.read(DATA / "vectors_split.root").j.pt.tolist() == [[60], [61], [62]]
    with pytest.raises(InputError, match="default split level"):
        invcount.read(DATA / "vectors_whole.root", keep="fatjet_p4.fCoordinates.fPt")


def test_friends_add_their_columns_and_the_tree_its_weight():
    events = invcount.read(DATA / "friends.root", keep="missing.mu_pt")
    assert events.mu.pt.tolist() == [[20], [21], [22]]
    assert events.met.pt.tolist() == events["columns", "missing.mu_pt"].tolist() == [50, 51, 52]
    assert events.weight.tolist() == [2, 4, 6]


def test_a_friend_that_is_missing_or_of_another_length_is_not_read(tmp_path):
    path = shutil.copy(DATA / "friends.root", tmp_path / "renamed.root")
    assert "friend tree w, which is not found" in warnings(invcount.read(path))
    write_tree(tmp_path / "friend_weights.root", {"weight": [5.0]}, "w")
    events = invcount.read(path)
    assert "not entry for entry" in warnings(events)
    assert (events.weight.tolist(), events.met.pt[0]) == ([2, 2, 2], 50)
