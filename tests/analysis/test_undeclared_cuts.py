"""Selections that look like an endpoint, and what a result may claim."""

from importlib.resources import files

import awkward as ak
import numpy as np
import pytest
from drawn_spectra import MASS, count, fit_of, one_parent
from scipy.stats import norm

import invcount
from invcount.summary.refusals import refusal

W_FILE = str(files("invcount") / "data/w_munu.root")


@pytest.fixture(scope="module")
def w():
    """W → μν behind Delphes, and the m_T of each event."""
    events = invcount.read(W_FILE, max_events=5000)
    events = events[ak.num(events.mu) > 0]
    return events, invcount.observables(events, visible="mu").mt.to_numpy()


@pytest.mark.parametrize("blur", [0, 0.5])
def test_a_cut_that_removes_the_endpoint_is_named_and_nothing_is_counted(w, blur):
    events, mt = w
    result = count(events[np.random.default_rng(0).normal(mt, blur) < 80])
    assert (result.status, result.n_allowed, result.multiple) == ("no_fit", [], None)
    assert "by mt < 80" in result.warnings[0]
    assert not result.meaning.z2_ruled_out


def test_a_cut_past_the_endpoint_is_found_and_followed(w):
    events, mt = w
    result = count(events[(mt > 60) & (mt < 88)], n=[1, 2])
    assert {"mt > 60", "mt < 88"} <= set(result.setup.preselection)
    assert result.channels[0].window.edges[-1] == pytest.approx(88, abs=0.2)
    assert fit_of(result, 1).mass.value == pytest.approx(80.4, rel=0.02)
    assert 1 in result.n_allowed
    assert "cut off at 88 GeV" in result.warnings[0]


def test_a_window_on_the_higgs_boson_is_not_its_edge(samples):
    events = invcount.read(samples / "delphes/h180_ww_llnunu.root")
    events = events[ak.num(events.e) + ak.num(events.mu) > 1]
    mt = invcount.observables(events, visible="l l").mt
    result = count(events[(mt > 120) & (mt < 170)], "l l")
    assert result.status == "no_fit"
    assert "mt > 120 and mt < 170" in result.warnings[0]


def test_one_count_without_a_rival_is_not_counted(events):
    result = count(events, n=1)
    assert (result.status, result.n_allowed, result.multiple) == ("ambiguous", [1], None)
    assert str(result).startswith("n = 1 describes the events, but no other count was tried.")


def test_a_parent_with_no_invisible_is_redirected(samples):
    result = count(samples / "delphes/ttbar_lepton_jets.root", "b l, b j j")
    assert (result.status, result.hypotheses) == ("no_fit", [])
    assert '--visible l or --visible "b l"' in result.warnings[0]


@pytest.mark.parametrize("invisible_mass", [0, 300])
def test_unlike_parents_that_each_have_an_invisible_are_not_redirected(invisible_mass):
    visible = "j l, j j j"
    events = invcount.simulate(
        visible, 2, 500, invisible_mass=invisible_mass, recoil=60, events=1000
    )
    assert refusal(invcount.select(events, visible=visible, jobs=1)) is None


def test_a_claim_has_its_significance_and_is_withheld_behind_a_cut():
    events = one_parent(2, 20_000)
    options = {"mass": MASS, "width": 2, "n": [1, 2, 3]}
    result = count(events, **options)
    lead = min(fit_of(result, n).delta_twice_nll for n in (1, 3))
    assert result.meaning.z2_ruled_out
    assert "Z2 symmetry is ruled out" in result.meaning.statements[0]
    assert result.meaning.significance == pytest.approx(norm.isf(np.exp(-lead / 2) / 2))
    assert "no discovery" in result.meaning.statements[-1]

    cut = count(events, cut="mt < 99.5", **options)
    assert cut.n_allowed == [2]
    assert (cut.meaning.z2_ruled_out, cut.meaning.significance) == (False, None)
    assert "cut off at 99.5 GeV" in cut.meaning.statements[-1]


def test_a_fit_that_strains_the_detector_claims_nothing():
    """A histogram is taken to come from a detector, and this one is not blurred at all."""
    histogram = invcount.select(one_parent(2, 200_000), visible="mu", jobs=1).histograms["mt"]
    result = count(histogram, mass=MASS, width=2, n=[1, 2, 3])
    assert (result.n_allowed, result.meaning.z2_ruled_out) == ([2], False)
    assert "resolution at a bound" in result.meaning.statements[-1]


def test_an_exclusion_by_the_priors_claims_nothing():
    """With a photon in the place of the muon, no neutrino accounts for n = 1."""
    events = invcount.read(W_FILE)
    photons = ak.Array({"Photon": events.mu[["pt", "eta", "phi"]], "MET": events.met})
    result = count(photons, "a", n=[1, 2])
    assert (result.n_allowed, result.meaning.z2_ruled_out) == ([1], False)
    assert "excluded by the priors" in result.meaning.statements[-1]


def test_an_undecayed_tau_is_a_charged_lepton():
    events = invcount.simulate("tau", 1, 100, width=2, events=3000)
    result = count(events, "tau", n=[1, 2])
    assert result.n_allowed == [1]
    assert "it is a neutrino" in result.meaning.statements[0]
