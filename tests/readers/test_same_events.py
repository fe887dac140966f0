"""The same events give the same transverse mass, whichever format holds them."""

import csv
import math
from functools import partial

import awkward as ak
import pytest
import uproot
from generator_files import hepmc_text, lhco_text, lhe_text, met, top_pairs

import invcount

EVENTS = top_pairs(20)
MUONS = [next(particle for particle in event if particle.pdg == 13) for event in EVENTS]
B_JETS = [next(particle for particle in event if particle.pdg == -5) for event in EVENTS]
METS = [met(event) for event in EVENTS]

COLUMNS = {
    **{
        f"{name}_{part}": [getattr(particle, part) for particle in particles]
        for name, particles in {"Muon": MUONS, "Jet": B_JETS}.items()
        for part in ("pt", "eta", "phi", "mass")
    },
    "MET_pt": [pt for pt, _ in METS],
    "MET_phi": [phi for _, phi in METS],
}


def jagged():
    """The columns with each object as a list of one."""
    return {
        name: ak.Array(values if name.startswith("MET") else [[value] for value in values])
        for name, values in COLUMNS.items()
    }


def write_text(text, path):
    path.write_bytes(text(EVENTS))


def write_csv(path):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *zip(*COLUMNS.values(), strict=True)])


def write_ttree(path):
    with uproot.recreate(path) as file:
        types = {name: column.type.content for name, column in jagged().items()}
        file.mktree("Events", types).extend(jagged())


def write_rntuple(path):
    with uproot.recreate(path) as file:
        file.mkrntuple("Events", jagged())


WRITERS = {
    "lhe": partial(write_text, lhe_text),
    "hepmc2": partial(write_text, partial(hepmc_text, version=2)),
    "hepmc3": partial(write_text, hepmc_text),
    "hepmc3 in MeV": partial(write_text, partial(hepmc_text, unit="MEV")),
    "lhco": partial(write_text, lhco_text),
    "csv": write_csv,
    "parquet": lambda path: ak.to_parquet(ak.Array(jagged()), path),
    "ttree": write_ttree,
    "rntuple": write_rntuple,
}


def transverse_mass(visibles, met_pt, met_phi):
    px, py, pz, energy = map(sum, zip(*(visible.momentum for visible in visibles), strict=True))
    et = math.sqrt(energy**2 - pz**2)
    met_x, met_y = met_pt * math.cos(met_phi), met_pt * math.sin(met_phi)
    return math.sqrt((et + met_pt) ** 2 - (px + met_x) ** 2 - (py + met_y) ** 2)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_mt(tmp_path, name):
    # The name has no suffix, so only the content tells the format.
    WRITERS[name](tmp_path / "events")
    events = invcount.read(tmp_path / "events")
    muon = events.mu[:, 0]
    jet = events.j[abs(events.j.pt - COLUMNS["Jet_pt"]) < 1e-6][:, 0]
    for ours, visibles in [(muon, zip(MUONS)), (muon + jet, zip(MUONS, B_JETS, strict=True))]:
        expected = [transverse_mass(v, *missing) for v, missing in zip(visibles, METS, strict=True)]
        assert invcount.mt(ours, events.met).tolist() == pytest.approx(expected, rel=1e-7)
