"""Replacing one set of files in a folder by another: all of them, or none."""

import contextlib
import errno
import itertools
import logging
import os
import shutil
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

from invcount.errors import InputError

_log = logging.getLogger("invcount")


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not be written, and create nothing."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"\n")
    except OSError as error:
        raise _cannot_write(folder, error) from None


def replace(folder: Path, files: Mapping[str, bytes], earlier: Collection[str]) -> None:
    """Put `files` in place of the `earlier` ones. Any other file in the way is kept as NAME.bak.

    Everything is written aside first, so a full disk changes nothing. The last of `files` leaves
    first and arrives last, so that even a power cut never leaves it beside a mixed set.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".invcount-", dir=folder))
        try:
            moves = _plan(folder, stage, files, earlier)
        except BaseException:
            shutil.rmtree(stage, ignore_errors=True)
            raise
        try:
            for source, target in moves:
                source.rename(target)
        except BaseException:
            _undo(moves)
            # Not reached if undoing fails, when the stage holds the only copy of earlier files.
            shutil.rmtree(stage, ignore_errors=True)
            raise
        shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise _cannot_write(folder, error) from None

    for source, target in moves:
        if stage not in (source.parent, target.parent):
            _log.warning("%s was not part of a result, and is kept as %s", source, target.name)
    for emptied in {(folder / name).parent for name in earlier} - {folder}:
        with contextlib.suppress(OSError):
            emptied.rmdir()


def is_inside(folder: Path, name: str) -> bool:
    """Whether `name` stays in the folder once links and `..` are followed."""
    return Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))


def _plan(
    folder: Path, stage: Path, files: Mapping[str, bytes], earlier: Collection[str]
) -> list[tuple[Path, Path]]:
    """Write the new files to the stage, and list the renames that swap them in."""
    leaving, arriving = [], []
    for index, name in enumerate(dict.fromkeys([*reversed(list(files)), *earlier])):
        path = folder / name
        if name in earlier and path.is_file() and is_inside(folder, name):
            leaving.append((path, stage / f"old-{index}-{path.name}"))
        elif name in files and os.path.lexists(path):
            spares = (f"{path}.bak{number or ''}" for number in itertools.count())
            leaving.append((path, Path(next(itertools.filterfalse(os.path.lexists, spares)))))
        if name in files:
            path.parent.mkdir(exist_ok=True)
            staged = stage / f"new-{index}-{path.name}"
            with staged.open("wb") as file:
                file.write(files[name])
                file.flush()
                os.fsync(file.fileno())
            arriving.append((staged, path))
    return leaving + arriving[::-1]


def _undo(moves: list[tuple[Path, Path]]) -> None:
    """Reverse the renames that happened. The disk is asked: Ctrl-C can land just after one."""
    for source, target in reversed(moves):
        if os.path.lexists(target) and not os.path.lexists(source):
            target.rename(source)


def _cannot_write(folder: Path, error: OSError) -> InputError:
    remedy = "Make room there, or give" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Give"
    return InputError(
        f"cannot write results to {folder}: {error.strerror or error}. "
        f"{remedy} another folder with --out."
    )
