"""Parquet files, flat or nested, read by pyarrow."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import awkward as ak

from invcount.errors import InputError
from invcount.readers.columns.batch import BATCH_EVENTS, ColumnBatch, flattened
from invcount.readers.columns.names import as_in_a_tree
from invcount.readers.columns.recognition import source_of
from invcount.readers.columns.table_source import TableSource
from invcount.readers.common import stream, web
from invcount.readers.common.binary import entries_if_divisible, naming_damage
from invcount.readers.common.source import ReadOptions, Span
from invcount.readers.tables.arrays import leaves

NAME = "parquet"
# Parquet's own paths have such steps between the fields.
_LIST_STEP = re.compile(r"\.(?:list|bag)\.(?:item|element|array)")


def recognise(head: bytes) -> bool:
    return head.startswith(b"PAR1")


def open_source(location: str, options: ReadOptions) -> TableSource:
    version = web.Version()
    with _opened(location, version) as file:
        stored = [file.schema.column(index).path for index in range(len(file.schema))]
        paths = {as_in_a_tree(_LIST_STEP.sub("", path)): path for path in stored}
        rows = file.metadata.num_rows
        entries = entries_if_divisible(rows, file.num_row_groups)
        table = _File(location, rows, entries, paths, version)
        attrs = dict(json.loads((file.schema_arrow.metadata or {}).get(b"AWKWARD_ATTRS", "{}")))
    # Events that we read earlier keep their level and notes, but they are Parquet now.
    if isinstance(attrs.get("origin"), dict):
        attrs["origin"]["format"] = NAME
    return source_of(table, list(paths), NAME, options, attrs)


@contextmanager
def _opened(location: str, version: web.Version) -> Iterator[Any]:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{location} is a Parquet file, which needs pyarrow. "
            'In a clone of invcount, run: pip install ".[parquet]"'
        ) from None
    with naming_damage(location, "Parquet"), stream.seekable(location, version) as stored:
        # Without a buffer size, pyarrow reads each column of a row group whole.
        yield parquet.ParquetFile(
            stored, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True
        )


@dataclass(frozen=True)
class _File:
    name: str
    rows: int
    entries: int | None
    paths: Mapping[str, str]
    version: web.Version
    """That of a file on a server, which is opened anew for each read."""

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        return []

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        stop = self.rows if stop is None else min(stop, self.rows)
        stored = [self.paths[column] for column in columns]
        with _opened(self.name, self.version) as file:
            groups, first = _row_groups(file.metadata, start, stop)
            size = max(min(BATCH_EVENTS, stop - first), 1)
            for rows in (
                file.iter_batches(size, groups, stored, use_threads=False) if groups else ()
            ):
                begin, end = max(start - first, 0), min(stop - first, len(rows))
                first += len(rows)
                if begin < end:
                    yield self._batch(rows.slice(begin, end - begin), columns)
                if first >= stop:
                    return
        if groups:
            raise InputError(f"{self.name} has fewer rows than it states. Copy or make it again.")

    def _batch(self, rows: Any, columns: Collection[str]) -> ColumnBatch:
        # Awkward's notes in the file describe all the columns, and fail on a few of them.
        events = ak.zip(
            {name: ak.from_arrow(rows[name], highlevel=False) for name in rows.schema.names},
            depth_limit=1,
        )
        paths = leaves(events.layout.form)
        return {column: flattened(events[paths[column]], self.name, column) for column in columns}


def _row_groups(metadata: Any, start: int, stop: int) -> tuple[list[int], int]:
    """The row groups that hold these events, and the first event of the first of them."""
    groups, skipped, end = [], 0, 0
    for index in range(metadata.num_row_groups):
        begin, end = end, end + metadata.row_group(index).num_rows
        if end <= start:
            skipped = end
        elif max(begin, start) < stop:
            groups.append(index)
    return groups, skipped
