"""Components and their derivatives, also in channels that the present builder never makes."""

import numpy as np
import pyhf
import pytest

from invcount.inference.export import Exporter
from invcount.inference.fit import fit
from invcount.model.channel import Channel, Sample
from invcount.model.components import Scaled
from invcount.model.live import LiveModel
from invcount.model.model import Model
from invcount.model.modifiers import NormFactor
from invcount.model.parameters import Parameter
from invcount.model.smooth import Smooth
from invcount.spectra.binned import Binned


def channel(name, counts, *samples, weight=1.0):
    counts = np.array(counts, float)
    data = Binned(np.linspace(50, 90, len(counts) + 1), weight * counts, weight**2 * counts)
    return Channel(name, "mt2", data.hist(), np.full(len(counts), 0.02), samples)


@pytest.fixture(scope="module")
def regions():
    """Three channels of one observable, not in alphabetical order. The last has no signal.

    The data are exactly mu = 2, top = 1.5 and luminosity = 1.
    """

    def top(*nominal):
        return Sample("top", np.array(nominal), (NormFactor("top"), NormFactor("luminosity")))

    channels = (
        channel("wide", [350, 230, 110], top(100.0, 100, 60)),
        channel("narrow", [80, 40], weight=0.5),
        channel("control", [1500, 750], top(1000.0, 500)),
    )
    signal = Scaled(("wide", "narrow"), np.array([100.0, 40, 10, 20, 10]), "mu")
    parameters = (
        Parameter("top", 1.0, 0.1, 3.0),
        Parameter("mu", 1.0, 0.1, 5.0),
        Parameter("luminosity", 1.0, 0.8, 1.2, 0.03),
    )
    return Model(None, parameters, channels, (signal,))


def assert_derivatives_are_slopes(model, values):
    expected, slopes = model.with_derivatives(values[None])
    assert expected == pytest.approx(model.expected(values[None]))
    assert len(model.floating) == slopes.shape[1]
    for place, slope in zip(model.floating, slopes[0], strict=True):
        step = (
            1e-5 * (model.column("high") - model.column("low")) * (np.arange(len(values)) == place)
        )
        above, below = model.expected(np.array([values + step, values - step]))
        central = (above - below) / (2 * step[place])
        assert slope == pytest.approx(central, abs=0.01 * np.abs(central).max() + 1e-4)


def test_derivatives_equal_central_differences(best):
    middle = (best.model.column("low") + best.model.column("high")) / 2
    assert_derivatives_are_slopes(best.model, 0.9 * best.values + 0.1 * middle)


def test_a_product_of_factors_has_its_derivatives(regions):
    assert_derivatives_are_slopes(regions, np.array([1.3, 0.7, 1.1]))


@pytest.mark.parametrize("tail", ["power law", "steepening"])
def test_a_smooth_law_takes_its_share_of_each_channel(regions, tail):
    channels = tuple(channel(each.name, each.observed) for each in regions.channels)
    law = Smooth.alone(channels, tail)
    model = Model(None, law.parameters, channels, morphed=(("smooth", law),))
    values = np.array([0.4, 3.0, 2.0, 1.3])[: len(law.parameters)]
    expected = model.expected(values[None])[0]
    assert [expected[bins].sum() for bins in model.slices.values()] == pytest.approx([276, 48, 900])
    assert_derivatives_are_slopes(model, values)


def test_a_control_region_measures_the_background_of_the_others(regions):
    found, live = fit(regions), LiveModel(regions)
    assert found.values == pytest.approx([1.5, 2.0, 1.0], abs=2e-3)
    assert live.twice_nll(found.values) - live.saturated == pytest.approx(0, abs=1e-3)


def test_pyhf_gets_each_channel_in_its_own_order(regions):
    live = LiveModel(regions)
    assert live.pyhf.config.channels == ["control", "narrow", "wide"]
    assert live.data[:7] == pytest.approx([1500, 750, 80, 40, 350, 230, 110])
    found = pyhf.infer.mle.fit(live.data, live.pyhf)
    assert live.ours(found) == pytest.approx([1.5, 2.0, 1.0], abs=0.01)


def test_the_workspace_has_no_signal_in_a_control_region(regions):
    found = fit(regions)
    workspace = pyhf.Workspace(Exporter([found]).workspace(found))
    samples = {c["name"]: [s["name"] for s in c["samples"]] for c in workspace["channels"]}
    assert samples == {"wide": ["signal", "top"], "narrow": ["signal"], "control": ["top"]}
    model = workspace.model()
    expected = model.expected_actualdata(model.config.suggested_init())
    assert expected == pytest.approx(workspace.data(model, include_auxdata=False), rel=2e-3)
