"""Triggers that only some files have, and the mass points of a scan."""

import numpy as np
import pytest
from table_files import notes, warnings, write_parquet, write_tree

import invcount
from invcount import InputError

SIZE = 60


def write(path, writer=write_tree, **more):
    columns = {"mu_pt": np.linspace(30, 60, SIZE) + len(more), "mu_phi": 0, "met": 30, "met_phi": 3}
    return writer(path, {name: np.resize(v, SIZE) for name, v in (columns | more).items()})


def select(inputs, **options):
    return invcount.select(inputs, visible="mu", jobs=1, **options)


@pytest.mark.parametrize("writer", [write_tree, write_parquet])
@pytest.mark.parametrize("order", [1, -1])
def test_a_trigger_is_false_in_the_files_that_lack_it(tmp_path, writer, order):
    early = write(tmp_path / "early", writer, HLT_Mu50=[True, False])
    late = write(tmp_path / "late", writer, HLT_Mu50=False, HLT_TkMu100=True)
    files = [early, late][::order]
    for options in ({}, {"skip_unreadable": True}, {"regions": {"a": {}}}):
        assert select(files, cut="HLT_Mu50 or HLT_TkMu100", **options).events.selected == 90
    assert select(files, cut="HLT_TkMu100 == 0").events.selected == SIZE
    events = invcount.read(files, keep="HLT_TkMu100")
    assert sum(events["columns"]["HLT_TkMu100"].tolist()) == SIZE
    assert f"{early} has no HLT_TkMu100, which counts as false" in notes(events)


@pytest.mark.parametrize("name", ["HLT_Nowhere", "isolated", "trigger_SF", "HLT_prescale"])
def test_no_other_column_may_be_missing(tmp_path, name):
    late = write(tmp_path / "late", isolated=True, trigger_SF=1.0, HLT_prescale=5, HLT_Mu50=True)
    with pytest.raises(InputError, match=f"has no column '{name}'"):
        select([write(tmp_path / "early"), late], cut=f"HLT_Mu50 and {name} > 0")


def test_several_mass_points_are_warned_of_unless_a_cut_picks_one(tmp_path):
    scan = write(tmp_path / "scan", GenModel_W_600=[True, False], GenModel_W_700=[False, True])
    assert "GenModel_W_600, GenModel_W_700" in warnings(invcount.read(scan))
    assert "--cut GenModel_W_600" in " ".join(select(scan).warnings)
    assert not select(scan, cut="GenModel_W_600").warnings


def test_mass_points_in_files_of_their_own_are_warned_of(tmp_path):
    first = write(tmp_path / "a", GenModel_W_600=True, GenModel_W_700=False)
    second = write(tmp_path / "b", GenModel_W_700=True)
    assert not warnings(invcount.read(first))
    assert "several mass points" in warnings(invcount.read([first, second]))
