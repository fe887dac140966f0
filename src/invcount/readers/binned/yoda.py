"""Rivet's YODA text: histograms of YODA 1 and 2, and the estimates that are made from them."""

import re
from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from invcount.errors import InputError
from invcount.readers.binned import bins
from invcount.readers.common import decoding
from invcount.support import limits
from invcount.support.arrays import Floats

if TYPE_CHECKING:
    import hist

DESCRIPTION = "a YODA file of histograms"

_BEGIN = re.compile(r"#? ?BEGIN YODA_([A-Z0-9]+)(?:_V\d)?\s+(.*\S)")
_END = re.compile(r"#? ?END YODA_")
_KINDS = ("HISTO1D", "ESTIMATE1D", "SCATTER2D")
_ROW = re.compile(r"[-+]?(?:\.?\d|nan\s|inf\s)", re.IGNORECASE)
# Rivet's unscaled copies, its bookkeeping, and the copies for each further weight.
_SECONDARY = re.compile(r"^/(?:RAW|TMP)/|/_[^/]*$|\]$")
_SAME_SHAPE, _OTHER_SHAPE = 0.1, 3.0
"""Ratios agree if their logarithms spread by under the first, and by this many times less than
those of the other reading."""


class _Contents(NamedTuple):
    rows: bins.Bins
    values: Floats
    variances: Floats
    label: str
    """That of the vertical axis, which few files have."""


def recognise(start: str) -> bool:
    """Whether this is the start of a YODA file."""
    return re.search(r"(?m)^#? ?BEGIN YODA_", start) is not None


def read(file: str, asked: str | None) -> "hist.Hist[Any]":
    """The histogram with this path, or the only one."""
    kinds = {path: kind for path, kind, _ in _blocks(file, None) if kind in _KINDS}
    primary = [path for path in kinds if not _SECONDARY.search(path)] or list(kinds)
    path = bins.chosen(file, asked, kinds if asked in kinds else primary)
    location = f"{file}:{path}"

    def contents(path: str) -> _Contents:
        lines = next(lines for name, _, lines in _blocks(file, path) if name == path)
        return _contents(kinds[path], lines)

    try:
        with np.errstate(all="ignore"):
            rows, values, variances, label = found = contents(path)
            if kinds[path] != "HISTO1D":
                raw = contents(f"/RAW{path}") if kinds.get(f"/RAW{path}") == "HISTO1D" else None
                width = bins.stated_width(label)
                width = _width_by_contents(found, raw, location) if width is None else width
                factors = rows.widths / width if width else 1.0
                values, variances = values * factors, variances * factors**2
            return rows.histogram(values, variances, location)
    except InputError:
        raise
    except (ValueError, IndexError) as error:
        raise InputError(
            f"{location} has a row that cannot be read ({str(error)[:100]}). Make the file again."
        ) from None


def _blocks(file: str, wanted: str | None) -> Iterator[tuple[str, str, list[str]]]:
    """The path and kind of each object, and the lines of the `wanted` one."""
    begun, size = None, 0
    held: list[str] = []
    with closing(decoding.lines(file)) as lines:
        for line in map(str.strip, lines):
            if begun is None:
                begun = _BEGIN.match(line)
            elif _END.match(line):
                yield begun[2], begun[1], held
                begun, held = None, []
            elif begun[2] == wanted:
                held.append(line)
                if (size := size + len(line) + 1) > limits.MAX_SPECTRUM_BYTES:
                    raise InputError(
                        f"{file}:{wanted} is longer than the limit of "
                        f"{limits.MAX_SPECTRUM_BYTES // 2**20} MiB. Give it fewer bins."
                    )
    if begun:
        raise InputError(f"{file} is cut short within {begun[2]!r}. Copy or make it again.")


def _contents(kind: str, lines: list[str]) -> _Contents:
    def stated(key: str) -> str:
        return next((line.partition(":")[2] for line in lines if line.startswith(f"{key}:")), "")

    # YODA 2 writes --- for an error that a bin does not have.
    rows = np.array([line.replace("---", "0").split() for line in lines if _ROW.match(line)], float)
    if listed := stated("Edges(A1)"):
        edges = np.array(listed.strip(" []").split(","), float)
        rows[[int(place) for place in re.findall(r"\d{1,9}", stated("MaskedBins"))], 0] = np.nan
        # The first row and the last are the flow.
        low, high, rows = edges[:-1], edges[1:], rows[1:-1]
    elif kind == "SCATTER2D":
        low, high, rows = rows[:, 0] - rows[:, 1], rows[:, 0] + rows[:, 2], rows[:, 3:]
    else:
        low, high, rows = rows[:, 0], rows[:, 1], rows[:, 2:]
    if kind == "HISTO1D":
        return _Contents(bins.Bins.of(low, high), rows[:, 0], rows[:, 1], "")
    # A value is followed by the errors down and up from each source.
    errors = (np.abs(rows[:, 1::2]) + np.abs(rows[:, 2::2])) / 2
    sources = re.findall(r'"([^"]*)"', stated("ErrorLabels"))
    # A source with no name is the total of the others.
    chosen = [at for at, name in enumerate(sources) if bins.is_statistical(name)]
    if chosen := chosen or [at for at, name in enumerate(sources) if not name]:
        errors = errors[:, chosen]
    variances = np.sum(errors**2, axis=1)
    return _Contents(bins.Bins.of(low, high), rows[:, 0], variances, stated("YLabel"))


def _width_by_contents(found: _Contents, raw: _Contents | None, location: str) -> float:
    """1 if the values were divided by their bins' widths and 0 if not, which YODA does not record.

    Sums of weights follow Rivet's `raw` histogram, and their own variances if weights are alike.
    """
    rows, values, variances, _ = found
    filled = (values > 0) & (variances > 0)
    if rows.are_even:
        # Only the number of events is at stake. Counts are their own variances.
        return 0.0 if np.allclose(values[filled], variances[filled], rtol=1e-3) else 1.0
    ratios = [variances / values]
    if raw and len(raw.values) == len(values):
        ratios.insert(0, values / raw.values)
    for ratio in ratios:
        if not (usable := filled & (ratio > 0) & np.isfinite(ratio)).any():
            continue
        per_bin, per_gev = (np.std(np.log(each[usable])) for each in (ratio, ratio * rows.widths))
        if min(per_bin, per_gev) < min(_SAME_SHAPE, max(per_bin, per_gev) / _OTHER_SHAPE):
            return float(per_gev < per_bin)
    raise InputError(
        f"{location} has bins of several widths, and nothing shows whether its values are per bin "
        "or per GeV. Below its Path, add the line YLabel: Events, or YLabel: Events / GeV."
    )
