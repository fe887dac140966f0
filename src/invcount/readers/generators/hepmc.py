"""HepMC 2 and 3 text files, holding either a hard process or showered events."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from invcount.readers.columns import units
from invcount.readers.common.schema import Origin
from invcount.readers.common.source import ReadOptions, Source
from invcount.readers.common.stream import CutShortError
from invcount.readers.generators import choices, clustering, hepmc_weights, history, particles, pdg
from invcount.readers.generators.hepmc_record import EventRecord, read_version_2, read_version_3
from invcount.readers.generators.scanner import Bools, Ints
from invcount.readers.generators.text_source import (
    DamagedEventError,
    FlatEvents,
    TextSource,
    pieces,
)

NAME = "hepmc"

MAX_HARD_PROCESS_PARTICLES = 20
"""An event with no hadrons and at most this many final particles is not clustered into jets."""

_ORIGIN = Origin(NAME, "particle")
_OPENING = re.compile(rb"HepMC::(IO_GenEvent|Asciiv3)-START_EVENT_LISTING")
_FINAL, _DECAYED, _BEAM = 1, 2, 4
_TAU = 15
_GENERATOR_IDS = range(81, 101)


def recognise(head: bytes) -> bool:
    """Whether this is the start of a HepMC text file."""
    return b"\0" not in head[:256] and _OPENING.search(head) is not None


def open_source(location: str, options: ReadOptions) -> Source:
    """The events of a HepMC file."""
    return TextSource(location, options, _batches, _ORIGIN)


def _batches(location: str, options: ReadOptions) -> Iterator[FlatEvents]:
    choice = hepmc_weights.WeightChoice(location, choices.asked_weight(options))
    origin, last_number = _ORIGIN, np.nan
    for number, (text, is_last) in enumerate(pieces(location, _boundary)):
        if number == 0:
            if (opening := _OPENING.search(text)) is None:
                raise DamagedEventError(0, "has no START_EVENT_LISTING line before it")
            version = 3 if opening[1] == b"Asciiv3" else 2
            read = partial(read_version_3 if version == 3 else read_version_2, choice=choice)
            text = text[opening.start() :]
        is_cut = is_last and not _closes_file(text)
        record = _read_cut(read, text) if is_cut else read(text)
        stated = None if is_cut else hepmc_weights.cross_section(text, version)
        origin = replace(origin, cross_section=stated or origin.cross_section)
        if not choices.is_unweighted(options):
            origin = replace(origin, notes=choice.notes, warnings=choice.warnings)
        continues = hepmc_weights.grouped(record.numbers, record.weight, last_number)
        last_number = np.append(last_number, record.numbers)[-1]
        yield replace(_batch(record, origin, location, options), continues=continues)
        if is_cut:
            raise CutShortError


def _boundary(text: bytes | bytearray) -> int:
    return text.rfind(b"\nE ") + 1


def _closes_file(text: bytes) -> bool:
    return text.rfind(b"END_EVENT_LISTING") > max(_boundary(text), text.rfind(b"START_EVENT"))


def _read_cut(read: Callable[[bytes], EventRecord], text: bytes) -> EventRecord:
    """The whole events of a text whose last one may not be."""
    text = text[: text.rfind(b"\n") + 1]
    try:
        return read(text)
    except DamagedEventError:
        return read(text[: _boundary(text)])


def _batch(record: EventRecord, origin: Origin, location: str, options: ReadOptions) -> FlatEvents:
    momenta = record.momenta
    for stated in record.units:
        units.check_agrees(options, stated, location)
    if not record.units:
        unit = options.unit or "GeV"
        units.check_unit(unit)
        momenta = momenta * units.scales({"px": "px"}, unit).get("px", 1.0)
        note = f"The file states no unit, so {unit} is taken (--unit)."
        origin = replace(origin, notes=(*origin.notes, note))

    ids, is_final = np.abs(record.ids), record.status == _FINAL
    is_hadron = pdg.are_hadrons(ids)
    decays = ~(is_final | is_hadron | (record.status == _BEAM) | np.isin(ids, _GENERATOR_IDS))
    lineage = particles.lineage_of(record.event, record.mother, record.ids, decays)
    everything = particles.Particles(record.event, ids, lineage, pdg.charge_of(record.ids), momenta)
    is_hidden = np.zeros_like(is_final)
    is_hidden[is_final] = particles.are_invisible(ids[is_final], options.invisible, location)
    is_visible = is_final & ~is_hidden

    def in_event(chosen: Bools) -> Ints:
        return np.bincount(record.event[chosen], minlength=len(record.weight))

    showered = (in_event(is_final & is_hadron) > 0) | (
        in_event(is_final) > MAX_HARD_PROCESS_PARTICLES
    )
    is_finite = np.isfinite(momenta).all(axis=0)
    broken = in_event(is_final & ~is_finite) > 0
    clustered = (showered & ~broken)[record.event]

    # Beams are hadrons too, and old generators give them the status of a decayed one.
    hadron_decays = is_hadron & (record.status == _DECAYED) & (everything.pt > 0)
    from_hadron = history.nearest(record.mother, hadron_decays) >= 0
    tau = history.nearest(record.mother, (ids == _TAU) & ~is_final & ~from_hadron)
    # The hadrons of a tau's decay will stand for it.
    charge = np.where(
        (is_hadron | from_hadron) & (tau >= 0), everything.charge[tau], everything.charge
    )
    everything = replace(everything, charge=charge)
    ancestry = clustering.Ancestry(
        clustered[is_visible], (is_hadron | from_hadron)[is_visible], tau[is_visible]
    )
    b_hadrons = pdg.are_b_hadrons(ids) & (is_visible | hadron_decays) & clustered & is_finite
    objects = clustering.reconstruct(everything[is_visible], ancestry, everything[b_hadrons])

    batch = particles.batch_of(objects, everything[is_hidden], record.weight, origin)
    # A clustered jet has no one mother, so history cannot pair it.
    has_history = batch.origin.has_history and not showered.any()
    return replace(
        batch,
        met=np.where(broken, np.nan, batch.met),
        origin=replace(batch.origin, has_history=has_history),
    )
