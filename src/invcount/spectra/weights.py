"""Other weights for the same selected events, so that a file is read once for all of them."""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.readers.common.source import ReadOptions
from invcount.readers.normalisation import WEIGHT
from invcount.selection.selection import Selection
from invcount.support import expression
from invcount.support.arrays import Floats, Indices

Reweighting = tuple[str, ...]
"""Expressions of a file's columns, applied in turn. In each, `weight` is the weight so far."""

# Once, before any thread starts: Python 3.11 can fail to parse in two threads at a time.
_parsed = cache(expression.parse_value)


@dataclass(frozen=True)
class Request:
    """A selection, and the other weights that its events are wanted with."""

    selection: Selection
    reweightings: tuple[Reweighting, ...] = ()

    def weights(self, events: ak.Array, rows: Indices, name: str) -> Floats:
        """(reweightings, rows), for the selected rows of a chunk of the input called `name`."""
        weights = np.empty((len(self.reweightings), len(rows)))
        for weight, texts in zip(weights, self.reweightings, strict=True):
            weight[:] = ak.to_numpy(events[WEIGHT])[rows]
            for text in texts:
                value_of = partial(_column, events, rows, weight, name)
                weight[:] = expression.evaluate(_parsed(text), value_of)
                if not np.isfinite(weight).all():
                    raise InputError(
                        f"The weight {text!r} is not finite for some selected events of {name}. "
                        "Cut them away, or correct the expression."
                    )
        return weights


def columns_in(text: str) -> list[str]:
    return [name for name in expression.names(_parsed(text)) if name != WEIGHT]


def reading(requests: tuple[Request, ...], options: ReadOptions) -> ReadOptions:
    """The options that read what all these need, and no more."""
    each = [request.selection.reading(options) for request in requests]
    texts = [text for request in requests for texts in request.reweightings for text in texts]
    keep = chain(*(one.keep for one in each), *map(columns_in, texts))
    return replace(
        options,
        kinds=frozenset(kind for one in each for kind in one.kinds or ()),
        keep=tuple(dict.fromkeys(keep)),
        charge=any(one.charge for one in each),
        masses=frozenset(kind for one in each for kind in one.masses or ()),
        least_jet_pt=min((one.least_jet_pt for one in each), default=0.0),
    )


def _column(events: ak.Array, rows: Indices, weight: Floats, name: str, column: str) -> Floats:
    if column == WEIGHT:
        return weight
    if "columns" not in events.fields or column not in events["columns"].fields:
        raise InputError(
            f"A weight needs one number for each event, and {column} in {name} has one for each "
            f'object. Reduce it as a column: column = {{ weight = "... * {column}[0]" }}.'
        )
    return np.asarray(ak.to_numpy(events["columns"][column])[rows], float)
