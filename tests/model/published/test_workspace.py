"""A workspace has pyhf's likelihood, however it is written and its channels are joined."""

import json

import numpy as np
import pytest
from drawn_workspaces import (
    BINS,
    EDGES,
    as_atlas_writes,
    best_fit,
    modifier,
    sample,
    workspace,
    written,
)

from invcount.errors import InputError
from invcount.inference.fit import refit
from invcount.model.live import LiveModel
from invcount.model.model import Model
from invcount.model.published import spec as specs
from invcount.model.workspace import Workspace
from invcount.options.settings import Settings


def read(spec, folder, channel="SR", edges=(0, 50, 100), **others):
    regions = {"sr": {"channel": channel, "edges": edges}, **others}
    options = {"visible": "l, l", "background_workspace": written(spec, folder)}
    return Workspace.of(Settings.gather(options | {"regions": regions}))


def fitted(given):
    model = Model(None, given.parameters, tuple(given.channels.values()))
    return refit(model, model.column("start")[None], tolerance=1e-7)


def by_pyhf(found):
    """The deviance of the pyhf model that a count builds from our channels."""
    live = LiveModel(found.model)
    return live.twice_nll(found.values) - live.saturated


def two_channels(*modifiers, parameters=(), name="SR"):
    size = modifier("size", "normsys", {"hi": 1.2, "lo": 0.85})
    channels = {
        name: [sample("w", [50.0, 20.0], size, *modifiers)],
        "CR": [sample("w", [300.0, 200.0, 10.0], size)],
    }
    return workspace(channels, {name: [70, 12], "CR": [310, 230, 7]}, parameters)


def shared_staterror(parameters=()):
    spec = two_channels(modifier("stat", "staterror", [5.0, 4.0]), parameters=parameters)
    spec["channels"][1]["samples"][0]["modifiers"].append(modifier("stat", "staterror", [9, 20, 0]))
    return spec


def negative_bin():
    spec = two_channels(modifier("stat", "staterror", [5.0, 4.0]))
    interference = sample("z", [4.0, -3.0], modifier("stat", "staterror", [1.0, 2.0]))
    spec["channels"][0]["samples"].append(interference)
    return spec


FEW = modifier("few", "shapesys", [10.0, 5.0])
SHAPE = modifier("shape", "histosys", {"hi_data": [55.0, 17.0], "lo_data": [46.0, 22.0]})
ODDITIES = {
    "shared staterror": shared_staterror(),
    "shared staterror with settings": shared_staterror(
        [
            {
                "name": "stat",
                "auxdata": [1.0, 1.05, 1.0, 0.9, 1.1],
                "sigmas": [0.1, 0.2, 1, 0.3, 0.05],
            }
        ]
    ),
    "repeated normsys": two_channels(modifier("size", "normsys", {"hi": 1.5, "lo": 0.7})),
    "repeated normfactor": two_channels(*[modifier("free", "normfactor")] * 2, FEW),
    "repeated histosys": two_channels(
        SHAPE, SHAPE | {"data": SHAPE["data"] | {"hi_data": [70, 9]}}
    ),
    "auxdata of a shapesys": two_channels(FEW, parameters=[{"name": "few", "auxdata": [40, 9]}]),
    "factors of a shapesys": two_channels(
        FEW, parameters=[{"name": "few", "auxdata": [40, 9], "factors": [40, 9]}]
    ),
    "auxdata of a normsys": two_channels(parameters=[{"name": "size", "auxdata": [-1.0]}]),
    "fixed": two_channels(
        SHAPE, parameters=[{"name": "shape", "inits": [0.5], "auxdata": [0.5], "fixed": True}]
    ),
    "bounds": two_channels(SHAPE, parameters=[{"name": "shape", "bounds": [[-0.2, 0.2]]}]),
    "shapefactor": two_channels(modifier("free", "shapefactor")),
    "negative bin": negative_bin(),
}


@pytest.mark.parametrize("spec", ODDITIES.values(), ids=ODDITIES)
def test_the_minimum_is_pyhfs(spec, tmp_path):
    found, expected = fitted(read(spec, tmp_path)), best_fit(spec)[2]
    assert (found.deviance, by_pyhf(found)) == pytest.approx((expected, expected), abs=2e-3)


def test_a_channels_name_may_hold_a_slash(tmp_path):
    spec = two_channels(FEW, name="SR/0 jets")
    found = fitted(read(spec, tmp_path, "SR/0 jets"))
    assert by_pyhf(found) == pytest.approx(best_fit(spec)[2], abs=2e-3)


@pytest.mark.parametrize("order", [BINS, BINS[::-1], [*BINS[:3], "VR"]])
def test_a_list_of_channels_has_the_likelihood_of_its_parts(order, tmp_path):
    spec = as_atlas_writes()
    given = read(spec, tmp_path, order, EDGES)
    found, (model, values, expected) = fitted(given), best_fit(spec)
    assert (found.deviance, by_pyhf(found)) == pytest.approx((expected, expected), abs=2e-3)
    theirs = model.expected_actualdata(values)
    ours = found.model.expected(found.values[None])[0, :4]
    in_order = [theirs[model.config.channel_slices[name]][0] for name in order]
    assert ours == pytest.approx(in_order, rel=2e-3)


def test_a_validation_channel_is_not_in_the_likelihood(tmp_path):
    spec = as_atlas_writes()
    given = read(spec, tmp_path, BINS, EDGES, vr={"channel": "VR", "validation": True})
    for key in ("channels", "observations"):
        spec[key] = [each for each in spec[key] if each["name"] != "VR"]
    assert given.spec == spec
    assert fitted(given).deviance == pytest.approx(best_fit(spec)[2], abs=2e-3)


def test_a_sample_under_the_parameter_of_interest_is_left_out(tmp_path):
    spec = two_channels()
    spec["channels"][0]["samples"].append(sample("stop", [9, 9], modifier("mu_SIG", "normfactor")))
    given = read(spec, tmp_path)
    assert given.spec == two_channels()
    assert "left out: stop." in given.warnings[0]


def test_the_published_atlas_likelihood_is_pyhfs(samples, tmp_path):
    spec = json.loads((samples / "public/atlas_2l0j_bkgonly.json").read_text())
    lists = {
        kind: {"channel": [f"SR{kind}{bin}_cuts" for bin in "abcdefghi"], "edges": range(10)}
        for kind in ("SF_0", "SF_1", "DF_0", "DF_1")
    }
    given = read(spec, tmp_path, **lists.pop("SF_0"), **lists)
    assert fitted(given).deviance == pytest.approx(best_fit(spec)[2], abs=1e-3)


def changed(path, value):
    spec = inner = two_channels(dict(FEW))
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return spec


FIRST = ("channels", 0, "samples", 0)
SETTINGS = ("measurements", 0, "config", "parameters")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ((*FIRST, "data"), [1.0], "'SR' has 2 observed bins, and 'w'"),
        ((*FIRST, "data"), [1.0, -2.0], "fewer than 0 events"),
        ((*FIRST, "data"), [1.0, float("nan")], "not valid JSON"),
        ((*FIRST, "name"), "Signal", "backgrounds alone"),
        ((*FIRST, "modifiers", 1, "name"), "size", "cannot share a parameter"),
        ((*FIRST, "modifiers", 1, "type"), "other", "not a workspace that pyhf can use"),
        ((*FIRST, "modifiers", 1), modifier("lumi", "lumi"), "'lumi' needs inits"),
        ((*FIRST, "modifiers", 1), modifier("mu_SIG", "normfactor"), 'set "poi" to ""'),
        (("channels", 1, "name"), "SR", "two channels called 'SR'"),
        (("observations", 1, "name"), "other", "'CR' needs an observation"),
        (SETTINGS, [{"name": "few", "inits": [1.0]}], "inits of 'few' do not fit: give 2"),
        (SETTINGS, [{"name": "size", "bounds": [[1, -1]]}], "rising bounds"),
    ],
)
def test_a_faulty_workspace_is_refused_by_name(path, value, message, tmp_path):
    with pytest.raises(InputError, match=f"backgrounds.json.*{message}"):
        read(changed(path, value), tmp_path)


def test_a_workspace_past_the_stated_size_is_refused(tmp_path):
    def of_bins(count, *modifiers):
        return workspace({"SR": [sample("w", [1.0] * count, *modifiers)]}, {"SR": [1] * count})

    with pytest.raises(InputError, match="over 2,000 bins"):
        read(of_bins(specs.MAX_BINS + 1), tmp_path)
    errors = np.full(1001, 0.1).tolist()
    both = modifier("a", "staterror", errors), modifier("b", "shapesys", errors)
    with pytest.raises(InputError, match="over 2,000 parameters"):
        read(of_bins(1001, *both), tmp_path)
