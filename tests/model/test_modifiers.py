"""Our modifiers beside pyhf's own."""

import numpy as np
import pyhf
import pytest

from invcount.inference.fit import refit
from invcount.model.channel import Channel, Sample
from invcount.model.likelihood import Data, deviance
from invcount.model.live import LiveModel
from invcount.model.model import Model
from invcount.model.modifiers import BinFactors, HistoSys, NormFactor, NormSys
from invcount.model.parameters import Parameter
from invcount.spectra.binned import Binned


def channel(name, counts, *samples):
    counts = np.array(counts, float)
    data = Binned(np.arange(len(counts) + 1.0), counts, counts).hist("mt", "")
    return Channel(name, "mt", data, np.full(len(counts), 0.01), samples)


@pytest.fixture(scope="module")
def model():
    a = np.array
    sizes = (NormFactor("k"), NormSys("jes", 1.2, 0.9), NormFactor("lumi", "lumi"))
    shape = HistoSys("jes", a([55.0, 28, 14]), a([48.0, 31, 9]))
    errors = BinFactors("stat", "staterror", 3, a([5.0, 3, 1]))
    sparse = BinFactors("few", "shapesys", 2, a([4.0, 2]))
    channels = (
        channel("b", [60, 41, 9], Sample("top", a([50.0, 30, 10]), (*sizes, shape, errors))),
        channel(
            "a",
            [70, 18],
            Sample("top", a([40.0, 20]), (*sizes, HistoSys("pdf", a([44.0, 17]), a([37.0, 21])))),
            Sample("fakes", a([8.0, 4]), (sparse, NormSys("pdf", 0.7, 1.1))),
        ),
        channel("c", [7], Sample("top", a([5.0]), (BinFactors("free", "shapefactor", 1),))),
    )
    parameters = (
        Parameter("k", 1, 0, 5),
        Parameter("lumi", 1, 0.5, 1.5, 0.05),
        *(Parameter(name, 0, -5, 5, 1.0) for name in ("jes", "pdf")),
        *(Parameter(name, 1, 0.01, 5, 0.1) for name in errors.parameters),
        *(Parameter(name, 1, 0.01, 5, 0.5, poisson=True) for name in sparse.parameters),
        Parameter("free[0]", 1, 0, 10),
    )
    return Model(None, parameters, channels)


def scattered(model):
    values = np.random.default_rng(1).uniform(0.6, 1.4, (12, len(model.names)))
    values[:, 2:4] = np.random.default_rng(2).uniform(-2, 2, (12, 2))
    return values


def test_every_modifier_gives_the_likelihood_of_pyhf(model):
    live, values = LiveModel(model), scattered(model)
    assert not any(kind == "morph" for _, kind in live.pyhf.config.modifiers)
    theirs = [live.twice_nll(row) - live.saturated for row in values]
    assert deviance(model, values, Data.observed(model)) == pytest.approx(theirs)


def test_derivatives_are_those_of_the_expectation(model):
    values = scattered(model)
    expected, slopes = model.with_derivatives(values)
    assert expected == pytest.approx(model.expected(values))
    for place, step in enumerate(1e-6 * np.eye(len(model.names))):
        change = (model.expected(values + step) - model.expected(values - step)) / 2e-6
        assert slopes[:, place] == pytest.approx(change, abs=1e-5)


def test_the_minimum_is_that_of_pyhf(model):
    live = LiveModel(model)
    _, lowest = pyhf.infer.mle.fit(live.data, live.pyhf, return_fitted_val=True)
    ours = refit(model, model.column("start")[None])
    assert ours.deviance == pytest.approx(lowest - live.saturated, abs=0.01)
