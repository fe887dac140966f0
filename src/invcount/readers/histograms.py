"""A ROOT histogram of the observable, given in place of events."""

from typing import TYPE_CHECKING, Any

from invcount.errors import InputError
from invcount.readers.columns.names import hint, listed
from invcount.readers.common import stream
from invcount.readers.common.binary import naming_damage
from invcount.readers.common.locations import split
from invcount.readers.tables import root

if TYPE_CHECKING:
    import hist


def read_histogram(location: str) -> "hist.Hist[Any] | None":
    """The TH1 at ``file.root:name``, or the only one of a file with no tree. None for events."""
    file, asked = split(location)
    if not root.recognise(stream.head(file)):
        return None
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
            return top[asked].to_hist() if kind.startswith("TH1") else None
        if not histograms or any(kind in root.TREE_CLASSES for kind in classes.values()):
            return None
        if len(histograms) > 1:
            raise InputError(
                f"{file} has several histograms: {listed(histograms, 30)}. "
                f"Choose one, as in {file}:{histograms[0]}"
            )
        return top[histograms[0]].to_hist()
