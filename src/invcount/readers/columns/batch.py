"""A run of events as flat columns of numbers."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.readers.common.schema import owners
from invcount.readers.common.source import Span

BATCH_EVENTS = 50_000


class Column(NamedTuple):
    """All the values of a column, end to end."""

    values: NDArray[Any]
    counts: NDArray[np.int64] | None = None
    """The length of each event's list, or None where each event has one number."""
    missing: NDArray[np.bool_] | None = None
    """Where the file has no value at all, as against NaN. The value there is NaN."""

    @property
    def events(self) -> int:
        return len(self.values if self.counts is None else self.counts)

    def owners(self) -> NDArray[np.int64]:
        """The event that each value belongs to."""
        return np.arange(self.events) if self.counts is None else owners(np.cumsum(self.counts))

    def split(self, pieces: int) -> Iterator["Column"]:
        """In runs of nearly equal numbers of events."""
        if pieces == 1:
            yield self
            return
        first = 0
        for piece in range(pieces):
            start, stop = (self.events * at // pieces for at in (piece, piece + 1))
            counts = None if self.counts is None else self.counts[start:stop]
            part = slice(first, first + (stop - start if counts is None else counts.sum()))
            missing = None if self.missing is None else self.missing[part]
            yield Column(self.values[part], counts, missing)
            first = part.stop

    def as_array(self) -> ak.Array:
        """The values as floats, with their lists."""
        values = ak.Array(self.values.astype(np.float64))
        return values if self.counts is None else ak.unflatten(values, self.counts)

    def places(self) -> NDArray[np.int64]:
        """The place of each value in its event's list, counted from 0."""
        if self.counts is None:
            return np.zeros(len(self.values), np.int64)
        starts = np.cumsum(self.counts) - self.counts
        return np.arange(len(self.values)) - np.repeat(starts, self.counts)

    def firsts(self) -> NDArray[np.float64]:
        """The first value of each event, or NaN where there is none."""
        if self.counts is None or np.all(self.counts == 1):
            return self.values.astype(np.float64)
        firsts = np.full(self.events, np.nan)
        filled = self.counts > 0
        firsts[filled] = self.values[(np.cumsum(self.counts) - self.counts)[filled]]
        return firsts


ColumnBatch = Mapping[str, Column]


class InputTable(Protocol):
    """Named columns in a file or in memory. It holds no file handle."""

    @property
    def name(self) -> str: ...

    @property
    def entries(self) -> int | None: ...

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        """As `Source.spans`, for these columns."""

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        """These columns for events `start` to `stop`, in pieces of bounded size."""


def _is_plain(layout: Any) -> bool:
    if not layout.is_numpy or layout.parameters or not isinstance(layout.data, np.ndarray):
        return False
    return layout.data.ndim == 1 and layout.dtype.kind in "biuf"


def flattened(array: ak.Array, table: str, column: str) -> Column:
    """An awkward array of numbers, or of lists of numbers, with NaN for a missing number."""
    # The two plain layouts are taken apart directly, which saves a third of reading a ROOT file.
    layout = array.layout
    if _is_plain(layout):
        return Column(layout.data)
    if isinstance(layout, ak.contents.ListOffsetArray) and _is_plain(layout.content):
        offsets = layout.offsets.data.astype(np.int64, copy=False)
        return Column(layout.content.data[offsets[0] : offsets[-1]], np.diff(offsets))
    counts = None
    if array.ndim == 2:
        counts = ak.to_numpy(ak.fill_none(ak.num(array), 0))
        array = ak.flatten(array)
    content = array.type.content
    if isinstance(content, ak.types.OptionType):
        content = content.content
    if not isinstance(content, ak.types.NumpyType | ak.types.UnknownType):
        raise InputError(
            f"{table}: {column} holds {content}, where numbers are needed. "
            "Name another column with --column."
        )
    values = ak.to_numpy(array)
    if np.ma.is_masked(values):
        return Column(values.astype(np.float64).filled(np.nan), counts, values.mask)
    return Column(np.ma.getdata(values), counts)
