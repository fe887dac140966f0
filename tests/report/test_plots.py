from pathlib import Path

import matplotlib
import numpy as np
import pypdfium2
import pytest
from made_up_result import STATUSES, made_up_result
from matplotlib.figure import Figure

import invcount
from invcount.errors import InputError
from invcount.records import Conditional, Histogram
from invcount.report import bins, figures

RELEASED = ["spectrum", "fits", "residuals", "likelihood", "toys", "mass"]
NEWER = [
    "evidence",
    "evidence_ratio",
    "stack",
    "ratio",
    "categories",
    "categories_ratio",
    "pulls",
    "contour",
]


@pytest.mark.parametrize("kind", RELEASED + NEWER)
def test_each_figure_draws_on_the_given_axes_alone(kind):
    left, right = Figure().subplots(1, 2)
    assert made_up_result(extras=True).plot(kind, right) is right
    assert right.has_data()
    assert not left.has_data()


def test_unequal_bins_are_drawn_as_densities():
    result = made_up_result()
    window = result.channels[0].window
    ax = result.plot("fits", Figure().subplots())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(window.values[-1] / 14)
    assert ax.patches[0].get_data().values[0] == result.hypotheses[0].expected["mt"][0] / 3.5


@pytest.mark.parametrize("weight", [1, 1000])
def test_residuals_do_not_depend_on_the_scale_of_the_weights(weight):
    counts = np.array([110.0, 0.0])
    data = Histogram(edges=[0, 1, 2], values=counts * weight, variances=counts * weight**2)
    assert bins.residuals(data, [100.0 * weight, 4.0 * weight]) == pytest.approx([1, -2])


def test_a_figure_that_the_result_lacks_is_refused_with_those_it_has():
    with pytest.raises(InputError, match=r"It has spectrum\."):
        made_up_result("too_few_events").plot("fits")
    with pytest.raises(InputError, match=r"It has mt\."):
        made_up_result().plot(observable="mv")


def test_files_neither_change_nor_depend_on_the_global_style():
    result = made_up_result("too_few_events")
    plain = figures.render(result)
    with matplotlib.rc_context({"axes.facecolor": "red", "text.usetex": True}):
        before = matplotlib.rcParams.copy()
        assert figures.render(result) == plain
        assert dict.__eq__(matplotlib.rcParams, before)
    assert plain["figures/spectrum_mt.pdf"].startswith(b"%PDF")
    assert plain["figures/spectrum_mt.png"].startswith(b"\x89PNG")


def drawn(result, kind, **options):
    return result.plot(kind, Figure().subplots(), **options)


def test_the_evidence_sets_the_data_against_each_contending_count_in_gev():
    result = made_up_result("ambiguous", extras=True)
    window = result.channels[0].window
    expected = np.array([fit.expected["mt"] for fit in result.hypotheses])
    upper, lower = drawn(result, "evidence"), drawn(result, "evidence_ratio")
    assert [text.get_text() for text in upper.get_legend().get_texts()][:5] == [
        *("Data", "n = 1: excluded", "n = 2: fits best", "n = 3: allowed", "n = 4: excluded")
    ]
    for ax, divisor in ((upper, np.diff(window.edges)), (lower, expected[1])):
        assert ax.get_xlabel() == r"$m_\mathrm{T}$ [GeV]"
        assert ax.get_xlim() == (110, 200)
        curves = np.array([patch.get_data().values for patch in ax.patches[:4]])
        assert curves == pytest.approx(expected / divisor)
        points = ax.containers[0].lines[0].get_ydata().astype(float)
        assert points == pytest.approx(window.values / divisor)


@pytest.mark.parametrize("kind", ["evidence", "evidence_ratio", "fits", "residuals", "stack"])
def test_a_wide_last_bin_does_not_take_over_the_axis(kind):
    result = made_up_result()
    window = result.channels[0].window
    window.edges[-1] = 2000.0
    ax = drawn(result, kind)
    assert 186 < ax.get_xlim()[1] < 210
    if kind in ("evidence", "fits", "stack"):
        x, y = ax.containers[0].lines[0].get_xydata()[-1]
        assert x < ax.get_xlim()[1]
        assert y == pytest.approx(window.values[-1] / (2000 - 186))


def test_bins_side_by_side_are_numbered_with_their_edges():
    ax = drawn(made_up_result(extras=True), "categories")
    numbers = {tick.get_position()[0]: tick.get_text() for tick in ax.get_xticklabels()}
    assert [numbers[place] for place in (0, 2, 21, 22)] == ["110", "117", "186", "110"]


def test_the_likelihood_shows_both_verdicts():
    under = Conditional(
        assumes=["phase-space"], n_allowed=[2], goodness_of_fit=0.4, delta_error={}, cost=1,
        delta_twice_nll={2: 0, 3: 40}, rejected=[],
    )  # fmt: skip
    result = made_up_result("ambiguous").model_copy(update={"conditional": [under]})
    bars = [(round(b.get_center()[0]), b.get_height()) for b in drawn(result, "likelihood").patches]
    assert bars == [(1, 24), (2, 0), (3, 1.2), (4, 7.5), (2, 0), (3, 40)]


def test_no_figure_is_saved_that_would_have_nothing_in_it():
    result = made_up_result("too_few_events")
    spectrum = result.channels[0].spectrum
    spectrum.values[:] = [0.0] * len(spectrum.values)
    assert figures.render(result) == {}
    result = made_up_result()
    alone = result.model_copy(update={"hypotheses": result.hypotheses[1:2]})
    assert "likelihood" not in dict(figures._layouts(alone))


@pytest.mark.parametrize("status", STATUSES)
def test_every_saved_panel_has_something_drawn_and_every_figure_a_numbered_axis(status):
    result = made_up_result(status, extras=status != "too_few_events")
    with figures.house_style():
        for name, layout in figures._layouts(result):
            for draw, _ in layout.panels:
                draw(ax := Figure().subplots())
                assert ax.has_data(), name
            low, high = ax.get_xlim()
            assert ax.get_xlabel(), name
            assert sum(low <= tick <= high for tick in ax.get_xticks()) > 1, name


def test_the_samples_are_stacked_up_to_the_fit_inside_its_band():
    result = made_up_result(extras=True)
    fit, widths = result.hypotheses[1], np.diff(result.channels[0].window.edges)
    ax = drawn(result, "stack")
    layers = {patch.get_label(): patch.get_data() for patch in ax.patches}
    assert ax.get_yscale() == "log"
    assert layers["top"].values == pytest.approx(0.2)
    assert layers["Signal, n = 2"].baseline == pytest.approx(0.2)
    assert layers["Signal, n = 2"].values * widths == pytest.approx(fit.expected["mt"])
    band = layers["Uncertainty"]
    assert (band.values - band.baseline) * widths / 2 == pytest.approx(fit.uncertainty["mt"])


def test_an_impact_runs_from_the_fitted_lead_to_that_with_its_group_known():
    ax = drawn(made_up_result(extras=True), "impacts")
    assert [text.get_text() for text in ax.texts] == ["$_top$", "detector"]
    ends = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    assert ends == [pytest.approx((31.7, 22.7)), pytest.approx((31.7, 35.7))]


def test_a_category_is_drawn_by_its_name():
    ax = drawn(made_up_result(extras=True), "stack", observable="mt_2")
    assert [text.get_text() for text in ax.texts] == ["recoil > 10"]


def test_the_contour_of_a_gaussian_reaches_as_far_as_its_thresholds_say():
    (regions,) = drawn(made_up_result(extras=True), "contour").collections
    reach = [path.vertices.max(axis=0) - (50, 180) for path in regions.get_paths()]
    assert reach == pytest.approx(np.outer(np.sqrt([2.28, 5.99]), [4, 2]), rel=1e-3)


@pytest.mark.parametrize("label", [r"$\undefined{ 5$ \ fb", "√s = 13 TeV, 140 fb⁻¹", "a\x1b\nb"])
def test_a_label_is_plain_text_on_every_figure(label):
    files = figures.render(made_up_result("too_few_events", label=label))
    text = pypdfium2.PdfDocument(files["figures/spectrum_mt.pdf"])[0].get_textpage()
    assert label.split()[0].replace("\x1b", r"\x1b") in text.get_text_bounded()
    result = made_up_result(label=label)
    assert (
        len(drawn(result, "likelihood").texts)
        == len(drawn(result, "likelihood", label="").texts) + 1
    )


def test_a_result_of_format_1_gets_its_released_figures_and_the_evidence():
    result = invcount.load(Path(__file__).parents[1] / "released" / "format1")
    names = {Path(path).stem for path in figures.render(result)}
    assert {"spectrum_mt", "fits_mt", "likelihood", "evidence", "stack_mt"} <= names


def test_a_sample_keeps_its_colour_where_another_is_missing():
    result = made_up_result(extras=True)
    samples = result.hypotheses[1].samples
    samples["mt_1"] = {"diboson": samples["mt_1"]["top"], **samples["mt_1"]}
    colours = [
        {patch.get_label(): patch.get_facecolor() for patch in ax.patches}
        for ax in (drawn(result, "stack", observable=name) for name in ("mt_1", "mt_2"))
    ]
    assert colours[0]["diboson"] != colours[0]["top"] == colours[1]["top"]
