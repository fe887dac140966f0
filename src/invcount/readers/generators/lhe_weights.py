"""What an LHE file says about its weights: cross sections, named weights and groups of events."""

import re
from dataclasses import replace

import numpy as np

from invcount.readers.columns.names import column_option, listed
from invcount.readers.common.schema import Origin
from invcount.readers.common.survey import cross_sections_agree
from invcount.readers.generators import choices
from invcount.readers.generators.scanner import Bools, Ints, Rows, are_numbers, scan
from invcount.readers.generators.text_source import require
from invcount.support.arrays import Floats

_INIT = re.compile(rb"<init(?:\s[^<>]*)?>([^<]*)")
_WEIGHT_ID = re.compile(rb"""<wgt\s[^<>]{0,200}?\bid\s*=\s*["']([^"'<>]{0,200})["']""")
_FIELDS_OF_BEAMS, _FIELDS_OF_PROCESS = 10, 4
_MIXED_BY_THE_READER = 2
"""With this IDWTUP, the weights of different processes are not on one scale."""


def with_init(origin: Origin, text: bytes, location: str) -> Origin:
    """The origin with what each ``<init>`` block in the text says. Files may be joined by `cat`."""
    for block in _INIT.findall(text):
        rows = scan(block)
        processes = np.flatnonzero(rows.width == _FIELDS_OF_PROCESS)
        if not len(processes) or rows.width[0] != _FIELDS_OF_BEAMS:
            continue
        beams = rows.values[:_FIELDS_OF_BEAMS]
        values, errors = rows.columns(processes, 0, 1)
        if not are_numbers(np.concatenate([values, errors])).all():
            continue
        stated = float(values.sum()), float(np.sqrt(np.sum(errors**2)))
        warnings = list(origin.warnings)
        if origin.cross_section and not cross_sections_agree(origin.cross_section, stated):
            warnings.append(
                f"{location} joins runs with different cross sections, and their events are not "
                "weighted by them. Give each run as a file of its own."
            )
        if abs(beams[8]) == _MIXED_BY_THE_READER and len(processes) > 1:
            warnings.append(
                f"{location} has IDWTUP = {beams[8]:g}, so its processes should be mixed by their "
                "cross sections. They are mixed by their weights alone. Give each process as a "
                "file of its own."
            )
        origin = replace(
            origin,
            cross_section=stated,
            warnings=tuple(dict.fromkeys(warnings)),
            taken={"beams": "{:g} and {:g} at {:g} and {:g} GeV".format(*beams[:4])},
        )
    return origin


def names_in(text: bytes) -> list[str]:
    """The ids of the further weights in the first event of a text."""
    first = text[: max(text.find(b"</event>"), 0)]
    return [name.decode(errors="replace") for name in dict.fromkeys(_WEIGHT_ID.findall(first))]


def note(names: list[str], asked: str | None) -> tuple[str, ...]:
    """Which weight is used, where there is a choice."""
    if asked:
        return (f"Weights are the one named {listed([asked])}.",)
    if not names:
        return ()
    option = column_option("weight", listed(names[:1]))
    return (f"Weights are XWGTUP. The file also has {listed(names, 4)}; for one, add {option}.",)


def named(rows: Rows, opens: Ints, asked: str, location: str) -> Floats:
    """The value of ``<wgt id=asked>`` in each of the events that start at the rows `opens`."""
    wanted = asked.encode(errors="replace")
    found = [tag.start() for tag in _WEIGHT_ID.finditer(rows.text) if tag[1] == wanted]
    if len(opens) and not found:
        raise choices.no_such_weight(location, asked, names_in(rows.text))
    # The value is the row after the tag.
    at = np.minimum(np.searchsorted(rows.offset, found, "right"), len(rows) - 1)
    event = np.searchsorted(opens, at) - 1
    once = np.bincount(event[event >= 0], minlength=len(opens)) == 1
    require(once, rows, opens, opens, f"does not have the weight {asked!r} just once")
    at, fault = at[event >= 0], "has a weight that is not a number"
    require(rows.width[at] == 1, rows, at, opens, fault)
    require(are_numbers(rows.column(at, 0)), rows, at, opens, fault)
    return rows.column(at, 0)


def grouped(starts: Ints, ends: Ints, opens: Ints, inside: bool) -> tuple[Bools, bool]:
    """Which events continue an ``<eventgroup>``, and whether the text ends inside one.

    `starts` and `ends` are the rows of its tags, and `inside` says how the text begins.
    """
    if not len(starts) + len(ends):
        return np.full(len(opens), inside), inside
    tags = np.union1d(starts, ends)
    is_open = np.append(inside, np.isin(tags, starts))
    tags_before = np.searchsorted(tags, opens)
    return is_open[tags_before] & (np.diff(tags_before, prepend=0) == 0), bool(is_open[-1])
