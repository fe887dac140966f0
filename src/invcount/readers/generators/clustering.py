"""From the visible particles of showered events to leptons, taus, photons and jets."""

from dataclasses import dataclass, replace

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.readers.generators import pdg
from invcount.readers.generators.particles import Particles
from invcount.readers.generators.scanner import Bools, Ints
from invcount.support.arrays import Floats

JET_RADIUS, DRESSING_RADIUS = 0.4, 0.1
MIN_JET_PT, MIN_PHOTON_PT, MIN_TAG_PT = 20.0, 10.0, 5.0

_B, _ELECTRON, _MUON, _TAU, _GLUON, _PHOTON = 5, 11, 13, 15, 21, 22
_GHOST_SCALE = 1e-15


@dataclass(frozen=True)
class Ancestry:
    """What the history says about each visible particle."""

    showered: Bools
    """Its event is more than a hard process."""
    hadronic: Bools
    """It is a hadron, or comes from the decay of one."""
    tau: Ints
    """A number shared by the descendants of one prompt tau, or -1."""


def reconstruct(visible: Particles, ancestry: Ancestry, b_hadrons: Particles) -> Particles:
    """One particle for each object. A jet has the id of a gluon, or of a b quark if tagged."""
    ids, pt, prompt = visible.ids.copy(), visible.pt, ~ancestry.hadronic
    # Each particle ends up in the object that its leader stands for.
    leader = np.arange(len(ids))
    is_lepton = prompt & ((ids == _ELECTRON) | (ids == _MUON))
    is_photon = prompt & (ids == _PHOTON)
    _dress(leader, visible, is_lepton, is_photon)
    dressing = leader != np.arange(len(ids))

    in_tau = ancestry.hadronic & (ancestry.tau >= 0)
    leader[in_tau] = _firsts(np.flatnonzero(in_tau), ancestry.tau[in_tau])
    ids[in_tau] = _TAU

    stands_alone = is_lepton | (is_photon & (pt >= MIN_PHOTON_PT))
    stands_alone |= prompt & np.isin(ids, [_TAU, *pdg.HEAVY_VISIBLE])
    in_jet = ancestry.showered & ~(stands_alone | dressing | in_tau)
    members = np.flatnonzero(in_jet & (pt > 0))
    jet, is_tagged = _jets(visible[members], b_hadrons[b_hadrons.pt >= MIN_TAG_PT])
    leader[members] = _firsts(members, jet)
    ids[members] = np.where(is_tagged, _B, _GLUON)

    lineage = np.where(in_jet, 0, visible.lineage)
    charge = np.where(in_jet, np.nan, visible.charge)
    merged = Particles(visible.event, ids, lineage, charge, _summed(visible.momenta, leader))
    kept = np.flatnonzero((leader == np.arange(len(ids))) & ~(in_jet & (merged.pt < MIN_JET_PT)))
    # A hard process keeps the order of its file, but that of a shower means nothing.
    hardest_first = np.where(ancestry.showered, -merged.pt, 0.0)
    return merged[kept[np.lexsort((hardest_first[kept], merged.event[kept]))]]


def _dress(leader: Ints, visible: Particles, is_lepton: Bools, is_photon: Bools) -> None:
    """Give each photon that clusters with leptons to the hardest of them."""
    usable = (visible.pt > 0) & np.isfinite(visible.momenta).all(axis=0)
    has_photon = np.isin(visible.event, visible.event[is_photon])
    members = np.flatnonzero((is_lepton | is_photon) & has_photon & usable)
    cluster = _clusters(visible[members], DRESSING_RADIUS)
    order = np.lexsort((-visible.pt[members], is_photon[members]))
    members, first = members[order], _firsts(members[order], cluster[order])
    dresses = is_photon[members] & is_lepton[first]
    leader[members[dresses]] = first[dresses]


def _jets(members: Particles, b_hadrons: Particles) -> tuple[Ints, Bools]:
    """The jet of each member, and whether that jet holds a b quark or the ghost of a b hadron."""
    ghosts = replace(b_hadrons, momenta=b_hadrons.momenta * _GHOST_SCALE)
    together = members.joined(ghosts)
    order = np.argsort(together.event, kind="stable")
    jet = np.empty_like(order)
    jet[order] = _clusters(together[order], JET_RADIUS)
    jet, ghost_jet = np.split(jet, [len(members.ids)])
    b_quarks = (members.ids == _B) & (members.pt >= MIN_TAG_PT)
    return jet, np.isin(jet, np.append(ghost_jet, jet[b_quarks]))


def _clusters(particles: Particles, radius: float) -> Ints:
    """A number shared by the particles of each anti-kT cluster."""
    cluster = np.arange(len(particles.ids))
    if not len(cluster):
        return cluster
    try:
        import fastjet
    except ImportError:
        raise InputError(
            "Showered HepMC events need the fastjet package. "
            'In a clone of invcount, run: pip install ".[hepmc]"'
        ) from None
    # The banner would go to standard output, in the middle of a command's JSON.
    fastjet._swig.ClusterSequence.set_fastjet_banner_stream(None)

    _, first, counts = np.unique(particles.event, return_index=True, return_counts=True)
    px, py, pz, _ = particles.momenta
    inputs = ak.zip({"px": px, "py": py, "pz": pz, "E": _energy(particles.momenta)})
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, radius)
    found = fastjet.ClusterSequence(ak.unflatten(inputs, counts), definition).constituent_index()
    sizes = np.asarray(ak.flatten(ak.num(found, axis=2)))
    starts = np.repeat(np.repeat(first, np.asarray(ak.num(found))), sizes)
    members = np.asarray(ak.flatten(found, axis=None)) + starts
    cluster[members] = len(cluster) + np.repeat(np.arange(len(sizes)), sizes)
    return cluster


def _firsts(members: Ints, group: Ints) -> Ints:
    """For each member, the first member of its group."""
    _, first, inverse = np.unique(group, return_index=True, return_inverse=True)
    return members[first][inverse]


def _energy(momenta: Floats) -> Floats:
    return np.sqrt((momenta**2).sum(axis=0))


def _summed(momenta: Floats, leader: Ints) -> Floats:
    """The momentum and mass of each leader's group. A lone particle keeps its stored mass."""
    size = len(leader)
    px, py, pz, energy = (np.bincount(leader, p, size) for p in (*momenta[:3], _energy(momenta)))
    mass = np.sqrt(np.maximum(energy**2 - px**2 - py**2 - pz**2, 0.0))
    return np.array([px, py, pz, np.where(np.bincount(leader, None, size) > 1, mass, momenta[3])])
