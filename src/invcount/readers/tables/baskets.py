"""Branches of plain numbers, taken straight from the baskets that uproot locates.

`TBranch.array` gives the same numbers, but copies them several times on the way.
"""

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import zip_longest
from queue import Queue
from typing import Any

import numpy as np
from isal import isal_zlib

from invcount.readers.columns.batch import Column, ColumnBatch
from invcount.readers.common.compression import xz_decompressor, zstd_decompressor
from invcount.readers.common.source import Span

# A basket's key has its stored size, its full size and the key's own size. Near its end, it has
# the byte at which the values end. A compressed block starts with its method and its full size.
_KEY, _END_OF_KEY, _BLOCK = struct.Struct(">i2xi4xh"), struct.Struct(">ix"), struct.Struct("2s4x3s")
# uproot's own are slower, and that for ZSTD keeps other threads waiting.
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"ZL": isal_zlib.decompressobj,
    b"XZ": xz_decompressor,
    b"ZS": zstd_decompressor,
}


def is_plain(branch: Any) -> bool:
    """Whether a branch stores a bare number, or a bare list of them, for each entry."""
    import uproot  # Every input is shown to the ROOT reader, and only its own need uproot.

    if not isinstance(branch, uproot.TBranch):
        return False
    stored = branch.interpretation
    if isinstance(stored, uproot.AsJagged) and not stored.header_bytes:
        stored = stored.content
    return type(stored) is uproot.AsDtype and stored.from_dtype.kind in "biuf"


def read_all(
    branches: Mapping[str, Any], spans: Iterable[Span], threads: int
) -> Iterator[tuple[Span, ColumnBatch]]:
    """Each span, with those of these plain branches that `read` can give.

    Several threads share out the branches, and start on a span while the one before is in use.
    """
    with ThreadPoolExecutor(threads) as pool:
        each: Any = pool.map if threads > 1 else map
        started = ((span, each(partial(read, span=span), branches.values())) for span in spans)
        following = next(started, None)
        while following:
            (span, columns), following = following, next(started, None)
            pairs = zip(branches, columns, strict=True)
            yield span, {name: column for name, column in pairs if column is not None}


def read(branch: Any, span: Span) -> Column | None:
    """Some entries of a plain branch, or None if the lengths of its lists are in another."""
    (start, stop), stored, edges = span, branch.interpretation, branch.entry_offsets
    is_list = hasattr(stored, "content")
    dtype = (stored.content if is_list else stored).from_dtype
    if stop > edges[-1]:
        raise ValueError("a branch has fewer entries than its tree")
    values, sizes = [], []
    wanted = range(bisect_right(edges, start) - 1, bisect_left(edges, stop))
    for number, (data, byte_offsets) in zip(wanted, _baskets(branch, wanted), strict=True):
        if is_list and byte_offsets is None:
            return None
        numbers = data.view(dtype)
        entries = len(byte_offsets) - 1 if is_list else len(numbers)
        if entries != edges[number + 1] - edges[number]:
            raise ValueError(f"basket {number} of {branch.name} has the wrong number of entries")
        first, last = max(start - edges[number], 0), min(stop - edges[number], entries)
        if is_list:
            offsets = byte_offsets[first : last + 1] // dtype.itemsize
            sizes.append(offsets[1:] - offsets[:-1])
            first, last = offsets[0], offsets[-1]
            if first < 0 or last > len(numbers) or sizes[-1].min(initial=0) < 0:
                raise ValueError(f"basket {number} of {branch.name} has impossible offsets")
        values.append(numbers[first:last])
    counts = np.concatenate(sizes, dtype=np.int64) if is_list else None
    return Column(np.concatenate(values, dtype=dtype.newbyteorder("=")), counts)


def _baskets(branch: Any, wanted: range) -> Iterator[tuple[Any, Any]]:
    """The bytes of each basket's values, and for lists, the byte at which each entry starts."""
    places, sizes = branch.member("fBasketSeek"), branch.member("fBasketBytes")
    # The last baskets of a file that was not closed are inside the branch.
    apart = branch.num_baskets - len(branch.embedded_baskets)
    ranges = [(int(places[n]), int(places[n] + sizes[n])) for n in wanted if n < apart]
    for number, record in zip_longest(wanted, branch.file.source.chunks(ranges, Queue())):
        if record is None or not (found := _unpacked(memoryview(record.raw_data))):
            basket = branch.basket(number)
            found = basket.data, basket.byte_offsets
        yield found


def _unpacked(record: memoryview) -> tuple[Any, Any] | None:
    """What `_baskets` gives for one, or None if it is unusual and so left to uproot."""
    stored_size, size, key_size = _KEY.unpack_from(record)
    (last,) = _END_OF_KEY.unpack_from(record, key_size - _END_OF_KEY.size)
    content: Any = record[key_size:stored_size]
    if len(content) != size:
        method, block_size = _BLOCK.unpack_from(content)
        if method not in _DECOMPRESSORS or int.from_bytes(block_size, "little") != size:
            return None
        decompressor = _DECOMPRESSORS[method]()
        # With room for one more byte, it goes on to the checksum.
        content = decompressor.decompress(content[_BLOCK.size :], size + 1)
        if len(content) != size or not decompressor.eof:
            raise ValueError("a basket does not decompress to its stated size")
    data, border = np.frombuffer(content, np.uint8), last - key_size
    if border == size:
        return data, None
    # The offsets follow their own number, count from the start of the key, and lack the last.
    offsets = data[border:].view(">i4")[1:] - key_size
    offsets[-1] = border
    return data[:border], offsets
