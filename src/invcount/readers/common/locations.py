"""From what the user typed to a list of files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import awkward as ak

from invcount.errors import InputError
from invcount.readers.common import bundles
from invcount.readers.common.memory import LABEL, as_input

Location = str | os.PathLike[str]
Input: TypeAlias = str | ak.Array
"""A location from `locate`, or events in memory."""

_OBJECT = re.compile(r"[^\d?=&][^?=&]*")


def locate(inputs: Any) -> list[Input]:
    """Each file and array that the inputs stand for. A file keeps its ``:tree``."""
    found: list[Input] = []
    for item in each_of(inputs):
        found += _unbundled(item) if isinstance(item, str) else [item]
    if not found:
        raise InputError("No input was given. Name a file of events.")
    return found


def each_of(inputs: Any) -> list[Input]:
    """One input or several as a list of names and arrays, with no file looked at."""
    if (single := as_input(inputs)) is not None:
        return [single]
    several = isinstance(inputs, Iterable) and not isinstance(inputs, bytes)
    found: list[Input] = []
    for given in inputs if several else [inputs]:
        if (item := as_input(given)) is None:
            raise InputError(
                f"Cannot read events from a {type(given).__name__}. Give paths, globs or URLs, "
                "or awkward arrays, data frames, dicts of arrays or uproot trees."
            )
        if isinstance(item, ak.Array) and hasattr(inputs, "__len__") and len(inputs) > 1:
            item = ak.Array(item, attrs={**item.attrs, LABEL: f"Array {len(found) + 1}"})
        found.append(item)
    return found


def without_repeats(items: Iterable[Input]) -> tuple[list[Input], list[str]]:
    """Each file once, and a warning for those that were given again."""
    once: list[Input] = []
    again = []
    seen: dict[object, dict[str | None, str]] = {}
    for item in items:
        if isinstance(item, str):
            file, inside = split(item)
            trees = seen.setdefault(_identity(file), {})
            # Two trees of one file are two inputs, but the bare file may mean either.
            if same := [name for t, name in trees.items() if t == inside or None in (t, inside)]:
                again.append(item if same[0] == item else f"{item} (also as {same[0]})")
                continue
            trees[inside] = item
        once.append(item)
    if not again:
        return once, []
    more = f", as are {len(again) - 1:,} more" * (len(again) > 1)
    return once, [f"{again[0]} is given twice{more}. Each duplicate is left out. Check the list."]


def split(location: str) -> tuple[str, str | None]:
    """The file, and the name of the tree or histogram after its colon, if any."""
    file, _, inside = location.rpartition(":")
    if "://" in location:
        # Other colons belong to the scheme, the port or the query.
        named = (
            "/" in file.partition("://")[2] and ".root" in file and bool(_OBJECT.fullmatch(inside))
        )
    else:
        named = not os.path.lexists(location)
        # The name of a Rivet histogram may hold colons too.
        if named and ":/" in file and os.path.lexists(file.partition(":/")[0]):
            file = file.partition(":/")[0]
            inside = location[len(file) + 1 :]
    return (file, inside) if named and file and inside else (location, None)


def _unbundled(text: str) -> list[str]:
    """The files of a name, with each list of inputs replaced by what it lists."""
    found = []
    for location in _expanded(text):
        if not (listed := bundles.listed_in(location)):
            found.append(location)
        for line, entry in listed.items():
            try:
                found += _expanded(entry)
                if bundles.listed_in(found[-1]):
                    raise InputError(f"{entry} is a list too. Name files of events.")
            except InputError as error:
                raise InputError(f"{location}, line {line}: {error}") from None
    return found


def _expanded(text: str) -> list[str]:
    if "://" in text:
        return _remote(text)
    text = text if os.path.lexists(text) else os.path.expanduser(text)  # noqa: PTH111
    file, inside = split(text)
    if os.path.lexists(file):
        return (os.path.isdir(text) and bundles.parquet_parts(text)) or [text]  # noqa: PTH112
    for pattern, suffix in {text: "", file: f":{inside}" if inside else ""}.items():
        matches = sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
        if files := [match + suffix for match in matches if not Path(match).is_dir()]:
            return files
    if glob.has_magic(file):
        raise InputError(f"No file matches {file}. Check the pattern.")
    raise InputError(f"{text or repr(text)} does not exist. Check the path.")


def _remote(url: str) -> list[str]:
    file, inside = split(url)
    # A question mark in a URL starts its query.
    if "*" not in file.partition("?")[0]:
        return [url]
    import fsspec

    try:
        filesystem, pattern = fsspec.core.url_to_fs(file)
        matches = sorted(filesystem.glob(pattern))
    # Each file system behind fsspec has exceptions of its own.
    except Exception as error:
        raise InputError(f"{file} cannot be listed: {error}. Name the files one by one.") from error
    if not matches:
        raise InputError(f"No file matches {file}. Check the pattern.")
    server = file.removesuffix(pattern)
    return [server + match + (f":{inside}" if inside else "") for match in matches]


def _identity(file: str) -> object:
    """The same for two names of one file."""
    try:
        status = Path(file).stat()
    except OSError:
        return file
    return (status.st_dev, status.st_ino) if status.st_ino else Path(file).resolve()
