from pathlib import Path

import matplotlib
import numpy as np
import pypdfium2
import pytest
from made_up_result import made_up_result
from matplotlib.figure import Figure

import invcount
from invcount.errors import InputError
from invcount.records import Histogram
from invcount.report import bins, figures

RELEASED = ["spectrum", "fits", "residuals", "likelihood", "toys", "mass"]
NEWER = ["evidence", "stack", "ratio", "categories", "categories_ratio", "pulls", "contour"]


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
