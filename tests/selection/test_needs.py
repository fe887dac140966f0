"""Leaving out what no cut looks at changes no result."""

from dataclasses import replace

import awkward as ak
import numpy as np
import pytest

from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.selection.cuts import Cut
from invcount.selection.observables import default_observable
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible
from invcount.spectra.weights import Request, reading

SIZE = 3000
LEAST_JET_PT = {
    "mu; count(j.pt > 30) == 0": 30,
    "mu; count(j.pt >= 30) == 1": 30,
    "mu; count(b.pt > 25) == 0; count(j.pt > 40) < 2": 25,
    "mu; count(abs(j.eta) < 0.3 and j.pt > 30 and Jet_jetId > 0) == 0": 30,
    "mu; Jet_jetId > 0; count(j.pt > 30) == 0; count(e.pt > 10) == 0": 30,
    "mu; count(j.pt > 30 and j.mass > 10) == 0": 30,
    "mu; count(j.pt > 30 and (j + mu[0]).mass > 60) == 0": 30,
    "mu; count(j.pt > 30) < 2; count(tau.pt > 20) == 0": 30,
    "a; count(j.pt > 30) == 0": 30,
    "mu; count(j.pt > 30 or j.eta > 0) == 0": 0,
    "mu; count(not j.pt > 30) == 0": 0,
    "mu; count(j.pt < 30) == 0": 0,
    "mu; count(j.mass > 10) == 0": 0,
    "mu; count(j.pt > 30) < 2; count(j) > 1": 0,
    "mu; count(j.pt > 30) < 2; count(Jet_jetId > 0) == 1": 0,
    "mu; count(j.pt > 30) < 2; sum(j.pt) > 50": 0,
    "mu; count(j.pt > 30) < 2; min(dphi(j, met)) > 1": 0,
    "mu; count(j.pt > 30) == 0; j[0].pt > 20": 0,
    "mu; count(j.pt > 30) == 0; Jet_jetId[0] > 0": 0,
    "mu b; count(j.pt > 30) == 0": 0,
}


def _events():
    """NanoAOD with crowded objects, so that many overlap, and some jets right on a threshold."""
    rng, columns = np.random.default_rng(0), {}
    for name, mean in {"Muon": 1.5, "Electron": 0.7, "Tau": 1, "Photon": 1, "Jet": 3}.items():
        counts = rng.poisson(mean, SIZE)
        size = counts.sum()
        fields = {
            "pt": rng.integers(10, 50, size),
            "eta": rng.uniform(-0.7, 0.7, size),
            "phi": rng.uniform(-0.7, 0.7, size),
            "mass": rng.uniform(0, 20, size),
        }
        if name == "Jet":
            fields |= {"jetId": rng.integers(0, 2, size), "btag": rng.integers(0, 2, size)}
        for field, values in fields.items():
            columns[f"{name}_{field}"] = ak.unflatten(values.astype(np.float32), counts)
    return ak.Array(columns | {"MET_pt": rng.rayleigh(30, SIZE), "MET_phi": rng.normal(size=SIZE)})


EVENTS = _events()


def selection_of(case):
    text, *cuts = case.split("; ")
    visible = Visible.parse(text)
    return Selection(visible, (default_observable(visible),), tuple(map(Cut.parse, cuts)))


def read(options):
    (events,) = open_source(EVENTS, options).chunks()
    return events


@pytest.mark.parametrize("case", LEAST_JET_PT)
def test_the_same_events_are_selected_as_from_everything(case):
    selection = selection_of(case)
    options = selection.reading(ReadOptions())
    assert options.least_jet_pt == LEAST_JET_PT[case]
    found = selection.apply(read(options))
    expected = selection.apply(read(replace(options, masses=None, least_jet_pt=0.0)))
    assert found.cutflow == expected.cutflow
    assert 10 < len(found.rows) < found.cutflow["enough objects"]
    np.testing.assert_array_equal(found.rows, expected.rows)
    np.testing.assert_array_equal(found.candidates.momenta, expected.candidates.momenta)


def test_a_jet_veto_keeps_no_soft_jets_no_masses_of_jets_and_no_electrons():
    events = read(selection_of("mu; count(j.pt > 30) == 0").reading(ReadOptions()))
    assert (ak.min(events.j.pt), ak.max(events.j.mass), ak.count(events.e.pt)) == (30, 0, 0)


def test_several_regions_keep_what_any_of_them_needs():
    cases = ["mu; count(j.pt > 30) == 0", "mu; count(j.pt > 20 and j.mass > 5) == 1"]
    options = reading(tuple(Request(selection_of(case)) for case in cases), ReadOptions())
    assert options.least_jet_pt == 20
    assert "j" in options.masses
