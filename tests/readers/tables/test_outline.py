"""Trees whose branches are parsed on demand, beside those that uproot parses whole."""

from importlib.resources import files
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from table_files import nanoaod, write_rntuple, write_tree

import invcount
from invcount.readers.tables import branches, outline, root
from invcount.readers.tables.outline import Outline

DELPHES = str(files("invcount") / "data/w_munu.root")
DATA = Path(__file__).parents[1] / "data"


def listed(each):
    inner = list(map(listed, each.branches))
    return each.name, each.class_name, each.leaves, each.baskets, inner


def assert_is_uproots(file, path, most=None):
    top = root.directory(str(file))
    (tree, outlines), whole = outline.opened(top, path), top[path]
    assert list(map(listed, outlines)) == [listed(Outline.of(each)) for each in whole.branches]
    assert (tree.num_entries, tree.title) == (whole.num_entries, whole.title)
    found, expected = branches.columns_of(tree, outlines), branches.columns_of(whole)
    assert list(found) == list(expected)
    # From the last, so that each comes before the classes and counters that it refers to.
    for name in list(reversed(found))[:most]:
        ours, theirs = found[name].branch, expected[name].branch
        assert (ours.object_path, ours.entry_offsets) == (theirs.object_path, theirs.entry_offsets)
        assert repr(ours.interpretation) == repr(theirs.interpretation)
        assert getattr(ours.count_branch, "name", "") == getattr(theirs.count_branch, "name", "")


@pytest.mark.parametrize(
    ("file", "path"),
    [(DELPHES, "Delphes"), (DATA / "vectors_split.root", "t"), (DATA / "vectors_whole.root", "t")],
)
def test_split_and_whole_objects_are_uproots(file, path):
    assert_is_uproots(file, path)


@pytest.mark.parametrize(
    ("file", "path"),
    [
        ("public/nano_tt_v15.root", "Events"),
        ("public/PHYSLITE_example.root", "CollectionTree"),
        ("delphes/full_tree_small.root", "Delphes"),
        ("public/single_top.root", "events"),
    ],
)
def test_the_trees_of_experiments_are_uproots(samples, file, path):
    assert_is_uproots(samples / file, path, most=200)


def test_counters_and_long_names_are_uproots(tmp_path):
    columns = nanoaod() | {"x" * 300: np.ones(60), "pairs": ak.zip({"a": [[1]] * 60})}
    assert_is_uproots(write_tree(tmp_path / "t.root", columns, basket=7), "Events")


def test_only_the_branches_in_use_are_parsed():
    tree, outlines = outline.opened(root.directory(DELPHES), "Delphes")
    columns = branches.columns_of(tree, outlines)
    assert not tree.branches
    assert columns["MissingET.MET"].branch is columns["MissingET.MET"].branch
    # The first branch names the classes of all, and a list needs its counter.
    parsed = {branch.name for branch in tree.branches}
    assert parsed - {outlines[0].name, outlines[1].name} == {"MissingET.MET", "MissingET_size"}


def test_anything_unusual_is_left_to_uproot(tmp_path, monkeypatch):
    top = root.directory(write_rntuple(tmp_path / "r.root", nanoaod()))
    assert outline.opened(top, "Events")[1] is None
    expected = invcount.read(DELPHES)
    monkeypatch.setattr(outline, "_WITH_FEATURES", 99)
    assert outline.opened(root.directory(DELPHES), "Delphes")[1] is None
    assert ak.array_equal(invcount.read(DELPHES), expected, equal_nan=True)
