"""Each event's list of objects as flat columns, for what selections do to every object.

awkward does all of them too, at several times the cost. Tests hold the two equal.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.readers.common.schema import owners
from invcount.support.arrays import Floats, Indices, Mask

Columns = Mapping[str, NDArray[Any]]
NO_OBJECT = np.iinfo(np.intp).max


@dataclass(frozen=True, eq=False)
class Lists:
    """The objects of event i are those from `offsets[i]` to `offsets[i + 1]` in every column."""

    offsets: Indices
    columns: Columns

    @classmethod
    def of(cls, lists: ak.Array) -> "Lists":
        """From lists of records of numbers."""
        layout = lists.layout.project() if lists.layout.is_indexed else lists.layout
        layout = layout.to_ListOffsetArray64(True)
        offsets, records = layout.offsets.data, layout.content
        columns = {name: records[name].to_backend_array()[: offsets[-1]] for name in records.fields}
        return cls(offsets, columns)

    @classmethod
    def joined(cls, parts: Sequence["Lists"]) -> "Lists":
        """Each event's lists, one after another. They have the same columns."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([part.event for part in parts]), kind="stable")
        columns = {
            name: np.concatenate([part.columns[name] for part in parts]).take(order)
            for name in parts[0].columns
        }
        return cls(np.sum([part.offsets for part in parts], axis=0), columns)

    @property
    def events(self) -> int:
        return len(self.offsets) - 1

    @property
    def objects(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def event(self) -> Indices:
        """That of each object."""
        return owners(self.offsets[1:])

    @cached_property
    def records(self) -> ak.Array:
        """As awkward's lists of records, without a copy."""
        contents = [ak.contents.NumpyArray(column) for column in self.columns.values()]
        return self._nested(ak.contents.RecordArray(contents, list(self.columns)))

    def nested(self, values: Any) -> ak.Array:
        """A value for each object, as a list for each event."""
        return self._nested(ak.to_layout(values))

    def where(self, chosen: Mask) -> "Lists":
        """The chosen objects of every event."""
        kept = np.flatnonzero(chosen)
        if len(kept) == self.objects:
            return self
        return Lists(np.append(0, np.cumsum(self.count(chosen))), _Taken(self.columns, kept))

    def in_events(self, events: Mask) -> "Lists":
        """The lists of some events."""
        chosen = np.flatnonzero(events)
        starts, stops = self.offsets.take(chosen), self.offsets.take(chosen + 1)
        ends = np.cumsum(stops - starts)
        event = owners(ends)
        places = np.arange(len(event)) + (stops - ends).take(event)
        return Lists(np.append(0, ends), _Taken(self.columns, places))

    def count(self, chosen: Mask) -> Indices:
        """How many objects of each event are chosen."""
        return np.bincount(self.event.compress(chosen), minlength=self.events)

    def best(self, among: Mask, merit: Floats, number: int) -> list[Indices]:
        """The object of each event with the highest merit, then the next, or else `NO_OBJECT`.

        Of equals, the earlier goes first.
        """
        left, ranks = np.flatnonzero(among), []
        for _ in range(number):
            event, values = self.event.take(left), merit.take(left)
            highest, first = np.full(self.events, -np.inf), np.full(self.events, NO_OBJECT)
            np.fmax.at(highest, event, values)
            np.minimum.at(first, event, np.where(values == highest.take(event), left, NO_OBJECT))
            ranks.append(first)
            if len(ranks) < number:
                left = left.compress(left != first.take(event))
        return ranks

    def _nested(self, content: Any) -> ak.Array:
        return ak.Array(ak.contents.ListOffsetArray(ak.index.Index64(self.offsets), content))


class _Taken(Columns):
    """Some rows of columns. A cut uses few of the columns, so each is copied when it is needed."""

    def __init__(self, columns: Columns, rows: Indices) -> None:
        self._columns, self._rows = columns, rows
        self._taken: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._taken:
            self._taken[name] = self._columns[name].take(self._rows)
        return self._taken[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)
