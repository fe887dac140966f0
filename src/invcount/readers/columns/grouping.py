"""From the columns of each owner to the objects that they stand for."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from invcount.readers.columns import tagging
from invcount.readers.columns.assignment import Assignment
from invcount.readers.columns.batch import ColumnBatch
from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.layout import Group, Layout, given_by
from invcount.readers.columns.names import Owner, collection_of, column_option, listed, role_of
from invcount.readers.columns.overlap import OVERLAP_RADIUS, Flat, is_among, is_mostly, joined, kept
from invcount.readers.columns.preview import Preview
from invcount.readers.columns.rules import HasId, Rule

_FLAVOURS = {"e": 11, "mu": 13, "tau": 15}
_DIRECTION = ("pt", "eta", "phi", "px", "py", "pz")
# Under one jet in a thousand is this near to a lepton by chance, so three in a table are no chance.
_REPEAT_RADIUS, _FEWEST_REPEATS = 0.1, 3

LEPTONS_REPEATED = (
    "A jet, tau or photon is dropped when an electron or muon within "
    f"ΔR < {OVERLAP_RADIUS} carries over half of its p_T."
)


def repeats(objects: Assignment, asked: Collection[Owner], sample: ColumnBatch) -> set[Owner]:
    """The owners that would list a particle a second time, or that are sums of others."""

    def gives_way(owner: Owner, other: Owner) -> bool:
        if owner.kind != other.kind:
            return owner.kind == "l" and other.kind in ("e", "mu")
        if owner.number is None:
            return not is_list(owner) and other.number in (0, 1)
        return other.number is None and is_list(other)

    def is_list(owner: Owner) -> bool:
        column = sample.get(given_by(objects[owner]))
        return column is None or column.counts is not None

    return {
        other if owner in asked else owner
        for owner, other in permutations(objects, 2)
        if gives_way(owner, other) and not (owner in asked and other in asked)
    }


def groups(
    objects: Assignment,
    dialect: Dialect,
    sample: ColumnBatch,
    names: Sequence[str],
    kinds: Collection[str] | None,
) -> Iterator[Group | str]:
    """The groups of the table, and among them the notes that say how they were made."""

    def is_wanted(kind: str) -> bool:
        return kinds is None or kind in kinds

    for owner, given in objects.items():
        columns = {q: column for q, column in given.items() if q not in ("type", "btag")}
        kind = "unnamed" if owner.kind == "l" else owner.kind
        group = Group(kind, columns, blank_is_absent=len(objects) > 1)
        if not group.has_eta:
            yield (
                f"There is no eta or pz beside {given_by(columns)}, so eta is set to 0. That "
                "serves only for m_T or m_T2 with one visible object for each parent."
            )
        if kind == "unnamed":
            yield from _by_flavour(group, given.get("type"), sample)
        elif kind != "j" or not is_wanted("j") or any(other.kind == "b" for other in objects):
            yield group
        elif "btag" in given:
            rule, note = tagging.tag(owner, given["btag"], sample)
            yield from (replace(group, btag=rule), note)
        elif dialect.btag and _describes(dialect.btag, group):
            yield from (replace(group, btag=dialect.btag), tagging.described(dialect.btag, sample))
        else:
            yield from (group, tagging.untagged(names))
        tau_tag = dialect.tau_tag
        if kind == "j" and tau_tag and _describes(tau_tag, group) and Owner("tau") not in objects:
            yield Group("tau", columns, keep=tau_tag)
            if is_wanted("tau"):
                yield f"Taus are the jets with {tau_tag}."


def beside_named(
    objects: Assignment, asked: Assignment, kinds: Collection[str] | None
) -> tuple[Assignment, list[str]]:
    """Once the user has said what one of the unnamed objects is, the others are not that.

    They are the one wanted kind that the table lacks, if there is just one, and else are not used.
    """
    unnamed = [owner for owner in objects if owner.kind == "unnamed" and owner not in asked]
    roles = (role_of(given_by(objects[o])) for o in asked if o in objects and o.kind != "unnamed")
    if not unnamed or not any(role and role.owner.kind == "unnamed" for role in roles):
        return objects, []
    named = {owner: columns for owner, columns in objects.items() if owner not in unnamed}
    present = {"j" if owner.kind == "b" else owner.kind for owner in named}
    if present & {"e", "mu", "l"}:
        # Both flavours are wanted for a lepton of either, so this does not ask for a second one.
        present |= {"e", "mu"}
    columns = [given_by(objects[owner]) for owner in unnamed]
    lacking = sorted(set(kinds or ()) - present - {"unnamed"})
    if len(lacking) == 1 or lacking == ["e", "mu"]:
        rest = {Owner(lacking[-1], owner.number): objects[owner] for owner in unnamed}
        return named | rest, [f"The object in {listed(columns)} is taken as {lacking[-1]}."]
    return named, [
        f"The object in {listed(columns)} is of no stated kind, and is not used. To use it, name "
        f"it, as in {column_option('tau.pt', columns[0])} or {column_option('mu2.pt', columns[0])}."
    ]


def dealt_out(groups: Sequence[Group]) -> list[str]:
    """A note for several objects of no stated kind, which the selection takes by their p_T."""
    columns = [given_by(group.columns) for group in groups if group.kind == "unnamed"]
    if len(columns) < 2:
        return []
    return [
        f"The objects in {listed(columns)} are of no stated kind, so the hardest is taken first, "
        "whichever column holds it. If they differ in kind, name them, as in "
        f"{column_option('mu.pt', columns[0])}."
    ]


def jets_repeat_leptons(layout: Layout, preview: Preview) -> bool:
    """Whether most of the first electrons and muons are among the jets too."""
    kinds = {group.kind for group in layout.groups if group.has_eta}
    if "j" not in kinds or kinds.isdisjoint(("e", "mu")):
        return False
    plain = [
        Group(
            g.kind,
            {q: c for q, c in g.columns.items() if q in _DIRECTION},
            g.keep,
            counter=g.counter,
            first_slot=g.first_slot,
        )
        for g in layout.groups
        if g.kind in ("j", "e", "mu")
    ]
    # Most tables are cleared by φ alone, which spares decompressing the other columns twice.
    if all("phi" in group.columns for group in plain) and not _share_phi(plain, preview):
        return False
    bare = Layout(layout.origin, tuple(plain), {}, None, layout.scales)
    if not (sample := preview.of(bare.needs())):
        return False
    found = bare.objects(sample, preview.table.name)
    leptons = joined([found[kind] for kind in ("e", "mu") if kind in found])
    jets = kept(found["j"], is_mostly(found["j"], leptons))
    repeated = np.count_nonzero(is_among(leptons, jets, _REPEAT_RADIUS))
    return bool(repeated >= _FEWEST_REPEATS and 2 * repeated > len(leptons["event"]))


def _share_phi(groups: Sequence[Group], preview: Preview) -> bool:
    """Whether many of the leptons have a jet at their φ."""
    if not (sample := preview.of(group.columns["phi"] for group in groups)):
        return False

    def directions(of_jets: bool) -> Flat:
        columns = [sample[g.columns["phi"]] for g in groups if (g.kind == "j") == of_jets]
        return joined(
            [
                {"event": c.owners(), "phi": c.values, "eta": np.zeros(c.values.size)}
                for c in columns
            ]
        )

    with np.errstate(all="ignore"):
        near = is_among(directions(False), directions(True), _REPEAT_RADIUS)
    # Empty slots count here, so the share asked for is lower than in the full test.
    return bool(3 * np.count_nonzero(near) > len(near))


def for_kinds(groups: Sequence[Group], kinds: Collection[str], sample: ColumnBatch) -> list[Group]:
    """Where a table names the jets or photons that are wanted, an unnamed object is the rest.

    Left unnamed, a lepton would stand in for the b jet of an event that lacks one.
    """
    occur = {g.kind for g in groups if (c := sample.get(given_by(g.columns))) and c.values.size}
    named = {kind for kind in ("j", "a") if kind in kinds and kind in occur}
    if not named:
        return list(groups)
    rest = [kind for kind in ("mu", "e", "tau", "a", "j") if kind in kinds and kind not in named]
    unnamed = [replace(g, kind=kind) for g in groups if g.kind == "unnamed" for kind in rest[:1]]
    return [group for group in groups if group.kind != "unnamed"] + unnamed


def _describes(rule: Rule, group: Group) -> bool:
    """Whether a format's tag is for these jets, which the user may have swapped for others."""
    return collection_of(rule.columns[0]) in map(collection_of, group.columns.values())


def _by_flavour(group: Group, column: str | None, sample: ColumnBatch) -> Iterator[Group | str]:
    ids = tuple(_FLAVOURS.values())
    if column is not None and column in sample and np.any(HasId(column, ids)(sample)):
        # Many ntuples store the id without its sign.
        if np.any(np.isin(-sample[column].values.astype(np.float64), ids)):
            group = replace(group, signed_id=column)
        for kind, pdg_id in _FLAVOURS.items():
            yield replace(group, kind=kind, keep=HasId(column, (pdg_id,)))
        yield f"Electrons, muons and taus are told by the PDG ids in {column}; the rest is unused."
    else:
        yield group
        yield (
            f"The object in {listed(group.columns.values())} is of no stated kind, so it stands "
            "for whichever one --visible names."
        )
