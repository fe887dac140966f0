import hist
import pytest
import uproot
from table_files import nanoaod, write_tree

from invcount import InputError
from invcount.readers.histograms import read_histogram

MT = hist.Hist.new.Reg(4, 0, 100).Weight().fill([10, 60, 60], weight=[1, 2, 3])


def write(path, **objects):
    with uproot.update(path) if path.exists() else uproot.recreate(path) as file:
        file.update(objects)
    return str(path)


def test_the_only_histogram_needs_no_name(tmp_path):
    histogram = read_histogram(write(tmp_path / "h.root", mt=MT))
    assert histogram.values().tolist() == [1, 0, 5, 0]
    assert histogram.variances().tolist() == [1, 0, 13, 0]
    assert histogram.axes[0].edges.tolist() == [0, 25, 50, 75, 100]


def test_several_histograms_need_a_choice(tmp_path):
    flat = hist.Hist.new.Reg(2, 0, 1).Reg(2, 0, 1).Double()
    path = write(tmp_path / "h.root", mt=MT, twice=MT * 2, flat=flat)
    assert read_histogram(f"{path}:twice").values().sum() == 12
    for suffix, message in (("", "mt, twice"), (":flat", "one-dimensional"), (":m", "nothing")):
        with pytest.raises(InputError, match=message):
            read_histogram(path + suffix)


def test_files_of_events_are_left_to_the_readers(tmp_path):
    path = write_tree(tmp_path / "e.root", nanoaod(3))
    write(tmp_path / "e.root", cutflow=MT)
    (tmp_path / "e.csv").write_text("pt,phi\n1,0\n")
    for location in (path, f"{path}:Events", str(tmp_path / "e.csv")):
        assert read_histogram(location) is None
    assert read_histogram(f"{path}:cutflow").values().sum() == 6
