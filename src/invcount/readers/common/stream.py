"""The content of a local or remote file, compressed or not, in blocks of bounded size."""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing
from itertools import chain
from pathlib import Path
from typing import Any

from invcount.errors import InputError
from invcount.readers.common import web
from invcount.readers.common.compression import Compression, compression_of
from invcount.support import limits

BLOCK_BYTES = 2**20
_READ_BYTES = 2**17


class CutShortError(InputError):
    """The file ends before its content does. All that came before the cut has been yielded."""


def head(location: str) -> bytes:
    """Up to the first MiB of the content. A cut is left for the reader to report."""
    start = bytearray()
    try:
        with closing(blocks(location)) as content:
            for block in content:
                start += block
                if len(start) >= BLOCK_BYTES:
                    break
    except CutShortError:
        if not start:
            raise
    return bytes(start[:BLOCK_BYTES])


def blocks(location: str) -> Generator[bytes, None, None]:
    """The decompressed content, in non-empty blocks of at most a MiB that may end anywhere."""
    unfinished_line = 0
    with closing(_stored(location)) as stored:
        first = next(stored, b"")
        content: Iterator[bytes] = chain([first], stored)
        if compression := compression_of(first):
            content = _inflated(content, compression, location)
        for block in filter(None, content):
            # Lines within one block are shorter than the limit, so only its ends matter.
            ends = b"\n" if b"\n" in block else b"\r"
            before = block.find(ends)
            unfinished_line += len(block) if before < 0 else before
            if unfinished_line > limits.MAX_LINE_BYTES:
                raise InputError(
                    f"{location} has a line longer than the limit of "
                    f"{limits.MAX_LINE_BYTES // 2**20} MiB. Check that it is a text file."
                )
            if before >= 0:
                unfinished_line = len(block) - 1 - block.rfind(ends)
            yield block


def _stored(location: str) -> Generator[bytes, None, None]:
    try:
        if web.is_web(location):
            yield from web.Remote(location).pieces()
            return
        with seekable(location) as file:
            while piece := file.read(_READ_BYTES):
                yield piece
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{location} does not exist. Check the path.") from None
    except ImportError as error:
        extra = "xrootd" if location.startswith("root:") else "remote"
        raise InputError(
            f"{location} needs a package for remote files ({error}). "
            f'In a clone of invcount, run: pip install ".[{extra}]"'
        ) from None
    # Each file system behind fsspec has exceptions of its own.
    except Exception as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{location} cannot be read: {reason}. Check the path and your access to it."
        ) from error


def seekable(location: str, version: web.Version | None = None) -> AbstractContextManager[Any]:
    """The file as it is stored, open for reading. For `version`, see `web.Remote`."""
    if web.is_web(location):
        return web.WebFile(web.Remote(location, version))
    if "://" in location:
        import fsspec

        filesystem, remote_path = fsspec.core.url_to_fs(location)
        return filesystem.open(remote_path, "rb")
    path = Path(location)
    # A pipe would lose its start, since a file is read once to recognise it and again to use it.
    if path.exists() and not path.is_file():
        what = "a folder with no Parquet parts" if path.is_dir() else "a pipe or a device"
        raise InputError(f"{location} is {what}. Give files of events, or a glob of them.")
    return path.open("rb")


def _inflated(stored: Iterator[bytes], compression: Compression, location: str) -> Iterator[bytes]:
    member = None
    taken = given = 0
    for piece in stored:
        taken += len(piece)
        while True:
            if member is None:
                # Tape and block devices pad a file with zeros.
                if not (piece := piece.lstrip(b"\0")):
                    break
                member = compression.decompressor()
            try:
                block = member.decompress(piece, BLOCK_BYTES)
            # Each library has an exception of its own.
            except Exception as error:
                raise InputError(
                    f"{location} is a damaged {compression.name} file, within its first {taken:,} "
                    f"bytes ({error}). Copy or make it again."
                ) from None
            given += len(block)
            _check_ratio(taken, given, compression, location)
            yield block
            if member.eof:
                piece, member = member.unused_data, None
            # Only zlib hands back the input that it has not used yet. The others hold it.
            elif not (piece := getattr(member, "unconsumed_tail", b"")) and not block:
                break
    if member is not None:
        raise CutShortError(
            f"{location} is cut short: its {compression.name} stream does not end. "
            "Copy or make it again."
        )


def _check_ratio(taken: int, given: int, compression: Compression, location: str) -> None:
    if given > max(limits.DECOMPRESSION_ALLOWANCE_BYTES, limits.MAX_DECOMPRESSION_RATIO * taken):
        raise InputError(
            f"{location} decompresses to more than the limit of "
            f"{limits.MAX_DECOMPRESSION_RATIO} times its size. "
            f"If it really holds events, {compression.unpack} it first."
        )
