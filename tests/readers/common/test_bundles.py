"""Folders of Parquet parts, lists of inputs, and containers in memory."""

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow
import pytest
import uproot
from table_files import nanoaod, write_parquet, write_rntuple, write_tree

import invcount
from invcount import InputError
from invcount.support import limits

COLUMNS = nanoaod(8)
FLAT = {"mu_pt": np.array([30.0, 40.0]), "mu_phi": np.array([0.0, 1.0])}


def muon(path, pt):
    path.parent.mkdir(exist_ok=True, parents=True)
    return write_parquet(path, {"mu_pt": [pt], "mu_phi": [0.0]})


def test_a_folder_gives_its_parts_in_the_order_of_their_numbers(tmp_path):
    for number in (10, 2):
        muon(tmp_path / f"year=1/part.{number}.parquet", number)
    muon(tmp_path / "_common_metadata", 99)
    (tmp_path / "README").write_text("events")
    assert invcount.read(tmp_path).mu.pt.tolist() == [[2], [10]]
    (tmp_path / "year=1/part.3.parquet").touch()
    with pytest.raises(InputError, match=r"part\.3\.parquet is empty"):
        invcount.read(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_list_names_files_beside_it_or_anywhere(tmp_path, encoding):
    muon(tmp_path / "my parts/a.parquet", 1)
    lines = ["# Signal", "my parts/*.parquet ", "", f'"{muon(tmp_path / "b", 2)}"']
    (tmp_path / "list").write_text("\r\n".join(lines), encoding=encoding)
    assert invcount.read(tmp_path / "list").mu.pt.tolist() == [[1], [2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.root\nb.root\n", r"line 1: a\.root does not exist"),
        ("list\n", "is a list too"),
        ("a.root\n" * (limits.MAX_LISTED_INPUTS + 1), "more than the limit"),
    ],
    ids=["missing", "itself", "long"],
)
def test_a_bad_list_is_refused(tmp_path, text, message):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=message):
        invcount.read(tmp_path / "list")


def test_a_table_whose_title_names_a_file_is_no_list(tmp_path):
    (tmp_path / "t").write_text("Exported from run.root\npt,phi\n30,1\n")
    assert len(invcount.read(tmp_path / "t")) == 1


@pytest.mark.parametrize(
    "held",
    [
        FLAT,
        pd.DataFrame(FLAT).assign(day=pd.Timestamp("2012-07-04"), label="a"),
        pd.DataFrame(FLAT).astype("Float64"),
        pd.DataFrame({name: [[value] for value in values] for name, values in FLAT.items()}),
        pyarrow.table(FLAT),
        pd.DataFrame(FLAT).to_records(),
        [ak.Array(FLAT)[:1], pd.DataFrame(FLAT)[1:]],
    ],
    ids=["dict", "frame", "nullable", "lists", "arrow", "records", "several"],
)
def test_containers_are_read(held):
    assert invcount.read(held).mu.pt.tolist() == [[30], [40]]


@pytest.mark.parametrize("write", [write_tree, write_rntuple])
def test_an_uproot_tree_is_read(tmp_path, write):
    with uproot.open(write(tmp_path / "f.root", COLUMNS)) as file:
        for held in (file["Events"], file):
            assert invcount.read(held).mu.pt.tolist() == COLUMNS["Muon_pt"].tolist()


def test_columns_of_different_lengths_are_named():
    with pytest.raises(InputError, match="mu_pt has 2, mu_phi has 1"):
        invcount.read({**FLAT, "mu_phi": [0.0]})
