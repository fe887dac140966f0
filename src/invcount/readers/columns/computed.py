"""Expressions in ``--column``, as further columns of a table."""

import ast
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.readers.columns.assignment import NO_WEIGHT, asked_tag
from invcount.readers.columns.batch import Column, ColumnBatch, InputTable, flattened
from invcount.readers.columns.names import as_in_a_tree, look_up, role_of
from invcount.readers.common.source import Span
from invcount.support import expression

_INDEXED = re.compile(r"(.+)\[(\d+)\]")


@dataclass(frozen=True)
class _Formula:
    tree: ast.expr
    sources: Mapping[str, tuple[str, int | None]]
    """For each variable, its column, and the place in that column's lists if one is given."""

    def columns(self) -> list[str]:
        return [column for column, _ in self.sources.values()]

    def __call__(self, batch: ColumnBatch, table: str, text: str) -> Column:
        def value_of(variable: str) -> Any:
            column, place = self.sources[variable]
            values = batch[column].as_array()
            if place is None:
                return values
            if values.ndim == 1:
                raise InputError(f"{table}: {column} is not a list, so there is no {variable}.")
            return ak.fill_none(ak.firsts(values[:, place : place + 1]), np.nan)

        try:
            return flattened(ak.Array(expression.evaluate(self.tree, value_of)), table, text)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"{table}: the columns of {text} have different numbers of values in one event, "
                "so they cannot be combined. Check the expression in --column."
            ) from None


@dataclass(frozen=True)
class _Computed:
    """A table in which the text of each expression names a column."""

    stored: InputTable
    formulas: Mapping[str, _Formula]

    @property
    def name(self) -> str:
        return self.stored.name

    @property
    def entries(self) -> int | None:
        return self.stored.entries

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        return self.stored.spans(self._needed(columns), start, stop)

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        formulas = {text: self.formulas[text] for text in columns if text in self.formulas}
        for batch in self.stored.batches(self._needed(columns), start, stop):
            made = {text: formula(batch, self.name, text) for text, formula in formulas.items()}
            yield {column: made[column] if column in made else batch[column] for column in columns}

    def _needed(self, columns: Collection[str]) -> Collection[str]:
        """The stored columns that give these."""
        formulas = [self.formulas[text] for text in columns if text in self.formulas]
        plain = [column for column in columns if column not in self.formulas]
        return dict.fromkeys([*plain, *(c for formula in formulas for c in formula.columns())])


def with_expressions(
    table: InputTable, names: Sequence[str], user: Mapping[str, str]
) -> tuple[InputTable, list[str]]:
    """The table and its names, with a column for each expression among the user's choices."""
    formulas = {}
    spelt = {name.casefold() for name in names} | {NO_WEIGHT} if user else set()
    for name, text in user.items():
        role = role_of(name)
        if role and role.quantity == "btag" and asked_tag(text)[1]:
            text = asked_tag(text)[0]
        if as_in_a_tree(text).casefold() in spelt or re.fullmatch(r"[^\W\d][\w.]*", text):
            continue
        option = f"--column {name}={text}"
        try:
            formulas[text] = _formula(table.name, names, text, option)
        except InputError:
            # It may be a name with a unit or a space in it, spelt in another way.
            if re.search(r"[*+<>=]", text) or not _is_a_column(names, text):
                raise
    return (_Computed(table, formulas) if formulas else table), [*names, *formulas]


def variables_in(text: str) -> list[str]:
    """The columns that a value of ``--column`` may name."""
    with suppress(InputError):
        return [text, asked_tag(text)[0], *expression.names(expression.parse_value(text))]
    return [text, asked_tag(text)[0]]


def _formula(table: str, names: Sequence[str], text: str, option: str) -> _Formula:
    try:
        tree = expression.parse_value(text)
    except InputError as error:
        raise InputError(
            f"{table} has no column {text[:80]!r}, and {option[:100]} is no expression. {error}"
        ) from None
    sources: dict[str, tuple[str, int | None]] = {}
    for variable in expression.names(tree):
        indexed = None if variable in names else _INDEXED.fullmatch(variable)
        column = look_up(table, names, indexed[1] if indexed else variable, option)
        sources[variable] = column, int(indexed[2]) if indexed else None
    if not sources:
        raise InputError(f"{option} names no column. For equal weights, write weight={NO_WEIGHT}.")
    return _Formula(tree, sources)


def _is_a_column(names: Sequence[str], text: str) -> bool:
    with suppress(InputError):
        return bool(look_up("", names, text, ""))
    return False
