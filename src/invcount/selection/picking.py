"""Cuts that pick whole data sets or mass points, whose sums of weights must follow them."""

from collections.abc import Mapping

import numpy as np

from invcount.readers.columns.names import squeezed
from invcount.readers.common.bookkeeping import DATA_SET, DATA_SET_COLUMNS, MASS_POINT
from invcount.selection.selection import Selection
from invcount.selection.variables import COLUMN, Variable


def keeps(selection: Selection, label: Mapping[str, float]) -> bool:
    """Whether the cuts let through the events of the data set or mass point with this label.

    Events have no flag but their label's. A cut on the data set fails where the label has none.
    """
    flags = {squeezed(name): value for name, value in label.items()}

    def value_of(variable: Variable) -> np.float64 | None:
        name = squeezed(variable.attribute) if variable.owner == COLUMN else ""
        if name in DATA_SET_COLUMNS:
            return np.float64(label.get(DATA_SET, np.nan))
        return np.float64(flags.get(name, 0)) if name.startswith(squeezed(MASS_POINT)) else None

    parts = (part for cut in selection.cuts for part in cut.requirements)
    picking = (part for part in parts if all(value_of(v) is not None for v in part.variables))
    return all(part.value(value_of) for part in picking)
