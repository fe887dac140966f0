"""Small ROOT, Parquet and CSV files for the tests of column-based input."""

import awkward as ak
import numpy as np
import uproot

from invcount.readers.common.schema import origin_of


def write_tree(path, columns, name="Events", title="", basket=None):
    """A TTree, which uproot writes only on request. Lists of one prefix share a counter."""
    columns = {key: ak.Array(values) for key, values in columns.items()}
    size = len(next(iter(columns.values())))
    with uproot.recreate(path) as file:
        tree = file.mktree(name, {key: a.type.content for key, a in columns.items()}, title=title)
        for first in range(0, size, basket or size or 1):
            tree.extend({key: a[first : first + (basket or size)] for key, a in columns.items()})
    return str(path)


def write_rntuple(path, columns, name="Events"):
    with uproot.recreate(path) as file:
        file.mkrntuple(name, ak.zip(columns, depth_limit=1))
    return str(path)


def write_parquet(path, columns, **options):
    ak.to_parquet(ak.zip(columns, depth_limit=1), path, **options)
    return str(path)


def nanoaod(size=60, met="MET"):
    """Random muons, jets and missing momentum under NanoAOD's names, in float32."""
    rng = np.random.default_rng(7)

    def uniform(low, high, count=size):
        return rng.uniform(low, high, count).astype(np.float32)

    columns = {}
    for name in ("Muon", "Jet"):
        counts = rng.integers(0, 4, size)
        for field, span in {"pt": (20, 90), "eta": (-2, 2), "phi": (-3, 3), "mass": (0, 1)}.items():
            columns[f"{name}_{field}"] = ak.unflatten(uniform(*span, counts.sum()), counts)
    columns[f"{met}_pt"], columns[f"{met}_phi"] = uniform(10, 80), uniform(-3, 3)
    return {**columns, "genWeight": uniform(-1, 3)}


def warnings(events):
    return " ".join(origin_of(events).warnings)


def notes(events):
    return " ".join(origin_of(events).notes)
