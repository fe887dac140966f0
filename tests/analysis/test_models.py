"""The user's named models, and systematics on the signal."""

import json

import awkward as ak
import hist
import numpy as np
import pyhf
import pytest
from drawn_pairs import QUICK, allowed, by_name, pairs, rivals, with_energies_scaled
from drawn_spectra import joined, parameter, weighted
from scipy.stats import binomtest

import invcount
from invcount import InputError
from invcount.options.settings import Settings
from invcount.spectra.dataset import measure
from invcount.spectra.regions import Analysis
from invcount.steps.building import simulations_of
from invcount.steps.models import compared
from invcount.support.workers import Workers

HERE = Workers(1)


def count(data, **options):
    return invcount.count(data, **{**QUICK, "model": rivals(), **options})


def judged(samples, **options):
    """The models' tests on each sample, with no count beside them."""
    settings = Settings.gather({"visible": "mu, mu", **options})
    simulations = simulations_of(settings, HERE, None)
    for events in samples:
        analysis = Analysis.of(settings, {"": measure(events, settings, HERE, None)})
        yield compared(analysis, None, simulations, HERE, verdict_only=True).tests


def refitted(workspace):
    """−2 ln L of plain pyhf, started away from the minimum."""
    workspace = pyhf.Workspace(workspace)
    model = workspace.model()
    start = np.array(model.config.suggested_init())
    moved = np.where(model.config.suggested_fixed(), start, 1.003 * start).tolist()
    data = workspace.data(model)
    return float(pyhf.infer.mle.fit(data, model, moved, return_fitted_val=True)[1])


@pytest.fixture(scope="module")
def result():
    return count(pairs(2, 200, 450.0))


def test_the_true_model_is_found_at_the_mass_of_the_data(result):
    z2, z3 = result.models
    assert allowed(result) == ["z2"]
    assert z2.scale == pytest.approx(0.9, abs=3 * z2.scale_error)
    assert z2.scale_error < 0.03
    assert z2.goodness_of_fit > 0.01
    assert z3.p_value < 0.01
    assert 0 < z3.delta_error < z3.delta_twice_nll / 4


def test_the_models_change_nothing_in_the_count(result):
    plain = invcount.count(pairs(2, 200, 450.0), **QUICK)
    assert (plain.hypotheses, plain.meaning) == (result.hypotheses, result.meaning)


def test_pyhf_refits_the_workspaces_to_the_reported_delta(result):
    z2, z3 = (refitted(result.pyhf_files[each.workspace]) for each in result.models)
    assert z3 - z2 == pytest.approx(result.models[1].delta_twice_nll, abs=0.2)


def test_the_data_lie_among_the_toys_of_the_true_model(result):
    z2, z3 = result.models
    low, high = np.quantile(z2.toys["z3"], [0.002, 0.998])
    assert low < -z3.delta_twice_nll < high
    assert np.median(z3.toys["z2"]) < 0


def test_they_are_printed_drawn_saved_and_reopened(result, tmp_path):
    assert "Of the models z2 and z3, only z2 is allowed" in str(result)
    result.save(tmp_path)
    assert invcount.load(tmp_path) == result
    assert 'id="models"' in (tmp_path / "report.html").read_text("utf-8")
    assert json.loads((tmp_path / "workspaces/model_z3.json").read_text())["channels"]


def test_too_few_events_for_a_count_still_compare_models_of_any_name(tmp_path):
    models = {"../<b>$z$": pairs(2), "z 3": pairs(4)}
    result = count(pairs(2, 40, 450.0), model=models, toys=50, out=tmp_path)
    assert (result.status, list(by_name(result))) == ("too_few_events", list(models))
    assert len(list(tmp_path.glob("workspaces/model_*.json"))) == 2
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")


def test_neither_is_allowed_if_neither_describes_the_data():
    unequal = invcount.simulate(
        "mu, mu", 2, 500, second_mass=280, invisible_mass=100, detector="cms", events=2000
    )
    (tests,) = judged([unequal], model=rivals())
    assert min(each.delta for each in tests.values()) == 0
    assert not any(each.allowed for each in tests.values())


def test_a_model_that_needs_a_far_mass_is_not_the_answer_by_itself():
    (far,) = judged([pairs(2, 500, 800.0)], model=rivals())
    assert far["z2"].passes
    assert not any(each.allowed for each in far.values())


def test_noise_alone_excludes_no_model_and_its_reported_error_is_right():
    sizes, tries = {"small": 1000, "large": 4000}, 16
    found = []
    for seed in range(tries):
        models = {name: pairs(2, size, seed=100 * seed + size) for name, size in sizes.items()}
        found += judged([pairs(2, 500, seed=5000 + seed)], model=models, toys=60)
    for name in sizes:
        excluded = sum(not each[name].allowed for each in found)
        assert binomtest(excluded, tries, 0.05, alternative="greater").pvalue > 0.02
    leads = [each["small"].fit.deviance - each["large"].fit.deviance for each in found]
    errors = [max(test.delta_error for test in each.values()) for each in found]
    assert np.mean(leads) > 0
    assert np.std(leads) == pytest.approx(np.mean(errors), rel=0.5)


def test_a_small_simulation_is_warned_of():
    result = count(pairs(2, 200, 450.0), model={"few": pairs(2)[:400]})
    assert any("models.few" in each and "too few" in each for each in result.warnings)


def test_the_nearest_points_of_a_grid_serve():
    points = [{"inputs": pairs(4 if mass == 900 else 2, 3000, mass)} for mass in (900, 400, 500)]
    (tests,) = judged([pairs(2, 1500, 480.0)], models={"grid": {"points": points}})
    assert tests["grid"].allowed
    assert tests["grid"].fit.value("mass") == pytest.approx(480 / 500, abs=0.015)


@pytest.mark.parametrize("cut", ["met > 250", "mt2 > 200"])
@pytest.mark.parametrize("mass", [430.0, 570.0])
def test_a_cut_stays_where_it_is_when_the_events_are_stretched(cut, mass):
    (tests,) = judged([pairs(2, 5000, mass)], model={"z2": pairs(2, 40_000)}, cut=cut)
    assert tests["z2"].fit.goodness > 0.01
    assert tests["z2"].fit.value("mass") == pytest.approx(mass / 500, rel=0.01)


def test_a_histogram_serves_as_a_model():
    def spectrum(events):
        values = invcount.mt2(events.mu[:, 0], events.mu[:, 1], events.met)
        return hist.Hist.new.Reg(500, 0, 1000).Weight().fill(values)

    models = {name: spectrum(events) for name, events in rivals().items()}
    (tests,) = judged([pairs(4, 1000, 450.0)], model=models)
    assert [name for name, each in tests.items() if each.allowed] == ["z3"]


def test_a_cross_section_tells_two_models_of_one_shape_apart():
    data, events = pairs(2, 300, seed=7), pairs(2)
    models = {
        name: {"inputs": events, "cross-section": size * len(data) / 100, "normalisation": 0.1}
        for name, size in (("right", 1.0), ("twice", 2.0))
    }
    result = count(data, model=None, models=models, luminosity=100, toys=100)
    assert allowed(result) == ["right"]
    # The factor of 2, over the errors of the cross section, the acceptance and the data.
    error = np.sqrt(np.log(1.1) ** 2 + 0.03**2 + 1 / len(data))
    lead = by_name(result)["twice"].delta_twice_nll
    assert lead == pytest.approx((np.log(2) / error) ** 2, rel=0.25)
    right, twice = (refitted(result.pyhf_files[each.workspace]) for each in result.models)
    assert twice - right == pytest.approx(lead, abs=0.2)


def test_models_are_told_apart_by_the_regions_that_they_fill():
    def central(events):
        return events[abs(events.mu.eta[:, 0]) < 1]

    regions = {
        "central": {"cut": "abs(mu[0].eta) < 1"},
        "forward": {"cut": "abs(mu[0].eta) >= 1"},
    }
    events = pairs(2)
    models = {"even": events, "central": joined(events, central(pairs(2, 12_000, seed=3)))}
    result = count(pairs(2, 500, seed=7), model=models, regions=regions, toys=100)
    assert allowed(result) == ["even"]


@pytest.fixture(scope="module")
def searched():
    """A light pair is the background, with energies 3% higher in the data than simulated."""
    light, signal = pairs(2, 12_000, 150.0), pairs(2, 400, 450.0)
    data = joined(signal, with_energies_scaled(pairs(2, 3000, 150.0, seed=9), 1.03))
    simulated = {"light": weighted(light, 0.25), **rivals()}

    def side(factor):
        return {"inputs": {k: with_energies_scaled(v, factor) for k, v in simulated.items()}}

    return count(
        data,
        regions={
            "search": {"cut": "abs(mu[0].eta) < 1.5"},
            "control": {"cut": "abs(mu[0].eta) >= 1.5", "control": True},
        },
        samples={"light": {"inputs": simulated["light"], "normalisation": "free"}},
        systematics={"energy": {"samples": list(simulated), "up": side(1.03), "down": side(0.97)}},
        toys=40,
    )


def test_a_systematic_is_shared_by_a_model_and_the_backgrounds(searched):
    z2 = by_name(searched)["z2"]
    assert z2.allowed
    energy = parameter(z2, "energy")
    assert energy.value == pytest.approx(1, abs=2.5 * energy.error)
    # The background has set the energy scale, which the signal does not share here.
    assert z2.scale * 1.03**energy.value == pytest.approx(0.9, abs=3 * z2.scale_error)


def test_an_energy_scale_of_a_model_adds_to_the_error_of_its_mass():
    up = {"inputs": with_energies_scaled(pairs(2), 1.05)}
    plain, varied = (
        next(judged([pairs(2, 1000, 450.0)], model={"z2": pairs(2)}, systematics=each))["z2"].fit
        for each in (None, {"energy": {"up": up}})
    )
    alone, both = (
        dict(zip(each.model.names, np.sqrt(np.diag(each.covariance)), strict=True))
        for each in (plain, varied)
    )
    # These scaled events have a higher p_T threshold too, which the data can just about see.
    assert 0.8 < both["energy"] < 1
    expected = np.hypot(alone["mass"], 0.05 * 0.9 * both["energy"])
    assert both["mass"] == pytest.approx(expected, rel=0.1)


def test_files_by_sample_are_not_taken_for_those_of_a_region_of_that_name():
    sizes = {"top": 200, "other": 400}
    files = {name: pairs(2)[:size] for name, size in sizes.items()}
    analysis = invcount.select(
        pairs(4),
        visible="mu, mu",
        regions={"top": {}},
        samples={name: {"inputs": each} for name, each in files.items()},
        systematics={"same": {"up": {"inputs": files}}},
    )
    backgrounds = analysis.regions[0].backgrounds
    assert {each.name: each.systematics["same"]["up"].total for each in backgrounds} == sizes


def test_a_model_reaches_into_the_control_region(searched):
    signal = pairs(2, 400, 450.0)
    inside = np.sum(abs(signal.mu.eta[:, 0]) >= 1.5)
    fitted = sum(by_name(searched)["z2"].samples["control_mt2"]["signal"])
    assert fitted == pytest.approx(inside, abs=3 * inside**0.5)


def test_a_systematic_of_the_signal_widens_the_endpoint_of_a_count(tmp_path):
    events = pairs(2, 2000)
    table = {"mu_pt": events.mu.pt, "mu_eta": events.mu.eta, "mu_phi": events.mu.phi}
    table |= {"met_pt": events.met.pt, "met_phi": events.met.phi}
    ak.to_parquet(ak.zip(table, depth_limit=1), path := tmp_path / "data.parquet")
    up = {"column": {"mu.pt": "1.08 * mu_pt", "met.pt": "1.08 * met_pt"}}
    options = {**QUICK, "invisible_mass": 100, "width": 0}
    plain, varied = (
        invcount.count(path, systematics=each, **options).hypotheses[0].endpoint
        for each in (None, {"energy": {"samples": ["signal"], "up": up}})
    )
    # The data constrain the systematic a little, and so its pull moves the endpoint.
    assert varied.value == pytest.approx(plain.value, abs=varied.error)
    assert varied.error == pytest.approx(np.hypot(plain.error, 0.08 * plain.value), rel=0.25)


def test_a_template_keeps_its_mass_and_its_noise_does_not_exclude_it():
    options = {**QUICK, "n": [2, 4], "invisible_mass": 0}
    data, own = (
        invcount.simulate("mu, mu", 2, mass, events=3000, seed=seed, detector="cms")
        for seed, mass in enumerate((450, 500))
    )
    result = invcount.count(data, template={2: own}, **options)
    assert 2 in result.n_allowed
    assert result.hypotheses[0].mass.value == pytest.approx(450, rel=0.03)
    assert any("n = 2 has" in each and "too few" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": {"own": pairs(2, 200, 450.0)}}, "models.own holds the data's own events"),
        ({"model": {"few": pairs(2)[:30]}}, "models.few has 30 effective events"),
        ({"models": {"none": {"inputs": pairs(2), "cut": "met > 9000"}}}, "models.none is empty"),
        ({"systematics": {"s": {"samples": "z4", "normalisation": 0.1}}}, "no sample 'z4'"),
        ({"models": {"signal": {"inputs": "a.root"}}}, "has that name"),
        ({"models": {"2": {"inputs": "a.root"}}}, "a number names a count"),
        ({"models": {"a": {"n": 2}}}, "models.a: it has no files"),
        ({"models": {"a": {"inputs": "a", "points": [{"inputs": "b"}]}}}, "inputs and points"),
        ({"models": {"a": {"points": [{"input": "b"}]}}}, "Did you mean inputs"),
        ({"models": {"a": {"inputs": "a", "cross-section": 1}}}, "needs the luminosity"),
        ({"systematics": {"s": {"samples": "signal", "up": {"inputs": "a"}}}}, "up and for down"),
    ],
)
def test_a_faulty_model_is_refused_before_any_fit(options, message, monkeypatch):
    monkeypatch.delattr("invcount.analysis.counted")
    with pytest.raises(InputError, match=message):
        count(pairs(2, 200, 450.0), **options)


def test_stored_settings_hold_the_models_of_flags_and_of_tables():
    tables = {"a-b": {"points": [{"inputs": "/a"}, {"inputs": "/b", "weight": "w"}], "n": 4}}
    settings = Settings.gather({"visible": "mu, mu", "models": tables, "model": ["c-d=/c"]})
    assert Settings.gather(settings.stored()).models == settings.models
    assert [each.weight for each in settings.models["a-b"].samples] == [None, "w"]
    assert settings.models["c-d"].inputs == ("/c",)
