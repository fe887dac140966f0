"""Charges, and the columns that `keep` names."""

import awkward as ak
import numpy as np
import pytest
from generator_files import hepmc_text, lhe_text, top_pairs
from table_files import write_parquet, write_rntuple, write_tree

import invcount
from invcount.errors import InputError

# The first jet is the first muon again, and the second muon is a placeholder.
NANOAOD = {
    "Muon_pt": [[40.0, -999.0, 30.0], []],
    "Muon_eta": [[0.0, 0.0, 1.0], []],
    "Muon_phi": [[1.0, 0.0, 2.0], []],
    "Muon_charge": [[1, 0, -1], []],
    "Muon_tightId": [[True, True, False], []],
    "Jet_pt": [[42.0, 70.0], [55.0]],
    "Jet_eta": [[0.0, 2.0], [1.0]],
    "Jet_phi": [[1.0, -2.0], [0.0]],
    "Jet_jetId": [[2, 6], [4]],
    "Jet_btag": [[0, 1], [0]],
    "FatJet_pt": [[200.0, 210.0], [300.0]],
    "MET_pt": [30.0, 40.0],
    "MET_phi": [0.0, 1.0],
    "HLT_IsoMu24": [True, False],
}
KEEP = ["HLT_IsoMu24", "Muon_tightId", "Jet_jetId"]


def assert_kept(events):
    assert events.mu.charge.tolist() == [[1, -1], []]
    assert ak.flatten(events.j.charge).tolist() == [0, 0]
    assert events.mu[events.mu["Muon_tightId"]].pt.tolist() == [[40], []]
    assert events.j["Jet_jetId"].tolist() == [[6], [4]]
    assert events.b["Jet_jetId"].tolist() == [[6], []]
    assert events["columns"].tolist() == [{"HLT_IsoMu24": True}, {"HLT_IsoMu24": False}]
    assert events.attrs["origin"]["kept"] == dict(zip(KEEP, [None, "mu", "j"], strict=True))


@pytest.mark.parametrize("write", [write_tree, write_rntuple, write_parquet])
def test_kept_columns_follow_their_objects(tmp_path, write):
    assert_kept(invcount.read(write(tmp_path / "events", NANOAOD), keep=KEEP))


def test_kept_columns_can_be_kept_again(tmp_path):
    events = invcount.read(ak.Array(NANOAOD), keep=KEEP)
    assert_kept(invcount.read(events, keep=KEEP))
    ak.to_parquet(events, tmp_path / "saved")
    assert_kept(invcount.read(tmp_path / "saved", keep=KEEP))


def test_a_flat_table_keeps_one_value_for_each_event(tmp_path):
    (tmp_path / "t").write_text("pt_1,phi_1,q_1,iso_1,met,phimet\n30,1,-1,0.05,20,0\n")
    events = invcount.read(tmp_path / "t", keep=["q_1", "iso_1"])
    assert events["columns"].tolist() == [{"q_1": -1, "iso_1": 0.05}]
    assert events.unnamed.charge.tolist() == [[-1]]


def test_a_list_of_leptons_gives_its_columns_to_both_flavours():
    leptons = {"lep_pt": [[30, 40]], "lep_phi": [[0, 1]], "lep_pdgId": [[-11, 13]], "iso": [[1, 2]]}
    events = invcount.read(ak.Array(leptons), keep="iso")
    assert events.attrs["origin"]["kept"] == {"iso": "l"}
    assert (events.e.iso.tolist(), events.mu.iso.tolist()) == ([[1]], [[2]])
    assert (events.e.charge.tolist(), events.mu.charge.tolist()) == ([[1]], [[-1]])


def test_a_charge_in_words_does_not_stop_the_reading(tmp_path):
    (tmp_path / "t").write_text("pt,phi,charge\n30,1,plus\n")
    assert np.isnan(invcount.read(tmp_path / "t").unnamed.charge[0, 0])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("HLT_IsoMu42", "Did you mean HLT_IsoMu24"),
        ("Muon_isolation", r"asks for\. It has Muon_pt, "),
        ("FatJet_pt", "several values in one event"),
    ],
)
def test_a_column_that_cannot_be_kept_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        invcount.read(ak.Array(NANOAOD), keep=[name])


@pytest.mark.parametrize("text", [lhe_text, hepmc_text])
def test_generator_files_have_charges_and_no_columns(tmp_path, text):
    made = top_pairs(3)
    (tmp_path / "f").write_bytes(text(made))
    charges = [[-p.pdg / 13 for p in event if abs(p.pdg) == 13] for event in made]
    assert invcount.read(tmp_path / "f").mu.charge.tolist() == charges
    with pytest.raises(InputError, match="no named columns"):
        invcount.read(tmp_path / "f", keep=["q_1"])
