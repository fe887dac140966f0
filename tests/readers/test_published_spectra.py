"""HEPData and YODA, read as their headers and cells say."""

import numpy as np
import pytest
import yaml
from scipy.stats import chi2

import invcount
from invcount import InputError
from invcount.readers.histograms import read_histogram

EVEN, UNEVEN = np.array([100.0, 120, 140, 160]), np.array([100.0, 120, 160, 260])
COUNTS = np.array([400.0, 90, 7])


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "f").write_text(text)
        return read_histogram(str(tmp_path / "f"))

    return written


def table(edges, cells, name="Data", units="", axis="GeV"):
    pairs = edges if isinstance(edges, list) else np.c_[edges[:-1], edges[1:]].tolist()
    rows = [{"low": low, "high": high} for low, high in pairs]
    cells = [cell if isinstance(cell, dict) else {"value": cell} for cell in cells]
    return yaml.safe_dump(
        {
            "independent_variables": [{"header": {"name": "m", "units": axis}, "values": rows}],
            "dependent_variables": [{"header": {"name": name, "units": units}, "values": cells}],
        }
    )


def assert_counts(histogram, counts=COUNTS):
    assert histogram.values() == pytest.approx(counts, rel=1e-5)
    assert histogram.variances() == pytest.approx(counts, rel=1e-5)


@pytest.mark.parametrize("edges", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize(("axis", "gev"), [("GeV", 1), ("TeV", 1000)])
@pytest.mark.parametrize(
    ("name", "units", "width"),
    [
        ("Events / bin width", "", "axis"),
        ("dN/dm_T", "", "axis"),
        ("Events per GeV", "", 1),
        ("Events", "GeV$^{-1}$", 1),
        ("Data", "1/GeV", 1),
        ("Events / 20 GeV", "", 20),
        ("Data", r"Events / (0.1 $\mathrm{TeV}/c^2$)", 100),
        ("Observed events / bin (data)", "", None),
        ("Observed data / bin", "", None),
    ],
)
def test_a_header_says_what_the_values_are_for(read, edges, axis, gev, name, units, width):
    values = COUNTS / np.diff(edges) * (gev if width == "axis" else width) if width else COUNTS
    histogram = read(table(edges / gev, values.tolist(), name, units, axis))
    assert histogram.axes[0].edges == pytest.approx(edges)
    assert_counts(histogram)


def garwood(count):
    low, high = chi2.ppf(0.1587, 2 * count) / 2 if count else 0, chi2.ppf(0.8413, 2 * count + 2) / 2
    return {"asymerror": {"plus": float(high - count), "minus": float(low - count)}}


@pytest.mark.parametrize(
    "errors",
    [
        lambda n: [garwood(n)],
        lambda n: [garwood(n) | {"label": "stat"}, {"symerror": "20%", "label": "sys"}],
        lambda n: [{"symerror": "1%", "label": "MC stat"}],
        lambda n: [{"symerror": n**0.5, "label": "stat"}, {"symerror": 9, "label": "MC stat"}],
        lambda n: [{"symerror": "-"}],
    ],
)
def test_whole_counts_are_unweighted(read, errors):
    counts = [400, 1, 0]
    assert_counts(read(table(EVEN, [{"value": n, "errors": errors(n)} for n in counts])), counts)


def test_a_simulations_own_error_gives_its_weights(read):
    errors = [{"symerror": 0.5, "label": "MC stat"}, {"symerror": 9, "label": "sys"}]
    cells = [{"value": value, "errors": errors} for value in (40.5, 9.1, 2.2)]
    assert read(table(EVEN, cells)).variances() == pytest.approx([0.25] * 3)


def test_the_fit_stays_out_of_gaps_dashes_and_an_open_bin(read, tmp_path):
    edges = [[-np.inf, 20], [20, 40], [40, 60], [80, 99], [100, 120], [120, np.inf]]
    histogram = read(table(edges, [5, "-", 30, 400, 90, 7]))
    assert histogram.axes[0].edges.tolist() == [0, 20, 40, 60, 80, 100, 120, 140]
    assert_counts(histogram, [5, 0, 30, 0, 400, 90, 7])
    data = invcount.select(tmp_path / "f", visible="mu", jobs=1)
    assert data.ranges["mt"] == pytest.approx((80, 120), rel=1e-3)


def estimate(edges, values, errors, path="/A/mt", more=""):
    rows = [f"{value:e} {-error:e} {error:e}" for value, error in zip(values, errors, strict=True)]
    lines = [more, f"Edges(A1): {edges.tolist()}", "nan --- ---", *rows, "nan --- ---"]
    return "\n".join([f"BEGIN YODA_ESTIMATE1D_V3 {path}", *lines, "END YODA_ESTIMATE1D_V3\n"])


@pytest.mark.parametrize("edges", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("power", [0, 1], ids=["per bin", "per GeV"])
def test_an_estimate_is_told_by_its_errors(read, edges, power):
    widths = np.diff(edges) ** power
    assert_counts(read(estimate(edges, COUNTS / widths, np.sqrt(COUNTS) / widths)))


@pytest.mark.parametrize("power", [0, 1], ids=["per bin", "per GeV"])
def test_or_by_its_raw_histogram_or_its_label(read, power):
    values, errors = (each / np.diff(UNEVEN) ** power for each in (COUNTS, COUNTS / 10))
    with pytest.raises(InputError, match="per bin or per GeV"):
        read(estimate(UNEVEN, values, errors))
    rows = "".join(f"{value} 1 0 0 1\n" for value in (0, *3 * COUNTS, 0))
    raw = f"BEGIN YODA_HISTO1D_V3 /RAW/A/mt\nEdges(A1): {UNEVEN.tolist()}\n{rows}END YODA_HISTO1D\n"
    labelled = estimate(UNEVEN, values, errors, more="YLabel: Events" + " / GeV" * power)
    for text in (raw + estimate(UNEVEN, values, errors), labelled):
        assert read(text).values() == pytest.approx(COUNTS)


def test_a_masked_bin_is_a_gap(read):
    histogram = read(estimate(EVEN, COUNTS, np.sqrt(COUNTS), more="MaskedBins: [2]"))
    assert_counts(histogram, [400, 0, 7])
    assert histogram.gaps == [(120, 140)]
