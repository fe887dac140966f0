"""Flags that need a second look: triggers that only some files have, and a scan's mass points."""

import re
import shlex
from collections.abc import Sequence

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns.batch import InputTable
from invcount.readers.columns.names import listed, look_up, squeezed
from invcount.readers.columns.preview import Preview
from invcount.readers.common.bookkeeping import MASS_POINT

_COMES_AND_GOES = re.compile(rf"(?i)hlt|trig|^l1_|^dst_|^{MASS_POINT}")
_FACTOR = re.compile(r"(?i:weight|scale|(?:^|_)sf|eff)|SF")


class LackingFlagError(InputError):
    """One input lacks a trigger or a mass point's flag, which another may have."""


def may_be_late(name: str) -> bool:
    """Whether a column is named like those that NanoAOD writes only where they existed."""
    return bool(_COMES_AND_GOES.search(name)) and not _FACTOR.search(name)


def lacking(
    table: str, names: Sequence[str], keep: Sequence[str], late: Sequence[str]
) -> list[str]:
    """Those of the `late` flags that the table lacks. For any other, it raises."""
    found = []
    for name in filter(may_be_late, keep):
        # Events that we read earlier have it under a longer name.
        if name in names or any(each.endswith(f".{name}") for each in names):
            continue
        try:
            look_up(table, names, name, "a cut, a weight or keep")
        except InputError as error:
            if name not in late:
                raise LackingFlagError(str(error)) from None
            found.append(name)
    return found


def is_flag(table: InputTable, names: Sequence[str], name: str) -> bool:
    """Whether the table has this column, with true or false for each event."""
    found = [each for each in names if squeezed(each) == squeezed(name)]
    column = Preview(table).if_numbers(found[0]) if found else None
    return bool(column and column.counts is None and np.isin(column.values, (0, 1)).all())


def mass_points(table: InputTable, names: Sequence[str], keep: Sequence[str]) -> list[str]:
    """The flags of the points that its events are of, unless a cut picks among them.

    If there are several, they are not all sought.
    """
    flags = [name for name in names if name.startswith(MASS_POINT)]
    if not flags or any(name.lower().startswith(MASS_POINT.lower()) for name in keep):
        return []
    found = set[str]()
    for batch in table.batches(flags, 0, None):
        found.update(flag for flag in flags if np.any(batch[flag].values == 1))
        if len(found) > 1:
            break
    return [flag for flag in flags if flag in found]


def mixture_warning(where: str, points: Sequence[str]) -> str:
    cut = points[0] if re.fullmatch(r"\w+", points[0], re.ASCII) else f"`{points[0]}`"
    return (
        f"There are several mass points in {where}: {listed(points, 6)}. Together they have no one "
        f"endpoint, and can give a wrong count. Pick one, as with --cut {shlex.quote(cut)}."
    )
