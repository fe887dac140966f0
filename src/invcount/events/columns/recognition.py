"""Working out the layout of a table from the names of its columns and its first rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount.errors import InputError
from invcount.events.columns import delphes, nanoaod, physlite, tagging, units
from invcount.events.columns.assignment import (
    Assignment,
    asked_tag,
    assign,
    column_option,
    is_momentum,
    listed,
    siblings,
)
from invcount.events.columns.batch import Batch, Table
from invcount.events.columns.dialect import Dialect
from invcount.events.columns.layout import Group, Layout, TableSource
from invcount.events.columns.names import (
    EVENT,
    MET,
    Owner,
    is_generator_level,
    role_of,
    squeezed,
)
from invcount.events.columns.overlap import OVERLAP_RADIUS
from invcount.events.columns.rules import HasId
from invcount.events.formats.source import ReadOptions
from invcount.events.schema import Origin

DIALECTS = (delphes, physlite, nanoaod)
_SAMPLE_EVENTS = 1000
_FLAVOURS = {"e": 11, "mu": 13, "tau": 15}


def recognise(table: Table, names: Sequence[str], format: str, options: ReadOptions) -> TableSource:
    """A source for the table with these columns. `format` names it unless a dialect fits."""
    units.check_unit(options.unit)
    if not names:
        return TableSource(table, Layout(Origin(format, "detector"), (), {}, None))
    unique = set(names)
    dialect = next(filter(None, (module.dialect(unique) for module in DIALECTS)), Dialect(format))
    if dialect.roles is None:
        known = [(name, role) for name in names if (role := role_of(name))]
    else:
        known = list(dialect.roles.items())
    assignment, notes = assign(table.name, names, known, options.columns)
    weight = assignment.pop(EVENT, {}).get("weight")
    assignment = {owner: _coordinates(columns) for owner, columns in assignment.items()}
    met = {q: c for q, c in assignment.pop(MET, {}).items() if q in ("pt", "phi", "px", "py")}
    if not assignment and not (met and dialect.unit) and table.entries != 0:
        raise InputError(
            f"{table.name} has no columns that we recognise as a visible object, such as Muon_pt "
            f"and Muon_phi, or px and py. It has {listed(names, 30)}. Name them, as in "
            "--column mu.pt=NAME --column mu.eta=NAME --column mu.phi=NAME."
        )
    jets = assignment.get(Owner("j"))
    if jets and "btag" not in jets and (tagger := tagging.known_tagger(names)):
        jets["btag"] = tagger

    quantities = {c: q for columns in (*assignment.values(), met) for q, c in columns.items()}
    sample = _sample(table, quantities, dialect)
    if not dialect.unit:
        notes += units.doubts(table.name, quantities, sample, options.unit)
    elif options.unit and options.unit.lower() != dialect.unit.lower():
        notes.append(f"--unit is not applied: this format is always in {dialect.unit}.")
    groups = _groups(_without_repeats(assignment, sample, notes), dialect, sample, notes)
    if any(group.kind == "j" for group in groups) and not any(
        group.kind == "b" or group.btag or "b-tagged" in "".join(notes) for group in groups
    ):
        notes.append(tagging.untagged(names))

    lineages = [sample[c].values for c, q in quantities.items() if q == "lineage" and c in sample]
    origin = Origin(
        dialect.format,
        "detector",
        has_history=any(np.any(values) for values in lineages),
        no_met=None if met else _no_met(table.name, names, dialect),
        notes=(*_met_and_weight(met, weight, names), *dict.fromkeys(notes), *dialect.notes),
    )
    scales = units.scales(quantities, dialect.unit or options.unit)
    layout = Layout(origin, tuple(groups), met, weight, scales, dialect.repeats_leptons)
    return TableSource(table, layout.only(options.kinds))


def _coordinates(columns: Mapping[str, str]) -> dict[str, str]:
    """The columns of one owner, without those that others make needless."""
    polar = columns.keys() >= {"pt", "phi"}
    needless = set() if polar else {"pt", "phi"}
    longitudinal = columns.keys() & {"eta", "pz"}
    if "mass" in columns or not longitudinal:
        needless.add("energy")
    if "energy" in needless or not columns.keys() >= {"px", "py", "pz", "energy"}:
        needless |= {"px", "py"} if polar else set()
        needless |= {"pz"} if "eta" in columns else set()
    return {quantity: name for quantity, name in columns.items() if quantity not in needless}


def _sample(table: Table, quantities: Mapping[str, str], dialect: Dialect) -> Batch:
    """The first events of the columns whose meaning the format leaves open."""
    wanted = ("btag", "type", *(() if dialect.unit else ("pt", "px", "py", "phi", "lineage")))
    columns = [
        asked_tag(column)[0] if quantity == "btag" else column
        for column, quantity in quantities.items()
        if quantity in wanted
    ]
    return next(iter(list(table.batches(columns, 0, _SAMPLE_EVENTS))), {}) if columns else {}


def _without_repeats(assignment: Assignment, sample: Batch, notes: list[str]) -> Assignment:
    """Drop owners that would list a particle a second time, or that are sums of others."""
    kinds = {owner.kind for owner in assignment}
    dropped = set()
    for owner, columns in assignment.items():
        numbered = {other for other in assignment if other.kind == owner.kind and other != owner}
        if owner.number is None and numbered:
            first = sample.get(columns.get("pt") or columns["px"])
            if first and first.counts is not None:
                dropped |= numbered
            elif any(other.number in (0, 1) for other in numbered):
                dropped.add(owner)
        if owner.kind == "l" and kinds & {"e", "mu"}:
            dropped.add(owner)
    if dropped:
        unused = (
            columns.get("pt") or columns["px"] for o, columns in assignment.items() if o in dropped
        )
        notes.append(f"Not used, as other columns hold the same objects: {listed(unused)}.")
    return {owner: columns for owner, columns in assignment.items() if owner not in dropped}


def _groups(
    assignment: Assignment, dialect: Dialect, sample: Batch, notes: list[str]
) -> list[Group]:
    groups = []
    for owner, given in assignment.items():
        columns = {q: column for q, column in given.items() if q not in ("type", "btag")}
        kind = "unnamed" if owner.kind == "l" else owner.kind
        group = Group(kind, columns, blank_is_absent=len(assignment) > 1)
        if not columns.keys() & {"eta", "pz"}:
            notes.append(
                f"There is no eta or pz beside {next(iter(columns.values()))}, so eta is set to 0. "
                "That serves only for m_T or m_T2 with one visible object for each parent."
            )
        if kind == "j" and "btag" in given:
            rule, note = tagging.tag(owner, given["btag"], sample)
            group = replace(group, btag=rule)
            notes.append(note)
        elif kind == "j" and dialect.btag:
            group = replace(group, btag=dialect.btag)
            notes.append(f"b jets have {dialect.btag}.")
        if kind == "j" and dialect.tau_tag and Owner("tau") not in assignment:
            groups.append(Group("tau", columns, keep=dialect.tau_tag))
            notes.append(f"Taus are the jets with {dialect.tau_tag}.")
        if kind == "unnamed" and _holds_flavours(sample, flavour := given.get("type", "")):
            groups += [
                replace(group, kind=lepton, keep=HasId(flavour, (pdg,)))
                for lepton, pdg in _FLAVOURS.items()
            ]
            group = replace(group, keep=HasId(flavour, tuple(_FLAVOURS.values()), among=False))
            notes.append(f"Lepton flavours are the PDG ids in {flavour}.")
        elif kind == "unnamed":
            notes.append(
                f"The object in {listed(columns.values())} is of no stated kind, so it stands for "
                "whichever one --visible names."
            )
        groups.append(group)
    if dialect.repeats_leptons:
        notes.append(
            "A jet, tau or photon is dropped when an electron or muon within "
            f"ΔR < {OVERLAP_RADIUS} carries over half of its p_T."
        )
    return groups


def _holds_flavours(sample: Batch, column: str) -> bool:
    return column in sample and bool(np.any(HasId(column, tuple(_FLAVOURS.values()))(sample)))


def _met_and_weight(met: Mapping[str, str], weight: str | None, names: Sequence[str]) -> list[str]:
    notes = []
    if met:
        others = [c["pt" if "pt" in c else "px"] for c in _met_candidates(names)]
        others = [name for name in others if name not in met.values()]
        rest = (
            f" For {listed(others[:1])}, add {column_option('met.pt', others[0])}."
            if others
            else ""
        )
        notes.append(f"Missing momentum is from {' and '.join(met.values())}.{rest}")
    likely = [name for name in names if "weight" in name.lower() or name.lower() in ("w", "wgt")]
    if weight:
        notes.append(f"Weights are from {weight}.")
    elif likely:
        notes.append(
            f"Every event has weight 1. To use {listed(likely, 4)}, add --column weight=NAME."
        )
    return notes


def _met_candidates(names: Sequence[str]) -> list[dict[str, str]]:
    """Pairs of columns that look like a reconstructed missing momentum, the likeliest first."""
    likely = [
        n
        for n in names
        if ("met" in n.lower() or "miss" in n.lower()) and not is_generator_level(n)
    ]
    candidates = []
    for name in sorted(likely, key=lambda n: (not n.lower().startswith("puppi"), len(n))):
        ending = squeezed(name)
        if ending.endswith(("pt", "et", "px")):
            anchor = "px" if ending.endswith("px") else "pt"
            family = siblings(name, anchor, likely) | {anchor: name}
            if is_momentum(family):
                candidates.append(family)
    return candidates


def _no_met(table: str, names: Sequence[str], dialect: Dialect) -> str:
    if dialect.no_met:
        return f"{table} {dialect.no_met}"
    message = (
        f"{table} has no missing momentum. Looked for MissingET.MET, MET_pt, PFMET_pt, MET and "
        "met_et, each with its phi, and for MET_px with MET_py."
    )
    if candidates := _met_candidates(names):
        pair = ("pt", "phi") if "pt" in candidates[0] else ("px", "py")
        options = " ".join(column_option(f"met.{q}", candidates[0][q]) for q in pair)
        return f"{message}\nIt has {candidates[0][pair[0]]}; to use that, add {options}"
    near = [
        n
        for n in names
        if ("met" in n.lower() or "miss" in n.lower()) and not is_generator_level(n)
    ]
    seen = f"It has {listed(near, 6)}. " if near else ""
    return (
        f"{message}\n{seen}Name the columns with --column met.pt=NAME --column met.phi=NAME, "
        "or use --observable mv, which needs none."
    )
