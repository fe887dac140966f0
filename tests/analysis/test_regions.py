"""Counts with regions, samples and systematics, and over a workspace."""

import json

import numpy as np
import pyhf
import pytest
from drawn_spectra import (
    MASS,
    count,
    fit_of,
    histogram_of,
    joined,
    mt_of,
    one_parent,
    parameter,
    power_law,
    two_parents,
    with_mt,
)

import invcount
from invcount.errors import InputError

HALVES = {"<b>east</b>": {"cut": "mu[0].phi > 0"}, "$west$": {"cut": "mu[0].phi <= 0"}}
EDGES = [40, 55, 70, *range(76, 112, 2), 120, 140, 200]
SIMULATED = power_law(30_000, seed=1)


def scaled(events, factor):
    return with_mt(factor * mt_of(events))


def sample(size, **keys):
    return {"z": {"inputs": SIMULATED, "cross-section": size, **keys}}


def test_two_regions_give_the_verdict_of_the_whole_and_lead_by_more_than_either(events, plain):
    both = count(events, regions=HALVES, n=[1, 2])
    assert both.n_allowed == plain.n_allowed == [1]
    lead = fit_of(both, 2).delta_twice_nll
    assert lead == pytest.approx(fit_of(plain, 2).delta_twice_nll, rel=0.3)
    for region in HALVES.values():
        assert lead > fit_of(count(events, n=[1, 2], **region), 2).delta_twice_nll
    assert [(c.name, c.region) for c in both.channels] == list(
        zip(["b_east_b_mt", "west_mt"], HALVES, strict=True)
    )
    assert both.events.selected == len(events)


def test_whole_events_share_their_masses_between_regions():
    years = {
        "a": {"inputs": two_parents((1, 1), 400)},
        "b": {"inputs": two_parents((1, 1), 250, 1)},
    }
    result = count(None, visible="mu, mu", regions=years, n=[1, 2])
    assert result.n_allowed == [2]
    assert fit_of(result, 2).mass.value == pytest.approx(MASS, rel=0.02)
    assert {each.channel for each in result.categories} == {"a_mt2", "b_mt2"}
    for channel in result.channels:
        made = sum(fit_of(result, 2).expected[channel.name])
        assert made == pytest.approx(sum(channel.window.values), rel=0.05)


def test_a_control_region_sizes_the_background_and_pulls_its_scale(events, tmp_path):
    data, control = (scaled(power_law(size, seed), 1.03) for size, seed in ((20_000, 2), (9000, 3)))
    varied = {side: {"inputs": scaled(SIMULATED, f)} for side, f in (("up", 1.03), ("down", 0.97))}
    result = count(
        joined(events, data),
        n=[1, 2],
        luminosity=1,
        regions={"sr": {}, "cr": {"inputs": control, "control": True, "luminosity": 0.45}},
        samples=sample(10_000, normalisation="free"),
        systematics={"scale": varied},
    )
    best = fit_of(result, 1)
    assert result.n_allowed == [1]
    assert parameter(best, "z").value == pytest.approx(2, rel=0.05)
    assert parameter(best, "background_scale").pull == pytest.approx(1, abs=0.3)
    assert result.signal.events.value == pytest.approx(len(events), rel=0.15)
    # The window is the signal's, although five times as many events lie below it.
    assert 70 < result.channels[0].window.edges[0] < 90
    assert list(best.samples["cr_mt"]) == ["z"]


@pytest.mark.parametrize("weight", [1e-9, 1.0])
def test_backgrounds_alone_give_no_signal_and_no_count(weight):
    samples = sample(weight, normalisation="free")
    for seed in range(10, 15):
        result = count(power_law(3000, seed), samples=samples, luminosity=1)
        assert (result.status, result.n_allowed, result.multiple) == ("no_fit", [], None)
        assert not result.signal.found
        assert not result.meaning.z2_ruled_out


def test_a_background_may_be_a_histogram_for_each_region(events):
    inputs = {"sr": histogram_of(SIMULATED, 1000, 1000.0)}
    samples = {"z": {"inputs": inputs, "cross-section": 3000, "sum-of-weights": 30_000}}
    data = joined(events, power_law(3000))
    result = count(data, n=[1, 2], regions={"sr": {}}, samples=samples, luminosity=1)
    assert result.n_allowed == [1]
    assert result.signal.events.value == pytest.approx(len(events), rel=0.02)


@pytest.fixture
def workspace(events, tmp_path):
    data = joined(events, power_law(6000))
    made = np.histogram(mt_of(SIMULATED), EDGES)[0]
    modifiers = [
        {"name": "z_size", "type": "normsys", "data": {"hi": 1.1, "lo": 0.9}},
        {"name": "stat", "type": "staterror", "data": (np.sqrt(made) / 5).tolist()},
    ]
    control = [modifiers[0], {"name": "few", "type": "shapesys", "data": [20.0]}]
    spec = {
        "channels": [
            {"name": name, "samples": [{"name": "z", "data": nominal, "modifiers": own}]}
            for name, nominal, own in (
                ("SR", (made / 5).tolist(), modifiers),
                ("CR", [400], control),
            )
        ],
        "observations": [
            {"name": "SR", "data": np.histogram(mt_of(data), EDGES)[0].tolist()},
            {"name": "CR", "data": [410]},
        ],
        "measurements": [{"name": "m", "config": {"poi": "", "parameters": []}}],
        "version": "1.0.0",
    }
    (tmp_path / "z.json").write_text(json.dumps(spec))
    regions = {"sr": {"channel": "SR", "edges": EDGES}}
    return data, {"background_workspace": tmp_path / "z.json", "regions": regions}


def test_a_workspace_gives_the_verdict_of_the_same_samples(workspace):
    data, options = workspace
    theirs = count(data, n=[1, 2], **options)
    ours = count(data, n=[1, 2], samples=sample(6000, normalisation=0.1), luminosity=1)
    assert theirs.n_allowed == ours.n_allowed == [1]
    assert fit_of(theirs, 1).mass.value == pytest.approx(MASS, rel=0.01)
    assert [(each.name, each.control) for each in theirs.channels] == [("SR", False), ("CR", True)]
    assert not any("observation" in text for text in theirs.warnings)


def test_over_a_workspace_the_likelihood_is_pyhfs_and_has_no_signal_at_zero(workspace):
    data, options = workspace
    selected = invcount.select(data, visible="mu", jobs=1, **options)
    model = invcount.build_model(selected, 1, invisible_mass=0)
    found = invcount.fit(model)
    assert found.twice_nll - model._live.saturated == pytest.approx(found.deviance, abs=1e-3)
    config = model.pyhf.config
    values = np.array(config.suggested_init())
    for name in config.auxdata_order:
        prior = config.param_set(name)
        values[config.par_slice(name)] = prior.auxdata if prior.pdf_type == "normal" else 1.0
    values[config.poi_index] = values[config.par_slice("smooth")] = 0.0
    given = pyhf.Workspace(json.loads(options["background_workspace"].read_text()))
    alone = given.model(poi_name=None)
    nominal = alone.expected_actualdata(alone.config.suggested_init())
    assert model.pyhf.expected_actualdata(values) == pytest.approx(nominal, abs=0.1)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"channel": "SRR", "edges": EDGES}, "Did you mean 'SR'"),
        ({"channel": "SR", "edges": EDGES[1:]}, "needs 24 edges, not 23"),
    ],
)
def test_a_region_that_does_not_match_the_workspace_is_refused(workspace, region, message):
    with pytest.raises(InputError, match=message):
        count("no-such-file.root", **workspace[1] | {"regions": {"sr": region}})


def test_an_event_in_a_bin_that_a_workspace_leaves_empty_is_no_signal(workspace):
    path, data = workspace[1]["background_workspace"], power_law(6000)
    spec = json.loads(path.read_text())
    (sample,) = spec["channels"][0]["samples"]
    sample["data"][-1] = sample["modifiers"][1]["data"][-1] = 0.0
    path.write_text(json.dumps(spec))
    data = joined(data[mt_of(data) < EDGES[-2]], with_mt([150.0]))
    assert not count(data, **workspace[1]).signal.found


def test_data_that_are_not_the_workspaces_observation_are_warned_of(workspace):
    result = count(joined(one_parent(1, 2000), power_law(6000)), n=[1], **workspace[1])
    assert any("not the workspace's observation" in text for text in result.warnings)
