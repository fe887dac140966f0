"""Small generator files for tests, written from lists of particles."""

import math
import random
import tempfile
from pathlib import Path
from typing import NamedTuple

import awkward as ak
import pyhepmc

from invcount.readers.common.source import ReadOptions


class Particle(NamedTuple):
    """`mother` counts from 1 within the event. A particle that is no one's mother is final."""

    pdg: int
    mother: int = 0
    pt: float = 0.0
    eta: float = 0.0
    phi: float = 0.0
    mass: float = 0.0

    @property
    def momentum(self):
        px, py = self.pt * math.cos(self.phi), self.pt * math.sin(self.phi)
        pz = self.pt * math.sinh(self.eta)
        return px, py, pz, math.hypot(px, py, pz, self.mass)


def top_pairs(size, seed=0):
    """Events shaped like t tbar → b e ν, b μ ν with a radiated gluon, but of random momenta."""
    rng = random.Random(seed)
    tree = [(6, 0), (-6, 0), (24, 1), (5, 1), (-24, 2), (-5, 2)]
    tree += [(-11, 3), (12, 3), (13, 5), (-14, 5), (21, 0)]

    def particle(pdg, mother):
        angles = rng.uniform(-2, 2), rng.uniform(-3, 3)
        return Particle(pdg, mother, rng.uniform(20, 200), *angles, 4.8 * (abs(pdg) == 5))

    return [[particle(*node) for node in tree] for _ in range(size)]


def final(event):
    mothers = {particle.mother for particle in event}
    return [particle for place, particle in enumerate(event, 1) if place not in mothers]


def met(event):
    """pt and phi of the neutrinos."""
    neutrinos = [particle.momentum for particle in final(event) if abs(particle.pdg) in (12, 14)]
    px, py = (sum(momentum[axis] for momentum in neutrinos) for axis in (0, 1))
    return math.hypot(px, py), math.atan2(py, px)


def _statuses(event):
    mothers = {particle.mother for particle in event}
    return [2 if place in mothers else 1 for place in range(1, len(event) + 1)]


def lhe_text(events, weight=1.0):
    lines = ['<LesHouchesEvents version="3.0">', "<header>", "</header>", "<init>"]
    lines += ["2212 2212 6500 6500 0 0 0 0 3 1", "1.0 0.0 1.0 1", "</init>"]
    for event in events:
        lines += ["<event>", f"{len(event) + 2} 1 {weight} 91.0 0.0078 0.118"]
        lines += [f"21 -1 0 0 0 0 0 0 {pz} 500 0 0. 9." for pz in (500, -500)]
        for particle, status in zip(event, _statuses(event), strict=True):
            mothers = f"{particle.mother + 2} 0" if particle.mother else "1 2"
            numbers = " ".join(f"{value:.12E}" for value in (*particle.momentum, particle.mass))
            lines.append(f"{particle.pdg} {status} {mothers} 0 0 {numbers} 0. 9.")
        lines.append("</event>")
    return "\n".join([*lines, "</LesHouchesEvents>\n"]).encode()


def hepmc_text(events, version=3, unit="GEV", weight=1.0):
    """The events as the HepMC library itself writes them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events")
        with pyhepmc.open(path, "w", format=f"hepmc{version}") as file:
            for event in events:
                file.write(_hepmc_event(event, unit, weight))
        return path.read_bytes()


def _hepmc_event(event, unit, weight):
    scale = {"GEV": 1, "MEV": 1000}[unit]
    record = pyhepmc.GenEvent(getattr(pyhepmc.Units, unit), pyhepmc.Units.MM)
    record.weights = [weight, 7.0]
    vertices = {0: pyhepmc.GenVertex()}
    for pz in (6500 * scale, -6500 * scale):
        vertices[0].add_particle_in(pyhepmc.GenParticle((0, 0, pz, abs(pz)), 2212, 4))
    for place, (particle, status) in enumerate(zip(event, _statuses(event), strict=True), 1):
        made = pyhepmc.GenParticle([scale * p for p in particle.momentum], particle.pdg, status)
        made.generated_mass = scale * particle.mass
        vertices[particle.mother].add_particle_out(made)
        if status == 2:
            vertices[place] = pyhepmc.GenVertex()
            vertices[place].add_particle_in(made)
    for vertex in vertices.values():
        record.add_vertex(vertex)
    return record


def lhco_text(events):
    types = {22: 0, 11: 1, 13: 2, 15: 3, 5: 4, 21: 4}
    lines = ["  #  typ      eta    phi      pt    jmas  ntrk  btag   had/em  dum1  dum2"]
    for number, event in enumerate(events, 1):
        lines.append(f"  0 {number:13} {0:6}")
        rows = [
            (types[abs(p.pdg)], p.eta, p.phi % math.tau, p.pt, p.mass, 1, int(abs(p.pdg) == 5))
            for p in final(event)
            if abs(p.pdg) in types
        ]
        pt, phi = met(event)
        for place, row in enumerate([*rows, (6, 0.0, phi % math.tau, pt, 0, 0, 0)], 1):
            lines.append(f"{place:3} {' '.join(map(str, row))} 0.0 0.0 0.0")
    return "\n".join([*lines, ""]).encode()


def read_text(module, folder, content, **options):
    """All the events that a format's module reads from this content."""
    (folder / "events").write_bytes(content)
    return read_file(module, folder / "events", **options)


def read_file(module, path, **options):
    chunks = list(module.open_source(str(path), ReadOptions(**options)).chunks())
    return ak.concatenate(chunks) if len(chunks) > 1 else chunks[0]
