"""Branches of plain numbers, taken straight from the baskets that uproot decompresses.

`TBranch.array` gives the same numbers, but copies them several times on the way.
"""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from invcount.readers.columns.batch import Column


def number_type(branch: Any) -> np.dtype[Any] | None:
    """How a branch stores its number, or its list of numbers. None if it holds anything else."""
    from uproot import AsDtype, AsJagged, TBranch

    if not isinstance(branch, TBranch):
        return None
    stored = branch.interpretation
    stored = stored.content if isinstance(stored, AsJagged) else stored
    is_number = type(stored) is AsDtype and stored.from_dtype.kind in "biuf"
    return stored.from_dtype if is_number else None


def read(branch: Any, start: int, stop: int) -> Column | None:
    """Entries `start` to `stop`, or None unless the baskets hold bare numbers and their offsets."""
    if (dtype := number_type(branch)) is None:
        return None
    is_list, edges = hasattr(branch.interpretation, "content"), branch.entry_offsets
    if is_list and branch.interpretation.header_bytes:
        return None
    if stop > edges[-1]:
        raise ValueError("a branch has fewer entries than its tree")
    values, sizes = [], []
    for number in range(bisect_right(edges, start) - 1, bisect_left(edges, stop)):
        basket = branch.basket(number)
        if is_list and basket.byte_offsets is None:
            return None  # The lengths are in another branch.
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
