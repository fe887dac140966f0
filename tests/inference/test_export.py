"""The workspaces and the patch set, as pyhf and cabinetry see them."""

import copy
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import cabinetry
import numpy as np
import pyhf
import pytest
from drawn_spectra import (
    count,
    fit_of,
    joined,
    one_parent,
    parameter,
    power_law,
    statistics,
    two_parents,
    weighted,
)

CASES = {
    "plain": lambda: count(one_parent(2, 8000)),
    "sparse": lambda: count(one_parent(1, 100)),
    "constrained": lambda: count(one_parent(1, 4000), n=[1, 2], mass="101+-0.5", width=2),
    "heavy": lambda: count(one_parent(1, 4000), n=[1, 2], invisible_mass="free"),
    "joint": lambda: count(
        one_parent(1, 4000, visibles=2),
        "mu mu",
        n=[1, 2],
        observable=["mt", "mv"],
        categories="none",
    ),
    "categories": lambda: count(two_parents((1, 1), 400), "mu, mu", n=[2, 4], width=0),
    "given yield": lambda: count(
        joined(one_parent(1, 4000), power_law(3000)),
        n=[1, 2],
        background=power_law(10_000, seed=1),
        background_yield=2400,
    ),
    "background": lambda: count(
        weighted(joined(one_parent(1, 4000), power_law(3000)), np.tile([0.5, 2.0], 3500)),
        n=[1, 2],
        background=power_law(10_000, seed=1),
    ),
    # Its two counts differ in their accuracy, and so in pyhf's constant term.
    "template": lambda: count(
        one_parent(1, 4000), n=[1, 2], template={1: one_parent(1, 5000, seed=1)}
    ),
}


@pytest.fixture(scope="module")
def results():
    return {name: make() for name, make in CASES.items()}


@pytest.fixture(scope="module")
def refitted(results, tmp_path_factory):
    """The fits of each case's workspaces, from a process that knows only pyhf."""
    root = tmp_path_factory.mktemp("workspaces")
    for name, result in results.items():
        (root / name / "workspaces").mkdir(parents=True)
        for fit in result.hypotheses:
            (root / name / fit.workspace).write_text(json.dumps(result.pyhf_files[fit.workspace]))
    command = [sys.executable, "-I", Path(__file__).with_name("plain_refit.py"), *results]
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=root, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def workspace_of(result, n):
    return pyhf.Workspace(result.pyhf_files[fit_of(result, n).workspace])


def fitted(workspace):
    model = workspace.model()
    return float(pyhf.infer.mle.fit(workspace.data(model), model, return_fitted_val=True)[1])


@pytest.mark.parametrize("case", CASES)
def test_plain_pyhf_refits_to_the_reported_differences(results, refitted, case):
    minima = np.array([each["twice_nll"] for each in refitted[case]])
    assert minima - minima.min() == pytest.approx(statistics(results[case]), abs=0.5, rel=0.05)


@pytest.mark.parametrize("case", CASES)
def test_delta_is_the_poisson_terms_and_the_squared_pulls_and_nothing_else(results, refitted, case):
    sums = np.array([each["terms"] for each in refitted[case]])
    reported = [fit.delta_twice_nll for fit in results[case].hypotheses]
    assert sums - sums.min() == pytest.approx(reported, abs=0.3)


@pytest.mark.parametrize("case", CASES)
def test_plain_pyhf_finds_the_reported_pulls_and_free_values(results, refitted, case):
    for fit, found in zip(results[case].hypotheses, refitted[case], strict=True):
        config = workspace_of(results[case], fit.n).model().config
        pulls = {p.name: p.pull for p in fit.parameters if p.pull is not None}
        assert {name: found[name] for name in pulls} == pytest.approx(pulls, abs=0.1)
        for p in (p for p in fit.parameters if p.pull is None and p.name in found):
            assert not config.param_set(p.name).constrained
            assert found[p.name] == pytest.approx(p.value, abs=p.error)


@pytest.mark.parametrize(
    ("case", "floating"),
    [
        ("plain", {"mass", "width"}),
        ("constrained", {"mass"}),
        # Its free invisible mass ends at zero.
        ("heavy", {"mass", "width"}),
    ],
)
def test_the_masses_and_the_width_float_unless_given_or_at_a_bound(results, case, floating):
    config = workspace_of(results[case], 2).model().config
    names = ("mass", "width", "invisible_mass")
    assert {name for name in names if not config.param_set(name).suggested_fixed[0]} == floating


def test_a_workspace_holds_the_data_and_the_fit_of_the_result(results):
    result = results["plain"]
    workspace = workspace_of(result, 2)
    model = workspace.model()
    assert workspace.observations["mt"] == pytest.approx(result.channels[0].window.values)
    start = np.array(model.config.suggested_init())
    start[model.config.par_slice("accuracy_mt")] = 1
    assert model.expected_actualdata(start) == pytest.approx(
        fit_of(result, 2).expected["mt"], rel=1e-4
    )


def test_a_constrained_mass_is_its_pull_around_a_nominal_zero(results):
    result = results["constrained"]
    mass = workspace_of(result, 1).model().config.param_set("mass")
    assert mass.auxdata == [0]
    assert 101 + 0.5 * mass.suggested_init[0] == pytest.approx(fit_of(result, 1).mass.value)


def test_cabinetry_fits_a_workspace_and_finds_the_reported_error(results):
    workspace = workspace_of(results["constrained"], 1)
    model, data = cabinetry.model_utils.model_and_data(workspace)
    found = cabinetry.fit.fit(model, data)
    assert found.best_twice_nll == pytest.approx(fitted(workspace), abs=0.05)
    error = parameter(fit_of(results["constrained"], 1), "mass").error
    assert 0.5 * found.uncertainty[found.labels.index("mass")] == pytest.approx(error, rel=0.2)


def test_cabinetry_ranks_the_parameters(results):
    # Each bin's own parameter would add four fits, and none of them is near a bound.
    workspace = workspace_of(results["plain"], 2).prune(modifier_types=["staterror"])
    ranking = cabinetry.fit.ranking(*cabinetry.model_utils.model_and_data(workspace))
    impacts = dict(zip(ranking.labels, np.abs(ranking.postfit_up), strict=True))
    assert {name for name, impact in impacts.items() if impact} >= {"mass", "width", "tail"}
    # The size of a signal with no background hardly depends on its shape.
    assert max(impacts.values()) < 0.01


def test_cabinetry_ranks_a_search_with_backgrounds(results):
    workspace = workspace_of(results["given yield"], 1).prune(modifier_types=["staterror"])
    ranking = cabinetry.fit.ranking(*cabinetry.model_utils.model_and_data(workspace))
    impacts = dict(zip(ranking.labels, ranking.postfit_up, strict=True))
    assert np.isfinite(list(impacts.values())).all()
    # More background leaves fewer events to the signal.
    assert impacts["background_1"] < 0


@pytest.mark.parametrize(("simulated", "is_fixed"), [(40, True), (150, False)])
def test_a_ranking_has_room_where_few_events_are_simulated(simulated, is_fixed):
    data, background = joined(one_parent(1, 3000), power_law(600)), power_law(simulated, seed=1)
    result = count(data, n=[1], background=background, background_yield=500)
    model, observed = cabinetry.model_utils.model_and_data(workspace_of(result, 1))
    assert model.config.param_set("accuracy_mt").suggested_fixed_as_bool == is_fixed
    errors = np.diag(cabinetry.model_utils.prefit_uncertainties(model))
    for start in np.concatenate([errors, -errors]) + model.config.suggested_init():
        assert np.isfinite(model.logpdf(start, observed)).all()


def test_a_background_keeps_its_normfactor_and_has_a_workspace_of_its_own(results):
    result = results["background"]
    alone, whole = pyhf.Workspace(result.pyhf_files["background.json"]), workspace_of(result, 1)
    assert alone.observations == whole.observations
    assert not [name for name in alone.samples if name.startswith("signal")]
    assert ("background_1", "normfactor") in set(alone.modifiers) & set(whole.modifiers)
    assert fitted(alone) > fitted(whole) + 100
    assert "background.json" not in results["plain"].pyhf_files


def test_a_result_in_categories_has_one_patch_for_each_count(results):
    files = results["categories"].pyhf_files
    assert [patch.values[0] for patch in pyhf.PatchSet(files["patchset.json"])] == [2, 4]
    assert len(json.dumps(files)) < 500_000


def test_copies_of_a_result_hold_its_files():
    result = count(one_parent(1, 100), n=[1, 2])
    sent = pickle.loads(pickle.dumps(result))
    assert sent == result == copy.deepcopy(result)
    assert type(sent.pyhf_files) is dict
    assert sent.pyhf_files["workspaces/n1.json"]["version"] == "1.0.0"


def test_the_patch_set_turns_the_best_workspace_into_each_count_mass_and_width(results):
    result = results["plain"]
    patches, base = pyhf.PatchSet(result.pyhf_files["patchset.json"]), workspace_of(result, 2)
    patches.verify(base)
    assert patches.labels == ["n", "mass", "width"]
    assert {patch.values[0] for patch in patches} == {1, 2, 3, 4}
    lowest = fitted(base)
    for fit in result.hypotheses[:2]:
        points = [patch.values for patch in patches if patch.values[0] == fit.n]
        rises = [fitted(patches.apply(base, point)) - lowest for point in points]
        assert min(rises) == pytest.approx(fit.delta_twice_nll, abs=0.1)
        assert points[np.argmin(rises)][1:] == pytest.approx(
            (fit.mass.value, fit.width.value), rel=1e-4
        )
        # The others are held three errors away.
        assert max(rises) > min(rises) + 5
