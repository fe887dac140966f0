"""Further columns that the user names: does each describe the event, or a list of objects?"""

import re
from collections.abc import Sequence
from dataclasses import replace
from os.path import commonprefix

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns import own
from invcount.readers.columns.layout import Group, Layout, given_by
from invcount.readers.columns.names import collection_of, look_up, squeezed
from invcount.readers.columns.preview import Preview

# A slip in one of the names that a cut gives to the event arrives here as a column.
_IN_CUTS = ("met", "met.pt", "met.phi", "mt2")
_OF_A_CUT = re.compile(r"met(\.pt|\.phi)?|mt2?|mv|(e|mu|l|tau|j|b|a)(\[\d+\])?\.(pt|eta|phi|mass)")
# As a field of an object, the vector library would take any of these for a coordinate.
_COORDINATES = {"x", "y", "z", "t", "px", "py", "pz", "rho", "theta", "tau", "e", "m", "energy"}


def with_kept(
    layout: Layout, preview: Preview, names: Sequence[str], keep: Sequence[str]
) -> Layout:
    """The layout that also reads the columns in `keep`."""
    table = preview.table.name
    groups, of_event, kinds = list(layout.groups), {}, {}
    for name in keep:
        owned = _stored_by_us(name, groups, names) if layout.origin.format == own.NAME else {}
        if not owned:
            column = column_for(table, names, name)
            owned = dict.fromkeys(_owners(column, groups, names, preview), column)
            if not owned:
                of_event[name] = column
        if owned and name.lower() in _COORDINATES:
            raise InputError(
                f"{table}: the column {name} cannot be kept, as objects have a coordinate of that "
                "name. Use the coordinate, or rename the column."
            )
        for index, column in owned.items():
            groups[index] = replace(groups[index], kept={**groups[index].kept, name: column})
        kinds[name] = _kind({groups[index].kind for index in owned})
    origin = replace(layout.origin, kept=kinds)
    return replace(layout, origin=origin, groups=tuple(groups), kept=of_event)


def can_be_kept(layout: Layout, preview: Preview, names: Sequence[str], name: str) -> bool:
    """Whether a column has one number for each event, or for each of some objects that are read."""
    try:
        kind = with_kept(layout, preview, names, [name]).origin.kept[name]
    except InputError:
        return False
    column = preview.if_numbers(name)
    return bool(column and (kind or column.counts is None or np.all(column.counts <= 1)))


def column_for(table: str, names: Sequence[str], name: str) -> str:
    """The column that a name in `keep` stands for."""
    stored = f"columns.{name}"
    if stored in names:
        return stored
    if not _OF_A_CUT.fullmatch(name.lower()):
        return look_up(table, names, name, "a cut, a weight or keep", _IN_CUTS)
    try:
        return look_up(table, names, name, "a weight, keep or a name in backticks")
    except InputError as error:
        raise InputError(
            f"{error}\nOnly a cut knows {name}. Here, use the file's own name for it."
        ) from None


def _stored_by_us(name: str, groups: Sequence[Group], names: Sequence[str]) -> dict[int, str]:
    """The fields in which an earlier reading kept this column, by the index of their group."""
    fields = (f"{group.kind}.{name}" for group in groups)
    return {index: field for index, field in enumerate(fields) if field in names}


def _owners(
    column: str, groups: Sequence[Group], names: Sequence[str], preview: Preview
) -> list[int]:
    """The indices of the groups that the column describes: by its name, or else by its shape."""
    sample = preview.of([column])
    if sample and sample[column].counts is None:
        return []
    anchors = [given_by(group.columns) for group in groups]
    word = collection_of(column)
    fitting = [anchor for anchor in anchors if collection_of(anchor) == word]
    has_own_pt = any(squeezed(name) == f"{word}pt" for name in names if collection_of(name) == word)
    if not fitting and not has_own_pt and sample and np.any(sample[column].counts != 1):
        counts, sample = sample[column].counts, preview.of(anchors)
        fitting = [a for a in anchors if np.array_equal(sample[a].counts, counts)]  # type: ignore[arg-type]
    likest = max(fitting, key=lambda anchor: len(commonprefix([anchor, column])), default=None)  # noqa: RUF071
    return [index for index, anchor in enumerate(anchors) if anchor == likest]


def _kind(kinds: set[str]) -> str | None:
    """One name for the kinds that share a list: leptons, or jets and the taus among them."""
    if kinds >= {"e", "mu"}:
        return "l"
    return "j" if kinds & {"j", "b"} else min(kinds, default=None)
