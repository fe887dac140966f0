"""Cuts on charges, columns and other objects, beside the same selections written in awkward."""

from contextlib import suppress

import awkward as ak
import numpy as np
import pytest
import uproot
import vector
from hypothesis import given, settings
from hypothesis import strategies as st

import invcount
from invcount import InputError
from invcount.selection.chosen import observables

SIZE = 400


def _objects(rng, mean, **more):
    counts = rng.poisson(mean, SIZE)
    size = counts.sum()
    columns = {
        "pt": rng.rayleigh(30, size),
        "eta": rng.normal(0, 1.5, size),
        "phi": rng.uniform(-np.pi, np.pi, size),
        "mass": np.zeros(size),
        **{name: rng.choice(values, size) for name, values in more.items()},
    }
    return ak.unflatten(vector.zip(columns), counts)


def _events():
    rng = np.random.default_rng(3)
    return ak.Array(
        {
            "Muon": _objects(rng, 2.5, charge=[-1, 1], tightId=[True, True, False]),
            "Electron": _objects(rng, 1, charge=[-1, 1]),
            "Jet": _objects(rng, 2, jetId=[0, 2, 6], btag=[True, False, False]),
            "MET": vector.zip({"pt": rng.rayleigh(30, SIZE), "phi": rng.uniform(-3, 3, SIZE)}),
            "HLT_IsoMu24": rng.random(SIZE) < 0.7,
            "mt": rng.uniform(0, 100, SIZE),
            "weight": np.arange(SIZE) + 1.0,
        }
    )


EVENTS = _events()
MUONS, ELECTRONS, JETS, MET = (EVENTS[name] for name in ("Muon", "Electron", "Jet", "MET"))


def nth(objects, rank=0):
    ranked = objects[ak.argsort(objects.pt, ascending=False)]
    return ak.firsts(ranked[:, rank:])


def number(mask):
    return ak.sum(mask, axis=1)


CASES = {
    "mu; HLT_IsoMu24": lambda: EVENTS.HLT_IsoMu24,
    "mu; not hlt_isomu24 or met > 40": lambda: ~EVENTS.HLT_IsoMu24 | (MET.pt > 40),
    "mu; `mt` < 50": lambda: EVENTS["mt"] < 50,
    "mu; Muon.tightId; mu[0].pt > 40": lambda: nth(MUONS[MUONS.tightId]).pt > 40,
    "mu; Muon[0].tightId": lambda: nth(MUONS).tightId,
    "l; Muon.tightId": lambda: number(MUONS.tightId) + ak.num(ELECTRONS) > 0,
    "mu; mu.charge > 0": lambda: number(MUONS.charge > 0) > 0,
    "e mu; e[0].charge != mu[0].charge": lambda: nth(ELECTRONS).charge != nth(MUONS).charge,
    "mu mu; mu[0].charge + mu[1].charge == 0": lambda: nth(MUONS).charge != nth(MUONS, 1).charge,
    "mu mu; mu.charge == mu[0].charge": lambda: nth(MUONS).charge == nth(MUONS, 1).charge,
    "mu; count(j.pt > 30) == 0": lambda: number(JETS.pt > 30) == 0,
    "mu; count(j) == 2": lambda: ak.num(JETS) == 2,
    "mu; count(b.pt > 25) == 0": lambda: number(JETS.btag & (JETS.pt > 25)) == 0,
    "mu; count(b.pt > 25 and Jet.jetId > 0) > 0": lambda: (
        number(JETS.btag & (JETS.pt > 25) & (JETS.jetId > 0)) > 0
    ),
    "mu; bit(Jet.jetId, 2); abs(j.eta) < 2; count(j.pt > 30) == 1": lambda: (
        number((JETS.jetId == 6) & (abs(JETS.eta) < 2) & (JETS.pt > 30)) == 1
    ),
    "mu; dr(j, mu[0]) > 2; count(j.pt > 20) == 0": lambda: (
        number((JETS.deltaR(nth(MUONS)) > 2) & (JETS.pt > 20)) == 0
    ),
    "j; j.pt > 30; sum(j.pt) > 90": lambda: ak.sum(JETS.pt[JETS.pt > 30], axis=1) > 90,
    "mu; mu.pt > 40; count(mu.pt > 20) == 1": lambda: (
        (number(MUONS.pt > 40) > 0) & (number(MUONS.pt > 20) == 1)
    ),
    "mu; count(l.pt > 30) == 2": lambda: number(MUONS.pt > 30) + number(ELECTRONS.pt > 30) == 2,
    "mu; dphi(j[0], met) > 1": lambda: abs(nth(JETS).deltaphi(MET)) > 1,
    "mu; min(dphi(j, met)) > 1": lambda: ak.min(abs(JETS.deltaphi(MET)), axis=1) > 1,
    "mu; dphi(mu, met) > 2": lambda: number(abs(MUONS.deltaphi(MET)) > 2) > 0,
    "j; j[1].pt > 25": lambda: nth(JETS, 1).pt > 25,
    "mu; (j[0] + j[1]).mass > 80": lambda: (nth(JETS) + nth(JETS, 1)).mass > 80,
    "mu; (j[0] + mu[0] + met).pt > 60": lambda: (
        (nth(JETS).to_Vector2D() + nth(MUONS).to_Vector2D() + MET).rho > 60
    ),
    "mu mu; mv > 60 or HLT_IsoMu24": lambda: (
        ((nth(MUONS) + nth(MUONS, 1)).mass > 60) | EVENTS.HLT_IsoMu24
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_cut_keeps_the_events_that_awkward_does(case):
    visible, *cuts = case.split("; ")
    expected = ak.fill_none(CASES[case](), False)
    if visible == "mu":
        expected = expected & (ak.num(MUONS) > 0)
    assert 10 < ak.sum(expected) < SIZE - 10
    chosen = observables(EVENTS, visible=visible, cut=cuts)
    assert chosen.weight.tolist() == EVENTS.weight[expected].tolist()


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ("Jet.jetId > 0", "no j is chosen or counted"),
        ("`mt`", "not a flag.*in quotes"),
        ("j[0].charge > 0", "no charge for j.*j.charge=NAME"),
        ("HLT_IsoMu25", "Did you mean HLT_IsoMu24"),
        ("mett > 30", "Did you mean met"),
        ("HLT_IsoMu24[1]", "one value for each event"),
        ("sum(weight) > 0", "need objects"),
        ("Muon.tightId or Jet.jetId > 0", "its own cut"),
    ],
)
def test_a_cut_that_the_file_cannot_answer_is_refused(cut, message):
    with pytest.raises(InputError, match=message):
        observables(EVENTS, visible="mu", cut=cut)


def test_a_veto_on_objects_that_the_input_lacks_gives_a_warning():
    cuts = ["count(j.pt > 30) == 0", "count(a.pt > 30) == 0"]
    warnings = invcount.select(EVENTS, visible="mu", cut=cuts, jobs=1).warnings
    (idle,) = (warning for warning in warnings if "removed no event" in warning)
    assert cuts[1] in idle


def test_events_that_were_read_with_their_columns_can_be_cut_on_them():
    cuts = ["Muon.tightId", "HLT_IsoMu24"]
    events = invcount.read(EVENTS, keep=cuts)
    first, second = (observables(each, visible="mu", cut=cuts) for each in (EVENTS, events))
    assert first.mt.tolist() == second.mt.tolist()


NUMBERS = st.sampled_from(
    [
        "l[0].pt",
        "l[1].eta",
        "j[0].phi",
        "met",
        "mt2",
        "mv",
        "30",
        "2",
        "dphi(l[0],met)",
        "dr(l[1],j[0])",
        "deta(l[0],l[1])",
        "(l[0]+l[1]).mass",
        "(l[0]+j[0]+met).pt",
        "max(l[1].pt,met)",
    ]
)
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=20)
FEW = invcount.read(EVENTS[:100], keep="weight")


@SEEDED
@given(st.sampled_from(["l.pt", "mu.eta", "j.pt", "met"]), NUMBERS, st.sampled_from("<>"))
def test_whole_events_and_dense_candidates_agree(left, right, sign):
    """A column sends a cut down the path of whole events, and this one changes nothing else."""
    text = f"{left} + 0 * l[0].pt {sign} {right}"
    dense, whole = (
        observables(FEW, visible="j l, l", cut=cut) for cut in (text, f"{text} or weight < 0")
    )
    assert dense.weight.tolist() == whole.weight.tolist()


WORDS = "count( sum( max( dphi( dr( ( ) , + > and not j l[0] j[1] met mv ).pt weight e.pt 1"


@settings(SEEDED, max_examples=300)
@given(st.lists(st.sampled_from(WORDS.split()), max_size=3), st.integers(0, 8), st.integers(0, 2))
def test_a_damaged_cut_is_refused_or_works(words, place, lost):
    text = ["count(", "dr(", "j", ",", "l[0]", ")", ">", "1", ")", ">", "0"]
    text[place : place + lost] = words
    with suppress(InputError):
        assert len(observables(FEW, visible="l l", cut=" ".join(text))) <= len(FEW)


def test_the_cut_flow_of_a_higgs_selection(samples):
    cuts = [
        "e[0].charge != mu[0].charge",
        "count(j.pt > 30) == 0",
        "dphi(e[0], mu[0]) < 1.8",
        "(e[0] + mu[0]).pt > 30",
    ]
    path = samples / "delphes/h180_ww_llnunu.root"
    result = invcount.count(path, visible="e mu", cut=cuts, invisible_mass=0, jobs=1)
    assert list(result.events.cutflow.values())[2:] == [6084, 6083, 2782, 2077, 2061]
    assert result.setup.data_only_cuts == cuts[:2]
    assert 2 in result.n_allowed
    assert result.hypotheses[1].mass.value == pytest.approx(180, rel=0.02)


def test_the_columns_of_a_flat_ntuple(samples):
    path = samples / "public/cms2012_mutau/Run2012B_TauPlusXSkim.root"
    cuts, column = ["q_1 * q_2 < 0", "iso_1 < 0.1"], {"mu.pt": "pt_1"}
    assert len(observables(path, visible="mu", cut=cuts, column=column)) == 6763


def test_a_nanoaod_selection_equals_one_in_uproot_and_awkward(samples):
    path = samples / "public/nanoAOD_2015_CMS_Open_Data_ttbar.root"
    with uproot.open(path) as file:
        tree = file["Events"].arrays(filter_name=["Muon_*", "HLT_IsoMu20"])
    good = tree.Muon_isGlobal & (tree.Muon_pfRelIso04_all < 0.15) & (tree.Muon_pt > 26)
    expected = ak.max(tree.Muon_pt[good], axis=1)[tree.HLT_IsoMu20 & ak.any(good, axis=1)]
    cuts = ["HLT_IsoMu20", "Muon_isGlobal and Muon_pfRelIso04_all < 0.15", "mu.pt > 26"]
    assert len(expected) > 10
    np.testing.assert_allclose(observables(path, visible="mu", cut=cuts).visible.pt, expected)
