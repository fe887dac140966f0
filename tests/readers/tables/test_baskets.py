"""Numbers taken from the baskets, beside uproot's own arrays."""

import lzma
import pickle
import threading
from importlib.resources import files
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from isal import isal_zlib
from table_files import nanoaod, write_rntuple, write_tree

import invcount
from invcount import InputError
from invcount.readers.columns import table_source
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


def write_compressed(path, compression):
    values = np.random.default_rng(0).integers(0, 5, 3000).astype(np.float32)
    columns = {"flat": values[:1000], "lists": ak.unflatten(values, [2, 4] * 500)}
    with uproot.recreate(path, compression=compression) as file:
        file.mktree("Events", {name: ak.type(each).content for name, each in columns.items()})
        file["Events"].extend(columns)
    return path


@pytest.mark.parametrize("method", [uproot.ZLIB, uproot.LZMA, uproot.ZSTD, uproot.LZ4, None])
def test_every_compression_is_uproots(tmp_path, method):
    with uproot.open(write_compressed(tmp_path / "t.root", method and method(1))) as file:
        for name in ("flat", "lists"):
            assert_is_uproots(file["Events"][name], 3, 1000)


@pytest.mark.parametrize("method", [uproot.ZLIB, uproot.LZMA])
def test_a_wrong_checksum_is_refused(tmp_path, method):
    path = write_compressed(tmp_path / "t.root", method(1))
    with uproot.open(path) as file:
        key = file["Events"]["flat"].basket_key(0)
    content = bytearray(path.read_bytes())
    content[key.fSeekKey + key.fNbytes - 3] ^= 1
    path.write_bytes(content)
    with uproot.open(path) as file, pytest.raises((isal_zlib.error, lzma.LZMAError)):
        baskets.read(file["Events"]["flat"], (0, 1000))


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
    unpacked = baskets._unpacked

    def damaged(record):
        data, offsets = unpacked(record)
        return data, None if offsets is None else damage(offsets)

    monkeypatch.setattr(baskets, "_unpacked", damaged)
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


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("batch", [50, 400])
def test_two_jobs_read_a_short_file_in_threads_to_the_same_bits(
    tmp_path, monkeypatch, readers, batch, numbered
):
    monkeypatch.setattr(root, "BATCH_EVENTS", batch)
    monkeypatch.setattr(table_source, "NUMBERED_EVENTS", 120)
    monkeypatch.setattr(streaming, "TASK_EVENTS", 300)
    numbers = {"run": np.full(600, 2), "event": np.arange(600)} if numbered else {}
    path = write_tree(tmp_path / "t.root", nanoaod(600) | numbers, basket=35)
    one = invcount.select(path, visible="mu", jobs=1)
    assert readers == {threading.current_thread()}
    two = invcount.select(path, visible="mu", jobs=2)
    helpers = readers - {threading.current_thread()}
    assert helpers
    assert not any(thread.is_alive() for thread in helpers)
    assert (two.histograms, two.events) == (one.histograms, one.events)


def test_threads_share_a_file_with_computed_columns(tmp_path, monkeypatch):
    monkeypatch.setattr(root, "BATCH_EVENTS", 50)
    path = write_tree(tmp_path / "t.root", nanoaod(600), basket=50)
    column = {"weight": "genWeight * MET_pt"}
    assert len(open_source(path, ReadOptions(column)).spans(0, 600)) == 12
    one, two = (invcount.select(path, visible="mu", column=column, jobs=jobs) for jobs in (1, 2))
    assert (two.histograms, two.events) == (one.histograms, one.events)


def test_threads_do_not_share_what_only_uproot_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(root, "BATCH_EVENTS", 50)
    monkeypatch.setattr(table_source, "NUMBERED_EVENTS", 120)
    columns = nanoaod(600) | {"run": np.full(600, 2), "event": np.arange(600)}
    path = write_rntuple(tmp_path / "t.root", columns)
    assert open_source(path, ReadOptions()).spans(0, 600) == []


def test_damage_that_a_thread_meets_is_named_or_skipped(tmp_path, monkeypatch):
    monkeypatch.setattr(root, "BATCH_EVENTS", 50)
    path = Path(write_tree(tmp_path / "t.root", nanoaod(600), basket=50))
    with uproot.open(path) as file:
        key = file["Events"]["Muon_pt"].basket_key(7)
    content = bytearray(path.read_bytes())
    content[key.fSeekKey : key.fSeekKey + key.fNbytes] = bytes(key.fNbytes)
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"^\S*t\.root cannot be read as ROOT"):
        invcount.select(path, visible="mu", jobs=2)
    with pytest.raises(InputError, match="No input with events could be read"):
        invcount.select(path, visible="mu", jobs=2, skip_unreadable=True)


def test_a_worker_starts_no_threads(tmp_path, readers):
    source = open_source(write_tree(tmp_path / "t.root", nanoaod()), ReadOptions(threads=2))
    readers.clear()
    list(pickle.loads(pickle.dumps(source)).chunks())
    assert readers == {threading.current_thread()}
