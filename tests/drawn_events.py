"""Small events written out in a test, and large ones drawn at random."""

import awkward as ak
import numpy as np
import uproot

from invcount.readers.common import schema
from invcount.readers.common.source import ReadOptions
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import Cut
from invcount.selection.observables import default_observable
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible
from invcount.spectra.streaming import summarise
from invcount.support.workers import Workers

DETECTOR = schema.Origin("test", "detector")
PARTON = schema.Origin("test", "parton", has_history=True)


def particle(pt, eta=0.0, phi=0.0, mass=0.0, lineage=(), btag=False):
    packed = sum(ancestor << 8 * (6 - depth) for depth, ancestor in enumerate(lineage))
    return {"pt": pt, "eta": eta, "phi": phi, "mass": mass, "lineage": packed, "btag": btag}


def events(*rows, origin=DETECTOR):
    """Each row maps a kind to its particles, and may have a `met` (pt, phi) and a `weight`."""
    objects = {
        kind: schema.Objects(
            [len(row.get(kind, [])) for row in rows],
            **{
                name: [each[name] for row in rows for each in row.get(kind, [])]
                for name in particle(0)
            },
        )
        for kind in schema.STORED_KINDS
    }
    met = None if origin.no_met else tuple(np.transpose([row.get("met", (40, 2)) for row in rows]))
    return schema.build(objects, met, [row.get("weight", 1) for row in rows], origin)


def dense(kinds, pt, eta, phi, met):
    """Massless candidates. `kinds` and the polar coordinates have a row for each slot."""
    pt, eta, phi = np.broadcast_arrays(np.asarray(pt, float), eta, phi)
    momenta = pt * np.array([np.cos(phi), np.sin(phi), np.sinh(eta), np.cosh(eta)])
    codes = np.vectorize(KINDS.index)(kinds).astype(np.int8).reshape(len(pt), -1)
    return Candidates(
        momenta.transpose(1, 0, 2).copy(),
        np.broadcast_to(codes, pt.shape).copy(),
        np.broadcast_to(np.reshape(met, (2, -1)), (2, pt.shape[1])).astype(float),
        np.ones(pt.shape[1]),
    )


def random_dense(kinds, size, seed=0):
    """Candidates whose spectra all end smoothly."""
    rng = np.random.default_rng(seed)
    shape = (len(kinds), size)
    pt, eta, phi = rng.rayleigh(40, shape), rng.normal(0, 1.5, shape), rng.uniform(-3, 3, shape)
    return dense(kinds, pt, eta, phi, rng.normal(0, 40, (2, size)))


def muon_columns(size, seed=0):
    """The columns of a NanoAOD with up to three muons an event and weights of both signs."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 4, size)
    total = counts.sum()
    muons = {
        "pt": rng.rayleigh(30, total),
        "eta": rng.normal(0, 1.5, total),
        "phi": rng.uniform(-3, 3, total),
    }
    return {
        "Muon": ak.unflatten(ak.zip(muons), counts),
        "MET_pt": rng.rayleigh(30, size),
        "MET_phi": rng.uniform(-3, 3, size),
        "genWeight": rng.normal(1, 0.7, size),
    }


def write_tree(path, columns, rows=slice(None)):
    columns = {name: values[rows] for name, values in columns.items()}
    with uproot.recreate(path) as file:
        tree = file.mktree("Events", {name: ak.type(v).content for name, v in columns.items()})
        if len(columns["MET_pt"]):
            tree.extend(columns)
    return str(path)


def summary(inputs, visible="mu", cuts=(), observables=(), workers=None, **options):
    visible = Visible.parse(visible)
    observables = observables or (default_observable(visible),)
    selection = Selection(visible, observables, tuple(map(Cut.parse, cuts)))
    return summarise(inputs, selection, ReadOptions(), workers=workers or Workers(1), **options)


def assert_identical(first, second):
    """Two samples are the same to the last bit."""
    for name in ("histograms", "cutflow", "sum_of_weights", "sum_of_squares", "preselection"):
        assert getattr(first, name) == getattr(second, name)
    np.testing.assert_array_equal(first.reservoir.momenta, second.reservoir.momenta)
