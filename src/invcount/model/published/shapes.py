"""The histograms that a datacard's `shapes` lines point to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.model.published.datacard import Line
from invcount.options.conflicts import choices
from invcount.readers.common.binary import naming_damage
from invcount.readers.tables import root
from invcount.spectra.binned import Binned
from invcount.support.paths import expanded

DATA = "data_obs"


class Shapes:
    """Finds each histogram as Combine does. Overflows are not part of its likelihood."""

    def __init__(self, lines: list[Line]) -> None:
        self._lines: dict[tuple[str, str], Line] = {}
        self._folders: dict[tuple[str, str], Any] = {}
        for line in lines:
            if not 5 <= len(line.words) <= 6 and line.words[3:] != ("FAKE",):
                raise line.error(
                    "write shapes PROCESS BIN FILE HISTOGRAM, and then the name of its variations."
                )
            process, bin = line.words[1:3]
            if (first := self._lines.setdefault((bin, process), line)) is not line:
                raise line.error(f"line {first.number} has the same process and bin. Keep one.")

    def line(self, bin: str, process: str) -> Line | None:
        """The most specific one, or None in a bin that only counts events."""
        for key in ((bin, process), (bin, "*"), ("*", process), ("*", "*")):
            if line := self._lines.get(key):
                return None if line.words[3] == "FAKE" else line
        if self._lines:
            raise next(iter(self._lines.values())).error(
                f"no shapes line covers {process!r} in the bin {bin!r}. Add one, with FAKE for "
                "its file if that bin only counts events."
            )
        return None

    def has(self, bin: str, process: str, variation: str) -> bool:
        line = self.line(bin, process)
        if line is None or len(line.words) < 6:
            return False
        folder, key = self._located(line, *_names(line, bin, process, variation))
        return key in folder

    def histogram(self, bin: str, process: str, variation: str = "") -> Binned:
        """`variation` is a nuisance parameter's name with Up or Down."""
        line = self.line(bin, process)
        assert line is not None
        if variation and len(line.words) < 6:
            raise line.error(
                f"it names no histogram for {variation!r}. Add one such as $PROCESS_$SYSTEMATIC."
            )
        file, name = _names(line, bin, process, variation)
        if ":" in name:
            raise line.error(
                f"{name!r} is in a RooFit workspace or a tree, and invcount reads only histograms. "
                "Save the shapes as TH1s."
            )
        folder, key = self._located(line, file, name)
        if key not in folder:
            remedy = choices(key, folder.keys(recursive=False, cycle=False))
            raise line.error(f"{file} has no histogram {name!r}. {remedy}")
        with _reading(line, file):
            if not (kind := folder.classname_of(key)).startswith("TH1"):
                raise InputError(f"{name!r} in {file} is a {kind}. Save it as a TH1.")
            stored = folder[key]
            columns = stored.axis().edges(), stored.values(), stored.variances()
        if not np.isfinite(columns[1:]).all():
            raise line.error(f"{name!r} in {file} has bins that are not finite. Fill it again.")
        return Binned(*(np.array(each, float) for each in columns))

    def _located(self, line: Line, file: str, name: str) -> tuple[Any, str]:
        """The histogram's directory, and its name there. A directory may list thousands."""
        inner, _, key = name.strip("/").rpartition("/")
        if (file, inner) not in self._folders:
            places = expanded(line.path).parent / file, Path(file)
            if (path := next((each for each in places if each.is_file()), None)) is None:
                raise line.error(f"there is no file {file!r} beside the card. Put it there.")
            with _reading(line, str(path)):
                folder = root.directory(str(path))
                if inner and (
                    inner not in folder or "TDirectory" not in folder.classname_of(inner)
                ):
                    raise InputError(f"{file} has no directory {inner!r}, for {key!r}. Correct it.")
                self._folders[file, inner] = folder[inner] if inner else folder
        return self._folders[file, inner], key


@contextmanager
def _reading(line: Line, file: str) -> Iterator[None]:
    try:
        with naming_damage(file, "ROOT"):
            yield
    except InputError as error:
        raise line.error(str(error)) from None


def _names(line: Line, bin: str, process: str, variation: str) -> list[str]:
    """Of the file and of the histogram."""
    names = [line.words[3], line.words[5 if variation else 4]]
    for word, value in (("$PROCESS", process), ("$CHANNEL", bin), ("$SYSTEMATIC", variation)):
        names = [each.replace(word, value) for each in names]
    for name in (each for each in names if "$" in each):
        raise line.error(
            f"{name!r} has a $ word whose value Combine takes from its command line. Write it out."
        )
    return names
