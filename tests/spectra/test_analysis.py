"""Reading the regions, samples and systematics of an analysis."""

from collections import Counter

import numpy as np
import pytest
import uproot

import invcount
from invcount.errors import InputError
from invcount.spectra import tasks

REGIONS = {
    "low": {"cut": "mu.pt < 40"},
    "high": {"cut": ["mu.pt >= 40", "flag == 1"]},
    "side": {"cut": ["mu.pt >= 40", "flag == 0"], "control": True},
}


def table(path, seed, size=2000):
    rng = np.random.default_rng(seed)
    pt, phi = rng.uniform(20, 60, size), rng.uniform(0, 3, size)
    columns = {"mu_pt": pt, "mu_eta": 0 * pt, "mu_phi": phi, "met_pt": pt, "met_phi": phi - np.pi}
    columns |= {"weight": rng.uniform(1, 3, size), "sf": 1 + pt / 100}
    columns["flag"] = rng.integers(0, 2, size)
    with uproot.recreate(path) as file:
        file.mktree("events", {name: each.dtype for name, each in columns.items()}).extend(columns)
    return columns


@pytest.fixture
def columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return {name: table(f"{name}.root", seed) for seed, name in enumerate(("data", "z", "z_up"))}


def select(**changes):
    options = {
        "luminosity": 10,
        "regions": REGIONS,
        "samples": {"z": {"inputs": "z.root", "cross-section": 50}},
        "systematics": {
            "shift": {"up": {"inputs": "z_up.root"}},
            "factor": {"up": {"weight": "weight * sf"}, "down": {"weight": "weight / sf"}},
        },
        "jobs": 1,
    }
    return invcount.select("data.root", visible="mu", detector="none", **options | changes)


def test_samples_are_scaled_to_their_cross_sections_and_varied(columns):
    (sample,) = select().regions[0].backgrounds
    z, other = columns["z"], columns["z_up"]
    weight = 500 * z["weight"] / z["weight"].sum() * (z["mu_pt"] < 40)
    assert sample.nominal.total == pytest.approx(weight.sum())
    assert sample.nominal.spectra["mt"].variances.sum() == pytest.approx(weight @ weight)
    up, down = sample.systematics["factor"].values()
    assert (up.total, down.total) == pytest.approx((weight @ z["sf"], weight @ (1 / z["sf"])))
    assert up.events.weight.sum() == pytest.approx(up.spectra["mt"].values.sum())
    share = other["weight"][other["mu_pt"] < 40].sum() / other["weight"].sum()
    assert sample.systematics["shift"]["up"].total == pytest.approx(500 * share)


def test_a_skim_is_scaled_by_the_weight_from_before_it(columns):
    samples = {"z": {"inputs": "z.root", "cross-section": 50, "sum-of-weights": 1e5}}
    total = sum(each.backgrounds[0].nominal.total for each in select(samples=samples).regions)
    assert total == pytest.approx(500 * columns["z"]["weight"].sum() / 1e5)


def test_each_file_is_read_once_even_if_the_data_are_a_sample_too(columns, monkeypatch):
    reads, plain = Counter(), tasks.Survey.of
    monkeypatch.setattr(tasks.Survey, "of", lambda e, name: reads.update([name]) or plain(e, name))
    samples = {"z": {"inputs": "z.root"}, "fakes": {"inputs": "data.root", "cut": "sf > 1.3"}}
    systematics = {"factor": {"up": {"weight": "weight * sf"}}}
    analysis = select(samples=samples, systematics=systematics, luminosity=None)
    assert reads == {"data.root": 1, "z.root": 1}
    assert list(analysis.histograms) == ["low_mt", "high_mt", "side_mt"]
    assert analysis.events.read == 2000


def test_a_cluster_gives_the_local_contents(columns):
    distributed = pytest.importorskip("distributed")
    quiet = {"processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **quiet) as cluster:
        remote = select(scheduler=cluster.scheduler_address)
    for one, other in zip(remote.regions, select().regions, strict=True):
        totals = ([each.total for each in r.backgrounds[0].every()] for r in (one, other))
        assert next(totals) == next(totals)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samples": {"z": {"inputs": "zz.root", "cross-section": 1}}}, "samples.z: .*zz.root"),
        ({"systematics": {"s": {"up": {"weight": "weight * sff"}}}}, "sff"),
        ({"systematics": {"s": {"up": {"weight": "weight * mt2"}}}}, "Only a cut knows mt2"),
        ({"systematics": {"s": {"up": {"weight": "weight * l[0].pt"}}}}, "Only a cut knows l"),
        ({"systematics": {"s": {"up": {"weight": "weight *"}}}}, "systematics.s.up"),
        ({"regions": {"a": {"cut": "flg == 1"}}}, "regions.a: .*flg"),
        ({"regions": {"a": {}, "b": {}}}, "select the same events"),
        ({"regions": {"a": {}, "b": {"visible": "mu, mu"}}}, "cannot share a count"),
    ],
)
def test_a_fault_is_found_before_any_long_read(columns, monkeypatch, changes, message):
    monkeypatch.setattr(tasks.Survey, "of", lambda *_: pytest.fail("an input was read"))
    with pytest.raises(InputError, match=message):
        select(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"regions": {"a": {"cut": "mu.pt < 41"}, "b": {"cut": "mu.pt > 40"}}},
            "a and .*b overlap",
        ),
        ({"regions": {"a": {"cut": "mu.pt > 99"}}}, "regions.a: No event is left"),
        (
            {"samples": {"z": {"inputs": "z.root", "cross-section": 1, "cut": "sf > 9"}}},
            "samples.z is empty in every region",
        ),
    ],
)
def test_what_is_empty_or_counted_twice_is_refused(columns, changes, message):
    with pytest.raises(InputError, match=message):
        select(**changes)
