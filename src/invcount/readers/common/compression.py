"""The ways in which a text file may be compressed, told by its first bytes."""

import bz2
import lzma
import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from isal import isal_zlib

_GZIP_WINDOW = 31
# xz -9 needs 65 MiB. A file may ask for gigabytes, and zstd's own default limit is 128 MiB.
_XZ_MEMORY_BYTES = 2**28


class Compression(NamedTuple):
    """One format. A file may hold several of its streams, end to end."""

    name: str
    unpack: str
    """The command that undoes it."""
    magic: bytes
    decompressor: Callable[[], Any]


def xz_decompressor() -> Any:
    return lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY_BYTES)


def zstd_decompressor() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdDecompressor()


_COMPRESSIONS = (
    # ISA-L takes under half the time of zlib.
    Compression("gzip", "gunzip", rb"\x1f\x8b", lambda: isal_zlib.decompressobj(_GZIP_WINDOW)),
    Compression("xz", "unxz", rb"\xfd7zXZ\0", xz_decompressor),
    Compression("bzip2", "bunzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2Decompressor),
    # The second is a skippable frame, with which pzstd starts.
    Compression("zstd", "unzstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd_decompressor),
)


def compression_of(start: bytes) -> Compression | None:
    """The format of a file that starts with these bytes, or None if it is not compressed."""
    return next((each for each in _COMPRESSIONS if re.match(each.magic, start)), None)
