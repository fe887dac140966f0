"""Pseudo-experiments drawn from the user's simulated events."""

import csv

import numpy as np
import pytest
import tomli_w
from drawn_pairs import pairs, rivals, with_energies_scaled
from drawn_workspaces import modifier, sample, workspace, written

import invcount
from invcount.simulation.pseudo_data import Draw
from invcount.simulation.trial_table import Journal, Trial, bands
from invcount.simulation.trials import Experiment
from invcount.spectra.regions import Contents


def contents(events, total):
    data = invcount.select(events, visible="mu, mu", jobs=1)
    return Contents.of(data).scaled(total / data.sum_of_weights), data.conditions.visible


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def plan(folder, **options):
    (config := folder / "search.toml").write_text('visible = "mu, mu"\nn = [2]\n')
    usual = {"signal": pairs(2), "signal_yield": 100, "scale": 1, "model": rivals(), "jobs": 1}
    return invcount.plan(config=config, out=folder / "plan", **{**usual, **options})


@pytest.mark.parametrize("total", [50, 400])
def test_the_drawn_events_are_a_poisson_number_with_the_weighted_spectrum(total):
    expected, visible = contents(pairs(2, 2000), total)
    met = np.hypot(*expected.events.met)
    expected.events.weight[:] = total * met / met.sum()
    drawn = [Draw(np.random.default_rng(seed), visible).observed(expected) for seed in range(200)]
    sizes = [each.total for each in drawn]
    assert np.mean(sizes) == pytest.approx(total, abs=4 * (total / 200) ** 0.5)
    assert np.var(sizes) == pytest.approx(total, rel=0.35)
    seen = np.hstack([np.hypot(*each.events.met) for each in drawn])
    assert seen.mean() == pytest.approx(met @ met / met.sum(), rel=0.02)


@pytest.mark.parametrize("total", [300, 5000])
def test_events_that_make_the_data_are_in_no_template_or_variation(total):
    nominal, visible = contents(pairs(2, 2000), total)
    varied, _ = contents(with_energies_scaled(pairs(2, 2000), 1.25), total)
    draw = Draw(np.random.default_rng(1), visible)
    spent = draw.observed(nominal).events.met[0]
    left, left_varied = draw.unspent(nominal), draw.unspent(varied)
    assert not np.isin(spent, left.events.met[0]).any()
    assert len(left.events) == len(nominal.events) - len(np.unique(spent))
    assert np.sort(left_varied.events.met[0]) == pytest.approx(1.25 * np.sort(left.events.met[0]))
    assert left.total == pytest.approx(total, rel=0.01)
    other, _ = contents(pairs(4, 2000), total)
    assert draw.unspent(other) is other


def test_bands_are_quantiles_and_shares_count_the_trials_with_no_fit():
    trials = [
        Trial(1.0, k, 99, "counted", [2] if k > 25 else [2, 3], [], {2: 0.0, 3: float(k)})
        for k in range(101)
    ]
    two, three = bands([*trials, *[Trial(1.0, 200, 9, "too_few_events", [], [], {})] * 99])
    assert (two.allowed, two.alone, three.allowed, three.alone) == (0.505, 0.375, 0.13, 0)
    assert list(three.quantiles.values()) == pytest.approx([2.5, 16, 50, 84, 97.5])


def test_a_table_is_read_back_and_one_of_another_setup_is_kept(tmp_path):
    keys = [2, "a, b", "c'"]
    trial = Trial(0.1 + 0.2, 1, 99, "ambiguous", [2], keys[1:], dict.fromkeys(keys, 1.5))
    Journal.of(tmp_path, "first", keys).add(trial)
    assert list(Journal.of(tmp_path, "first", keys).trials.values()) == [trial]
    other = Journal.of(tmp_path, "second", keys)
    assert not other.trials
    other.add(trial)
    assert rows(tmp_path / "trials.csv.bak")[0]["setup"] == "first"


def test_an_interrupted_plan_resumes_and_ends_as_a_whole_one_does(tmp_path, monkeypatch):
    def interrupt(task, done, total):
        if "pseudo-experiments" in task and done == 2:
            raise KeyboardInterrupt

    (whole := tmp_path / "whole").mkdir()
    outlook = plan(whole, trials=3)
    assert [each.models_allowed for each in outlook.trials] == [["z2"]] * 3
    assert len({each.delta_twice_nll["z3"] for each in outlook.trials}) == 3
    assert "z2     100%   100%" in str(outlook)
    assert (whole / "plan/bands_models.png").read_bytes()[1:4] == b"PNG"

    with pytest.raises(KeyboardInterrupt):
        plan(tmp_path, trials=3, progress=interrupt)
    assert [each["trial"] for each in rows(tmp_path / "plan/trials.csv")] == ["1", "2"]
    counted, run = [], Experiment.__call__
    monkeypatch.setattr(Experiment, "__call__", lambda e, job: counted.append(job) or run(e, job))
    plan(tmp_path, trials=3)
    assert counted == [(1.0, 3)]
    assert rows(tmp_path / "plan/trials.csv") == rows(whole / "plan/trials.csv")

    plan(tmp_path, trials=1, signal=pairs(4))
    assert rows(tmp_path / "plan/trials.csv")[0]["models_allowed"] == "z3"


def test_trials_on_a_cluster_are_those_of_one_process(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    options = {"trials": 2, "signal_yield": 35}
    (there := tmp_path / "there").mkdir()
    with distributed.LocalCluster(protocol="tcp", **local) as cluster:
        found = plan(there, scheduler=cluster.scheduler_address, **options)
    assert found.trials == plan(tmp_path, **options).trials


def test_trials_and_models_take_a_published_likelihood(tmp_path):
    free, edges = modifier("k", "normfactor"), [100, 130, 170, 220, 280, 350, 420, 500, np.inf]
    nominal = [200.0, 80, 30, 10, 4, 2, 1, 0.5]
    channels = {"SR": [sample("w", nominal, free)], "CR": [sample("w", [500.0], free)]}
    path = written(workspace(channels, {"SR": [0] * 8, "CR": [500]}), tmp_path)
    options = {"visible": "mu, mu", "n": [2], "background-workspace": str(path)}
    options["regions"] = {"sr": {"channel": "SR", "edges": edges}}
    (config := tmp_path / "search.toml").write_text(tomli_w.dumps(options))
    sizes = {"signal_yield": 2000, "scale": 1, "trials": 2}
    outlook = invcount.plan(config=config, signal=pairs(2), model=rivals(), jobs=1, **sizes)
    first, second = (each.events for each in outlook.trials)
    assert first != second
    assert (first + second) / 2 == pytest.approx(2000 + sum(nominal), abs=150)
    assert [each.models_allowed for each in (*outlook.rows, *outlook.trials)] == [["z2"]] * 3


def test_trials_need_an_analysis():
    with pytest.raises(invcount.InputError, match="`trials` needs `config`"):
        invcount.plan("mu", 1, 80, trials=5)
