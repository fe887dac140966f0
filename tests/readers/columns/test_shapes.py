"""Tables whose rows or slots are not simply events and objects, and expressions of columns."""

import random

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from damage import damage
from table_files import nanoaod, notes, write_parquet, write_rntuple, write_tree

import invcount
from invcount import InputError
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.readers.tables import delimited
from invcount.support import limits

JAGGED = ak.Array({n: c for n, c in nanoaod().items() if not n.startswith("Jet")})
JAGGED = JAGGED[ak.num(JAGGED.Muon_pt) > 0]
ROWS = ak.to_dataframe(JAGGED)
MET = {"met_pt": [30.0, 40.0], "met_phi": [0.0, 1.0]}


def read(columns, **options):
    return invcount.read(ak.Array(columns), **options)


def read_for(kinds, columns, named=None):
    wanted = ReadOptions(named or {}, kinds=frozenset({*kinds, "unnamed"}))
    return next(open_source(ak.Array(columns), wanted).chunks())


@pytest.mark.parametrize("form", ["frame", "csv", "parquet", "event number"])
def test_rows_of_particles_are_joined_into_events(tmp_path, monkeypatch, form):
    monkeypatch.setattr(delimited, "_BATCH_ROWS", 7)
    source = ROWS if form == "frame" else tmp_path / "t"
    if form == "parquet":
        ROWS.to_parquet(source)
    elif form == "csv":
        ROWS.to_csv(source)
    elif form == "event number":
        ROWS.droplevel("subentry").rename_axis("Event").to_csv(source)
    events = invcount.read(source, skip_events=3, max_events=30)
    assert ak.almost_equal(events.mu.pt, JAGGED.Muon_pt[3:33], dtype_exact=False)
    assert events.weight.tolist() == pytest.approx(JAGGED.genWeight[3:33].tolist())


def test_rows_keep_columns_for_their_event_or_their_particle():
    rows = ROWS.assign(iso=ROWS.Muon_eta, trigger=ROWS.MET_pt > 40)
    assert invcount.read(rows, keep=["iso", "trigger"]).attrs["origin"]["kept"] == {
        "iso": "mu",
        "trigger": None,
    }


def test_two_kinds_may_share_the_rows():
    columns = ak.Array(nanoaod())
    events = invcount.read(ak.to_dataframe(columns, how="outer"))
    assert ak.sum(ak.num(events.mu)) == ak.count(columns.Muon_pt)
    assert ak.sum(ak.num(events.j)) == ak.count(columns.Jet_pt)


def test_rows_that_cannot_be_joined_are_refused(monkeypatch):
    with pytest.raises(InputError, match="Sort them by entry"):
        invcount.read(ROWS.sort_values("Muon_pt"))
    with pytest.raises(InputError, match="differ in MET_pt"):
        invcount.read(ROWS.assign(MET_pt=ROWS.Muon_pt))
    monkeypatch.setattr(limits, "MAX_PARTICLES_PER_EVENT", 2)
    with pytest.raises(InputError, match="more than the limit"):
        invcount.read(ROWS)


def test_a_placeholder_for_the_event_number_joins_nothing():
    assert len(read({"event": [0, 0], "pt": [30, 40], "phi": [0, 1], **MET})) == 2


def test_damaged_rows_give_our_error_or_a_valid_read(tmp_path):
    rng, clean, outcomes = random.Random(3), ROWS[:12].to_csv(sep=" ").encode(), set()
    for _ in range(80):
        (tmp_path / "t").write_bytes(damage(clean, rng))
        try:
            outcomes.add(("read", ak.is_valid(invcount.read(tmp_path / "t"))))
        except InputError as error:
            outcomes.add(("refused", str(tmp_path) in str(error)))
    assert outcomes == {("read", True), ("refused", True)}


@pytest.mark.parametrize("counter", ["nMuon", "mu_n", "NMuons"])
@pytest.mark.parametrize("write", [write_tree, write_parquet])
def test_slots_beyond_their_counter_are_not_objects(tmp_path, write, counter):
    slots = np.array([[30.0, 55.0, 20.0], [40.0, 35.0, 20.0]])
    columns = {counter: [1, 2], "Muon_pt": slots, "Muon_phi": slots / 100}
    events = invcount.read(write(tmp_path / "f", columns))
    assert events.mu.pt.tolist() == [[30], [40, 35]]
    assert counter in notes(events)


@pytest.mark.parametrize("first", [0, 1])
def test_numbered_columns_are_slots_too(first):
    columns = {f"jet{first + n}_{q}": [5.0 - n] * 2 for n in range(2) for q in ("pt", "phi")}
    assert read({**columns, "njets": [1, 2]}).j.pt.tolist() == [[5], [5, 4]]


def test_a_count_of_hard_jets_does_not_shorten_a_true_list():
    jets = {"jet_pt": [[50.0, 20.0], [20.0]], "jet_phi": [[0.0, 1.0], [0.0]], "njets": [1, 0]}
    assert read(jets).j.pt.tolist() == jets["jet_pt"]


ATLAS = {
    "jet_pt": [[60.0, 50.0], [70.0]],
    "jet_phi": [[0.0, 1.0], [2.0]],
    "jet_btag_quantile": [[4, 3], [5]],
    "mcWeight": [2.0, 4.0],
    "ScaleFactor_PILEUP": [0.5, 0.25],
    "weights_pdf": [[1.0, 3.0], [1.0, 5.0]],
}


def test_unused_factors_are_named_and_an_expression_applies_them():
    assert "not multiplied by ScaleFactor_PILEUP" in notes(read(ATLAS))
    column = {"weight": "mcWeight*ScaleFactor_PILEUP", "j.btag": "jet_btag_quantile>=4"}
    events = read(ATLAS, column=column)
    assert (events.weight.tolist(), events.b.pt.tolist()) == ([1, 1], [[60], [70]])
    assert "not multiplied" not in notes(events)


def test_expressions_take_places_in_lists_and_join_conditions():
    column = {"weight": "-weights_pdf[1]", "j.btag": "jet_btag_quantile>2 && jet_pt>55"}
    events = read(ATLAS, column=column)
    assert (events.weight.tolist(), events.b.pt.tolist()) == ([-3, -5], [[60], [70]])


def test_an_expression_works_on_text_with_awkward_names(tmp_path):
    (tmp_path / "t").write_text("pt;phi;gen w;sf\n30;1;1,5;2\n")
    assert invcount.read(tmp_path / "t", column={"weight": "`gen w` * sf"}).weight.tolist() == [3]
    assert invcount.read(tmp_path / "t", column={"weight": "Gen-W"}).weight.tolist() == [1.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": {"weight": "mcWeight*ScaleFactor_PILUP"}}, "Did you mean ScaleFactor_PILEUP"),
        ({"column": {"weight": "mcWeight*jet_pt"}}, "several values in one event"),
        ({"column": {"weight": "weights_pdf*jet_pt"}}, "different numbers of values"),
        ({"column": {"weight": "__import__('os')"}}, "no expression"),
        ({"column": {"weight": "2"}}, "names no column"),
        ({"column": {"j.type": "jet_btag_quantile"}}, "would not be used"),
        ({"invisible": 12}, "cannot apply"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(ATLAS, **options)


def objects(name, rows, leaves=("PT", "Eta", "Phi"), mark="."):
    """Three equal events, with an object for each row of pt, eta and phi."""
    return {
        f"{name}{mark}{leaf}": [[float(row[index]) for row in rows]] * 3
        for index, leaf in enumerate(leaves)
    }


JETS = objects("Jet", [(80, -1, -2), (51, 0.3, 1)])


def test_delphes_phase_two_has_tight_muons_which_its_jets_repeat():
    columns = objects("MuonLoose", [(50, 0.3, 1), (9, 0, 0)]) | objects("MuonTight", [(50, 0.3, 1)])
    events = read(columns | JETS | {"Jet.BTag": [[7, 0]] * 3})
    assert (events.mu.pt.tolist(), events.j.pt.tolist()) == ([[50]] * 3, [[80]] * 3)
    assert "Muons are from MuonTight. The file also has MuonLoose" in notes(events)
    assert "loosest" in notes(events)
    assert ak.count(read(columns | JETS, column={"mu.pt": "MuonLoose.PT"}).mu.pt) == 6
    with pytest.raises(InputError, match="is in GeV"):
        read(columns, unit="MeV")


def test_jets_that_repeat_the_leptons_are_found_in_any_table():
    assert ak.count(read(objects("Muon", [(50, 0.3, 1)]) | JETS).j.pt) == 3
    assert ak.count(read(objects("Muon", [(50, 0.3, 1.3)]) | JETS).j.pt) == 6


@pytest.mark.parametrize(("outer", "name"), [("j", "Jet"), ("tau", "Tau")])
def test_a_photon_is_never_a_jet_or_a_tau_too(outer, name):
    flat = {"leaves": ("pt", "eta", "phi"), "mark": "_"}
    columns = objects(name, [(50, 0, 0), (90, 2, 2)], **flat) | {"Jet_area": [[]] * 3}
    columns |= objects("Photon", [(45, 0, 0.1), (20, 2, 2.1)], **flat)
    for held in (columns, read(columns)):
        events = read_for({outer, "a"}, held)
        assert (events[outer].pt.tolist(), events.a.pt.tolist()) == ([[90]] * 3, [[45]] * 3)


def test_naming_one_unnamed_object_does_not_name_the_other():
    columns = {"pt_1": [20.0], "phi_1": [0.0], "pt_2": [50.0], "phi_2": [2.0]}
    assert "the hardest is taken first" in notes(read(columns))
    for kinds in ({"mu"}, {"e", "mu"}):
        events = read_for(kinds, columns, {"mu.pt": "pt_1"})
        assert [ak.count(events[kind].pt) for kind in ("mu", "e", "unnamed")] == [1, 0, 0]
        assert "pt_2 is of no stated kind, and is not used" in notes(events)
    assert read_for({"mu", "tau"}, columns, {"mu.pt": "pt_1"}).tau.pt.tolist() == [[50]]


def test_physlite_is_the_same_from_an_rntuple(tmp_path):
    values = {"pt": [[5e4], []], "eta": [[1.0], []], "phi": [[2.0], []], "charge": [[-1.0], []]}
    fields = {f"AnalysisElectronsAuxDyn:{name}": column for name, column in values.items()}
    fields["EventInfoAuxDyn:mcEventWeights"] = [[2.0, 9.0], [3.0, 9.0]]
    for path in (write_rntuple(tmp_path / "f", fields, "EventData"), pd.DataFrame(fields)):
        events = invcount.read(path)
        assert (events.e.pt.tolist(), events.weight.tolist()) == ([[50], []], [2, 3])
        assert events.e.charge.tolist() == [[-1], []]
