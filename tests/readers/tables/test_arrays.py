import sys

import awkward as ak
import numpy as np
import pytest
import vector
from table_files import nanoaod, write_parquet

import invcount
from invcount import InputError
from invcount.readers.columns.batch import flattened
from invcount.readers.common import schema
from invcount.readers.common.schema import Objects, Origin, origin_of

ORIGIN = Origin("lhe", "parton", has_history=True, notes=("A choice.",))


def own_events(met=([10.0, 20.0, 30.0], [0.0, 1.0, 2.0]), origin=ORIGIN):
    muons = Objects([1, 0, 2], [40, 30, 20], [0, 1, 2], [1, 2, 3], 0.1, [2**55 + 1, 2**48, 0])
    tags = [True, True, False]
    jets = Objects([2, 1, 0], [50, 25, 60], [0, 1, 0], [1, 2, 0], 5.0, 2**48, tags, charge=0)
    return schema.build({"mu": muons, "j": jets}, met, [1.0, -2.0, 3.0], origin)


@pytest.mark.parametrize("which", [slice(None), slice(1, None), [2, 0], [True, False, True]])
def test_our_own_events_come_back_as_they_were(which):
    events = own_events()[which]
    again = invcount.read(events)
    assert repr(again.tolist()) == repr(events.tolist())
    assert origin_of(again) == ORIGIN


def test_a_plain_layout_gives_what_awkward_gives():
    lists = ak.Array([[1.0], [2.0, 3.0], [], [4.0]])
    plain, picked = (flattened(part, "t", "c") for part in (lists[1:3], lists[[1, 2]]))
    assert plain.values.tolist() == picked.values.tolist() == [2, 3]
    assert plain.counts.tolist() == picked.counts.tolist() == [2, 0]


def test_without_attrs_the_events_are_taken_as_reconstructed():
    events = ak.Array(own_events().layout)
    again = invcount.read(events)
    assert repr(again.tolist()) == repr(events.tolist())
    assert origin_of(again) == Origin("array", "detector", has_history=True)


@pytest.mark.parametrize("extensionarray", [True, False])
def test_parquet_keeps_our_events_and_their_origin(tmp_path, extensionarray):
    ak.to_parquet(own_events(), tmp_path / "saved", extensionarray=extensionarray)
    again = invcount.read(tmp_path / "saved")
    assert repr(again.tolist()) == repr(own_events().tolist())
    assert origin_of(again) == Origin("parquet", "parton", True, notes=ORIGIN.notes)


def test_parquet_without_pyarrow_gives_the_install_command(tmp_path, monkeypatch):
    path = write_parquet(tmp_path / "a.parquet", nanoaod())
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r'pip install "\.\[parquet\]"'):
        invcount.read(path)


def test_replaced_fields_are_honoured():
    events = own_events()
    events["mu"] = events.mu[events.mu.pt > 25].to_xyzt()
    events["met"] = vector.zip({"px": [3.0, 0.0, 6.0], "py": [4.0, 1.0, 8.0]})
    events["weight"] = 2 * events.weight
    events["Muon_pt"] = 1.0
    again = invcount.read(events)
    assert ak.flatten(again.mu.pt).tolist() == pytest.approx([40, 30])
    assert ak.flatten(again.mu.mass).tolist() == pytest.approx([0.1, 0.1])
    assert again.met.pt.tolist() == [5, 1, 10]
    assert again.weight.tolist() == [2, -4, 6]


@pytest.mark.parametrize(("field", "jets"), [("j", [[50], [60], []]), ("b", [[50, 25], [60], []])])
def test_b_stays_the_tagged_part_of_j_when_either_is_cut(field, jets):
    events = own_events()
    events[field] = events[field][events[field].pt > 30]
    again = invcount.read(events)
    assert again.j.pt.tolist() == jets
    assert again.b.pt.tolist() == [[50], [], []]


def test_objects_without_their_lineage_end_the_history():
    events = own_events()
    events["mu"] = events.mu[["pt", "eta", "phi"]]
    assert not origin_of(invcount.read(events)).has_history


def test_absent_met_stays_absent_until_the_user_adds_one():
    events = own_events(None, Origin("physlite", "detector", no_met="No final MET."))
    assert origin_of(invcount.read(events)).no_met == "No final MET."
    assert "no missing momentum" in origin_of(invcount.read(ak.Array(events.layout))).no_met
    events["met"] = own_events().met
    assert origin_of(invcount.read(events)).no_met is None


def test_masked_events_and_objects_are_absent_but_nan_is_kept():
    muon = {"pt": 30.0, "eta": 0.0, "phi": 0.0}
    muons = [[muon, None], None, [dict.fromkeys(muon, np.nan)], [muon]]
    events = ak.Array({"Muon": muons, "MET_pt": [1, 2, 3, 4], "MET_phi": [0, 0, 0, 0]})
    again = invcount.read(ak.mask(events, [True, True, True, False]))
    assert ak.num(again.mu).tolist() == [1, 0, 1]
    assert np.isnan(again.mu.pt[2, 0])


def test_delphes_leaves_may_carry_their_branch():
    leaves = {f"Muon/Muon.{leaf}": [[1.0], []] for leaf in ("PT", "Eta", "Phi")}
    assert invcount.read(ak.Array(leaves)).mu.pt.tolist() == [[1], []]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ([1.0, 2.0], "one record for each event"),
        ([[{"pt": 1.0, "phi": 0.0}]], "one record for each event"),
        ({"pt": ["a"], "phi": [0.0]}, "pt holds string"),
        ({"pt": [[[1.0]]], "phi": [[[1.0]]]}, "where numbers are needed"),
        ({"mu_pt": [[1.0], []], "mu_phi": [[], [1.0]]}, "different numbers of values"),
        ({"pt": [1], "phi": [0], "met": [[1, 2]], "met_phi": [[0, 0]]}, "several values"),
    ],
)
def test_an_array_of_another_shape_is_refused(array, message):
    with pytest.raises(InputError, match=message):
        invcount.read(ak.Array(array))
