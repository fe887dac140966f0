"""Events with a known number of massless invisibles, from the Monte Carlo in `drawn_decays`."""

import awkward as ak
import hist
import numpy as np
from drawn_decays import at_rest, boosted, mass_of, point_like, two_body
from drawn_events import PARTON

import invcount
from invcount.readers.common import schema

MASS, WIDTH = 100.0, 2.0


def count(inputs, visible="mu", **options):
    return invcount.count(inputs, visible=visible, **{"invisible_mass": 0, "jobs": 1, **options})


def statistics(result):
    return [fit.delta_twice_nll for fit in result.hypotheses]


def fit_of(result, n):
    (fit,) = (fit for fit in result.hypotheses if fit.n == n)
    return fit


def parameter(fit, name):
    (found,) = (each for each in fit.parameters if each.name == name)
    return found


def one_parent(n, size, *, visibles=1, mass=MASS, width=WIDTH, seed=0):
    """Muons and n invisibles, from a parent at rest with a Breit-Wigner mass."""
    rng = np.random.default_rng(seed)
    masses = _breit_wigner(rng, mass, width, size)
    return _events([[masses * muon for muon in _muons(rng, visibles, n, size)]])


def two_parents(split, size, seed=0):
    """Two parents of no width that fly apart, each to a muon and its share of the invisibles."""
    rng = np.random.default_rng(seed)
    *parents, _ = two_body(rng, at_rest(size) * MASS * (2 + rng.exponential(0.4, size)), MASS, MASS)
    legs = zip(split, parents, strict=True)
    return _events([[boosted(MASS * _muons(rng, 1, n, size)[0], parent)] for n, parent in legs])


def heavy_higgs(size, seed=0):
    """h → WW → μν μν with its matrix element, for a Higgs boson five times as heavy as the W."""
    rng, drawn = np.random.default_rng(seed), 20 * size
    *bosons, _ = two_body(rng, at_rest(drawn), 0.2, 0.2)
    (mu1, nu1, _), (mu2, nu2, _) = (two_body(rng, boson, 0, 0) for boson in bosons)
    weight = (mass_of(mu1 + nu2) * mass_of(mu2 + nu1)) ** 2
    kept = np.flatnonzero(rng.uniform(0, weight.max(), drawn) < weight)[:size]
    masses = _breit_wigner(rng, MASS, 7.0, size)
    return _events([[masses * mu1[:, kept], masses * mu2[:, kept]]])


def chain(size, share, seed=0):
    """Parent → μ Y and Y → μ + two invisibles, where Y has this share of the mass."""
    rng = np.random.default_rng(seed)
    first, intermediate, _ = two_body(rng, at_rest(size), 0, share)
    second = boosted(share * _muons(rng, 1, 2, size)[0], intermediate)
    masses = _breit_wigner(rng, MASS, 1.0, size)
    return _events([[masses * first, masses * second]])


def recoiling(size, width, seed=0):
    """A muon and one invisible, from a parent whose transverse momentum is about its mass."""
    rng = np.random.default_rng(seed)
    masses, pt = _breit_wigner(rng, MASS, width, size), MASS * (0.7 + rng.exponential(0.5, size))
    parent = np.array([pt, 0 * pt, 0 * pt, np.hypot(pt, masses)])
    return _events([[boosted(masses * _muons(rng, 1, 1, size)[0], parent)]], total_px=pt)


def recoiling_pair(size, invisible_mass, seed=0):
    """Two parents that recoil together, each to a muon and one heavy invisible."""
    rng = np.random.default_rng(seed)
    mass, pt = MASS * (2 + rng.exponential(0.4, size)), rng.exponential(0.3 * MASS, size)
    *parents, _ = two_body(rng, np.array([pt, 0 * pt, 0 * pt, np.hypot(pt, mass)]), MASS, MASS)
    legs = [[two_body(rng, parent, 0, invisible_mass)[0]] for parent in parents]
    return _events(legs, total_px=pt)


def with_mt(values):
    """A muon back to back with the missing momentum, for each of these m_T."""
    half = np.asarray(values, float) / 2
    return _events([[np.array([half, 0 * half, 0 * half, half])]])


def power_law(size, seed=0):
    """An m_T that falls as the fourth power from 40 GeV, and has no endpoint."""
    return with_mt(40 * (1 + np.random.default_rng(seed).pareto(3, size)))


def joined(*samples):
    return ak.Array(ak.concatenate(samples), attrs=samples[0].attrs)


def weighted(events, weight):
    events = ak.Array(events)
    events["weight"] = events.weight * weight
    return events


def mt_of(events):
    """Of one muon that balances the missing momentum."""
    return 2 * ak.to_numpy(events.met.pt)


def histogram_of(events, bins=400, end=200.0):
    histogram = hist.Hist.new.Reg(bins, 0, end).Weight()
    return histogram.fill(mt_of(events), weight=ak.to_numpy(events.weight))


def _breit_wigner(rng, mass, width, size):
    """Cut off at half the mass on either side."""
    reach = np.arctan2(mass, width)
    return mass + width / 2 * np.tan(rng.uniform(-reach, reach, size))


def _muons(rng, visibles, n, size):
    """Unweighted decays of a parent of unit mass."""
    daughters, weight = point_like(
        rng, at_rest(4 ** (visibles + n - 2) * 2 * size), [0] * (visibles + n)
    )
    kept = np.flatnonzero(rng.uniform(0, weight.max(), len(weight)) < weight)[:size]
    assert len(kept) == size
    return [daughter[:, kept] for daughter in daughters[:visibles]]


def _events(legs, total_px=0.0):
    px, py, pz, _ = np.stack([muon for leg in legs for muon in leg], axis=-1)
    lineage = [number << 48 for number, leg in enumerate(legs, 1) for _ in leg]
    pt, met = np.hypot(px, py), total_px - (px + 1j * py).sum(axis=1)
    muons = schema.Objects(
        np.full(len(pt), len(lineage)),
        pt.ravel(),
        np.arcsinh(pz / pt).ravel(),
        np.arctan2(py, px).ravel(),
        lineage=np.tile(lineage, len(pt)),
    )
    return schema.build({"mu": muons}, (np.abs(met), np.angle(met)), np.ones(len(pt)), PARTON)
