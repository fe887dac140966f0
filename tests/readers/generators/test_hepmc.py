import re
import subprocess
import sys

import awkward as ak
import numpy as np
import pyhepmc
import pytest
from generator_files import Particle, hepmc_text, lhe_text, read_file, read_text, top_pairs

from invcount.errors import InputError
from invcount.readers.common.schema import origin_of
from invcount.readers.generators import hepmc, hepmc_record, lhe
from invcount.readers.generators.hepmc_weights import WeightChoice

versions = pytest.mark.parametrize("version", [2, 3])

SHOWERED = [
    Particle(24, 0, 50, mass=80),
    Particle(-13, 1, 40, 0.0, 0.0),
    Particle(22, 1, 3, 0.0, 0.05),  # dresses the muon
    Particle(14, 1, 30, 1.0, 2.0),
    Particle(511, 0, 60, 1.0, -2.0, 5.3),
    Particle(-11, 5, 25, 1.0, -2.0),  # not prompt
    Particle(-211, 5, 30, 1.0, -2.0),
    Particle(211, 0, 20, -1.0, 1.0),
    Particle(111, 0, 15, -1.0, 1.3),
    Particle(22, 9, 15, -1.0, 1.3),  # not prompt
    Particle(2112, 0, 5, 2.0, 3.0),  # too soft for a jet
    Particle(22, 0, 70, -2.0, -1.0),
    Particle(15, 0, 90, 2.0, 1.0, 1.8),
    Particle(-211, 13, 20, 2.0, 1.0),
    Particle(111, 13, 25, 2.0, 1.0),
    Particle(22, 15, 25, 2.0, 1.0),
    Particle(16, 13, 45, 2.0, 2.0),
]


@versions
@pytest.mark.parametrize("unit", ["GEV", "MEV"])
def test_a_hard_process_is_the_same_as_its_lhe(tmp_path, version, unit):
    text = hepmc_text(top_pairs(5), version, unit, weight=-2.5)
    assert hepmc.recognise(text)
    events = read_text(hepmc, tmp_path, text)
    expected = read_text(lhe, tmp_path, lhe_text(top_pairs(5), -2.5))
    for read in (events, expected):
        read["j"] = read.j[ak.argsort(read.j.pt)]
    assert ak.almost_equal(ak.nan_to_num(events), ak.nan_to_num(expected), rtol=1e-9)
    assert (origin_of(events).level, origin_of(events).has_history) == ("particle", True)


@versions
def test_showered_events_become_objects(tmp_path, version):
    events = read_text(hepmc, tmp_path, hepmc_text([SHOWERED, [Particle(12)], SHOWERED], version))
    assert not origin_of(events).has_history
    assert ak.num(events.j).tolist() == [2, 0, 2]
    for event in events[::2]:
        assert event.mu.pt.tolist() == pytest.approx([abs(40 + 3 * np.exp(0.05j))])
        assert event.e.tolist() == []
        assert event.a.pt.tolist() == pytest.approx([70])
        assert event.tau.pt.tolist() == pytest.approx([45])
        assert event.j.pt.tolist() == pytest.approx([55, abs(20 + 15 * np.exp(0.3j))])
        assert event.b.pt.tolist() == pytest.approx([55])
        assert event.met.pt == pytest.approx(75)


def test_many_partons_are_clustered_and_tagged_by_their_b_quark(tmp_path):
    shower = [Particle(5, 0, 10), *[Particle(21, 0, 1, 0.01 * n) for n in range(30)]]
    events = read_text(hepmc, tmp_path, hepmc_text([shower]))
    assert events.j.pt.tolist() == events.b.pt.tolist() == [[pytest.approx(40)]]


def test_an_event_that_is_not_finite_has_no_met(tmp_path):
    broken = [*SHOWERED, Particle(211, 0, np.nan)]
    events = read_text(hepmc, tmp_path, hepmc_text([broken, SHOWERED]))
    assert np.isnan(events.met.pt).tolist() == [True, False]


def test_a_file_with_no_unit_takes_the_users(tmp_path):
    text = re.sub(rb"U MEV MM\n", b"", hepmc_text([[Particle(11, 0, 40)]], 2, "MEV"))
    assert read_text(hepmc, tmp_path, text, unit="MeV").e.pt[0, 0] == pytest.approx(40)
    assert "no unit" in origin_of(read_text(hepmc, tmp_path, text)).notes[0]
    with pytest.raises(InputError, match="--unit joule is not known"):
        read_text(hepmc, tmp_path, text, unit="joule")


@pytest.mark.parametrize(
    "loop",
    [
        "V -1 0 [2]\nP 1 -1 24 0 0 0 80 80 2\nV -2 0 [1]\nP 2 -2 24 0 0 0 80 80 2",
        "P 1 2 6 0 0 0 173 173 2\nP 2 1 24 0 0 0 80 80 2",
        "P 1 1 24 0 0 0 80 80 2\nP 2 2 24 0 0 0 80 80 2",
        "P 1 0 24 0 0 0 80 80 2\nV -1 0 [99999999]\nP 2 -1 24 0 0 0 80 80 2",
    ],
    ids=["copies", "two kinds", "own mother", "absent mother"],
)
def test_a_tangled_history_counts_each_particle_once(tmp_path, loop):
    text = (
        f"HepMC::Asciiv3-START_EVENT_LISTING\nE 0 2 4\nU GEV MM\n{loop}\n"
        "P 3 2 11 40 0 0 40 0 1\nP 4 2 12 -30 0 0 30 0 1\nHepMC::Asciiv3-END_EVENT_LISTING\n"
    )
    events = read_text(hepmc, tmp_path, text.encode())
    assert (events.e.pt.tolist(), events.met.pt.tolist()) == ([[40]], [30])


@versions
@pytest.mark.parametrize(
    ("pattern", "new", "fault"),
    [
        (rb"P .*\n", b"", "does not have the particles"),
        (rb"(P \S+ \S+ \S+) \S+", rb"\1 4x0", "has a line that cannot be read"),
        (rb"(P \S+ \S+ \S+) \S+", rb"\1", "has a (particle|line) with"),
        (rb"U GEV", b"U KEV", "has an unknown unit"),
        (rb"U GEV.*\n", b"", "does not have one line of units"),
    ],
)
def test_a_damaged_event_is_named(tmp_path, capfd, version, pattern, new, fault):
    before, second, *after = re.split(rb"(?s)(?<=\n)(?=E )", hepmc_text(top_pairs(3), version))[1:]
    opening = hepmc_text(top_pairs(1), version).split(b"E 0")[0]
    text = b"".join([opening, before, re.sub(pattern, new, second, count=1), *after])
    capfd.readouterr()
    with pytest.raises(InputError, match=f"event 2 {fault}"):
        read_text(hepmc, tmp_path, text)
    assert capfd.readouterr() == ("", "")


def test_jets_name_the_missing_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastjet", None)
    with pytest.raises(InputError, match=r'pip install "\.\[hepmc\]"'):
        read_text(hepmc, tmp_path, hepmc_text([SHOWERED]))


def test_libraries_load_late_and_print_nothing(tmp_path):
    (tmp_path / "events").write_bytes(hepmc_text([SHOWERED]))
    script = (
        "import sys; from invcount.readers.common import source\n"
        "from invcount.readers.generators import hepmc, lhco, lhe\n"
        "assert not {'numba', 'fastjet', 'particle'} & set(sys.modules)\n"
        "list(hepmc.open_source('events', source.ReadOptions()).chunks())"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize(
    ("name", "read", "weight"),
    [
        ("inputMultipleCopies2.hepmc", hepmc_record.read_version_2, 0.3456),
        ("inputVertexAttributes.hepmc", hepmc_record.read_version_3, 86.3004),
    ],
)
def test_public_records_agree_with_the_hepmc_library(samples, name, read, weight):
    path = samples / "public" / name
    assert read_file(hepmc, path).weight.tolist() == pytest.approx([weight])
    ours = read(path.read_bytes(), WeightChoice(name, None))
    with pyhepmc.open(path) as file:
        (theirs,) = file
    scale = 1e-3 if theirs.momentum_unit == pyhepmc.Units.MEV else 1
    expected = [
        (p.pid, p.status, p.parents[0].pid if len(p.parents) == 1 else 0, scale * p.momentum.pz)
        for p in theirs.particles
    ]
    mother_ids = np.append(ours.ids, 0)[ours.mother]
    found = zip(ours.ids, ours.status, mother_ids, ours.momenta[2], strict=True)
    np.testing.assert_allclose(sorted(found), sorted(expected), rtol=1e-12)


def test_the_public_sample_in_mev_has_its_lepton(samples):
    events = read_file(hepmc, samples / "public" / "inputVertexAttributes.hepmc")
    assert events.mu.pt[0, 0] == pytest.approx(57.77, abs=0.01)
