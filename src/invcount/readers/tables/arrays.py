"""Awkward arrays in memory: our own events, or columns named as in any table."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import awkward as ak

from invcount.errors import InputError
from invcount.readers.columns.batch import BATCH_EVENTS, ColumnBatch, flattened
from invcount.readers.columns.names import as_in_a_tree
from invcount.readers.columns.recognition import source_of
from invcount.readers.columns.table_source import TableSource
from invcount.readers.common.memory import LABEL
from invcount.readers.common.source import ReadOptions, Span

NAME = "array"


def open_source(events: ak.Array, options: ReadOptions) -> TableSource:
    if events.ndim != 1 or not events.fields:
        raise InputError(
            f"The array is of type {str(events.type)[:200]}, but one record for each event is "
            "needed, with fields such as Muon and MET."
        )
    attrs = dict(events.attrs)
    # The layout alone, so that no behaviour of the user's runs or has to be pickled.
    events = ak.Array(events.layout)
    if events.layout.is_option:
        events = ak.Array(events.layout.project())
    paths = leaves(events.layout.form)
    return source_of(
        _Array(events, paths, attrs.get(LABEL, "The array")), list(paths), NAME, options, attrs
    )


def leaves(form: ak.forms.Form) -> dict[str, tuple[str, ...]]:
    """The dotted name of each column in nested records, and the fields that lead to it."""
    while hasattr(form, "content") and not form.is_record:
        form = form.content
    if not form.is_record:
        return {"": ()}
    return {
        as_in_a_tree(f"{field}.{name}" if path else field): (field, *path)
        for field, content in zip(form.fields, form.contents, strict=True)
        for name, path in leaves(content).items()
    }


@dataclass(frozen=True)
class _Array:
    events: ak.Array
    paths: Mapping[str, tuple[str, ...]]
    name: str

    @property
    def entries(self) -> int:
        return len(self.events)

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        return []

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        events = self.events[start:stop]
        for first in range(0, len(events), BATCH_EVENTS):
            part = events[first : first + BATCH_EVENTS]
            yield {c: flattened(part[self.paths[c]], self.name, c) for c in columns}
