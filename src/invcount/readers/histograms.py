"""A histogram of the observable, given in place of events."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from invcount.errors import InputError
from invcount.readers.binned import bins, hepdata, yoda
from invcount.readers.columns.names import hint
from invcount.readers.common import stream
from invcount.readers.common.binary import naming_damage
from invcount.readers.common.locations import split
from invcount.readers.common.source import ReadOptions
from invcount.readers.tables import root, root_sums
from invcount.support.encoding import encoding_of

if TYPE_CHECKING:
    import hist


# Counts of events in this many bins all share a factor less than once in a thousand spectra.
_BINS_TO_SHOW_A_WEIGHT = 10
_START_BYTES = 2**14


def read_histogram(location: str) -> "hist.Hist[Any] | None":
    """The histogram at ``file:name``, or the only one of a file with no events. None for events."""
    file, asked = split(location)
    head = stream.head(file)
    if reader := binned_reader(head):
        return reader.read(file, asked)
    return _from_root(location, file, asked) if root.recognise(head) else None


def is_histogram(given: object) -> bool:
    """Whether this is a histogram in memory. A data frame has axes too."""
    return hasattr(given, "axes") and hasattr(given, "variances")


def binned_reader(head: bytes) -> ModuleType | None:
    """The module that reads a text file of histograms that starts like this, if it is one."""
    if not (encoding := encoding_of(head)) or head.lstrip().startswith(b"<"):
        return None
    start = head[:_START_BYTES].decode(encoding, "replace").replace("\r", "\n")
    return next((reader for reader in (yoda, hepdata) if reader.recognise(start)), None)


def check_histogram(
    histogram: "hist.Hist[Any]", options: ReadOptions, name: str, in_memory: bool = False
) -> None:
    """Refuse options that need events, and weighted bins whose squared weights were not kept."""
    for option, given in {"--column": options.columns, "--invisible": options.invisible}.items():
        if given:
            options.refuse(f"{name} is a histogram, to which {option} cannot apply. Drop it.")
    if vars(histogram).get("states_unit") and options.unit not in (None, "GeV"):
        raise InputError(f"{name} states its unit, so --unit cannot apply. Drop it.")
    values, variances = np.ravel(histogram.values()), histogram.variances()
    if variances is not None and not np.array_equal(np.ravel(variances), values):
        return
    # A script that sets the variances itself, as for expected events, means what it sets.
    if in_memory and histogram.storage_type.__name__ == "Weight":
        return
    filled = np.abs(values[np.isfinite(values) & (values != 0)], dtype=float)
    if not len(filled):
        return
    # Expected numbers of events are not whole either, but they come with their variances.
    is_fractional = variances is None and not _are_whole(filled)
    unit = filled.min() if not _are_whole(filled) else np.gcd.reduce(np.round(filled).astype(int))
    shows_weight = len(filled) >= _BINS_TO_SHOW_A_WEIGHT and filled.max() > filled.min()
    if is_fractional or (shows_weight and unit != 1 and _are_whole(filled / unit)):
        raise _no_squares(name)


def _are_whole(values: Any) -> bool:
    # A TH1F holds seven digits, and loses one or two in summing.
    return bool(
        np.all(np.abs(values - np.round(values)) <= np.minimum(1e-5 * values, 0.01))
        and values.max() < 2**53
    )


def _no_squares(name: str) -> InputError:
    return InputError(
        f"{name} holds weighted events, but its sums of squared weights are missing, so the number "
        "of events behind it is not known. Fill it again after calling Sumw2(), or with "
        "hist.storage.Weight(); or give the events."
    )


def _from_root(location: str, file: str, asked: str | None) -> "hist.Hist[Any] | None":
    with naming_damage(location, "ROOT"), root.directory(file) as top:
        classes = top.classnames(cycle=False)
        histograms = [name for name, kind in classes.items() if kind.startswith("TH1")]
        if asked is not None:
            kind = classes.get(asked.strip("/").partition(";")[0], "")
            if kind.startswith(("TH2", "TH3", "TProfile")):
                raise InputError(
                    f"{location} is a {kind}. Give a one-dimensional histogram of the observable."
                )
            if not kind and histograms:
                raise InputError(f"{file} has nothing named {asked!r}. {hint(asked, classes)}")
            return _converted(top[asked], location) if kind.startswith("TH1") else None
        if not histograms or any(kind in root_sums.TREE_CLASSES for kind in classes.values()):
            return None
        return _converted(top[bins.chosen(file, None, histograms)], location)


def _converted(stored: Any, location: str) -> "hist.Hist[Any]":
    # Without Sumw2, ROOT takes each bin's content for its variance.
    if not len(stored.member("fSumw2")):
        filled = np.abs(stored.values()[np.isfinite(stored.values())], dtype=float)
        total, squares = stored.member("fTsumw"), stored.member("fTsumw2")
        if not _are_whole(np.append(filled, 0)) or (squares and not np.isclose(total, squares)):
            raise _no_squares(location)
    return stored.to_hist()
