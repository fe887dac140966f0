"""Working out the layout of a table from the names of its columns and its first rows."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns import (
    computed,
    counters,
    delphes,
    flags,
    foreign,
    grouping,
    keeping,
    met,
    nanoaod,
    numbering,
    own,
    physlite,
    rows,
    sums,
    tagging,
    units,
    weights,
)
from invcount.readers.columns.assignment import NO_WEIGHT, Assignment, asked_for, asked_tag, assign
from invcount.readers.columns.batch import ColumnBatch, InputTable
from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.layout import Group, Layout, given_by
from invcount.readers.columns.names import EVENT, MET, Owner, listed, role_of
from invcount.readers.columns.preview import Preview
from invcount.readers.columns.table_source import TableSource
from invcount.readers.common.bookkeeping import MASS_POINT
from invcount.readers.common.schema import Origin
from invcount.readers.common.source import ReadOptions

DIALECTS = (own, delphes, physlite, nanoaod)
_TITLES = {"e": "electrons", "mu": "muons", "tau": "taus", "j": "jets", "a": "photons"}


def source_of(
    table: InputTable,
    names: Sequence[str],
    format: str,
    options: ReadOptions,
    attrs: Mapping[str, Any] | None = None,
) -> TableSource:
    """A source for the table with these columns. `format` names it unless a dialect fits."""
    units.check_unit(options.unit)
    if not names:
        origin = Origin(format, "detector", kept=dict.fromkeys(options.keep))
        return TableSource(table, Layout(origin, (), {}, None))
    unique = set(names)
    dialect = next(filter(None, (module.dialect(unique) for module in DIALECTS)), Dialect(format))
    unapplied = _check_options(table.name, dialect, options)
    points = flags.mass_points(table, names, options.keep)
    false = flags.lacking(table.name, names, options.keep, options.late_flags)
    options = replace(options, keep=tuple(name for name in options.keep if name not in false))
    table, offered = computed.with_expressions(table, names, options.columns)
    reading = _Reading(
        table, names, dialect, options, asked_for(table.name, offered, options.columns)
    )
    layout = keeping.with_kept(reading.layout(), reading.preview, names, options.keep)
    if dialect.format == own.NAME:
        # The notes of a first reading would only describe our own fields.
        origin = own.restored(replace(layout.origin, format=format, notes=()), attrs or {})
        origin = replace(origin, notes=(*origin.notes, *unapplied))
        layout = replace(layout, origin=origin, group="group" if "group" in names else None)
    elif options.invisible:
        passed = (
            f"--invisible does not apply to {table.name}, whose missing momentum is final. "
            "Check that it already holds those particles."
        )
        origin = replace(layout.origin, warnings=(*layout.origin.warnings, passed))
        layout = replace(layout, origin=origin)
    layout = _with_flags(layout, table.name, false, points, options.borrowed)
    return TableSource(reading.preview.table, layout.only(options), options.partial, tuple(names))


def _with_flags(
    layout: Layout, table: str, false: list[str], points: list[str], is_simulation: bool
) -> Layout:
    """With the flags that the table lacks as `false`, and what there is to say of its `points`."""
    origin = layout.origin
    lacks = f"{table} has no {listed(false)}, which counts as false there."
    said = [f"{lacks} Check that this is meant."] if false else []
    mixed = [flags.mixture_warning(table, points)] if points[1:] else []
    origin = replace(
        origin,
        kept={**origin.kept, **dict.fromkeys(false)},
        # A simulation's notes are not shown.
        notes=(*origin.notes, *said * (not is_simulation)),
        warnings=(*origin.warnings, *mixed, *said * is_simulation),
        taken={**origin.taken, MASS_POINT: points[0]} if len(points) == 1 else origin.taken,
    )
    return replace(layout, origin=origin, false=tuple(false))


def _check_options(table: str, dialect: Dialect, options: ReadOptions) -> list[str]:
    """Refuse what cannot be obeyed. Our own events have been through these options already."""
    if dialect.format == own.NAME:
        given = {"--unit": options.unit not in (None, "GeV"), "--invisible": options.invisible}
        said = "is not applied again to events that invcount has read, which are in GeV."
        return [f"{option} {said}" for option, is_given in given.items() if is_given]
    if dialect.unit:
        units.check_agrees(options, dialect.unit, table)
    if options.invisible:
        options.refuse(
            f"{table} holds a missing momentum and no particles to add to it, so --invisible "
            "cannot apply. Drop it: it is for LHE and HepMC files."
        )
    return []


class _Reading:
    """The steps from a table's names to its layout, and the notes that they leave."""

    def __init__(
        self,
        table: InputTable,
        names: Sequence[str],
        dialect: Dialect,
        options: ReadOptions,
        asked: Assignment,
    ) -> None:
        self.name, self.names, self.dialect = table.name, names, dialect
        self.options, self.asked = options, asked
        self.preview = Preview(table)
        self.notes: list[str] = []
        # A kept column may bring in objects of any kind.
        self.kinds = None if options.keep else options.kinds

    def layout(self) -> Layout:
        dialect, is_own = self.dialect, self.dialect.format == own.NAME
        objects, missing, weight = self._columns()
        if not is_own:
            self._join_rows(objects, [*missing.values(), *{weight} - {NO_WEIGHT}])
        quantities = {c: q for columns in (*objects.values(), missing) for q, c in columns.items()}
        sample = self._sample(objects, quantities | {weight: "weight"})
        if is_own and sample and missing and np.all(np.isnan(sample[given_by(missing)].values)):
            missing = {}
        if missing:
            self.notes.append(met.choice(missing, self.names))
        weight = self._weight(weight)
        if not dialect.unit:
            self.notes += units.overruled(self.options, quantities, self.name)
            self.notes += units.doubts(self.name, quantities, sample, self.options.unit)
        groups = self._groups(objects, sample)

        no_met = f"{self.name} {dialect.no_met}" if dialect.no_met else None
        origin = Origin(
            dialect.format,
            "detector",
            has_history=_has_history(objects, sample),
            no_met=None if missing else no_met or met.absence(self.name, self.names),
            no_eta=tuple(
                sorted({"j" if g.kind == "b" else g.kind for g in groups if not g.has_eta})
            ),
            taken=dict(_taken(groups, weight, self.options.kinds)),
            stated_sum=listed(sums.sum_columns(self.names), 1),
        )
        layout = Layout(
            origin,
            tuple(groups),
            missing,
            None if weight == NO_WEIGHT else weight,
            units.scales(quantities, dialect.unit or self.options.unit),
            b_among_jets=dialect.b_among_jets,
            numbers=numbering.identifying(self.names, self.preview),
        )
        has_jets = self.kinds is None or not self.kinds.isdisjoint(("j", "tau", "a"))
        repeats = dialect.repeats_leptons or (
            has_jets and not is_own and grouping.jets_repeat_leptons(layout, self.preview)
        )
        notes = (*self.notes, *[grouping.LEPTONS_REPEATED] * (repeats and has_jets), *dialect.notes)
        origin = replace(origin, notes=tuple(dict.fromkeys(notes)), overlaps=repeats)
        return replace(layout, origin=origin, repeats_leptons=repeats)

    def _columns(self) -> tuple[Assignment, dict[str, str], str]:
        """The columns of each object, those of the missing momentum, and the weight."""
        role = role_of if self.dialect.roles is None else self.dialect.roles.get
        found = assign(self.name, [(n, r) for n in self.names if (r := role(n))], self.asked)
        weight = found.pop(EVENT, {}).get("weight", NO_WEIGHT)
        objects = {owner: _needed(owner, columns) for owner, columns in found.items()}
        for name in self.options.columns:
            asked = role_of(name)
            if asked and asked.owner != EVENT and asked.quantity not in objects[asked.owner]:
                raise InputError(
                    f"{self.name}: --column {name} would not be used, as {asked.owner} has no "
                    f"need of it beside {listed(objects[asked.owner].values())}. Drop it."
                )
        missing = objects.pop(MET, {})
        if not objects and self.preview.table.entries != 0:
            if advice := foreign.advice(self.names):
                raise InputError(f"{self.name} {advice}")
            raise InputError(
                f"{self.name} has no columns that we recognise as a visible object, such as "
                f"Muon_pt and Muon_phi, or px and py. It has {listed(self.names, 30)}. Name them, "
                "as in --column mu.pt=NAME --column mu.eta=NAME --column mu.phi=NAME."
            )
        for owner, columns in objects.items():
            if "charge" in columns and not (self.options.charge and self._is_charge(columns)):
                if self.options.charge and owner.option("charge") in self.options.columns:
                    continue
                del columns["charge"]
        objects, notes = grouping.beside_named(objects, self.asked, self.options.kinds)
        self.notes += notes
        return objects, missing, weight

    def _is_charge(self, columns: Mapping[str, str]) -> bool:
        """Whether the column that is named like a charge has a number for each of the objects."""
        if self.dialect.unit:
            return True
        anchor = self.preview.of([given_by(columns)]).get(given_by(columns))
        charge = self.preview.if_numbers(columns["charge"])
        return anchor is None or (charge is not None and charge.values.size == anchor.values.size)

    def _join_rows(self, objects: Assignment, of_event: list[str]) -> None:
        kept = [keeping.column_for(self.name, self.names, name) for name in self.options.keep]
        if table := rows.by_event(self.preview, self.names, objects, of_event, kept):
            self.preview = Preview(table)
            self.notes.append(f"Rows with the same {table.key[0]} are the particles of one event.")

    def _sample(self, objects: Assignment, quantities: Mapping[str, str]) -> ColumnBatch:
        """The first events of the columns whose meaning the format leaves open."""
        wanted = {"btag", "lineage"}
        if self.dialect.format == own.NAME or not self.dialect.unit:
            wanted |= {"pt", "px", "py", "phi", "weight"}
        columns = [
            asked_tag(column)[0] if quantity == "btag" else column
            for column, quantity in quantities.items()
            if quantity in wanted and column != NO_WEIGHT
        ]
        is_tagged = self.kinds is None or "j" in self.kinds
        jets = objects.get(Owner("j")) if is_tagged else None
        taggers = tagging.known_taggers(self.names, jets) if jets and "btag" not in jets else []
        if jets and self.dialect.format == delphes.NAME and self.dialect.btag:
            columns += self.dialect.btag.columns
        sample = dict(self.preview.of([*columns, *taggers]))
        if jets and taggers:
            jets["btag"] = tagging.first_filled(taggers, sample)
        # A type need not be a PDG id. In CMS's open data it is text naming a part of the detector.
        types = {c: self.preview.if_numbers(c) for c, q in quantities.items() if q == "type"}
        return sample | {name: column for name, column in types.items() if column is not None}

    def _weight(self, weight: str) -> str:
        is_asked = EVENT in self.asked
        is_plain = weight == NO_WEIGHT or (self.dialect.format == delphes.NAME and not is_asked)
        column = None if is_plain else self.preview.of([weight]).get(weight)
        # Recorded data keep the weight column of the simulation, filled with zeros.
        if not is_asked and not self.dialect.unit and column and not np.any(column.values):
            weight = NO_WEIGHT
        is_list = (
            column is not None and column.counts is not None and bool(np.any(column.counts > 1))
        )
        if is_list and weight not in self.names:
            raise InputError(
                f"{self.name}: --column weight={weight} has several values in one event. Take "
                "one of each list, as in Muon_sf[0]."
            )
        self.notes += weights.notes(weight, self.names, is_list)
        return weight

    def _groups(self, objects: Assignment, sample: ColumnBatch) -> list[Group]:
        if repeats := grouping.repeats(objects, self.asked, sample):
            unused = listed(given_by(objects.pop(o)) for o in list(objects) if o in repeats)
            self.notes.append(f"Not used, as other columns hold the same objects: {unused}.")
        named = {owner.kind for owner, columns in self.asked.items() if "pt" in columns}
        wanted = (self.options.kinds or self.dialect.choices.keys()) - named
        self.notes += [n for kind, n in self.dialect.choices.items() if n and kind in wanted]
        if any("btag" in c for c in self.asked.values()) and any(o.kind == "b" for o in objects):
            raise InputError(
                f"{self.name} lists its b jets, so --column j.btag cannot apply. Drop it."
            )
        made = list(grouping.groups(objects, self.dialect, sample, self.names, self.kinds))
        groups = [group for group in made if isinstance(group, Group)]
        self.notes += [note for note in made if isinstance(note, str)]
        if not self.dialect.unit:
            groups, notes = counters.with_counters(groups, objects, self.names, self.preview)
            self.notes += notes
        self.notes += grouping.dealt_out(groups)
        return grouping.for_kinds(groups, self.options.kinds or (), sample)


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


def _has_history(objects: Assignment, sample: ColumnBatch) -> bool:
    """Whether some object has ancestors, and no object that occurs lacks the column for them."""
    occur = [
        c for c in objects.values() if given_by(c) in sample and sample[given_by(c)].values.size
    ]
    return all("lineage" in columns for columns in occur) and any(
        np.any(sample[columns["lineage"]].values) for columns in occur
    )


def _taken(
    groups: Sequence[Group], weight: str, kinds: Collection[str] | None
) -> Iterator[tuple[str, str]]:
    """What the layout takes as each thing, with one word for all the usual names."""
    yield "weights", weight
    if any(group.kind == "unnamed" for group in groups):
        return
    for kind, title in _TITLES.items():
        if kinds is None or kind in kinds:
            own_groups = [g for g in groups if g.kind == kind or (g.kind, kind) == ("b", "j")]
            anchors = (given_by(group.columns) for group in own_groups)
            found = {"its usual columns" if role_of(anchor) else anchor for anchor in anchors}
            yield title, listed(sorted(found)) or "none"
            if tags := [str(group.btag) for group in own_groups if group.btag]:
                yield "b tags", tags[0]
