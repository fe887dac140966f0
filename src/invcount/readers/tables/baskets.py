"""Branches of plain numbers, taken straight from the baskets that uproot decompresses.

`TBranch.array` gives the same numbers, but copies them several times on the way.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from invcount.readers.columns.batch import Column, ColumnBatch

Span = tuple[int, int]
"""The first entry, and the one after the last."""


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
    for number in range(bisect_right(edges, start) - 1, bisect_left(edges, stop)):
        basket = branch.basket(number)
        if is_list and basket.byte_offsets is None:
            return None
        numbers = basket.data.view(dtype)
        entries = len(basket.byte_offsets) - 1 if is_list else len(numbers)
        if entries != edges[number + 1] - edges[number]:
            raise ValueError(f"basket {number} of {branch.name} has the wrong number of entries")
        first, last = max(start - edges[number], 0), min(stop - edges[number], entries)
        if is_list:
            offsets = basket.byte_offsets[first : last + 1] // dtype.itemsize
            sizes.append(offsets[1:] - offsets[:-1])
            first, last = offsets[0], offsets[-1]
            if first < 0 or last > len(numbers) or sizes[-1].min(initial=0) < 0:
                raise ValueError(f"basket {number} of {branch.name} has impossible offsets")
        values.append(numbers[first:last])
    counts = np.concatenate(sizes, dtype=np.int64) if is_list else None
    return Column(np.concatenate(values, dtype=dtype.newbyteorder("=")), counts)
