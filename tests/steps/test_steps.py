"""The public steps, against `count` and against pyhf."""

import inspect

import hist
import numpy as np
import pyhf
import pytest
import uproot
from drawn_spectra import MASS, WIDTH, count, fit_of, histogram_of, mt_of, one_parent, two_parents

import invcount
from invcount.options.settings import OPTIONS, SELECTING

EVENTS = one_parent(1, 4000)


@pytest.fixture(scope="module")
def data():
    return invcount.select(EVENTS, visible="mu", cut="mu.pt > 10", jobs=1)


@pytest.fixture(scope="module")
def model(data):
    return invcount.build_model(data, n=1, invisible_mass=0)


@pytest.fixture(scope="module")
def result(data):
    return invcount.count(data, invisible_mass=0, n=[1, 2])


def test_select_fills_a_weighted_histogram(data):
    histogram, mt = data.histograms["mt"], mt_of(EVENTS)
    assert isinstance(histogram, hist.Hist)
    expected, _ = np.histogram(mt[mt > 20], histogram.axes[-1].edges)
    assert histogram.values().tolist() == histogram.variances().tolist() == expected.tolist()


def test_counting_a_dataset_is_counting_its_events(result):
    assert result == count(EVENTS, cut="mu.pt > 10", n=[1, 2])


def test_a_dataset_can_be_counted_with_another_detector():
    histogram = histogram_of(EVENTS)
    data = invcount.select(histogram, visible="mu")
    found = invcount.count(data, invisible_mass=0, detector="none", n=1, jobs=1)
    assert found == count(histogram, detector="none", n=1)


def test_the_steps_give_the_fits_of_the_count(data, model, result):
    one, two = invcount.fit(model), invcount.fit(invcount.build_model(data, 2, invisible_mass=0))
    # So far from the threshold, a count simulates fewer events than a model does.
    rival = fit_of(result, 2)
    assert abs(two.deviance - one.deviance - rival.delta_twice_nll) < 3 * rival.delta_error < 10
    assert one.parameters["mass"].value == pytest.approx(MASS, rel=0.005)
    assert abs(one.parameters["width"].value - WIDTH) < 3 * one.parameters["width"].error < WIDTH
    assert one.expected["mt"].values() == pytest.approx(fit_of(result, 1).expected["mt"], rel=0.01)


@pytest.mark.parametrize("optimizer", ["minuit", "scipy"])
def test_pyhf_finds_our_minimum_from_its_own_defaults(model, optimizer):
    ours, theirs = invcount.fit(model), invcount.fit(model, optimizer=optimizer)
    assert theirs.converged
    assert theirs.twice_nll == pytest.approx(ours.twice_nll, abs=0.2)
    assert theirs.parameters["mass"].value == pytest.approx(ours.parameters["mass"].value, abs=0.1)
    assert pyhf.optimizer.name == "scipy"


@pytest.mark.parametrize("invisible", [0, "free", 30])
def test_the_expected_histogram_takes_its_masses_in_gev(data, invisible):
    model = invcount.build_model(data, 1, invisible_mass=invisible)
    unseen = 30 if invisible else 0
    expected = model.expected(mass=105, width=0, invisible_mass=unseen)["mt"]
    assert expected.axes == model.observed["mt"].axes
    last = np.flatnonzero(expected.values() > 0.005 * expected.sum().value)[-1]
    assert expected.axes[0].centers[last] == pytest.approx(105 - unseen**2 / 105, rel=0.02)


def test_a_pair_gets_the_most_even_split_unless_another_is_asked_for():
    data = invcount.select(two_parents((2, 2), 1000), visible="mu, mu", jobs=1)
    assert invcount.build_model(data, 4, invisible_mass=0).split == (2, 2)
    assert invcount.build_model(data, 4, invisible_mass=0, split=[3, 1]).split == (1, 3)


def test_the_histograms_of_a_result_are_those_of_its_file(result, tmp_path):
    result.save(tmp_path)
    with uproot.open(tmp_path / "histograms.root") as file:
        stored = {key: each.values() for key, each in file.items(cycle=False) if "/" in key}
    assert {"mt/window", "mt/expected_n2"} <= set(stored) == set(result.histograms)
    assert all((result.histograms[key].values() == stored[key]).all() for key in stored)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data, _: invcount.count(data, cut="met > 5"), "`cut` cannot change"),
        (lambda data, _: invcount.count(data, compare_parents=True), "selects twice"),
        (lambda data, _: invcount.count(data, invisble_mass=0), "Did you mean invisible_mass"),
        (lambda data, _: invcount.build_model(EVENTS, 1), "what invcount.select returns"),
        (lambda data, _: invcount.build_model(data, [1, 2]), "`n` cannot be"),
        (lambda data, _: invcount.build_model(data, 2, split=(1, 1)), r"Use \(2,\)"),
        (lambda data, _: invcount.build_model(data, 1, topology="chain"), "Use point-like"),
        (lambda data, _: invcount.build_model(data, 1, mass=5), "`mass` and `invisible_mass`"),
        (lambda data, _: invcount.fit(data), "what invcount.build_model returns"),
        (lambda _, model: invcount.fit(model, optimizer="adam"), "`optimizer` cannot be"),
        (lambda _, model: model.expected(mas=100), "Did you mean mass"),
        (lambda _, model: model.expected(mass="100"), "Give a number"),
        (lambda _, model: model.expected(mass=-1), "must be above"),
    ],
)
def test_a_slip_is_refused_in_the_words_of_python(data, model, call, message):
    with pytest.raises(invcount.InputError, match=message) as caught:
        call(data, model)
    assert "--" not in str(caught.value)


def test_every_option_is_a_keyword_of_count_and_of_its_step():
    assert set(OPTIONS) <= set(inspect.signature(invcount.count).parameters)
    assert set(SELECTING) <= set(inspect.signature(invcount.select).parameters)
