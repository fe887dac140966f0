import awkward as ak
import numpy as np
import pytest
from table_files import notes

import invcount
from invcount import InputError
from invcount.readers.columns.names import role_of
from invcount.readers.common.schema import origin_of
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source


def read(columns, **options):
    return invcount.read(ak.Array(columns), **options)


def momentum(prefix, pt, suffix="", eta=0.5, phi=1.0):
    pt = ak.values_astype(ak.Array(pt), float)
    given = {"pt": pt, "eta": ak.full_like(pt, eta), "phi": ak.full_like(pt, phi)}
    return {f"{prefix}{name}{suffix}": values for name, values in given.items()}


@pytest.mark.parametrize(
    ("column", "meaning"),
    [
        ("Muon_Px", "mu.px"),
        ("MUON PT (GeV/c)", "mu.pt"),
        ("ptMu2", "mu2.pt"),
        ("pt_l1", "l1.pt"),
        ("lead_jet_m", "j1.mass"),
        ("el_e", "e.energy"),
        ("E1", "energy1"),
        ("η", "eta"),
        ("p_T [MeV]", "pt"),
        ("phiMET", "met.phi"),
        ("met_et", "met.pt"),
        ("E_T^miss", "met.pt"),
        ("EventWeight", "weight"),
    ],
)
def test_names_are_understood(column, meaning):
    role = role_of(column)
    assert role.owner.option(role.quantity) == meaning


@pytest.mark.parametrize(
    "column",
    [
        *("GenJet_pt", "GenMET_pt", "MClepton_px", "met_truth", "MCneutrino_px", "nu_pt"),
        *("PuppiMET_pt", "MET_sumEt", "FatJet_pt", "Muon_ptErr", "mt", "rho", "Electron_x"),
    ],
)
def test_truth_and_lookalikes_are_not(column):
    assert role_of(column) is None


def test_cartesian_columns_give_the_polar_values():
    columns = {"mu_px": [3.0], "mu_py": [4.0], "mu_pz": [12.0], "mu_e": [np.hypot(13, 2)]}
    events = read({**columns, "MET_PX": [0.0], "MET_PY": [-7.0]})
    muon = events.mu[0, 0]
    assert (muon.pt, muon.pz, muon.px, muon.mass) == pytest.approx((5, 12, 3, 2))
    assert (events.met.pt[0], events.met.phi[0]) == pytest.approx((7, -np.pi / 2))


def test_numbered_objects_join_and_padding_is_no_object():
    first, second = momentum("", [40, 30, 20], "1"), momentum("", [25, -999, 0], "2")
    events = read({**first, **second, **momentum("", [65, 30, 20]), "M": [91.0] * 3})
    assert events.unnamed.pt.tolist() == [[40, 25], [30], [20]]
    assert ak.max(events.unnamed.mass) == 0
    assert "Not used" in notes(events)


def test_a_list_wins_over_numbered_copies_unless_the_user_names_those():
    columns = {**momentum("jet_", [[50, 40]]), **momentum("jet1_", [50])}
    assert read(columns).j.pt.tolist() == [[50, 40]]
    assert read(columns, column={"j1.pt": "jet1_pt"}).j.pt.tolist() == [[50]]


def test_an_atlas_ntuple_needs_its_unit_and_is_split_by_flavour():
    columns = {
        **momentum("lep_", [[40e3, 30e3], [25e3]]),
        **{"lep_type": [[11, 13], [-13]], "met_et": [50e3, 20e3], "met_phi": [0.0, 1.0]},
        "mcWeight": [0.0, 0.0],
    }
    with pytest.raises(InputError, match=r"looks like MeV\. Add `unit=.MeV"):
        read(columns)
    events = read(columns, unit="MeV")
    assert (events.e.pt.tolist(), events.mu.pt.tolist()) == ([[40], []], [[30], [25]])
    assert events.met.pt.tolist() == [50, 20]
    assert events.weight.tolist() == [1, 1]
    assert read(columns, unit="GeV").met.pt[0] == 50e3
    with pytest.raises(InputError, match="`unit` cannot be 'furlong'"):
        read(columns, unit="furlong")


def test_leptons_of_no_stated_flavour_are_unnamed():
    events = read({**momentum("lep_", [[40, 30]]), "lep_type": [[0, 1]]})
    assert events.unnamed.pt.tolist() == [[40, 30]]


def test_each_column_has_the_unit_in_its_name():
    columns = {"pt [MeV]": [4e4], "phi (deg)": [90.0], "met/TeV": [0.05], "met_phi": [1.0]}
    events = read(columns, unit="GeV")
    assert (events.unnamed.pt[0, 0], events.met.pt[0]) == pytest.approx((40, 50))
    assert events.unnamed.phi[0, 0] == pytest.approx(np.pi / 2)
    assert "no eta or pz" in notes(events)


def test_implausible_numbers_are_questioned():
    with pytest.raises(InputError, match="phi is not in radians"):
        read(momentum("", [40.0], phi=170.0))
    assert "--unit TeV" in notes(read(momentum("", [0.04])))


def test_rival_columns_need_a_choice():
    columns = {**momentum("mu_", [40]), **momentum("Muon_", [30], eta=2.0)}
    with pytest.raises(InputError, match=r"several columns for mu\.pt.*column=.mu.pt=mu_pt"):
        read(columns)
    assert read(columns, column={"mu.pt": "muon_PT"}).mu.eta.tolist() == [[2]]


def test_another_collection_takes_nothing_from_the_usual_one():
    usual = {**momentum("Jet_", [[50, 40]]), "Jet_mass": [[5, 4]], "Jet_btagCSVV2": [[1.0, 1.0]]}
    events = read({**usual, **momentum("FatJet_", [[90, 80]])}, column={"j.pt": "FatJet_pt"})
    assert (events.j.pt.tolist(), events.j.mass.tolist()) == ([[90, 80]], [[0, 0]])
    assert events.b.tolist() == [[]]


def test_naming_the_unnamed_object_leaves_no_copy():
    columns = {**momentum("", [5.0]), "px": [3.0], "py": [4.0], "pz": [0.0]}
    events = read(columns, column={"mu.pt": "pt"})
    assert (events.mu.eta.tolist(), events.unnamed.tolist()) == ([[0.5]], [[]])
    assert read(columns, column={"px": "py", "py": "px"}).unnamed.px[0, 0] == pytest.approx(4)


def test_any_column_can_be_named():
    column = {"e.pt": "a", "e.phi": "b", "met.pt": "c", "met.phi": "d", "weight": "w"}
    columns = {"a": [1.0], "b": [2.0], "c": [3.0], "d": [0.5], "w": [5.0], "weight": [9.0]}
    events = read(columns, column=column)
    assert (events.e.phi[0, 0], events.met.pt[0], events.weight[0]) == (2, 3, 5)
    assert read(columns, column={**column, "weight": "none"}).weight[0] == 1
    with pytest.raises(InputError, match=r"It has a, b, c.*column=\[.mu\.pt=NAME"):
        read(columns)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"mu.pt": "Moun_pt"}, "no column 'Moun_pt'.*Did you mean Muon_pt"),
        ({"muon.charm": "Muon_pt"}, "not a name that can be set"),
        ({"e.pt": "x"}, r"Add `column=.e\.phi=NAME"),
    ],
)
def test_a_wrong_column_option_gets_a_remedy(column, message):
    columns = {**momentum("Muon_", [40]), "x": [1.0]}
    with pytest.raises(InputError, match=message):
        read(columns, column=column)


def test_two_flavours_of_met_are_never_mixed():
    events = read({**momentum("", [40]), "MET_pt": [1.0], "PFMET_pt": [2.0], "PFMET_phi": [0.0]})
    assert events.met.pt.tolist() == [2]


def test_infinities_become_nan():
    events = read({**momentum("", [np.inf, np.nan]), "met": [-999.0, np.inf], "met_phi": [0, 0]})
    assert np.isnan([*ak.flatten(events.unnamed.pt), *events.met.pt]).sum() == 4
    assert origin_of(events).no_met is None


def test_a_tag_score_of_unknown_meaning_is_never_cut_silently():
    columns = {**momentum("Jet_", [[50, 40]]), "Jet_btag": [[2.5, 0.7]]}
    assert read(columns).b.tolist() == [[]]
    assert "j.btag=Jet_btag>CUT" in notes(read(columns))
    assert read(columns, column={"j.btag": "Jet_btag > 1.7"}).b.pt.tolist() == [[50]]


def test_a_tagger_that_was_never_filled_is_passed_over():
    tags = {"Jet_btagDeepFlavB": [[-3000.0, -3000.0]], "Jet_btagCSVV2": [[0.2, 0.9]]}
    assert read({**momentum("Jet_", [[50, 40]]), **tags}).b.pt.tolist() == [[40]]


def test_b_jets_listed_apart_are_counted_once():
    jets = {"jet_pt": [[50.0, 40.0]], "jet_eta": [[0.0, 1.0]], "jet_phi": [[0.0, 0.0]]}
    b_jets = {"bjet_pt": [[40.0, 30.0]], "bjet_eta": [[1.0, 2.0]], "bjet_phi": [[0.0, 0.0]]}
    events = read({**jets, **b_jets})
    assert (events.j.pt.tolist(), events.b.pt.tolist()) == ([[50, 40, 30]], [[40, 30]])


def test_nanoaod_jets_that_are_leptons_go_and_jets_with_a_soft_muon_stay():
    muons = momentum("Muon_", [[40], [5], []], phi=3.1)
    jets = momentum("Jet_", [[45], [60], [45]], phi=-3.1)
    events = read({**muons, **jets, "Jet_area": [[0.5]] * 3})
    assert (events.j.pt.tolist(), events.mu.pt.tolist()) == ([[], [60], [45]], [[40], [5], []])
    assert ak.count(read({**muons, **jets}).j.pt) == 3


def wanted(events, *kinds):
    (chunk,) = open_source(events, ReadOptions(kinds=frozenset([*kinds, "unnamed"]))).chunks()
    return chunk


@pytest.mark.parametrize("convert", [ak.Array, read])
def test_a_tau_is_no_jet_when_both_are_wanted(convert):
    jets = {"Jet.PT": [[50.0, 40.0]], "Jet.Eta": [[0.0, 1.0]], "Jet.Phi": [[0.0, 0.0]]}
    events = convert({**jets, "Jet.TauTag": [[1, 0]]})
    assert wanted(events, "j").j.pt.tolist() == [[50, 40]]
    assert wanted(events, "j", "tau").j.pt.tolist() == [[40]]


@pytest.mark.parametrize("convert", [ak.Array, read])
def test_a_lepton_of_no_stated_flavour_never_stands_for_a_named_jet(convert):
    events = convert({**momentum("lep_", [[40, 30]]), **momentum("jet_", [[50]], phi=3.0)})
    with_jets = wanted(events, "j", "e")
    assert (with_jets.e.pt.tolist(), with_jets.unnamed.tolist()) == ([[40, 30]], [[]])
    assert wanted(events, "j").unnamed.tolist() == [[]]
    assert wanted(events, "e").unnamed.pt.tolist() == [[40, 30]]
