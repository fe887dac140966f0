import errno
import os
import tempfile

import numpy as np
import pytest

from invcount.decays.hypothesis import CHAIN, Hypothesis
from invcount.templates import cache, spectrum

VALUES = np.linspace(0, 1, 7)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, own_cache):
    monkeypatch.setenv("INVCOUNT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def computes(key="key", values=VALUES):
    """Whether the values had to be computed. They must be right either way."""
    calls = []
    found = cache.cached(key, lambda: calls.append(key) or values)
    np.testing.assert_array_equal(found, values)
    return bool(calls)


def test_each_key_is_computed_once_in_a_folder_made_for_it(folder):
    assert not folder.exists()
    assert [computes(key, VALUES + key) for key in (1, 2, 1, 2)] == [True, True, False, False]
    assert len(list(folder.iterdir())) == 2


def test_new_code_does_not_meet_old_spectra(monkeypatch):
    computes()
    monkeypatch.setattr(cache, "_code", lambda: b"the next release")
    assert computes(values=VALUES + 1)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-8], lambda b: b[:-3], lambda b: b[:-1] + b"!", lambda b: b + b],
    ids=["empty", "a value short", "cut", "changed", "doubled"],
)
def test_a_damaged_file_is_made_again(folder, damage):
    computes()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [computes(), computes()] == [True, False]


def test_the_file_of_another_key_is_not_believed(folder):
    computes(1)
    (first,) = folder.iterdir()
    computes(2, VALUES + 1)
    (second,) = set(folder.iterdir()) - {first}
    second.replace(first)
    assert computes(1)


def test_a_folder_that_cannot_be_made_only_costs_time(folder):
    folder.write_text("a file is in the way")
    assert [computes(), computes()] == [True, True]


def test_a_read_only_folder_is_still_read(monkeypatch):
    def refuse(**_):  # Permission bits would not stop root.
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    computes(1)
    monkeypatch.setattr(tempfile, "TemporaryDirectory", refuse)
    assert [computes(1), computes(2), computes(2)] == [False, True, True]


def test_spectra_that_differ_in_anything_are_kept_apart(monkeypatch):
    light, heavy = ((0.0, 0.0),), ((0.3, 0.0),)
    requests = [
        (Hypothesis(1, (1,), light), "mt", False),
        (Hypothesis(1, (1,), light), "mv", False),
        (Hypothesis(1, (1,), light), "mt", True),
        (Hypothesis(2, (2,), light), "mt", False),
        (Hypothesis(1, (1,), heavy), "mt", False),
        (Hypothesis(1, (1,), light, CHAIN), "mt", False),
    ]

    def tables():
        return [spectrum.phase_space(h, o, heavy=m).quantiles.tobytes() for h, o, m in requests]

    cold = tables()
    assert len(set(cold)) == len(requests)
    monkeypatch.delattr(spectrum, "sample")
    assert tables() == cold
