"""Working out the layout of a table from the names of its columns and its first rows."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns import (
    delphes,
    grouping,
    keeping,
    met,
    nanoaod,
    own,
    physlite,
    tagging,
    units,
)
from invcount.readers.columns.assignment import NO_WEIGHT, Assignment, asked_for, asked_tag, assign
from invcount.readers.columns.batch import Batch, Column, Table
from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.layout import Group, Layout, TableSource, given_by
from invcount.readers.columns.names import EVENT, MET, Owner, listed, role_of
from invcount.readers.common.schema import Origin
from invcount.readers.common.source import ReadOptions
from invcount.readers.common.stream import CutShortError

DIALECTS = (own, delphes, physlite, nanoaod)
_SAMPLE_EVENTS = 1000


def source_of(
    table: Table,
    names: Sequence[str],
    format: str,
    options: ReadOptions,
    attrs: Mapping[str, Any] | None = None,
) -> TableSource:
    """A source for the table with these columns. `format` names it unless a dialect fits."""
    units.check_unit(options.unit)
    unique = set(names)
    dialect = next(filter(None, (module.dialect(unique) for module in DIALECTS)), Dialect(format))
    if names:
        layout = _layout(table, names, dialect, options)
        first_events = partial(_first_events, table)
        layout = keeping.with_kept(layout, table.name, names, options.keep, first_events)
    else:
        origin = Origin(format, "detector", kept=dict.fromkeys(options.keep))
        layout = Layout(origin, (), {}, None)
    if dialect.format == own.NAME:
        # The notes of a first reading would only describe our own fields.
        found = replace(layout.origin, format=format, notes=())
        layout = replace(layout, origin=own.restored(found, attrs or {}))
    return TableSource(table, layout.only(options.kinds), options.partial)


def _layout(table: Table, names: Sequence[str], dialect: Dialect, options: ReadOptions) -> Layout:
    asked = asked_for(table.name, names, options.columns)
    role = role_of if dialect.roles is None else dialect.roles.get
    objects = assign(table.name, [(name, r) for name in names if (r := role(name))], asked)
    weight = objects.pop(EVENT, {}).get("weight", NO_WEIGHT)
    objects = {owner: _needed(owner, columns) for owner, columns in objects.items()}
    missing = objects.pop(MET, {})
    for owner, columns in objects.items():
        is_guess = not dialect.unit and "charge" not in asked.get(owner, {})
        if "charge" in columns and (not options.charge or (is_guess and _misfits(table, columns))):
            del columns["charge"]
    if not objects and table.entries != 0:
        raise InputError(
            f"{table.name} has no columns that we recognise as a visible object, such as Muon_pt "
            f"and Muon_phi, or px and py. It has {listed(names, 30)}. Name them, as in "
            "--column mu.pt=NAME --column mu.eta=NAME --column mu.phi=NAME."
        )
    jets = objects.get(Owner("j"))
    taggers = tagging.known_taggers(names, jets) if jets and "btag" not in jets else []
    quantities = {c: q for columns in (*objects.values(), missing) for q, c in columns.items()}
    sample = _sample(
        table, quantities | dict.fromkeys(taggers, "btag") | {weight: "weight"}, dialect
    )
    if jets and taggers:
        jets["btag"] = tagging.first_filled(taggers, sample)
    if dialect.format == own.NAME and sample and missing:
        missing = {} if np.all(np.isnan(sample[given_by(missing)].values)) else missing
    notes = [met.choice(missing, names)] if missing else []
    # Recorded data keep the weight column of the simulation, filled with zeros.
    if EVENT not in asked and not dialect.unit and sample and weight in sample:
        weight = weight if np.any(sample[weight].values) else NO_WEIGHT
    notes += _weight_notes(weight, names)
    if not dialect.unit:
        notes += units.doubts(table.name, quantities, sample, options.unit)
    elif options.unit and options.unit.lower() != dialect.unit.lower():
        notes.append(f"--unit is not applied: this format is always in {dialect.unit}.")
    if repeats := grouping.repeats(objects, asked, sample):
        unused = listed(given_by(objects.pop(owner)) for owner in list(objects) if owner in repeats)
        notes.append(f"Not used, as other columns hold the same objects: {unused}.")
    made = list(grouping.groups(objects, dialect, sample, names))
    groups = grouping.for_kinds(
        [group for group in made if isinstance(group, Group)], options.kinds or (), sample
    )
    notes += [note for note in made if isinstance(note, str)]

    no_met = f"{table.name} {dialect.no_met}" if dialect.no_met else None
    origin = Origin(
        dialect.format,
        "detector",
        has_history=_has_history(objects, sample),
        no_met=None if missing else no_met or met.absence(table.name, names),
        notes=(*dict.fromkeys(notes), *dialect.notes),
        no_eta=tuple(sorted({"j" if g.kind == "b" else g.kind for g in groups if not g.has_eta})),
    )
    return Layout(
        origin,
        tuple(groups),
        missing,
        None if weight == NO_WEIGHT else weight,
        units.scales(quantities, dialect.unit or options.unit),
        dialect.repeats_leptons,
        dialect.b_among_jets,
    )


def _needed(owner: Owner, columns: Mapping[str, str]) -> dict[str, str]:
    """The columns of one owner, without those that others make needless."""
    has = columns.keys()
    needless = {"type"} if owner.kind not in ("l", "unnamed") else set()
    if owner.kind != "j":
        needless.add("btag")
    if owner == MET:
        needless |= {"eta", "pz", "mass", "energy", "lineage", "charge"}
    if "mass" in has or not has & {"eta", "pz"}:
        needless.add("energy")
    if "energy" in needless or not has >= {"px", "py", "pz", "energy"}:
        needless |= {"px", "py"} if has >= {"pt", "phi"} else set()
        needless |= {"pz"} if "eta" in has else set()
    return {quantity: name for quantity, name in columns.items() if quantity not in needless}


def _misfits(table: Table, columns: Mapping[str, str]) -> bool:
    """Whether the column that is named like a charge holds text, or is of other objects."""
    try:
        sample = _first_events(table, [columns["charge"], given_by(columns)])
    except InputError:
        return True
    return len({column.values.size for column in sample.values()}) > 1


def _sample(table: Table, quantities: Mapping[str, str], dialect: Dialect) -> Batch:
    """The first events of the columns whose meaning the format leaves open."""
    wanted = {"btag", "lineage"}
    if dialect.format == own.NAME or not dialect.unit:
        wanted |= {"pt", "px", "py", "phi", "weight"}
    columns = [
        asked_tag(column)[0] if quantity == "btag" else column
        for column, quantity in quantities.items()
        if quantity in wanted and column != NO_WEIGHT
    ]
    sample = _first_events(table, columns)
    # A type need not be a PDG id. In CMS's open data it is text that names a part of the detector.
    with suppress(InputError):
        sample |= _first_events(table, [c for c, q in quantities.items() if q == "type"])
    return sample


def _first_events(table: Table, columns: list[str]) -> dict[str, Column]:
    with suppress(CutShortError):
        for batch in table.batches(dict.fromkeys(columns), 0, _SAMPLE_EVENTS) if columns else ():
            return dict(batch)
    return {}


def _has_history(objects: Assignment, sample: Batch) -> bool:
    """Whether some object has ancestors, and no object that occurs lacks the column for them."""
    occur = [
        c for c in objects.values() if given_by(c) in sample and sample[given_by(c)].values.size
    ]
    return all("lineage" in columns for columns in occur) and any(
        np.any(sample[columns["lineage"]].values) for columns in occur
    )


def _weight_notes(weight: str, names: Sequence[str]) -> list[str]:
    if weight != NO_WEIGHT:
        rivals = [n for n in names if n != weight and (r := role_of(n)) and r.owner == EVENT]
        other = f" For {listed(rivals)}, add --column weight=NAME." if rivals else ""
        return [f"Weights are from {weight}.{other}"]
    likely = [name for name in names if "weight" in name.lower() or name.lower() in ("w", "wgt")]
    use = f"To use {listed(likely, 4)}, add --column weight=NAME."
    return [f"Every event has weight 1. {use}"] if likely else []
