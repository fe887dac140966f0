"""What the readers of binary files share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from invcount.errors import InputError
from invcount.readers.common.compression import Compression, compression_of

LARGEST_BLOCK_EVENTS = 2**20


def entries_if_divisible(entries: int, blocks: int) -> int | None:
    """The length of a file, unless its blocks are too large to share out in ranges.

    A range is read from the start of its block, so with one huge block the total time would
    be quadratic. A file of unknown length is read in one pass.
    """
    return entries if entries <= LARGEST_BLOCK_EVENTS * blocks or not entries else None


@contextmanager
def naming_damage(location: str, format: str) -> Iterator[None]:
    """Turn a library's failure to read this file into an error that names it."""
    try:
        yield
    except InputError:
        raise
    # Damage surfaces as any exception of the library, NumPy or a decompressor.
    except Exception as error:
        if packed := _compression(location):
            raise InputError(
                f"{location} is a {format} file inside {packed.name}. Run {packed.unpack} on it."
            ) from error
        reason = " ".join(str(error).split())[:160]
        raise InputError(
            f"{location} cannot be read as {format}, and may be damaged or cut short "
            f"({type(error).__name__}: {reason}). Copy or make it again."
        ) from error


def _compression(location: str) -> Compression | None:
    with suppress(OSError), Path(location).open("rb") as file:
        return compression_of(file.read(16))
    return None
