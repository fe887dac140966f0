import json
from importlib.resources import files

import awkward as ak
import jsonschema
import numpy as np
import pytest
from drawn_spectra import joined, one_parent, power_law

import invcount
from invcount.cli.demo import DATA


def write_table(path, events):
    muon, met = events.mu[:, 0], events.met
    columns = [ak.to_numpy(each) for each in (muon.pt, muon.eta, muon.phi, met.pt, met.phi)]
    header = "pt,eta,phi,MET,phiMET"
    np.savetxt(path, np.transpose(columns), delimiter=",", header=header, comments="")


def test_saved_settings_repeat_a_count_with_a_background_a_template_and_toys(run, tmp_path):
    write_table("data.csv", joined(one_parent(1, 3000), power_law(2000)))
    write_table("background.csv", power_law(5000, seed=1))
    write_table("signal.csv", one_parent(1, 5000, seed=1))
    options = (
        "--visible mu --invisible-mass 0 --mass 100+-2 --n 1,2 --detector none --jobs 1 "
        "--background background.csv --background-yield 2000 --template 1=signal.csv --toys 30"
    )
    status, out, err = run("count", str(tmp_path / "data.csv"), *options.split(), "--seed", "7")
    assert (status, err) == (0, "")
    assert "n = 1" in out.splitlines()[0]

    folder = tmp_path / "invcount-out"
    schema = files("invcount.report").joinpath("result.schema.json").read_text("utf-8")
    jsonschema.validate(json.loads((folder / "result.json").read_bytes()), json.loads(schema))
    saved = invcount.load(folder)
    assert set(saved.pyhf_files) == {
        "workspaces/n1.json",
        "workspaces/n2.json",
        "patchset.json",
        "background.json",
    }
    # This one has never been through a file, so it shows that nothing was lost in saving.
    assert invcount.count(config=folder / "settings.toml", jobs=1) == saved


def test_too_few_events_is_a_result_and_exits_with_0(run):
    write_table("few.csv", one_parent(1, 20))
    status, _, err = run("count", "few.csv", "--visible", "mu")
    assert (status, err) == (0, "")
    assert invcount.load("invcount-out").status == "too_few_events"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "empty.lhe").touch()
    for name in ("h_ww.lhe.gz", "w_munu.root"):
        whole = (DATA / name).read_bytes()
        (folder / name).write_bytes(whole)
        (folder / f"cut_{name}").write_bytes(whole[: len(whole) // 2])
    return folder


@pytest.mark.parametrize(
    ("arguments", "cause", "remedy"),
    [
        ("absent.lhe --visible l", "absent.lhe does not exist", "Check the path"),
        ("empty.lhe --visible l", "empty.lhe is empty", "make it again"),
        ("cut_h_ww.lhe.gz --visible l", "whole events", "--partial"),
        ("cut_w_munu.root --visible mu", "cut_w_munu.root is cut short", "make it again"),
        ("w_munu.root --visible muon", "unknown object 'muon'", "Did you mean 'mu'"),
        ("w_munu.root --visible mu --detector lhcb", "lhcb is neither", "Use none, atlas, cms"),
        ("w_munu.root --visible mu --observable mt2", "needs two parents", "--observable mt."),
        ("w_munu.root --visible mu --cut mu.pt>5000", "'mu.pt>5000' removed the last", "Loosen"),
        ("h_ww.lhe.gz --visible a", "No event is left", "invcount inspect"),
        ("w_munu.root --visible mu --background absent.root", "absent.root does not", "Check"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_remedy(refusal, inputs, arguments, cause, remedy):
    message = refusal(f"count {inputs}/{arguments} --jobs 1")
    assert cause in message
    assert remedy in message
