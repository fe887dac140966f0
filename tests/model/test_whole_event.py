import pickle
from dataclasses import replace

import numpy as np
import pytest

import invcount
from invcount.model.likelihood import Data, deviance
from invcount.model.live import LiveModel
from invcount.model.subtraction import signal_like
from invcount.selection.categories import EventShapes, weighted_quantiles
from invcount.steps.building import builder_of
from invcount.steps.selecting import working

VISIBLE = "mu mu, mu"


def selected(events, **options):
    return invcount.select(events, visible=VISIBLE, jobs=1, **options)


def simulated(mass, events, seed):
    return invcount.simulate(
        visible=VISIBLE, n=2, mass=mass, width=3, invisible_mass=mass / 5, recoil=40,
        detector="cms", events=events, seed=seed,
    )  # fmt: skip


@pytest.fixture(scope="module")
def builder():
    data = selected(simulated(400, 900, 1), detector="cms")
    with working(data.settings) as workers:
        return builder_of(data, workers, None)


@pytest.fixture(scope="module")
def expansion(builder):
    hypothesis = builder.hypotheses(3)[-1]
    return builder.expand(hypothesis, builder.start(hypothesis), {}, 2**15, 2**15)


@pytest.fixture(params=["categories", "one spectrum"])
def model(request, expansion):
    if request.param == "categories":
        return expansion.model
    return replace(expansion.in_one_spectrum(), guess=expansion.model.guess)


def test_analytic_derivatives_equal_differences(model):
    span = model.column("high") - model.column("low")
    values = model.guessed + 0.01 * span * np.random.default_rng(1).random(len(span))
    _, slopes = model.with_derivatives(values)
    steps = np.diag(1e-7 * span)[model.floating]
    differences = (model.expected(values + steps) - model.expected(values - steps)) / 2e-7
    assert slopes[0] * span[model.floating, None] == pytest.approx(differences, rel=1e-3, abs=0.02)


def test_pyhf_has_a_channel_for_each_category_and_the_same_likelihood(builder, expansion):
    model = expansion.model
    live, values = LiveModel(model), model.guessed
    assert len(live.pyhf.config.channels) == len(builder.regions[0].layout.categories) > 3
    ours = deviance(model, values, Data.observed(model))[0]
    assert live.twice_nll(values[0]) - live.saturated == pytest.approx(ours, abs=1e-4)


def test_a_model_can_be_sent_to_a_worker_with_the_noise_of_its_simulation(model):
    sent = pickle.loads(pickle.dumps(model))
    noise = model.noise(model.guessed)
    assert noise.any()
    assert np.array_equal(sent.noise(model.guessed), noise)
    assert np.array_equal(sent.expected(model.guessed), model.expected(model.guessed))


def test_every_binning_holds_the_upper_events_in_rising_bins(builder, model):
    channels, data = model.channels, builder.regions[0].layout.data
    share = sum(each.data.sum().value for each in channels) / data.events.selected
    assert 1 / 3 < share < 0.76
    assert all((np.diff(each.edges) > 0).all() for each in channels)


def test_weights_take_a_background_out_of_the_data():
    signal, background = simulated(600, 1500, 2), simulated(250, 3000, 3)
    data, pure = selected([signal, background]), selected(signal)
    other = selected(simulated(250, 9000, 4)).events_summing_to(
        data.events.selected - pure.events.selected
    )
    visible, shares = data.conditions.visible, np.array([0.4, 0.6, 0.9])
    like = signal_like(data.reservoir, [other], visible)
    for variable in (lambda each: each.observable, EventShapes.larger_mass):
        found, true, raw = (
            weighted_quantiles(variable(EventShapes(each, visible)), each.weight, shares)
            for each in (like, pure.reservoir, data.reservoir)
        )
        assert found == pytest.approx(true, rel=0.12)
        assert raw[0] < 0.7 * true[0]
