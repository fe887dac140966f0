"""The batched likelihood and minimiser, against pyhf's."""

from dataclasses import replace

import numpy as np
import pyhf
import pytest
from drawn_models import model_of
from drawn_spectra import one_parent
from scipy.stats import norm, poisson

from invcount.inference.fit import fit
from invcount.model.likelihood import Data, bin_deviance, deviance
from invcount.model.live import LiveModel
from invcount.model.smooth import Smooth
from invcount.spectra.binned import Binned


def random_points(model, size):
    low, high = model.column("low"), model.column("high")
    return np.random.default_rng(0).uniform(low, high, (size, len(low)))


def test_the_batched_likelihood_equals_the_logpdf_of_pyhf(best):
    model = best.model
    live = LiveModel(model)
    points = np.vstack([best.values, random_points(model, 20)])
    theirs = [-2 * live.pyhf.logpdf(live.theirs(point), live.data)[0] for point in points]
    ours = deviance(model, points, Data.observed(model))
    assert ours == pytest.approx(np.array(theirs) - live.saturated, rel=1e-7, abs=1e-6)


def test_pyhf_finds_no_lower_minimum(best):
    live = LiveModel(best.model)
    nearby = 0.99 * best.values + 0.01 * random_points(best.model, 1)[0]
    start = live.theirs(nearby).tolist()
    _, lowest = pyhf.infer.mle.fit(live.data, live.pyhf, start, return_fitted_val=True)
    assert best.converged
    assert live.twice_nll(best.values) - live.saturated == pytest.approx(best.deviance, abs=1e-6)
    assert best.deviance < lowest - live.saturated + 0.1


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize(
    "steps",
    [
        [{"mass": 100, "width": 2}, {"mass": "100+-1", "width": 2}, {"width": 2}, {}],
        [{"invisible_mass": 5, "mass": 105}, {"invisible_mass": 5}, {"invisible_mass": "free"}],
    ],
    ids=["massless", "heavy"],
)
def test_freeing_a_parameter_never_makes_the_fit_worse(n, steps):
    events = one_parent(2, 4000)
    deviances = [fit(model_of(events, n, **given)).deviance for given in steps]
    # Each has its own search, which ends at gains under 1, and templates with a noise of 0.3.
    assert np.diff(deviances).max() < 1.5, deviances


@pytest.mark.parametrize(("count", "mean"), [(0, 3.0), (0, 900.0), (4, 0.01), (500, 400.0)])
def test_the_accuracy_of_a_bin_is_profiled(count, mean):
    factors = np.linspace(1e-9, 3, 300_001)
    likelihood = poisson.logpmf(count, factors * mean) + norm.logpdf(1, factors, 0.1)
    exact = poisson.logpmf(count, count) + norm.logpdf(1, 1, 0.1)
    data = Data(np.array([float(count)]), np.ones(1), np.empty(0))
    found = bin_deviance(np.array([mean]), data, np.array([0.1]))
    assert found == pytest.approx(2 * (exact - likelihood.max()), abs=1e-4)


def test_expected_counts_stay_positive_however_the_templates_are_morphed(best):
    model = best.model
    points = random_points(model, 500)
    low, high = model.column("low"), model.column("high")
    points = np.vstack([points, np.where(points < (low + high) / 2, low, high)])
    assert model.expected(points).min() > 0
    assert np.isfinite(deviance(model, points, Data.observed(model))).all()


def test_bins_that_are_empty_in_the_data_and_the_template_change_nothing():
    model = model_of(one_parent(1, 4000, width=0), 1, width=0)
    (whole,) = model.channels
    edges = np.append(whole.edges[0] * np.array([0.7, 0.8, 0.9]), whole.edges)
    counts = np.pad(whole.observed, (3, 0))
    accuracy = np.pad(whole.accuracy, (3, 0), "edge")
    channel = replace(whole, data=Binned(edges, counts, counts).hist(), accuracy=accuracy)
    (signal,), smooth = model.signals, Smooth.beside_signal([channel], "strays")
    signal = replace(signal, skipped=3)
    longer = replace(model, channels=(channel,), signals=(signal,), morphed=(("smooth", smooth),))
    with_them, without = fit(longer), fit(model)
    assert with_them.deviance == pytest.approx(without.deviance, abs=0.1)
    assert with_them.value("mass") == pytest.approx(without.value("mass"), abs=0.01)
