"""From the columns of each owner to the objects that they stand for."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from invcount.readers.columns import tagging
from invcount.readers.columns.assignment import Assignment
from invcount.readers.columns.batch import Batch
from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.layout import Group, given_by
from invcount.readers.columns.names import Owner, collection_of, listed
from invcount.readers.columns.overlap import OVERLAP_RADIUS
from invcount.readers.columns.rules import HasId, Rule

_FLAVOURS = {"e": 11, "mu": 13, "tau": 15}


def repeats(objects: Assignment, asked: Collection[Owner], sample: Batch) -> set[Owner]:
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
    objects: Assignment, dialect: Dialect, sample: Batch, names: Sequence[str]
) -> Iterator[Group | str]:
    """The groups of the table, and among them the notes that say how they were made."""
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
        elif kind != "j" or any(other.kind == "b" for other in objects):
            yield group
        elif "btag" in given:
            rule, note = tagging.tag(owner, given["btag"], sample)
            yield from (replace(group, btag=rule), note)
        elif dialect.btag and _describes(dialect.btag, group):
            yield from (replace(group, btag=dialect.btag), f"b jets have {dialect.btag}.")
        else:
            yield from (group, tagging.untagged(names))
        tau_tag = dialect.tau_tag
        if kind == "j" and tau_tag and _describes(tau_tag, group) and Owner("tau") not in objects:
            yield Group("tau", columns, keep=tau_tag)
            yield f"Taus are the jets with {tau_tag}."
    if dialect.repeats_leptons:
        yield (
            "A jet, tau or photon is dropped when an electron or muon within "
            f"ΔR < {OVERLAP_RADIUS} carries over half of its p_T."
        )


def for_kinds(groups: Sequence[Group], kinds: Collection[str], sample: Batch) -> list[Group]:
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


def _by_flavour(group: Group, column: str | None, sample: Batch) -> Iterator[Group | str]:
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
