"""The first events of a table, from which the meaning of its columns is judged."""

from collections.abc import Iterable
from contextlib import suppress

from invcount.errors import InputError
from invcount.readers.columns.batch import Column, ColumnBatch, InputTable
from invcount.readers.common.stream import CutShortError

PREVIEW_EVENTS = 1000


class Preview:
    """Each column is read once, and only if it is asked for."""

    def __init__(self, table: InputTable) -> None:
        self.table = table
        self._read: dict[str, Column] = {}

    def of(self, columns: Iterable[str]) -> ColumnBatch:
        """These columns, or nothing if the table has no events."""
        wanted = list(dict.fromkeys(columns))
        if new := [column for column in wanted if column not in self._read]:
            with suppress(CutShortError):
                self._read |= next(self.table.batches(new, 0, PREVIEW_EVENTS), {})
        return {column: self._read[column] for column in wanted if column in self._read}

    def if_numbers(self, column: str) -> Column | None:
        """A column that is only a guess, and may turn out to hold text."""
        with suppress(InputError):
            return self.of([column]).get(column)
        return None
