"""The live pyhf model: its samples, and pyhf's other backends."""

import numpy as np
import pyhf
import pytest
from drawn_models import best_fit
from drawn_spectra import count, one_parent

import invcount
from invcount.model.live import LiveModel

pytestmark = pytest.mark.filterwarnings("ignore:Creating a tensor from a list")


@pytest.fixture(params=["jax", "pytorch"])
def backend(request):
    pytest.importorskip({"pytorch": "torch"}.get(request.param, request.param))
    before = pyhf.get_backend()
    pyhf.set_backend(request.param, "minuit")
    yield pyhf.get_backend()
    pyhf.set_backend(*before)


def test_samples_have_their_real_yields_and_a_free_background_is_plain_histfactory():
    model = best_fit("free background").model
    (channel,) = LiveModel(model).pyhf.spec["channels"]
    samples = {sample["name"]: sample for sample in channel["samples"]}
    assert sum(samples["signal"]["data"]) == pytest.approx(model.per_bin("observed").sum())
    kinds = {name: {m["type"] for m in each["modifiers"]} for name, each in samples.items()}
    assert kinds["background_1"] == {"normfactor", "staterror"}
    assert kinds["signal"] == {"morph", "normfactor", "staterror"}
    # A power law of index 3 from 40 GeV, scaled to the 7,000 selected events.
    inside = -np.diff((40 / model.channels[0].edges[[0, -1]]) ** 3)[0]
    assert sum(samples["background_1"]["data"]) == pytest.approx(7000 * inside, rel=0.1)


def test_the_saturated_model_is_what_pyhf_gives_for_exact_data(best):
    live = LiveModel(best.model)
    config, counts = live.pyhf.config, np.array(live.data[: live.pyhf.config.nmaindata])
    nominal = np.array(config.suggested_init())
    for name in config.auxdata_order:
        nominal[config.par_slice(name)] = config.param_set(name).auxdata
    constraints = live.pyhf.constraint_logpdf(np.array(config.auxdata), nominal)
    exact = pyhf.tensorlib.poisson_logpdf(counts, counts).sum() + constraints
    assert live.saturated == pytest.approx(-2 * exact)


def test_another_backend_has_the_same_likelihood_and_can_differentiate_it(backend):
    best = best_fit("background")
    live = LiveModel(best.model)
    _, lowest = pyhf.infer.mle.fit(live.data, live.pyhf, return_fitted_val=True)
    assert float(lowest) - live.saturated == pytest.approx(best.deviance, abs=0.3)


def test_a_count_and_a_fit_leave_the_backend_as_it_was(backend):
    events = one_parent(1, 2000)
    assert count(events, n=[1, 2]).n_best == 1
    model = invcount.build_model(invcount.select(events, visible="mu"), 1, invisible_mass=0)
    found = invcount.fit(model)
    assert all(now is then for now, then in zip(pyhf.get_backend(), backend, strict=True))
    theirs = pyhf.infer.mle.twice_nll(found.bestfit, model.data, model.pyhf)
    assert float(theirs[0]) == pytest.approx(found.twice_nll)
