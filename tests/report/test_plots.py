import matplotlib
import numpy as np
import pytest
from made_up_result import made_up_result
from matplotlib.figure import Figure

from invcount.errors import InputError
from invcount.records import Histogram
from invcount.report import figures, plots


@pytest.mark.parametrize("kind", ["spectrum", "fits", "residuals", "likelihood", "toys", "mass"])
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
    assert plots.residuals(data, [100.0 * weight, 4.0 * weight]) == pytest.approx([1, -2])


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
