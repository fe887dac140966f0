"""What the readers of binned text share."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns.names import hint, listed
from invcount.support.arrays import Floats

if TYPE_CHECKING:
    import hist

# Edges are printed with six or seven digits.
_ROUNDING = 1e-5


def chosen(file: str, asked: str | None, names: Collection[str]) -> str:
    """The name of the histogram to read."""
    if asked is None and len(names) == 1:
        return next(iter(names))
    if not names:
        raise InputError(f"{file} has no one-dimensional histogram. Give one of the observable.")
    if asked is None:
        raise InputError(
            f"{file} has several histograms: {listed(names, 30)}. "
            f"Choose one, as in {file}:{listed(list(names)[:1])}"
        )
    if asked not in names:
        raise InputError(f"{file} has no histogram named {asked!r}. {hint(asked, names)}")
    return asked


def edges_of(low: Floats, high: Floats, location: str) -> Floats:
    """The edges of bins that each give their own two."""
    edges = np.append(low, high[-1:])
    if not np.allclose(edges[1:], high, rtol=_ROUNDING, atol=0):
        raise InputError(f"{location} has gaps between its bins. Give a spectrum with none.")
    return edges


def histogram(edges: Floats, values: Floats, variances: Floats, location: str) -> "hist.Hist[Any]":
    """A weighted histogram."""
    import hist

    if not (
        len(edges) == len(values) + 1 > 1 and np.isfinite(edges).all() and all(np.diff(edges) > 0)
    ):
        raise InputError(f"{location} does not have one value for each of a rising row of bins.")
    made = hist.Hist(hist.axis.Variable(edges), storage=hist.storage.Weight())
    made.view()[...] = np.column_stack([values, variances])
    return made
