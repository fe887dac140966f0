"""Les Houches event files (hep-ph/0609017), which are often not valid XML."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns import units
from invcount.readers.common.schema import Origin
from invcount.readers.common.source import ReadOptions, Source
from invcount.readers.common.stream import CutShortError
from invcount.readers.generators import choices, lhe_weights, particles, pdg
from invcount.readers.generators.scanner import Ints, Rows, are_integers, are_numbers, scan
from invcount.readers.generators.text_source import (
    DamagedEventError,
    FlatEvents,
    TextSource,
    pieces,
    require,
    require_few_particles,
)

NAME = "lhe"

_ORIGIN = Origin(NAME, "parton")
_END_OF_HEADER, _END_OF_EVENT, _END_OF_FILE = b"</init>", b"</event>", b"</LesHouchesEvents"
# An LHCO file may quote these tags in its banner, behind a hash.
_OPENING = re.compile(rb"^[^#\n]*<(LesHouchesEvents|init[\s>])", re.MULTILINE)
_COMMENT = re.compile(rb"<!--.*?(-->|\Z)", re.DOTALL)
_FIELDS_OF_EVENT, _FIELDS_OF_PARTICLE = 6, 13


def recognise(head: bytes) -> bool:
    """Whether this is the start of an LHE file."""
    return b"\0" not in head[:256] and b"<" in head and _OPENING.search(head) is not None


def open_source(location: str, options: ReadOptions) -> Source:
    """The events of an LHE file."""
    units.check_agrees(options, "GeV", location)
    return TextSource(location, options, _batches, _ORIGIN)


def _batches(location: str, options: ReadOptions) -> Iterator[FlatEvents]:
    origin, in_group = _ORIGIN, False
    for number, (text, is_last) in enumerate(pieces(location, _boundary)):
        if number == 0:
            events = _after_header(text)
            origin = lhe_weights.with_init(
                origin, _init_of(text[: len(text) - len(events)]), location
            )
            if not choices.is_unweighted(options):
                notes = lhe_weights.note(
                    lhe_weights.names_in(events), choices.asked_weight(options)
                )
                origin = replace(origin, notes=notes)
            text = events
        if b"!" in text:
            text = _COMMENT.sub(b"", text)
        end = _after_last_event(text) if is_last else len(text)
        if number == 0 and not end and b"<eventfile" in text:
            raise InputError(f"{location} only lists the files that hold its events. Give those.")
        rows = scan(text[:end])
        tags = np.flatnonzero(rows.width == 0)
        opens, closes, group_starts, group_ends = _event_tags(rows, tags)
        if len(rows.starting(tags, b"<init")):
            origin = lhe_weights.with_init(origin, text, location)
        continues, in_group = lhe_weights.grouped(group_starts, group_ends, opens, in_group)
        yield replace(_parse(rows, opens, closes, origin, location, options), continues=continues)
        if is_last and not _closes_file(text[end:]):
            raise CutShortError


def _after_header(text: bytes) -> bytes:
    """Skip the header unread, since generators put any text there."""
    header, found, events = text.partition(_END_OF_HEADER)
    return events if found and _END_OF_FILE not in header else text


def _init_of(header: bytes) -> bytes:
    """The last ``<init>`` block, since a banner may quote another."""
    return header[max(header.rfind(b"<init>"), header.rfind(b"<init "), 0) :]


def _after_last_event(text: bytes | bytearray, before: int | None = None) -> int:
    found = text.rfind(_END_OF_EVENT, 0, before)
    return 0 if found < 0 else found + len(_END_OF_EVENT)


def _boundary(text: bytearray) -> int:
    end = _after_last_event(text)
    if b"!" in text:
        for comment in _COMMENT.finditer(text, text.find(_END_OF_HEADER) + 1):
            if comment.start() < end <= comment.end():
                return _after_last_event(text, comment.start())
    return end


def _closes_file(tail: bytes) -> bool:
    before, found, after = tail.partition(_END_OF_FILE)
    return bool(found) and b"<event" not in before and b"<LesHouchesEvents" not in after


def _parse(
    rows: Rows, opens: Ints, closes: Ints, origin: Origin, location: str, options: ReadOptions
) -> FlatEvents:
    heads, lines, event = _event_rows(rows, opens, closes)
    weight = rows.column(heads, 2)
    require(are_numbers(weight), rows, heads, opens, "has a weight that is not a number")
    codes, momenta = rows.columns(lines, 0, 1, 2, 3), rows.columns(lines, 6, 7, 8, 10)
    readable = are_integers(codes) & are_numbers(momenta)
    require(readable, rows, lines, opens, "has a particle that cannot be read")
    ids, status, mother, last_mother = codes.astype(np.int64)
    # Some generators write a failed trial as an event of weight 0 whose rows are all zeros.
    known = np.isin(status, (-9, -2, -1, 1, 2, 3)) | ((status == 0) & (weight == 0)[event])
    require(known, rows, lines, opens, "has an unknown status")

    # Two different mothers mean a collision, not a decay.
    counts = np.bincount(event, minlength=len(opens))
    from_decay = (mother > 0) & (mother <= counts[event])
    from_decay &= (last_mother == 0) | (last_mother == mother)
    mother = np.where(from_decay, (np.cumsum(counts) - counts)[event] + mother - 1, -1)
    lineage = particles.lineage_of(event, mother, ids, status > 1)

    at = np.flatnonzero(status == 1)
    charge = pdg.charge_of(ids[at])
    final = particles.Particles(
        event[at], np.abs(ids[at]), lineage[at], charge, momenta.take(at, 1)
    )
    hidden = particles.are_invisible(final.ids, options.invisible, location)
    if asked := choices.asked_weight(options):
        weight = lhe_weights.named(rows, opens, asked, location)
    return particles.batch_of(final[~hidden], final[hidden], weight, origin)


def _event_tags(rows: Rows, tags: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The rows that open and close each event, and those that open and close each group."""
    opening, closing = rows.starting(tags, b"<event"), rows.starting(tags, b"</event")
    # A longer name, such as <eventgroup>, is another tag.
    opens = opening[rows.letter(opening, len(b"<event")) < ord("A")]
    closes = closing[rows.letter(closing, len(b"</event")) == ord(">")]
    groups = rows.starting(opening, b"<eventgroup"), rows.starting(closing, b"</eventgroup")
    order = np.argsort(np.concatenate([opens, closes]), kind="stable")
    alternate = np.append((order >= len(opens)) == np.arange(len(order)) % 2, len(order) % 2 == 0)
    if not alternate.all():
        place = int(np.argmin(alternate))
        raise DamagedEventError(place // 2, f"has no {'</event>' if place % 2 else '<event>'} tag")
    return opens, closes, *groups


def _event_rows(rows: Rows, opens: Ints, closes: Ints) -> tuple[Ints, Ints, Ints]:
    """The first row of each event, the rows of all particles, and the event of each particle."""
    filled = np.append(np.flatnonzero(rows.width), len(rows))
    heads = np.minimum(filled[np.searchsorted(filled, opens)], closes)
    stated = rows.width[heads] == _FIELDS_OF_EVENT
    require(stated, rows, heads, opens, f"does not start with {_FIELDS_OF_EVENT} numbers")
    sizes = rows.column(heads, 0)
    require_few_particles(np.where(are_numbers(sizes), sizes, 0))
    require(are_integers(sizes) & (sizes >= 0), rows, heads, opens, "has no number of particles")
    counts = sizes.astype(np.int64)

    candidates = np.append(np.flatnonzero(rows.width == _FIELDS_OF_PARTICLE), len(rows))
    first = np.searchsorted(candidates, heads)
    enough = np.searchsorted(candidates, closes) - first >= counts
    fault = f"has fewer rows of {_FIELDS_OF_PARTICLE} numbers than the particles it declares"
    require(enough, rows, heads, opens, fault)
    event = np.repeat(np.arange(len(counts)), counts)
    lines = candidates[np.arange(len(event)) + (first - np.cumsum(counts) + counts)[event]]

    # Other rows may follow the particles, but only tags can set them apart from further ones.
    before = rows.width[lines - 1]
    unbroken = (before == _FIELDS_OF_PARTICLE) | (before == 0) | (lines - 1 == heads[event])
    require(unbroken, rows, lines - 1, opens, "has a stray row among its particles")
    tags = np.flatnonzero(rows.width == 0)
    last = np.where(counts > 0, candidates[first + counts - 1], heads)
    apart = candidates[first + counts] > tags[np.searchsorted(tags, last)]
    require(apart, rows, heads, opens, "has more particles than it declares")
    return heads, lines, event
