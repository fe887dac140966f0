"""LHC Olympics files, as PGS, Delphes and MadAnalysis write them.

An event is a row ``0 number trigger``, then a row for each object:
``index type eta phi pt mass tracks btag had/em`` and two spare columns. The MET comes last.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from invcount.readers.columns import units
from invcount.readers.common.schema import Origin
from invcount.readers.common.source import ReadOptions, Source
from invcount.readers.common.stream import CutShortError
from invcount.readers.generators import choices, text_source
from invcount.readers.generators.scanner import Ints, Rows, are_integers, are_numbers, scan
from invcount.readers.generators.text_source import (
    FlatEvents,
    TextSource,
    pieces,
    require,
    require_few_particles,
)

NAME = "lhco"

_ORIGIN = Origin(NAME, "detector")
_KIND_OF_TYPE = np.array(
    [text_source.PHOTON, text_source.ELECTRON, text_source.MUON, text_source.TAU, text_source.JET]
)
_MET_TYPE = 6
_MOST_FIELDS_OF_EVENT = 3
_FEWEST_FIELDS, _MOST_FIELDS = 8, 11

_EVENT_ROW = rb"0([ \t]++-?\d++){1,2}[ \t]*+[\r\n](\s|#.*+)*+"
_FIRST_ROWS = re.compile(rb"(%b)++(1\s++\d(\s++\S++){6}|\Z)" % _EVENT_ROW)
_TITLES = re.compile(rb"#\s+typ\s+eta\s+phi\s+pt\b|#<LesHouchesEvents", re.IGNORECASE)
_FIRST_FIELD = re.compile(rb"^[ \t]*+(?=[^#\s])", re.MULTILINE)
_THROUGH_LAST_EVENT_START = re.compile(rb".*\n(?=[ \t]*+0[ \t])", re.DOTALL)


def recognise(head: bytes) -> bool:
    """Whether this is the start of an LHCO file."""
    if (first := _FIRST_FIELD.search(head)) is None:
        return _TITLES.search(head) is not None
    return _FIRST_ROWS.match(head, first.end()) is not None


def open_source(location: str, options: ReadOptions) -> Source:
    """The events of an LHCO file."""
    units.check_agrees(options, "GeV", location)
    if asked := choices.asked_weight(options):
        raise choices.no_such_weight(location, asked, [])
    if options.invisible:
        options.refuse(
            f"{location} holds reconstructed objects, so --invisible cannot apply. Drop it."
        )
    return TextSource(location, options, _batches, _ORIGIN)


def _batches(location: str, options: ReadOptions) -> Iterator[FlatEvents]:
    has_met = None
    for text, is_last in pieces(location, _boundary):
        rows = scan(text)
        if not len(rows):
            continue
        if has_met is None:
            has_met = len(_met_rows(rows)) > 0 or len(_starts(rows)) < 2
        # The format has no closing line, but a whole event ends with its MET.
        whole = _rows_of_whole_events(rows) if is_last and has_met else len(rows)
        batch = _parse(rows, whole, has_met)
        no_met = f"{location} has no missing momentum. Looked for rows of type {_MET_TYPE}."
        yield batch if has_met else replace(batch, origin=replace(_ORIGIN, no_met=no_met))
        if whole < len(rows):
            raise CutShortError


def _boundary(text: bytearray) -> int:
    found = _THROUGH_LAST_EVENT_START.match(text)
    return found.end() if found else 0


def _starts(rows: Rows) -> Ints:
    short = np.flatnonzero((rows.width > 0) & (rows.width <= _MOST_FIELDS_OF_EVENT))
    return short[rows.column(short, 0) == 0]


def _met_rows(rows: Rows) -> Ints:
    wide = np.flatnonzero(rows.width >= _FEWEST_FIELDS)
    return wide[rows.column(wide, 1) == _MET_TYPE]


def _rows_of_whole_events(rows: Rows) -> int:
    last_start = _starts(rows).max(initial=0)
    return len(rows) if _met_rows(rows).max(initial=-1) > last_start else int(last_start)


def _parse(rows: Rows, whole: int, has_met: bool) -> FlatEvents:
    starts = _starts(rows)
    starts = starts[starts < whole]
    lines = np.setdiff1d(np.arange(whole), starts, assume_unique=True)
    event = np.searchsorted(starts, lines) - 1
    require(event >= 0, rows, lines, starts, "does not start with a row numbered 0")
    require_few_particles(np.bincount(event))
    # A lost field would shift the rest, so all rows must be as wide as the first.
    width = rows.width[lines]
    alike = (width == width[:1]) & (width >= _FEWEST_FIELDS) & (width <= _MOST_FIELDS)
    require(alike, rows, lines, starts, "has a row with the wrong number of columns")

    values = rows.columns(lines, 1, 4, 2, 3, 5, 7, 6)
    require(are_numbers(values), rows, lines, starts, "has a row that cannot be read")
    types, momenta, btag, tracks = values[0], values[1:5], values[5], values[6]
    is_met = types == _MET_TYPE
    known = are_integers(types) & (types >= 0) & (types < len(_KIND_OF_TYPE))
    require(known | is_met, rows, lines, starts, "has an object of unknown type")
    require(~(momenta[0] < 0), rows, lines, starts, "has a negative pt")
    mets = np.bincount(event[is_met], minlength=len(starts))
    fault = "does not have exactly one MET row" if has_met else "is the first to have a MET row"
    require(mets == has_met, rows, starts, starts, fault)

    kind = _KIND_OF_TYPE[types[known].astype(np.int64)]
    kind[(kind == text_source.JET) & (btag[known] > 0)] = text_source.B_JET
    # A lepton's number of tracks carries the sign of its charge.
    signed = (kind <= text_source.TAU) & (tracks[known] != 0)
    return FlatEvents(
        _ORIGIN,
        weight=np.ones(len(starts)),
        met=momenta[::2, is_met] if has_met else np.full((2, len(starts)), np.nan),
        counts=np.bincount(event[known], minlength=len(starts)),
        kind=kind,
        lineage=np.zeros_like(kind),
        charge=np.where(signed, np.sign(tracks[known]), np.nan),
        momenta=momenta[:, known],
        continues=np.zeros(len(starts), bool),
    )
