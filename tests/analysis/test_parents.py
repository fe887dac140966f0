import pytest
from drawn_spectra import count, one_parent

from invcount import InputError
from invcount.cli.demo import DATA


def described_by(inputs, visible):
    readings = count(inputs, visible, compare_parents=True).parents
    assert [reading.parents for reading in readings] == [1, 2]
    return [reading.parents for reading in readings if reading.describes_data]


def test_top_pairs_are_described_by_two_parents_and_not_one(samples):
    assert described_by(samples / "parton/ttbar_dilepton.lhe.gz", "b l, b l") == [2]


def test_a_three_body_decay_is_described_by_one_parent_and_not_two():
    assert described_by(one_parent(1, 10_000, visibles=2), "mu mu") == [1]


def test_a_higgs_decay_to_two_w_is_described_by_both():
    assert described_by(DATA / "h_ww.lhe.gz", "l l") == [1, 2]


def test_one_visible_object_cannot_be_read_as_two_parents(events):
    with pytest.raises(InputError, match="Leave out `compare_parents"):
        count(events, compare_parents=True)
