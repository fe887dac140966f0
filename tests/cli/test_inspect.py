import json
import re
import shlex

import awkward as ak
import numpy as np
import pytest
import typer
from table_files import nanoaod, write_parquet, write_tree
from typer.testing import CliRunner

import invcount
from invcount import InputError
from invcount.cli.inspect import inspect
from invcount.readers.common.source import ReadOptions
from invcount.selection.cuts import Cut
from invcount.selection.observables import default_observable
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible
from invcount.spectra.streaming import summarise
from invcount.support.workers import Workers

# Events, electrons, muons and the sum of weights, from plain text parsing or uproot.
PUBLIC = {
    "cms2010_Wmunu.csv": (1000, 0, 0, 1000),
    "powheg-box-v2-W.lhe": (100, 100, 0, 491162.28),
    "pythia-6.413-ttbar.lhe": (100, 25, 16, 100),
    "whizard-3.1.4-eeWW.lhe": (10, 0, 0, 10),
    "madgraph-2.2.1-Z-fxfx.lhe.gz": (10000, 9932, 10068, 33963334.43),
    "ued_dqdq_977.lhe": (977, 0, 0, 977),
    "mw_ttprod.lhco.gz": (37, 37, 9, 37),
    "inputMultipleCopies2.hepmc": (1, None, None, 0.3456),
    "inputVertexAttributes.hepmc": (1, None, None, 86.3004),
    "nanoAOD_2015_CMS_Open_Data_ttbar.root": (200, 69, 41, 33432083),
    "nano_dy_rntuple.root": (40, 25, 18, 578762.4),
    "nano_tt_v15.root": (200, 194, 122, 70034.0),
    "PHYSLITE_example.root": (100, 134, 5, 1245368871),
    "single_top.root": (5684, 231, 5541, 311.623),
}
LHE = """<LesHouchesEvents version="1.0">
<init>
2212 2212 6500 6500 0 0 0 0 3 1
1 0 1 1
</init>
<event>
2 1 1.0 100 0.007 0.1
13 1 0 0 0 0 30 0 0 30 0 0 9
5100022 1 0 0 0 0 -30 0 0 50 40 0 9
</event>
</LesHouchesEvents>
"""


def printed(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def found(*arguments):
    return json.loads(printed(*arguments, "--json"), parse_constant=pytest.fail)


def selected_by(command):
    """The number of events that the suggested command would go on to fit."""
    _, _, path, *words = shlex.split(command)
    given = dict(zip(words[::2], words[1::2], strict=True))
    visible = Visible.parse(given["--visible"])
    selection = Selection(visible, (given.get("--observable", default_observable(visible)),))
    invisible = (int(given["--invisible"]),) if "--invisible" in given else ()
    options = ReadOptions(unit=given.get("--unit"), invisible=invisible)
    return summarise(path, selection, options, workers=Workers(1)).selected


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_give_their_totals(samples, name):
    events, electrons, muons, weights = PUBLIC[name]
    totals = found(samples / "public" / name)
    assert totals["events"] == events
    assert totals["sum_of_weights"] == pytest.approx(weights, rel=1e-6)
    assert totals["has_met"] == (name != "PHYSLITE_example.root")
    if electrons is not None:
        assert (totals["objects"]["e"], totals["objects"]["mu"]) == (electrons, muons)


@pytest.mark.parametrize("met", ["MET", "CaloMET"])
def test_the_command_works_with_or_without_met_and_with_any_name(tmp_path, met):
    columns = nanoaod(met=met)
    totals = found(write_tree(tmp_path / "it's [bold]$(x).root", columns))
    assert totals["has_met"] == (met == "MET")
    assert totals["sum_of_weights"] == pytest.approx(columns["genWeight"].sum())
    assert selected_by(totals["command"]) == sum(len(muons) > 1 for muons in columns["Muon_pt"])


def test_unknown_particles_are_named_and_taken_as_invisible(tmp_path):
    (tmp_path / "ued.lhe").write_text(LHE)
    totals = found(tmp_path / "ued.lhe")
    assert "--invisible 5100022" in totals["warnings"][0]
    assert selected_by(totals["command"]) == 1


def test_a_table_in_mev_gets_the_option(tmp_path):
    (tmp_path / "a.csv").write_text(
        "pt,eta,phi,met,met_phi,w\n4e4,0,0,4e4,2,3\n4e4,0,0,4e4,2,nan\n"
    )
    assert selected_by(found(tmp_path / "a.csv")["command"]) == 2
    text = printed(tmp_path / "a.csv", "--column", "weight=w")
    assert "looks like MeV" in text
    assert "--column weight=w --unit MeV" in text
    assert "1 of the events" in text
    assert found(tmp_path / "a.csv", "--column", "weight=w")["sum_of_weights"] == 3


def test_a_file_with_no_events_has_no_say_and_no_command(tmp_path):
    empty = write_tree(tmp_path / "a.root", {"pt": np.zeros(0), "phi": np.zeros(0)})
    assert found(empty)["command"] is None
    assert found(empty, write_tree(tmp_path / "b.root", nanoaod()))["has_met"]


def test_the_commonest_final_state_is_suggested_with_columns_to_cut_on(tmp_path):
    pt = [[40.0 + event] * (1 + (event % 5 == 0)) for event in range(20)]
    muons = {f"Muon_{name}": pt for name in ("pt", "eta", "charge", "pfRelIso04_all", "tightId")}
    flags = dict.fromkeys(["HLT_Ele32_WPTight_Gsf", "HLT_IsoMu24"], np.ones(20, bool))
    met = {"MET_pt": np.ones(20), "MET_phi": np.ones(20), "Muon_phi": ak.Array(pt) / 100}
    path = write_tree(tmp_path / "a.root", muons | flags | met)
    totals = found(path)
    assert totals["command"].endswith("--visible mu")
    assert totals["final_states"] == {"l l": 4, "l": 20}
    assert totals["columns"] == {
        "trigger": ["HLT_IsoMu24", "HLT_Ele32_WPTight_Gsf"],
        "charge": ["Muon_charge"],
        "isolation": ["Muon_pfRelIso04_all"],
        "identification": ["Muon_tightId"],
    }
    assert "--cut HLT_IsoMu24" in printed(path)


def test_a_named_muon_leaves_the_tau_beside_it_alone(samples):
    path = samples / "public/cms2012_mutau/Run2012B_TauPlusXSkim.root"
    selection = Selection(Visible.parse("mu"), ("mt",), (Cut.parse("mu.pt > 25 and met > 25"),))
    options = ReadOptions({"mu.pt": "pt_1"})
    assert summarise(path, selection, options, workers=Workers(1)).selected == 4268


def test_every_suggestion_for_a_tree_maker_ntuple_runs(tmp_path):
    lists = {"TriggerPass": [[1, 0, -1]] * 4, "ScaleWeights": [[1.0, 0.9]] * 4}
    for kind, many in (("Muons", [1, 0, 0, 0]), ("Jets", [2] * 4)):
        for name in ("pt", "eta", "phi"):
            lists[f"{kind}_{name}"] = [[2.0, 1.0][:each] for each in many]
    lists["Muons_charge"] = [[1], [], [], []]
    plain = dict.fromkeys(["MET", "METPhi", "Weight", "puWeight"], np.ones(4))
    path = write_tree(tmp_path / "a.root", lists | plain)
    totals = found(path)
    assert totals["columns"] == {"charge": ["Muons_charge"]}
    assert totals["command"].endswith("--visible 'j, j'")
    assert invcount.select(path, visible="j, j", cut=totals["cut"]).events.selected == 1
    assert "weight=Weight*puWeight" in " ".join(totals["notes"])


def test_scouting_and_edm4hep_are_named(tmp_path):
    columns = {f"Scouting{name}": each for name, each in nanoaod().items() if "Jet" not in name}
    path = write_tree(tmp_path / "a.root", columns)
    with pytest.raises(InputError, match="is scouting NanoAOD") as raised:
        invcount.read(path)
    column = dict(re.findall(r"--column (\S+)=(\w+)", raised.value.with_flags))
    assert invcount.read(path, column=column).mu.pt.tolist() == nanoaod()["Muon_pt"].tolist()
    links = {"Muon#0.index": [[0]], "Muon#0.collectionID": [[7]]}
    with pytest.raises(InputError, match=r"is EDM4hep.*flat ntuple"):
        invcount.read(write_parquet(tmp_path / "b", links))
