"""Inputs that stand for several files: a folder of Parquet parts, and a text file of names."""

import glob
import os
import re
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from invcount.errors import InputError
from invcount.readers.common import decoding
from invcount.support import limits
from invcount.support.encoding import encoding_of

_FILE_NAME = re.compile(
    r"[^<]*\.(root|parquet|lhef?|lhco|hepmc\d?|[ct]sv)(\.\w{1,4})?(:\S+)?|\w+://\S+", re.IGNORECASE
)
_START_BYTES, _LONGEST_PATH = 2**14, 4096


def parquet_parts(folder: str) -> list[str]:
    """The Parquet files at any depth, with part 2 before part 10."""
    parts = [
        str(path)
        for path in Path(folder).rglob("*")
        # Spark and Dask mark their own bookkeeping with these first characters.
        if not any(step.startswith(("_", ".")) for step in path.relative_to(folder).parts)
        # A part that is empty or damaged must be reported, and not passed over.
        and ((path.suffix == ".parquet" and path.is_file()) or _start(path).startswith(b"PAR1"))
    ]
    return sorted(parts, key=lambda part: re.sub(r"\d+", lambda n: n[0].zfill(20), part))


def listed_in(file: str) -> dict[int, str]:
    """The inputs that a local text file lists, by line number. Empty for any other file."""
    start = _start(Path(file))
    if not (encoding := encoding_of(start)):
        return {}
    entries = map(_entry, start.decode(encoding, "replace").splitlines())
    first = next(filter(None, entries), "")
    second = next(filter(None, entries), first)
    # The title of a table may end in a file's name too, but its rows do not.
    if not (_is_input(file, first) and ("/" in second or _is_input(file, second))):
        return {}
    with closing(decoding.lines(file)) as lines:
        listed = dict(enumerate(map(_entry, islice(lines, limits.MAX_LISTED_INPUTS + 1)), 1))
    if len(listed) > limits.MAX_LISTED_INPUTS:
        raise InputError(
            f"{file} has more than the limit of {limits.MAX_LISTED_INPUTS:,} lines for a list of "
            "inputs. Merge the files first."
        )
    return {number: _beside(file, entry) for number, entry in listed.items() if entry}


def _is_input(file: str, entry: str) -> bool:
    if not entry or len(entry) > _LONGEST_PATH:
        return False
    if _FILE_NAME.fullmatch(entry):
        return True
    path = _beside(file, entry) if not entry.startswith("<") else ""
    return os.path.isfile(path) or ("/" in entry and _exists(path))  # noqa: PTH113


def _exists(pattern: str) -> bool:
    return os.path.lexists(pattern) or ("\0" not in pattern and any(glob.iglob(pattern)))  # noqa: PTH207


def _entry(line: str) -> str:
    text = line.strip().strip("\ufeff\"'")
    return "" if text.startswith("#") else text


def _beside(file: str, entry: str) -> str:
    """A relative name is looked for beside the list, and then in the working folder."""
    if "://" in entry:
        return entry
    beside = os.path.join(os.path.dirname(file), entry)  # noqa: PTH118, PTH120
    return beside if _exists(beside) or _exists(beside.rpartition(":")[0]) else entry


def _start(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_START_BYTES)
    return b""
