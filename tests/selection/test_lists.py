"""The flat lists, beside awkward's own operations."""

import awkward as ak
import numpy as np
import pytest

from invcount.selection.lists import NO_OBJECT, Lists


def drawn(seed, events=300):
    """With empty lists, and many equal values."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 5, events)
    size = counts.sum()
    columns = {"pt": rng.integers(0, 4, size) * 1.0, "place": np.arange(size)}
    return ak.unflatten(ak.zip(columns), counts)


@pytest.mark.parametrize(
    "view",
    [lambda a: a, lambda a: a[7:90], lambda a: a[::-3], lambda a: a[a.pt > 1], lambda a: a[:0]],
)
def test_any_view_of_lists_is_read_as_it_stands(view):
    objects = view(drawn(0))
    assert Lists.of(objects).records.to_list() == objects.to_list()


def test_joining_is_concatenation_within_each_event():
    parts = [drawn(seed) for seed in range(3)]
    joined = Lists.joined([*map(Lists.of, parts)])
    assert joined.records.to_list() == ak.concatenate(parts, axis=1).to_list()


def test_masks_count_and_pick_as_in_awkward():
    objects, events = drawn(0), np.random.default_rng(1).random(300) < 0.5
    lists = Lists.of(objects)
    chosen = lists.columns["pt"] > 1
    assert lists.nested(chosen).to_list() == (objects.pt > 1).to_list()
    assert lists.count(chosen).tolist() == ak.sum(objects.pt > 1, axis=1).to_list()
    assert lists.where(chosen).records.to_list() == objects[objects.pt > 1].to_list()
    assert lists.in_events(events).records.to_list() == objects[events].to_list()


def test_the_best_are_the_first_of_a_stable_sort():
    objects = drawn(0)
    lists, among = Lists.of(objects), objects[objects.place % 5 > 0]
    order = ak.argsort(among.pt, ascending=False, stable=True)
    expected = ak.fill_none(ak.pad_none(among.place[order], 3, clip=True), NO_OBJECT)
    found = lists.best(lists.columns["place"] % 5 > 0, lists.columns["pt"], 3)
    assert np.transpose(found).tolist() == expected.to_list()
