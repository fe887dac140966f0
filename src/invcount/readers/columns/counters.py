"""Columns such as ``nMuon``, which say how many of a fixed number of slots hold an object.

The other slots are often left as an earlier event filled them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invcount.readers.columns.assignment import Assignment
from invcount.readers.columns.layout import Group, given_by
from invcount.readers.columns.names import collection_of, counted_kind, role_of, squeezed
from invcount.readers.columns.preview import Preview


def with_counters(
    groups: Sequence[Group], objects: Assignment, names: Sequence[str], preview: Preview
) -> tuple[list[Group], list[str]]:
    """The groups, with a counter for those that are slots, and the notes that say so."""
    owners = {given_by(columns): owner for owner, columns in objects.items()}
    counted, notes = [], []
    for group in groups:
        anchor = given_by(group.columns)
        role = role_of(anchor)
        counter = _counter(anchor, role.owner.kind if role else None, names)
        slots = preview.of([anchor]).get(anchor) if counter else None
        number = (role.owner if role else owners[anchor]).number
        if counter and slots is not None:
            if slots.counts is None:
                has_slots = number is not None
            else:
                has_slots = bool(slots.counts[0] > 1 and np.all(slots.counts == slots.counts[0]))
            count = preview.if_numbers(counter) if has_slots else None
            if count is not None and count.counts is None:
                from_zero = any(o.number == 0 and o.kind == owners[anchor].kind for o in objects)
                first = 0 if number is None else number - (not from_zero)
                group = replace(group, counter=counter, first_slot=first)
                is_stale = slots.places() + first >= count.values[slots.owners()]
                if np.any(is_stale & (slots.values > 0)):
                    notes.append(f"Slots beyond {counter} hold old values, and are not read.")
        counted.append(group)
    return counted, notes


def _counter(anchor: str, kind: str | None, names: Sequence[str]) -> str | None:
    word = collection_of(anchor)
    own = {f"n{word}", f"n{word}s", f"{word}n", f"{word}size"}
    by_word = (name for name in names if squeezed(name) in own)
    by_kind = (name for name in names if kind and counted_kind(name) == kind)
    return next(by_word, None) or next(by_kind, None)
