"""A table of HEPData, in its YAML form."""

import math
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

_NO_VALUE = ("-", "--", "–", "", "nan", ".nan", "null", "~")
_PRINTED = 2e-3
"""The relative rounding of a density that is printed with three or four digits."""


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
    unit = re.search(r"(?i)[mgt]ev", axis["header"].get("units") or axis["header"]["name"])
    scale = bins.GEV_PER_UNIT[unit[0].lower()] if unit else 1.0
    rows = bins.Bins.of(*(scale * np.array(list(map(_edges, axis["values"]))).T))
    cells = column["values"]
    if sum(len(cell.get("errors", ())) for cell in cells) > limits.MAX_SPECTRUM_BYTES:
        raise ValueError("aliases repeat more errors than a table could hold")
    header = column["header"]
    width = bins.stated_width(f"{header['name']} {header.get('units', '')}", scale)
    # With equal bins the difference is one factor, on which no count depends.
    if width is None and not rows.are_even:
        raise InputError(
            f"{location} has bins of several widths, and does not say whether its values are per "
            "bin or per GeV. In its header, give the units as Events or as Events / GeV."
        )
    factors = rows.widths / width if width else np.ones(len(cells))
    values = factors * [_number(cell["value"]) for cell in cells]
    given = ~np.isnan(values)
    counts = np.round(values)
    is_whole = np.allclose(values[given], counts[given], rtol=_PRINTED * bool(width), atol=0)
    is_whole = is_whole and all(counts[given] >= 0)
    errors = factors * [_error(cell, is_whole) for cell in cells]
    if is_whole and _are_poisson(errors[given], counts[given]):
        made = rows.histogram(counts, counts, location)
    elif errors[given].any():
        made = rows.histogram(values, errors**2, location)
    else:
        raise InputError(
            f"{location} has no errors, and its values are not numbers of events, so the squared "
            "weights are missing. Add the statistical errors."
        )
    vars(made)["states_unit"] = unit is not None
    return made


def _edges(cell: Any) -> tuple[float, float]:
    if "low" not in cell and (above := re.fullmatch(r"(?:>=?|≥)(.+)", cell["value"].strip())):
        return _number(above[1]), np.inf
    return _number(cell["low"]), _number(cell["high"])


def _number(text: str) -> float:
    """YAML writes infinity as .inf, and HEPData a cell with no value as a dash."""
    text = text.strip().lower()
    return np.nan if text in _NO_VALUE else float(text.replace(".inf", "inf"))


def _are_poisson(errors: Floats, counts: Floats) -> bool:
    """No errors, √n, or half of an exact 68% interval, which is up to 1 more than that."""
    excess = errors - np.sqrt(counts)
    slack = 0.05 * np.sqrt(counts)
    return not errors.any() or bool(np.all((-slack - 0.1 <= excess) & (excess <= 1 + slack)))


def _error(cell: Any, is_whole: bool) -> float:
    """The error of a value from the number of its own events, as far as labels tell that."""
    errors = [(error.get("label", "").lower(), error) for error in cell.get("errors", ())]
    wanted = [error for label, error in errors if bins.is_statistical(label)]
    if not wanted and is_whole:
        # The errors of a simulation or a calibration say nothing of the weights of these events.
        wanted = [error for label, error in errors if not re.search("stat|sys|lumi", label)]
    elif not wanted:
        wanted = [error for label, error in errors if "stat" in label] or [e for _, e in errors]
    return math.hypot(*(_size(error, _number(cell["value"])) for error in wanted))


def _size(error: Any, value: float) -> float:
    """The mean of its two sides."""
    sides = error["asymerror"].values() if "asymerror" in error else [error["symerror"]]
    sizes = [_number(s[:-1]) * value / 100 if s.endswith("%") else _number(s) for s in sides]
    return float(np.mean(np.abs(np.nan_to_num(sizes or [0.0]))))
