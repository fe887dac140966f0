"""Numbers taken from the baskets, beside uproot's own arrays."""

import pickle
import threading
from importlib.resources import files

import awkward as ak
import numpy as np
import pytest
import uproot
from table_files import nanoaod, write_tree

import invcount
from invcount import InputError
from invcount.readers.columns.batch import Column
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.readers.tables import baskets, root
from invcount.spectra import streaming


def assert_is_uproots(branch, start, stop):
    found = baskets.read(branch, (start, stop))
    expected = branch.array(entry_start=start, entry_stop=stop)
    np.testing.assert_array_equal(found.values, ak.ravel(expected).to_numpy(), strict=True)
    if expected.ndim == 1:
        assert found.counts is None
    else:
        np.testing.assert_array_equal(found.counts, ak.num(expected).to_numpy(), strict=True)


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint16", "int32", "uint64", "f4", "f8"])
def test_any_range_of_any_type_is_uproots(tmp_path, dtype):
    rng = np.random.default_rng(0)
    counts = rng.integers(0, 4, 30)
    counts[7:14] = 0  # a basket with no values
    values = rng.integers(0, 5, 120).astype(dtype)
    columns = {"flat": values[:30], "lists": ak.unflatten(values[: counts.sum()], counts)}
    with uproot.open(write_tree(tmp_path / "t.root", columns, basket=7)) as file:
        for name in columns:
            for span in [(0, 30), (0, 1), (7, 14), (6, 15), (9, 11), (3, 28), (29, 30)]:
                assert_is_uproots(file["Events"][name], *span)


def test_the_leaves_that_delphes_wrote_are_uproots():
    with uproot.open(files("invcount") / "data/w_munu.root") as file:
        plain = list(filter(baskets.is_plain, file["Delphes"].values()))
        assert {"Muon.PT", "MissingET.MET"} <= {branch.name for branch in plain}
        for branch in plain:
            assert_is_uproots(branch, 3, branch.num_entries)


def test_text_and_arrays_of_fixed_size_are_left_to_uproot(tmp_path):
    columns = {"text": ["a", "b"], "fixed": np.ones((2, 3)), "flat": [1.0, 2.0]}
    with uproot.open(write_tree(tmp_path / "t.root", columns)) as file:
        assert [baskets.is_plain(file["Events"][name]) for name in columns] == [False, False, True]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "damage", [lambda o: o[:-1], lambda o: o[::-1], lambda o: o + 400, lambda o: o - 400]
)
def test_damaged_offsets_are_refused(tmp_path, monkeypatch, damage, threads):
    source = open_source(write_tree(tmp_path / "t.root", nanoaod()), ReadOptions(threads=threads))
    damaged = property(lambda self: damage(self._byte_offsets))
    monkeypatch.setattr(uproot.models.TBasket.Model_TBasket, "byte_offsets", damaged)
    with pytest.raises(InputError, match=r"may be damaged.*basket 0 of"):
        list(source.chunks())


def test_a_column_is_split_between_events():
    values = np.arange(6.0)
    lists = Column(values, np.array([2, 0, 1, 0, 3]), values == 3).split(2)
    assert [[part.tolist() for part in each] for each in lists] == [
        [[0, 1], [2, 0], [False, False]],
        [[2, 3, 4, 5], [1, 0, 3], [False, True, False, False]],
    ]
    assert [each.values.tolist() for each in Column(values).split(3)] == [[0, 1], [2, 3], [4, 5]]


@pytest.fixture
def readers(monkeypatch):
    """The threads that have read a branch."""
    seen, read = set(), baskets.read

    def noting(branch, span):
        seen.add(threading.current_thread())
        return read(branch, span)

    monkeypatch.setattr(baskets, "read", noting)
    return seen


def test_two_jobs_read_a_short_file_in_threads_to_the_same_bits(tmp_path, monkeypatch, readers):
    monkeypatch.setattr(root, "BATCH_EVENTS", 50)
    monkeypatch.setattr(streaming, "TASK_EVENTS", 300)
    path = write_tree(tmp_path / "t.root", nanoaod(600), basket=35)
    one = invcount.select(path, visible="mu", jobs=1)
    assert readers == {threading.current_thread()}
    two = invcount.select(path, visible="mu", jobs=2)
    helpers = readers - {threading.current_thread()}
    assert helpers
    assert not any(thread.is_alive() for thread in helpers)
    assert (two.histograms, two.events) == (one.histograms, one.events)


def test_a_worker_starts_no_threads(tmp_path, readers):
    source = open_source(write_tree(tmp_path / "t.root", nanoaod()), ReadOptions(threads=2))
    readers.clear()
    list(pickle.loads(pickle.dumps(source)).chunks())
    assert readers == {threading.current_thread()}
