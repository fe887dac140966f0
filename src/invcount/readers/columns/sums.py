"""What the columns of a table say about its normalisation, as in ATLAS's open data."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns import weights
from invcount.readers.columns.batch import ColumnBatch, InputTable
from invcount.readers.columns.names import GENERATOR_WEIGHTS, squeezed
from invcount.readers.columns.preview import Preview
from invcount.readers.common.bookkeeping import (
    DATA_SET,
    DATA_SET_COLUMNS,
    Bookkeeping,
    StatedSum,
    looks_like_a_sum,
)
from invcount.readers.common.stream import CutShortError

_SUM = re.compile(
    r"(initial|total)?sum(of)?(gen|mc|event)*(weights?|w)|geneventsumw|totaleventsweighted"
)
_CROSS_SECTIONS = ("xsec", "xsection", "crosssection")
_CORRECTIONS = ("kfac", "kfactor", "filteff", "filtereff", "genfilteff")
_TREE_MAKER = ("Weight", "CrossSection", "NumEvents")
_MOST_DATA_SETS = 200
"""A column with more values than this describes events, and not data sets."""


def of_table(table: InputTable, names: Sequence[str], weight: str) -> Bookkeeping:
    """The records in the columns of a table whose events get this `weight`."""
    preview, candidates = Preview(table), weights.whole(names)
    like_sums = sum_columns(names)
    sums = [name for name in like_sums if _SUM.fullmatch(squeezed(name))]
    factors = _named(names, _CROSS_SECTIONS)[:1]
    factors += _named(names, _CORRECTIONS) if factors else []
    generator = _named(names, GENERATOR_WEIGHTS)[:1]
    # Beside a sum in a column, a table's only weight can be no other than the one that is summed.
    summed = generator or (candidates[:1] if sums and len(candidates) == 1 else [])
    if not sums and _is_from_tree_maker(preview, names):
        sums, summed = ["CrossSection"], ["Weight"]
    data_set = _named(names, DATA_SET_COLUMNS)[:1]
    stated = _stated(preview, sums[0], data_set) if len(sums) == 1 else None
    first = preview.if_numbers(summed[0]) if summed else None
    books = Bookkeeping(
        table.name,
        weight,
        sums=stated or (),
        unread=tuple(f"the column {name}" for name in like_sums if stated is None),
        weights=tuple(candidates),
        unapplied=tuple(weights.factors(names)),
        scaling=(*like_sums, *factors[:1]),
        cross_sections=tuple({float(np.prod(row)) for row in _rows(preview, factors) or ()}),
        cross_section_columns=tuple(factors),
    )
    if first is None:
        return replace(books, summed=tuple(summed))
    copies = (
        name
        for name in candidates
        if (other := preview.if_numbers(name))
        and np.allclose(other.firsts(), first.firsts(), rtol=1e-6, atol=0)
    )
    return replace(
        books,
        summed=tuple(dict.fromkeys([*summed, *copies])),
        is_unweighted=bool(np.all(first.firsts() == 1)),
    )


def sum_columns(names: Sequence[str]) -> list[str]:
    """Those that are named like a sum of weights."""
    likely = (name for name in names if "sum" in (low := name.lower()) or "weighted" in low)
    return list(filter(looks_like_a_sum, likely))


def _named(names: Sequence[str], spellings: Sequence[str]) -> list[str]:
    """The columns with these squeezed names, in their order."""
    found = (name for name in names if squeezed(name) in spellings)
    return sorted(found, key=lambda name: spellings.index(squeezed(name)))


def _stated(preview: Preview, column: str, data_set: list[str]) -> tuple[StatedSum, ...] | None:
    if (rows := _rows(preview, [column, *data_set])) is None:
        return None
    return tuple(
        StatedSum(value, f"the column {column}", {DATA_SET: number[0]} if number else {}, True)
        for value, *number in rows
    )


def _rows(preview: Preview, columns: Sequence[str]) -> list[tuple[float, ...]] | None:
    """The distinct rows of these columns in the whole table. None if they are no such records."""
    found = set[tuple[float, ...]]()
    try:
        if not preview.of(columns):
            return []
    except InputError:  # It holds text.
        return None
    for batch in _whole_batches(preview.table, columns):
        if any((counts := batch[c].counts) is not None and np.any(counts != 1) for c in columns):
            return None
        rows = np.nan_to_num(np.column_stack([batch[column].firsts() for column in columns]))
        changes = np.append(True, np.any(rows[1:] != rows[:-1], axis=1))[: len(rows)]
        found.update(map(tuple, np.unique(rows[changes], axis=0).tolist()))
        if len(found) > _MOST_DATA_SETS:
            return None
    return sorted(found)


def _whole_batches(table: InputTable, columns: Sequence[str]) -> Iterator[ColumnBatch]:
    """A file that is cut short is refused, or not, when its events are read."""
    with suppress(CutShortError):
        yield from table.batches(columns, 0, None)


def _is_from_tree_maker(preview: Preview, names: Sequence[str]) -> bool:
    """Its weights are ± the cross section over the number of events, and so sum to the first."""
    columns = [preview.if_numbers(name) for name in _TREE_MAKER if name in names]
    values = [column.firsts() for column in columns if column]
    if len(values) < len(_TREE_MAKER):
        return False
    weight, cross_section, events = values
    return bool(np.allclose(np.abs(weight) * events, cross_section, rtol=1e-3, atol=0))
