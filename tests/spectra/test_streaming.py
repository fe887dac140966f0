from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from drawn_events import assert_identical, muon_columns, summary, write_tree

from invcount.errors import InputError
from invcount.spectra import reservoir, streaming
from invcount.support import workers as parallel
from invcount.support.workers import Workers

SIZE = 6000
COLUMNS = muon_columns(SIZE)
EDGES = np.exp(0.002 * np.arange(-2000, 6001))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trees")
    bounds = [(0, 1000), (1000, 1000), (1000, 3500), (3500, SIZE)]
    return [write_tree(folder / f"{i}.root", COLUMNS, slice(*b)) for i, b in enumerate(bounds)]


def array(columns=COLUMNS):
    return ak.zip(columns, depth_limit=1)


def write_table(path, pts):
    """A text file, whose length is not known before it is read."""
    path.write_text("pt,eta,phi,met,met_phi\n" + "".join(f"{pt},0,0,40,2\n" for pt in pts))
    return str(path)


def write_lhe(path, pts):
    event = "<event>\n2 1 1 0 0 0\n13 1 0 0 0 0 {0} 0 0 {0} 0 0 9\n14 1 0 0 0 0 0 9 0 9 0 0 9\n"
    body = "".join(event.format(pt) + "</event>\n" for pt in pts)
    path.write_text(f'<LesHouchesEvents version="1.0">\n<init>\n</init>\n{body}</LesHouchesEvents>')
    return str(path)


def pts(sample):
    return sorted(sample.reservoir.momenta[0, 0].round())


def test_the_histogram_equals_a_direct_calculation(files):
    sample = summary(files, cuts=["abs(mu.eta) < 2"])
    muons = COLUMNS["Muon"][abs(COLUMNS["Muon"].eta) < 2]
    has = ak.to_numpy(ak.num(muons) > 0)
    muon = muons[has][ak.argmax(muons[has].pt, axis=1, keepdims=True)][:, 0]
    met, phi, weight = (COLUMNS[name][has] for name in ("MET_pt", "MET_phi", "genWeight"))
    mt = ak.to_numpy(np.sqrt(2 * muon.pt * met * (1 - np.cos(muon.phi - phi))))

    histogram = sample.histograms["mt"]
    np.testing.assert_allclose(histogram.axes[0].edges, EDGES, rtol=1e-12)
    for ours, weights in [(histogram.values, weight), (histogram.variances, weight**2)]:
        expected, _ = np.histogram(mt, [0, *EDGES, np.inf], weights=weights)
        np.testing.assert_allclose(ours(flow=True), expected, atol=1e-9)
    assert (sample.read, sample.selected) == (SIZE, has.sum())
    assert sample.sum_of_weights == pytest.approx(weight.sum())
    assert sample.sum_of_squares == pytest.approx((weight**2).sum())
    assert sample.pairing is None
    (warning,) = sample.warnings
    assert warning.startswith(f"{ak.mean(ak.num(muons[has]) > 1):.0%} of the selected events have")


def test_zero_and_huge_masses_go_to_the_flow_bins(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text("pt,eta,phi,met,met_phi\n" + "30,0,0,40,2\n" * 9 + "30,0,0,0,0\n1e9,0,0,1e9,2")
    values = summary(path).histograms["mt"].values(flow=True)
    assert (values[0], values[1:-1].sum(), values[-1]) == (1, 9, 1)


def test_each_event_fills_only_one_of_several_observables(files, monkeypatch):
    monkeypatch.setattr(reservoir, "RESERVOIR_EVENTS", 500)
    unweighted = array(COLUMNS | {"genWeight": np.ones(SIZE)})
    sample = summary(unweighted, "mu mu", observables=("mt", "mv"))
    mt, mv = (sample.histograms[name].sum(flow=True).value for name in ("mt", "mv"))
    assert mt + mv == sample.selected
    assert abs(mt - mv) < 4 * np.sqrt(sample.selected)
    in_reservoir = reservoir.shares(reservoir.fingerprints(sample.reservoir), 2)
    assert in_reservoir.mean() == pytest.approx(0.5, abs=0.09)


def test_the_reservoir_is_fair_and_depends_only_on_the_events(files, monkeypatch):
    everything = summary(files).reservoir
    monkeypatch.setattr(reservoir, "RESERVOIR_EVENTS", 500)
    monkeypatch.setattr(streaming, "TASK_EVENTS", 700)
    rescaled = array(COLUMNS | {"genWeight": 1000 * COLUMNS["genWeight"]})
    for inputs in (files, files[::-1], rescaled):
        np.testing.assert_array_equal(summary(inputs).reservoir.momenta, everything[:500].momenta)
    energy = everything.momenta[0, 3]
    assert abs(energy[:500].mean() - energy.mean()) < 4 * energy.std() / np.sqrt(500)


def test_two_jobs_give_the_same_bits_as_one(files, monkeypatch):
    monkeypatch.setattr(streaming, "TASK_EVENTS", 300)
    monkeypatch.setattr(parallel, "_PATIENCE_SECONDS", 0)
    with Workers(2) as workers:
        # Wait until the second process has imported the package, so that it takes its share.
        workers._start(streaming.summarise, 2).result()
        assert_identical(summary(files, workers=workers), summary(files))


@pytest.mark.parametrize(("skip", "most"), [(0, 400), (900, 300), (1000, None), (3400, 9000)])
def test_a_slice_runs_across_files(files, skip, most, monkeypatch):
    monkeypatch.setattr(streaming, "TASK_EVENTS", 700)
    sample = summary(files, skip_events=skip, max_events=most)
    expected = summary(array()[skip : most and skip + most])
    assert sample.cutflow == expected.cutflow
    np.testing.assert_array_equal(sample.reservoir.momenta, expected.reservoir.momenta)


@pytest.mark.parametrize("write", [write_table, write_lhe])
@pytest.mark.parametrize(("skip", "most"), [(1, 4), (3, 2), (4, None), (7, 50)])
def test_a_slice_runs_across_text_files(tmp_path, write, skip, most):
    paths = [write(tmp_path / f"{first}.txt", range(first, first + 3)) for first in (11, 14, 17)]
    sample = summary(paths, skip_events=skip, max_events=most)
    assert pts(sample) == list(range(11, 20))[skip : most and skip + most]


def test_files_after_the_slice_are_not_opened(files, tmp_path):
    (tmp_path / "bad.root").write_bytes(b"root\0")
    assert summary([files[0], tmp_path / "bad.root"], max_events=1000).read == 1000


def test_an_unreadable_file_is_named_or_skipped_whole(tmp_path):
    good = write_lhe(tmp_path / "good.lhe", [11, 12])
    # It is long enough for some of its chunks to be read before the cut is met.
    cut = Path(write_lhe(tmp_path / "cut.lhe", [50] * 100_000))
    cut.write_bytes(cut.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"cut\.lhe"):
        summary([good, cut])
    sample = summary([cut, tmp_path / "missing.lhe", good], skip_unreadable=True)
    assert (sample.read, pts(sample)) == (2, [11, 12])
    assert ["missing.lhe" in sample.warnings[0], "cut.lhe" in sample.warnings[1]] == [True, True]
    with pytest.raises(InputError, match=r"No input with events could be read.*cut\.lhe"):
        summary([cut], skip_unreadable=True)


def test_levels_are_not_mixed(files, tmp_path):
    with pytest.raises(InputError, match=r"0\.root has detector-level.*a\.lhe has parton-level"):
        summary([files[0], write_lhe(tmp_path / "a.lhe", [30])])


def test_dropped_rows_are_reported(tmp_path):
    sample = summary(write_table(tmp_path / "a.csv", [30, "inf", 40]))
    assert sample.warnings[0].startswith("1 of 3 events were dropped")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"visible": "mu mu mu mu"}, 'none of 6,000 has the objects of --visible "mu mu mu mu"'),
        ({"cuts": ["mu.pt > 5", "met > 25000", "mt > 5"]}, "'met > 25000' removed the last"),
        ({"skip_events": SIZE}, "passes over all 6,000 events"),
        ({"max_events": 0}, "at least 1"),
    ],
)
def test_keeping_nothing_is_explained(files, options, message):
    with pytest.raises(InputError, match=message):
        summary(files, **options)


def test_an_empty_tree_alone_is_explained(files):
    with pytest.raises(InputError, match="holds no events"):
        summary(files[1])


def test_progress_counts_files_and_then_the_events_of_long_ones(files, monkeypatch):
    monkeypatch.setattr(streaming, "TASK_EVENTS", 2000)
    calls = []
    summary(files, progress=lambda *call: calls.append(call))
    assert calls[:5] == [("Reading files", done, 4) for done in range(5)]
    assert calls[5:] == [("Reading events", done, 5000) for done in (0, 2000, 2500, 4500, 5000)]
