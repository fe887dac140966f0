import random

import hist
import numpy as np
import pytest
import uproot
from damage import damage
from table_files import nanoaod, write_tree

import invcount
from invcount import InputError
from invcount.readers.common.source import ReadOptions
from invcount.readers.histograms import check_histogram, read_histogram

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


def checked(histogram, **options):
    check_histogram(histogram, ReadOptions(**options), "It")


@pytest.mark.parametrize("weight", [412.7, 300, 0.02])
def test_weights_with_no_squares_are_refused(tmp_path, weight):
    values = np.random.default_rng(1).normal(50, 15, 150)
    plain = hist.Hist.new.Reg(40, 0, 100).Double().fill(values)
    for histogram in (plain, read_histogram(write(tmp_path / "h.root", mt=plain))):
        checked(histogram)
    weighted = hist.Hist.new.Reg(40, 0, 100).Double().fill(values, weight=weight)
    with pytest.raises(InputError, match="squared weights are missing"):
        checked(weighted)
    with pytest.raises(InputError, match="squared weights are missing"):
        checked(read_histogram(write(tmp_path / "w.root", mt=weighted)))


def test_options_for_events_are_refused():
    with pytest.raises(InputError, match="--column cannot apply"):
        checked(MT, columns={"weight": "w"})


def yoda(kind, rows, path="/ANA:MODE=MU/mt"):
    return f"BEGIN YODA_{kind} {path}\nPath: {path}\nScaledBy: 2\n---\n{rows}\nEND YODA_{kind}\n\n"


def hepdata(units, first, second):
    return f"""independent_variables:
- header: {{name: m_T, units: TeV}}
  values:
  - {{low: 0, high: 0.01}}
  - {{low: 0.01, high: 0.03}}
dependent_variables:
- header: {{name: Data, units: {units}}}
  values:
  - {first}
  - {second}
"""


# Each has 4 and 16 events, in bins from 0 to 10 and from 10 to 30 GeV.
EDGES = "Edges(A1): [0.0, 1.0e+01, 3.0e+01]\n"
PUBLISHED = {
    "yoda 1": yoda("HISTO1D_V2", "Total Total 20 20 0 0 20\n0 10 4 4 0 0 4\n10 30 16 16 0 0 16"),
    "yoda 2": yoda("HISTO1D_V3", EDGES + "9 9 0 0 9\n4 4 0 0 4\n16 16 0 0 16\n9 9 0 0 9"),
    "estimate": yoda("HISTO1D_V3", "", "/RAW/ANA/mt")
    + yoda("ESTIMATE1D_V3", EDGES + "nan --- ---\n0.4 -0.2 0.2\n0.8 -0.2 0.2\nnan --- ---"),
    "scatter": yoda("SCATTER2D_V2", "5 5 5 0.4 0.2 0.2\n20 10 10 0.8 0.1 0.3"),
    "counts": hepdata("Events", "value: 4", "value: 16"),
    "density": hepdata(
        "Events / TeV",
        "{value: 400, errors: [{symerror: 50%, label: stat}, {symerror: 9, label: sys}]}",
        "{value: 800, errors: [{asymerror: {plus: 300, minus: -100}}]}",
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_spectra_are_histograms(tmp_path, name):
    (tmp_path / "f").write_text(PUBLISHED[name])
    chosen = "/ANA:MODE=MU/mt" if "YODA" in PUBLISHED[name] else "Data"
    for location in (f"{tmp_path}/f", f"{tmp_path}/f:{chosen}"):
        histogram = read_histogram(location)
        assert histogram.axes[0].edges == pytest.approx([0, 10, 30])
        assert [*histogram.values(), *histogram.variances()] == pytest.approx([4, 16, 4, 16])
    with pytest.raises(InputError, match=r"(YODA|HEPData).*holds no events"):
        invcount.read(tmp_path / "f")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PUBLISHED["yoda 1"] + yoda("HISTO1D_V2", "", "/ANA/pt"), "several histograms"),
        (PUBLISHED["yoda 1"][:-30], "cut short"),
        (PUBLISHED["yoda 1"].replace("10 30", "5 30"), "rising row"),
        (yoda("SCATTER2D_V2", "5 5 5 4 1 1\n20 10 10 16 9 9"), "YLabel: Events"),
        (yoda("HISTO1D_V2", "0 10 4 4 0 0 4\n" * 80_000), "longer than the limit"),
        (hepdata("Events", "value: 4.5", "value: 16"), "squared weights are missing"),
        (hepdata("pb", "value: 4", "value: 16").replace("Data", "sigma"), "per bin or per GeV"),
        (hepdata("Events", "[" * 5000, ""), "not one table"),
        (PUBLISHED["counts"] + "# a remark\n" * 100_000, "longer than the limit"),
        ("#: table_doi: 10.17182/x\nm_T,LOW,HIGH,Events\n5,0,10,4\n", "as YAML"),
    ],
    ids=lambda value: value[:12],
)
def test_a_published_spectrum_that_cannot_be_used_is_refused(tmp_path, text, message):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=message):
        read_histogram(str(tmp_path / "f"))


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_damaged_spectrum_gives_our_error_or_a_histogram(tmp_path, name):
    rng, outcomes = random.Random(4), set()
    for _ in range(60):
        (tmp_path / "f").write_bytes(damage(PUBLISHED[name].encode(), rng))
        try:
            found = read_histogram(str(tmp_path / "f"))
            outcomes.add(("read", found is None or found.ndim == 1))
        except InputError as error:
            outcomes.add(("refused", str(tmp_path) in str(error)))
    assert outcomes == {("read", True), ("refused", True)}
