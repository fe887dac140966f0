"""A table of HEPData, in its YAML form."""

import re
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from invcount.errors import InputError
from invcount.readers.binned import bins
from invcount.readers.common import decoding
from invcount.support import limits
from invcount.support.arrays import Floats

if TYPE_CHECKING:
    import hist

DESCRIPTION = "a HEPData table"

_GEV_PER_UNIT = {"mev": 1e-3, "gev": 1.0, "tev": 1e3}
_DENSITY = re.compile(r"(?i)/\W*[\d.]*\W*[mgt]ev|[mgt]ev\W*-1|d.*/.*d")
_COUNT = re.compile(r"(?i)events|entries|yield|data|observed")


def recognise(start: str) -> bool:
    """Whether this is the start of a HEPData table, in YAML or as the site's CSV."""
    return re.search(r"(?m)^(?:(?:in)?dependent_variables:|#: table_doi:)", start) is not None


def read(file: str, asked: str | None) -> "hist.Hist[Any]":
    """The dependent variable with this name, or the only one."""
    import yaml

    text = _text(file)
    if text.startswith("#: ") and "dependent_variables:" not in text:
        raise InputError(f"{file} is a HEPData table in CSV. Download the table as YAML instead.")
    try:
        # This loader builds only text, lists and dictionaries, and copies nothing for an alias.
        documents = yaml.load_all(text, yaml.BaseLoader)
        (table,) = (d for d in documents if isinstance(d, dict) and "dependent_variables" in d)
        (axis,) = table["independent_variables"]
        columns = _by_name(table["dependent_variables"])
        name = bins.chosen(file, asked, columns)
        with np.errstate(all="ignore"):
            return _histogram(axis, columns[name], f"{file}:{name}")
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, LookupError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{file} is a HEPData file, but not one table with one independent variable, low and "
            "high edges for each bin, and numbers as values. Give such a table."
        ) from None


def _text(file: str) -> str:
    text = ""
    with closing(decoding.lines(file)) as lines:
        for line in lines:
            text += line
            if len(text) > limits.MAX_SPECTRUM_BYTES:
                raise InputError(
                    f"{file} is longer than the limit of {limits.MAX_SPECTRUM_BYTES // 2**20} MiB "
                    "for a HEPData table. Give the one table that is wanted."
                )
    return text


def _by_name(columns: list[Any]) -> dict[str, Any]:
    """Columns that share a name differ in their qualifiers, and go by their number instead."""
    names = [column["header"]["name"].strip() for column in columns]
    is_unique = len(set(names)) == len(names)
    return dict(
        zip(names if is_unique else map(str, range(1, len(names) + 1)), columns, strict=True)
    )


def _histogram(axis: Any, column: Any, location: str) -> "hist.Hist[Any]":
    low, high = (np.array([float(b[side]) for b in axis["values"]]) for side in ("low", "high"))
    edges = bins.edges_of(low, high, location)
    values = np.array([float(cell["value"]) for cell in column["values"]])
    if sum(len(cell.get("errors", ())) for cell in column["values"]) > limits.MAX_SPECTRUM_BYTES:
        raise ValueError("aliases repeat more errors than a table could hold")
    variances = np.array(list(map(_variance, column["values"])))
    title = f"{column['header']['name']} {column['header'].get('units', '').strip()}"[:200]
    widths = np.diff(edges)
    # With equal bins the difference is one factor, on which no count depends.
    is_uneven = not np.allclose(widths, widths[0], rtol=1e-3)
    is_density = is_uneven and _DENSITY.search(title)
    if is_uneven and not is_density and not _COUNT.search(title):
        raise InputError(
            f"{location} has bins of several widths, and does not say whether its values are per "
            "bin or per GeV. In its header, give the units as Events or as Events / GeV."
        )
    if not variances.any():
        variances = _poisson(values, bool(is_density), location)
    elif is_density:
        values, variances = values * widths, variances * widths**2
    unit = re.search(r"(?i)[mgt]ev", axis["header"].get("units") or axis["header"]["name"])
    scale = _GEV_PER_UNIT[unit[0].lower()] if unit else 1.0
    made = bins.histogram(edges * scale, values, variances, location)
    vars(made)["states_unit"] = unit is not None
    return made


def _poisson(values: Floats, is_density: bool, location: str) -> Floats:
    if is_density or np.any(values != np.round(values)):
        raise InputError(
            f"{location} has no errors, and its values are not numbers of events, so the squared "
            "weights are missing. Add the statistical errors."
        )
    return values


def _variance(cell: Any) -> float:
    """The statistical variance where it is labelled, and otherwise that of all the errors."""
    errors = cell.get("errors", [])
    statistical = [error for error in errors if "stat" in error.get("label", "").lower()]
    total = 0.0
    for error in statistical or errors:
        sides = error["asymerror"].values() if "asymerror" in error else [error["symerror"]]
        total += np.mean([_size(side, float(cell["value"])) for side in sides] or 0.0) ** 2
    return float(total)


def _size(error: str, value: float) -> float:
    return abs(float(error[:-1]) * value / 100 if error.endswith("%") else float(error or 0))
