"""Simulated files, as other libraries and `count` read them."""

import awkward as ak
import numpy as np
import pylhe
import pytest
import uproot

import invcount
from invcount.detector.smearing import load_detector
from invcount.selection.visible import Visible
from invcount.simulation.events import Simulation
from invcount.simulation.process import Process
from invcount.simulation.writers import write

CASCADE = Process(
    Visible.parse("b e, b mu"),
    n=3,
    mass=500,
    invisible_mass=50,
    topology="chain",
    intermediate_masses=[300],
    visible_masses=[5, 0, 5, 0],
)


def total(particles):
    return np.sum([[p.px, p.py, p.pz, p.e] for p in particles], axis=0)


@pytest.mark.parametrize("name", ["a.lhe", "a.lhe.gz"])
def test_lhe_events_conserve_momentum_at_every_vertex(tmp_path, name):
    assert write(Simulation(CASCADE, 100, recoil=40), tmp_path / name) == 100
    events = [event.particles for event in pylhe.LHEFile.fromfile(tmp_path / name).events]
    assert len(events) == 100
    masses = {21: 0, 9000001: 500, 9000002: 300, 1000022: 50, 5: 5, 11: 0, 13: 0}
    for particles in events:
        finals = [p for p in particles if p.status == 1]
        assert [p.id for p in finals] == [5, 11, 1000022, 5, 13, 1000022, 1000022]
        assert total(finals) == pytest.approx(total(particles[:2]), abs=1e-5)
        for line, p in enumerate(particles, 1):
            assert p.m == pytest.approx(masses[p.id], abs=1e-4)
            assert p.e**2 - p.px**2 - p.py**2 - p.pz**2 == pytest.approx(p.m**2, abs=1e-9 * p.e**2)
            if p.status == 2:
                products = [other for other in particles if other.mother1 == line]
                assert total(products) == pytest.approx(total([p]), abs=1e-5)


@pytest.mark.parametrize("recoil", [0, 40])
def test_root_events_balance_against_the_recoil(tmp_path, recoil):
    write(Simulation(CASCADE, 4000, recoil=recoil), tmp_path / "a.root")
    with uproot.open(tmp_path / "a.root") as file:
        tree = file["Events"].arrays()
    upstream = tree.MET_pt * np.exp(1j * tree.MET_phi)
    for name in ("Jet", "Electron", "Muon"):
        upstream = upstream + ak.sum(tree[f"{name}_pt"] * np.exp(1j * tree[f"{name}_phi"]), axis=1)
    assert ak.mean(abs(upstream)) == pytest.approx(recoil, rel=0.05, abs=1e-9)
    assert ak.to_numpy(tree.Jet_mass) == pytest.approx(np.full((4000, 2), 5), rel=1e-6)
    assert ak.all(tree.Muon_mass == 0)
    assert ak.all(tree.Jet_btag)


def test_both_formats_hold_the_same_events(tmp_path):
    for name in ("a.lhe", "a.root"):
        write(Simulation(CASCADE, 200, recoil=40), tmp_path / name)
    lhe, root = (invcount.read(tmp_path / name) for name in ("a.lhe", "a.root"))
    assert root.attrs["origin"]["level"] == "parton"
    for field in (("met", "pt"), ("e", "eta"), ("mu", "phi")):
        assert ak.to_numpy(root[field]) == pytest.approx(ak.to_numpy(lhe[field]), abs=1e-6)


@pytest.mark.parametrize("suffix", ["lhe", "lhe.gz", "root"])
def test_the_seed_alone_decides_the_file(tmp_path, suffix):
    def content(name, seed):
        path = tmp_path / f"{name}.{suffix}"
        write(Simulation(CASCADE, 50, seed), path)
        # A ROOT file also holds its date and a random identifier.
        return repr(invcount.read(path).tolist() if suffix == "root" else path.read_bytes())

    assert content("a", 1) == content("b", 1) != content("c", 2)


def test_an_interrupted_run_leaves_the_earlier_file(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "a.root"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        write(Simulation(CASCADE, 50), path, interrupt)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "visible", "n", "detector"),
    [
        ("a.lhe", "l", 3, "none"),
        ("a.root", "j, j", 2, "none"),
        ("a.root", "mu", 1, "cms"),
        ("a.root", "l l", 2, "none"),
    ],
)
def test_count_finds_the_true_n(tmp_path, name, visible, n, detector):
    process = Process(Visible.parse(visible), n, 400)
    write(Simulation(process, 30_000, detector=load_detector(detector)), tmp_path / name)
    options = {"visible": visible, "invisible_mass": 0, "width": 0, "jobs": 1}
    result = invcount.count(tmp_path / name, **options)
    assert result.n_best == n
    assert result.hypotheses[n - 1].mass.value == pytest.approx(400, rel=0.04)
    if n > len(visible.split(",")):
        # At another mass, several invisibles in one decay can imitate one more or one fewer.
        result = invcount.count(tmp_path / name, mass=400, **options)
    assert result.n_allowed == [n]
