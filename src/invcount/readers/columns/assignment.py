"""Which column fills which role: by its name, or because ``--column`` says so."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from invcount.errors import InputError
from invcount.readers.columns.names import (
    EVENT,
    MET,
    Owner,
    Role,
    collection_of,
    column_option,
    listed,
    look_up,
    role_of,
    siblings,
)
from invcount.readers.columns.rules import Above, HasBits, Rule

Assignment = dict[Owner, dict[str, str]]
"""For each owner, its quantities and their columns."""

NO_WEIGHT = "none"
_TAG_WITH_CUT = re.compile(r"([^<>&|]+?)\s*(?:>\s*([-+]?(?:\d+\.?\d*|\.\d+))|&\s*(\d{1,9}))\s*")
_DIRECTIONS = ({"pt", "eta", "phi"}, {"px", "py", "pz"})
# Polar columns are preferred, so they must give way when the user names Cartesian ones.
_GIVES_WAY = {"pt": {"px", "py"}, "phi": {"px", "py"}, "eta": {"pz"}, "mass": {"energy"}}


def asked_for(table: str, names: Sequence[str], user: Mapping[str, str]) -> Assignment:
    """The columns that ``--column`` names, and with each ``pt`` or ``px`` those named like it."""
    asked: Assignment = defaultdict(dict)
    for name, text in user.items():
        role = role_of(name)
        if role is None:
            raise InputError(
                f"--column {name}={text}: {name!r} is not a name that can be set. Use an object "
                "(e, mu, l, tau, j, b, a, met), a dot and a quantity (pt, eta, phi, mass, px, py, "
                "pz, energy, charge), or one of l.type, j.btag and weight."
            )
        column = asked_tag(text)[0] if role.quantity == "btag" else text
        if role.owner == EVENT and text.lower() == NO_WEIGHT:
            asked[EVENT]["weight"] = NO_WEIGHT
        else:
            found = look_up(table, names, column, f"--column {name}={text}")
            asked[role.owner][role.quantity] = found + text[len(column) :]
    for owner, chosen in asked.items():
        for anchor in chosen.keys() & {"pt", "px"}:
            family = siblings(chosen[anchor], anchor, names)
            asked[owner] = _beside(chosen, family) | chosen
    return dict(asked)


def assign(table: str, known: Sequence[tuple[str, Role]], asked: Assignment) -> Assignment:
    """The columns of each owner: those `asked` for, then the best of those with `known` roles."""
    roles = dict(known)
    # With mu.pt=pt, the rest of the unnamed object is the muon's too, and no second object.
    renamed = {
        roles[chosen[anchor]].owner: owner
        for owner, chosen in asked.items()
        for anchor in ("pt", "px")
        if chosen.get(anchor) in roles and roles[chosen[anchor]].owner != MET
    }
    displaced = set(renamed.values()) - set(renamed)
    rivals: dict[Owner, list[tuple[str, Role]]] = defaultdict(list)
    for column, role in known:
        if role.owner not in displaced:
            rivals[renamed.get(role.owner, role.owner)].append((column, role))
    if MET in rivals and MET not in asked:
        rivals[MET] = _one_met(rivals[MET])

    assignment: Assignment = {}
    for owner in dict.fromkeys([*rivals, *asked]):
        chosen = asked.get(owner, {})
        found = _beside(chosen, {role.quantity: column for column, role in rivals[owner]})
        if owner not in renamed.values() and any(chosen.keys() >= whole for whole in _DIRECTIONS):
            # The mass of Jet is not that of FatJet.
            words = set(map(collection_of, chosen.values()))
            found = {q: column for q, column in found.items() if collection_of(column) in words}
        if owner == EVENT or is_momentum({*found, *chosen}):
            assignment[owner] = {q: _best(table, owner, q, rivals[owner]) for q in found} | chosen
        elif chosen:
            pair = ("px", "py") if chosen.keys() & {"px", "py"} else ("pt", "phi")
            lacking = (owner.option(q) for q in pair if q not in {*found, *chosen})
            raise InputError(
                f"{table}: {owner} needs both pt and phi, or both px and py. "
                f"Add {' '.join(f'--column {name}=NAME' for name in lacking)}."
            )
    return assignment


def is_momentum(quantities: Iterable[str]) -> bool:
    """Whether these quantities fix a transverse momentum."""
    return {"pt", "phi"} <= set(quantities) or {"px", "py"} <= set(quantities)


def asked_tag(text: str) -> tuple[str, Rule | None]:
    """The column in ``NAME``, ``NAME>0.8`` or ``NAME&2``, and the test that follows it."""
    match = _TAG_WITH_CUT.fullmatch(text)
    if not match:
        return text, None
    column, threshold, mask = match.groups()
    return column, Above(column, float(threshold)) if threshold else HasBits(column, int(mask))


def _beside(chosen: Mapping[str, str], found: Mapping[str, str]) -> dict[str, str]:
    """The found columns that add to the chosen ones without overriding them."""
    return {
        quantity: column
        for quantity, column in found.items()
        if chosen.keys().isdisjoint({quantity, *_GIVES_WAY.get(quantity, ())})
        and column not in chosen.values()
    }


def _one_met(rivals: list[tuple[str, Role]]) -> list[tuple[str, Role]]:
    """The best complete flavour of missing momentum, so that two are never mixed."""
    for rank in sorted({role.rank for _, role in rivals}):
        flavour = [(column, role) for column, role in rivals if role.rank == rank]
        if is_momentum([role.quantity for _, role in flavour]):
            return flavour
    return []


def _best(table: str, owner: Owner, quantity: str, rivals: list[tuple[str, Role]]) -> str:
    ranked = [(role.rank, column) for column, role in rivals if role.quantity == quantity]
    best = [column for rank, column in ranked if rank == min(ranked)[0]]
    if len(best) > 1:
        name = owner.option(quantity)
        choose = f"Choose one, as in {column_option(name, best[0])}."
        remedy = choose if len(set(best)) > 1 else "Rename one of them."
        raise InputError(f"{table} has several columns for {name}: {listed(best)}. {remedy}")
    return best[0]
