"""A table with no η serves wherever η plays no part, and nowhere else."""

import awkward as ak
import numpy as np
import pytest
from drawn_events import summary

import invcount
from invcount import InputError


def table(*prefixes, with_eta=()):
    rng = np.random.default_rng(1)
    columns = {"met": rng.uniform(20, 60, 50), "met_phi": rng.uniform(-3, 3, 50)}
    for prefix in prefixes:
        columns |= {f"{prefix}pt": rng.uniform(20, 60, 50), f"{prefix}phi": rng.uniform(-3, 3, 50)}
    return ak.Array(columns | {f"{prefix}eta": rng.uniform(-2, 2, 50) for prefix in with_eta})


@pytest.mark.parametrize(
    ("events", "visible", "cuts", "remedy"),
    [
        (table("mu1_", "mu2_"), "mu mu", [], "mu.eta"),
        (table("mu_", "el_", with_eta=["mu_"]), "l l", [], "e.eta"),
        (table("mu1_", "mu2_", "bjet_", with_eta=["mu1_", "mu2_"]), "b l, l", [], "j.eta"),
        (table("mu_"), "l", ["abs(l.eta) < 1"], "mu.eta"),
        (table(""), "mu", ["mu[0].eta > 0"], "l.eta"),
        (invcount.read(table("mu1_", "mu2_")), "mu mu", [], "mu.eta"),
    ],
)
def test_what_depends_on_a_missing_eta_is_refused(events, visible, cuts, remedy):
    with pytest.raises(InputError, match=f"no eta or pz.*column=.{remedy}=NAME"):
        invcount.count(events, visible=visible, cut=cuts)


@pytest.mark.parametrize(("visible", "observable"), [("mu", "mt"), ("mu, mu", "mt2")])
def test_one_object_for_each_parent_needs_no_eta(visible, observable):
    without, full = (
        summary(table("mu1_", "mu2_", with_eta=eta), visible).histograms[observable].values()
        for eta in ((), ("mu1_", "mu2_"))
    )
    assert full.sum() > 20
    assert np.array_equal(without, full)


@pytest.mark.parametrize(("visible", "cuts"), [("mu mu", []), ("mu, j", ["abs(mu.eta) < 9"])])
def test_only_the_objects_whose_eta_is_used_need_one(visible, cuts):
    events = table("mu1_", "mu2_", "jet_", with_eta=["mu1_", "mu2_"])
    assert invcount.count(events[:20], visible=visible, cut=cuts).events.selected == 20
