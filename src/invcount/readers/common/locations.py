"""From what the user typed to a list of files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from invcount.errors import InputError

Location = str | os.PathLike[str]

_OBJECT = re.compile(r"[^\d?=&][^?=&]*")


def locate(inputs: Location | Iterable[Location]) -> list[str]:
    """Each file that these paths, globs and URLs name, with its ``:tree`` if it has one."""
    several = isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes | dict)
    given: Any = inputs if several else [inputs]
    found = []
    seen: dict[object, dict[str | None, str]] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike):
            raise InputError(
                f"Cannot read events from a {type(item).__name__}. "
                "Give paths, globs or URLs, or one awkward array."
            )
        for location in _expanded(os.fspath(item)):
            file, inside = split(location)
            same_file = seen.setdefault(_identity(file), {})
            # Two trees of one file are two inputs, but the bare file may mean either.
            for other, earlier in same_file.items():
                if other == inside or None in (other, inside):
                    also = "" if earlier == location else f", also as {earlier}"
                    raise InputError(f"{location} is given twice{also}. Give each file once.")
            same_file[inside] = location
            found.append(location)
    if not found:
        raise InputError("No input was given. Name a file of events.")
    return found


def split(location: str) -> tuple[str, str | None]:
    """The file, and the name of the ROOT object after its colon, if any."""
    file, _, inside = location.rpartition(":")
    if "://" in location:
        # Other colons belong to the scheme, the port or the query.
        named = (
            "/" in file.partition("://")[2] and ".root" in file and bool(_OBJECT.fullmatch(inside))
        )
    else:
        named = not os.path.lexists(location)
    return (file, inside) if named and file and inside else (location, None)


def _expanded(text: str) -> list[str]:
    if "://" in text:
        return _remote(text)
    text = text if os.path.lexists(text) else os.path.expanduser(text)  # noqa: PTH111
    file, inside = split(text)
    if os.path.lexists(file):
        return [text]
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
