"""The unit of each column: as its name, its format or the user says, and checked on the data."""

from collections.abc import Mapping

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns.batch import ColumnBatch
from invcount.readers.columns.names import unit_of
from invcount.readers.common.source import ReadOptions

_ENERGIES = {"kev": 1e-6, "mev": 1e-3, "gev": 1.0, "tev": 1e3}
_ANGLES = {"rad": 1.0, "deg": np.pi / 180}
_MOMENTA = ("pt", "px", "py")
_WITH_ENERGY_UNIT = (*_MOMENTA, "pz", "mass", "energy")

# No collider so far gives a typical p_T above the first in GeV, or keeps one below the second.
_LIKE_MEV = 3000.0
_LIKE_TEV = 0.5


def check_unit(unit: str | None) -> None:
    """Refuse a value of ``--unit`` that we do not know."""
    if unit is not None and unit.lower() not in _ENERGIES:
        raise InputError(f"--unit {unit} is not known. Use GeV, MeV or TeV.")


def check_agrees(options: ReadOptions, stated: str, location: str) -> None:
    """Refuse a ``--unit`` that the file, or its format, contradicts."""
    if options.unit is not None and options.unit.lower() != stated.lower():
        options.refuse(
            f"{location} is in {stated}, so --unit {options.unit} cannot apply. Drop it."
        )


def overruled(options: ReadOptions, quantities: Mapping[str, str], table: str) -> list[str]:
    """Where every column names a unit other than ``--unit``: a note for GeV, else an error."""
    unit = options.unit
    stated = {unit_of(c) for c, quantity in quantities.items() if quantity in _WITH_ENERGY_UNIT}
    if not (unit and stated and stated.isdisjoint({None, unit.lower()})):
        return []
    if unit.lower() != "gev":
        options.refuse(
            f"{table} states a unit in the name of each column, so --unit {unit} cannot apply. "
            "Drop it."
        )
    return ["Each column is converted to GeV from the unit in its name."]


def scales(quantities: Mapping[str, str], default: str | None) -> dict[str, float]:
    """The factor to GeV or radians of each column in `quantities`, where that is not 1."""
    factors = {}
    for column, quantity in quantities.items():
        stated = unit_of(column) or ""
        if quantity in _WITH_ENERGY_UNIT:
            factors[column] = _ENERGIES.get(stated, _ENERGIES[(default or "gev").lower()])
        elif quantity == "phi":
            factors[column] = _ANGLES.get(stated, 1.0)
    return {column: factor for column, factor in factors.items() if factor != 1}


def doubts(
    table: str, quantities: Mapping[str, str], sample: ColumnBatch, unit: str | None
) -> list[str]:
    """Refuse columns that are plainly not in the unit assumed, and note those that may not be."""
    typical = {}
    for column, quantity in quantities.items():
        if quantity not in (*_MOMENTA, "phi") or column not in sample or unit_of(column):
            continue
        size = np.abs(sample[column].values.astype(np.float64))
        size = size[np.isfinite(size) & (size > 0) & ~np.isin(size, (99, 999, 9999, 99999))]
        if not len(size):
            continue
        if quantity != "phi":
            typical[column] = float(np.quantile(size, 0.5, method="lower"))
        elif np.mean((size > 10) & (size <= 360)) > 0.5:
            raise InputError(
                f"{table}: {column} is not in radians. If it is in degrees, name it "
                f"'{column} [deg]'; if it is no azimuth, name the right one with --column."
            )
    if unit or not typical:
        return []
    largest = max(typical, key=typical.__getitem__)
    seen = f"{largest} is typically {typical[largest]:,.6g}"
    if typical[largest] > _LIKE_MEV:
        raise UnitError(
            f"{table} does not state its unit, and {seen}, which looks like MeV. "
            "Add --unit MeV, or --unit GeV if it is GeV."
        )
    if typical[largest] < _LIKE_TEV:
        return [f"Momenta are taken to be in GeV, but {seen}. If they are in TeV, add --unit TeV."]
    return []


class UnitError(InputError):
    """The table states no unit, and its numbers look like MeV."""
