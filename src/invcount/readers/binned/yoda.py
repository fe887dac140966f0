"""Rivet's YODA text: histograms of YODA 1 and 2, and the densities that are made from them."""

import re
from collections.abc import Iterator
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

DESCRIPTION = "a YODA file of histograms"

_BEGIN = re.compile(r"#? ?BEGIN YODA_([A-Z0-9]+)(?:_V\d)?\s+(.*\S)")
_END = re.compile(r"#? ?END YODA_")
_KINDS = ("HISTO1D", "ESTIMATE1D", "SCATTER2D")
_ROW = re.compile(r"[-+]?(?:\.?\d|nan\s|inf\s)", re.IGNORECASE)
# Rivet's unscaled copies, its bookkeeping, and the copies for each further weight.
_SECONDARY = re.compile(r"^/(?:RAW|TMP)/|/_[^/]*$|\]$")


def recognise(start: str) -> bool:
    """Whether this is the start of a YODA file."""
    return re.search(r"(?m)^#? ?BEGIN YODA_", start) is not None


def read(file: str, asked: str | None) -> "hist.Hist[Any]":
    """The histogram with this path, or the only one."""
    kinds = {path: kind for path, kind, _ in _blocks(file, None) if kind in _KINDS}
    primary = [path for path in kinds if not _SECONDARY.search(path)] or list(kinds)
    path = bins.chosen(file, asked, kinds if asked in kinds else primary)
    lines = next(lines for name, _, lines in _blocks(file, path) if name == path)
    location = f"{file}:{path}"
    try:
        with np.errstate(all="ignore"):
            return bins.histogram(*_contents(kinds[path], lines, location), location)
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


def _contents(kind: str, lines: list[str], location: str) -> tuple[Floats, Floats, Floats]:
    """The edges, and each bin's sum of weights and its variance."""
    # YODA 2 writes --- for an error that a bin does not have.
    rows = np.array([line.replace("---", "0").split() for line in lines if _ROW.match(line)], float)
    if any(re.match(r"MaskedBins: *\[ *\d", line) for line in lines):
        raise InputError(f"{location} has gaps between its bins. Give a spectrum with none.")
    if stated := next((line for line in lines if line.startswith("Edges(A1):")), None):
        edges = np.array(stated.partition(":")[2].strip(" []").split(","), float)
        # The first row and the last are the flow.
        rows = rows[1:-1]
    elif kind == "SCATTER2D":
        edges = bins.edges_of(rows[:, 0] - rows[:, 1], rows[:, 0] + rows[:, 2], location)
        rows = rows[:, 3:]
    else:
        edges, rows = bins.edges_of(rows[:, 0], rows[:, 1], location), rows[:, 2:]
    if kind == "HISTO1D":
        return edges, rows[:, 0], rows[:, 1]
    # A density is followed by the errors down and up from each source.
    errors = (np.abs(rows[:, 1::2]) + np.abs(rows[:, 2::2])) / 2
    labels = next((line for line in lines if line.startswith("ErrorLabels:")), "")
    # A source with no name is the total of the others.
    if "" in (sources := re.findall(r'"([^"]*)"', labels)):
        errors = errors[:, [sources.index("")]]
    widths = np.diff(edges)
    return edges, rows[:, 0] * widths, np.sum(errors**2, axis=1) * widths**2
