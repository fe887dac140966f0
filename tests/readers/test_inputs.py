import awkward as ak
import numpy as np
import pytest
from table_files import nanoaod, write_tree

import invcount
from invcount import InputError
from invcount.readers.common.locations import split
from invcount.readers.common.schema import origin_of
from invcount.readers.inputs import locate


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.root", "a.root"):
        (tmp_path / name).touch()
    return tmp_path


def test_globs_are_sorted_and_keep_their_tree(folder):
    assert locate("*.root") == ["a.root", "b.root"]
    assert locate(["?.root:Events"]) == ["a.root:Events", "b.root:Events"]


@pytest.mark.parametrize("name", ["[ab].root", "a.root:Events", "12:30 *.root"])
def test_a_file_with_that_very_name_wins(folder, name):
    write_tree(folder / "new", nanoaod(3))
    (folder / "new").rename(folder / name)
    assert locate(name) == [name]
    assert len(invcount.read(name)) == len(invcount.read(f"{name}:Events")) == 3


@pytest.mark.parametrize("second", ["a.root", "./a.root", "link", "*.root", "a.root:Events"])
def test_a_file_given_twice_is_read_once_with_a_warning(folder, second):
    (folder / "b.root").unlink()
    write_tree(folder / "a.root", nanoaod(3))
    (folder / "link").symlink_to("a.root")
    events = invcount.read(["a.root", second])
    assert len(events) == 3
    assert "given twice" in origin_of(events).warnings[0]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ("c.root", "c.root does not exist"),
        ("*.lhe", "No file matches"),
        ([], "No input"),
        (3, "from a int"),
        (".", "is a folder"),
        ("a.root", "a.root is empty"),
    ],
)
def test_what_is_no_file_of_events_is_named(folder, inputs, message):
    with pytest.raises(InputError, match=message):
        invcount.read(inputs)


@pytest.mark.parametrize(
    ("url", "inside"),
    [
        ("root://example.org:1094//store/a.root", None),
        ("root://example.org:1094//store/a.root:dir/Events", "dir/Events"),
        ("https://my.root.example.org:8443/a.csv", None),
        ("https://example.org/a.root?expires=12:30", None),
    ],
)
def test_a_url_keeps_its_port_and_query(url, inside):
    assert split(url)[1] == inside


@pytest.mark.parametrize(("skip", "most"), [(0, None), (2, 5), (4, 4), (7, None), (9, 1), (0, 0)])
def test_a_slice_runs_across_files_of_known_and_unknown_length(tmp_path, skip, most):
    write_tree(tmp_path / "1", {"pt": [1.0, 2.0, 3.0], "phi": np.zeros(3)})
    (tmp_path / "2").write_text("pt,phi\n4,0\n5,0\n6,0\n")
    write_tree(tmp_path / "3", {"pt": [7.0, 8.0, 9.0], "phi": np.zeros(3)})
    events = invcount.read(tmp_path / "*", skip_events=skip, max_events=most)
    assert ak.flatten(events.unnamed.px).tolist() == list(range(1, 10))[skip:][:most]
    assert origin_of(events).level == "detector"


def test_levels_are_not_mixed(tmp_path):
    write_tree(tmp_path / "a.root", nanoaod(3), title="invcount parton level")
    write_tree(tmp_path / "b.root", nanoaod(3))
    with pytest.raises(InputError, match="mix detector and parton"):
        invcount.read(tmp_path / "*.root")


def test_the_public_samples_have_their_known_values(samples):
    cms = invcount.read(samples / "public/cms2010_Wmunu.csv")
    assert np.mean(invcount.mt(cms.unnamed[:, 0], cms.met)) == pytest.approx(71.665, abs=1e-3)
    v15 = invcount.read(samples / "public/nano_tt_v15.root")
    assert ak.sum(v15.met.pt) == pytest.approx(7881.98, abs=0.01)
    atlas = invcount.read(samples / "public/PHYSLITE_example.root")
    assert ak.max(atlas.e.pt) == pytest.approx(202.28, abs=0.01)
    assert len(invcount.read(samples / "delphes/full_tree_small.root")) == 30
