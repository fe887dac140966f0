"""Awkward arrays in memory: our own events, or columns named as in any table."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import awkward as ak

from invcount.errors import InputError
from invcount.events.columns.batch import BATCH_EVENTS, Batch, Table, flattened
from invcount.events.columns.layout import TableSource
from invcount.events.columns.recognition import recognise
from invcount.events.formats.source import ReadOptions

NAME = "array"


def open_source(events: ak.Array, options: ReadOptions) -> TableSource:
    if events.ndim != 1 or not events.fields:
        raise InputError(
            f"The array is of type {str(events.type)[:200]}, but one record for each event is "
            "needed, with fields such as Muon and MET."
        )
    if events.layout.is_option:
        events = ak.drop_none(events, axis=0)
    paths = leaves(events.layout.form)
    return recognise(_Array(events, paths), list(paths), NAME, options)


def leaves(form: ak.forms.Form) -> dict[str, tuple[str, ...]]:
    """The dotted name of each column in nested records, and the fields that lead to it."""
    while not form.is_record and hasattr(form, "content"):
        form = form.content
    if not form.is_record:
        return {"": ()}
    return {
        f"{field}.{name}" if path else field: (field, *path)
        for field, content in zip(form.fields, form.contents, strict=True)
        for name, path in leaves(content).items()
    }


@dataclass(frozen=True)
class _Array:
    events: ak.Array
    paths: Mapping[str, tuple[str, ...]]
    name: str = "The array"

    @property
    def entries(self) -> int:
        return len(self.events)

    def batches(self, columns: Collection[str], start: int, stop: int | None) -> Iterator[Batch]:
        events = self.events[start:stop]
        for first in range(0, len(events), BATCH_EVENTS):
            part = events[first : first + BATCH_EVENTS]
            yield {c: flattened(part[self.paths[c]], self.name, c) for c in columns}
