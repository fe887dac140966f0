import pickle

import numpy as np
import pytest
from generator_files import Particle, hepmc_text, lhe_text, read_text

import invcount
from invcount import InputError
from invcount.readers.common.schema import origin_of
from invcount.readers.common.source import UnknownParticlesError
from invcount.readers.generators import hepmc, lhe


@pytest.fixture(params=[(lhe, lhe_text), (hepmc, hepmc_text)], ids=["lhe", "hepmc"])
def read(request, tmp_path):
    module, text = request.param
    return lambda *event, **options: read_text(module, tmp_path, text([event]), **options)


def ancestors(lineage):
    return int(lineage).to_bytes(7).rstrip(b"\0")


def test_each_particle_has_its_kind(read):
    ids = (11, -13, 15, 22, 1, -4, -5, 21)
    event = read(*(Particle(pdg, 0, pt, phi=pt) for pt, pdg in enumerate(ids, 1)))[0]
    found = {kind: np.round(event[kind].pt).tolist() for kind in ("e", "mu", "tau", "a", "j", "b")}
    assert found == {"e": [1], "mu": [2], "tau": [3], "a": [4], "j": [5, 6, 7, 8], "b": [7]}


def test_met_is_the_sum_of_the_invisibles(read):
    events = read(*(Particle(pdg, 0, 10, eta=1) for pdg in (12, -16, 1000022, 1000039, 39, -52)))
    assert events.met.pt[0] == pytest.approx(60)


def test_a_visible_particle_may_be_made_invisible(read):
    events = read(Particle(11, 0, 30), Particle(12, 0, 40, phi=np.pi / 2), invisible=(-11,))
    assert events.e.tolist() == [[]]
    assert events.met.pt[0] == pytest.approx(50)


@pytest.mark.parametrize("pdg", [5100022, 4900111, 1000023, 35, 9000005, 0])
def test_an_unknown_final_particle_is_named(read, pdg):
    event = Particle(9900001), Particle(-pdg, 1, 30), Particle(11, 1, 20)
    with pytest.raises(UnknownParticlesError, match=f"--invisible {pdg};") as raised:
        read(*event)
    assert pickle.loads(pickle.dumps(raised.value)).ids == (pdg,)
    assert read(*event, invisible=(pdg,)).met.pt[0] == pytest.approx(30)


@pytest.mark.parametrize("pdg", [1000013, 2000013, 1000024, 1000021, 1000006, 5100001, 37, 34])
def test_an_undecayed_charged_or_coloured_particle_is_named(read, pdg):
    event = Particle(pdg, 0, 30), Particle(-pdg, 0, 30)
    with pytest.raises(InputError, match=f"undecayed particles with PDG id {pdg},"):
        read(*event)
    assert read(*event, invisible=(pdg,)).met.pt[0] == pytest.approx(60)


def test_undecayed_bosons_are_named_if_they_leave_no_event(tmp_path):
    (tmp_path / "f").write_bytes(lhe_text([[Particle(24, 0, 30), Particle(-24, 0, 30)]]))
    with pytest.raises(InputError, match=r"W bosons are left out .* Decay them"):
        invcount.select(tmp_path / "f", visible="l, l", jobs=1)


def test_other_visible_particles_are_left_out_with_a_note(tmp_path):
    events = read_text(lhe, tmp_path, lhe_text([[Particle(-24, 0, 30), Particle(211, 0, 30)]]))
    assert (events.j.tolist(), events.met.pt[0]) == ([[]], 0)
    assert origin_of(events).notes == (
        "Final-state W bosons are left out of the objects.",
        "Final-state hadrons are left out of the objects.",
    )
    assert not origin_of(events).has_history


def test_the_stored_mass_is_kept(read):
    assert read(Particle(11, 0, 900, 4.0, mass=0.000511)).e.mass[0, 0] == 0.000511


def test_a_particle_along_the_beam_keeps_its_momentum(tmp_path):
    text = lhe_text([[Particle(22)]]).replace(b"21 -1", b"21 1")
    events = read_text(lhe, tmp_path, text)
    assert events.j.pz.tolist() == [pytest.approx([500, -500])]
    assert events.a.energy[0, 0] == pytest.approx(0, abs=1e-9)


def test_relatives_share_a_prefix_and_copies_collapse(read):
    event = read(
        *(Particle(6), Particle(-6), Particle(6, 1), Particle(6, 3)),
        *(Particle(24, 4), Particle(5, 4), Particle(5, 6, 10)),
        *(Particle(-11, 5), Particle(-11, 8, 20), Particle(-24, 2), Particle(13, 10, 30)),
        Particle(21, 0, 40),
    )[0]
    b, e, mu = (ancestors(event[kind].lineage[0]) for kind in ("b", "e", "mu"))
    assert (len(b), len(e), len(mu)) == (1, 2, 2)
    assert e[0] == b[0] != mu[0]
    assert event.j.lineage[~event.j.btag].tolist() == [0]


def test_a_long_cascade_keeps_its_earliest_ancestors(read):
    cascade = [Particle(9900001 + step, step) for step in range(10)]
    event = read(*cascade, Particle(11, 3, 10), Particle(13, 10, 10))[0]
    e, mu = ancestors(event.e.lineage[0]), ancestors(event.mu.lineage[0])
    assert (len(e), len(mu), mu[:3]) == (3, 7, e)
    assert all(mu)
