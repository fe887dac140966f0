"""Which column fills which role: by its name, or because ``--column`` says so."""

import difflib
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from invcount.errors import InputError
from invcount.events.columns.names import EVENT, MET, Owner, Role, role_of, squeezed
from invcount.events.columns.rules import Above, HasBits, Rule

Assignment = dict[Owner, dict[str, str]]
"""For each owner, its quantities and their columns."""

_POLAR = ("pt", "phi", "eta")
_CARTESIAN = ("px", "py", "pz")
_TAG_WITH_CUT = re.compile(r"(.+?)\s*(?:>\s*([-+]?(?:\d+\.?\d*|\.\d+))|&\s*(\d{1,9}))\s*")


def assign(
    table: str, names: Sequence[str], known: Iterable[tuple[str, Role]], user: Mapping[str, str]
) -> tuple[Assignment, list[str]]:
    """The columns of each owner and notes on the choices, from `known` roles and the `user`'s."""
    asked = _asked(table, names, user)
    taken = {column for columns in asked.values() for column in columns.values()}
    rivals: dict[Owner, dict[str, list[tuple[int, str]]]] = defaultdict(lambda: defaultdict(list))
    for column, role in known:
        if column not in taken:
            rivals[role.owner][role.quantity].append((role.rank, column))
    notes: list[str] = []
    if MET in rivals and MET not in asked:
        rivals[MET] = _one_met(rivals[MET])
    if EVENT in rivals and EVENT not in asked and len(weights := rivals[EVENT]["weight"]) > 1:
        notes.append(
            f"Several columns look like weights ({listed(name for _, name in weights)}); "
            "--column weight=NAME picks one."
        )
    assignment: Assignment = {}
    for owner in dict.fromkeys([*rivals, *asked]):
        chosen = asked.get(owner, {})
        found = _compatible(rivals.get(owner, {}), chosen)
        if owner == EVENT or is_momentum({*found, *chosen}):
            best = {q: _best(table, owner, q, found[q]) for q in found if q not in chosen}
            assignment[owner] = best | chosen
        elif chosen:
            example = "pt" if "phi" in {*found, *chosen} else "py" if "px" in chosen else "phi"
            raise InputError(
                f"{table}: {owner} needs both pt and phi, or both px and py. "
                f"Add --column {owner.option(example)}=NAME."
            )
    return assignment, notes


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


def siblings(column: str, quantity: str, names: Sequence[str]) -> dict[str, str]:
    """The columns named like this ``pt`` or ``px`` column, with another quantity in its place."""
    name = squeezed(column)
    at = name.rfind(quantity)
    before, after = (name[:at], name[at + len(quantity) :]) if at >= 0 else (name, "")
    if quantity == "pt" and at < 0 and name.endswith("metmet"):
        before = name.removesuffix("met")
    endings = {q: q for q in (*(_POLAR if quantity == "pt" else _CARTESIAN), "mass", "energy")}
    wanted = {
        before + text + after: q for text, q in (endings | {"m": "mass", "e": "energy"}).items()
    }
    return {wanted[squeezed(other)]: other for other in names if squeezed(other) in wanted}


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message."""
    names = [name if name.isprintable() and len(name) < 80 else repr(name[:40]) for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def column_option(name: str, column: str) -> str:
    """A ``--column`` option as it is typed in a shell."""
    return f"--column {shlex.quote(f'{name}={column}')}"


def _asked(table: str, names: Sequence[str], user: Mapping[str, str]) -> Assignment:
    asked: Assignment = defaultdict(dict)
    for name, text in user.items():
        role = role_of(name)
        if role is None:
            raise InputError(
                f"--column {name}={text}: {name!r} is not a name that can be set. Use an object "
                "(e, mu, l, tau, j, b, a, met), a dot and a quantity (pt, eta, phi, mass, px, py, "
                "pz, energy), or one of l.type, j.btag and weight."
            )
        column = asked_tag(text)[0] if role.quantity == "btag" else text
        found = _look_up(table, names, column, f"--column {name}={text}")
        asked[role.owner][role.quantity] = found + text[len(column) :]
    for owner, chosen in asked.items():
        for anchor in chosen.keys() & {"pt", "px"}:
            family = siblings(chosen[anchor], anchor, names)
            asked[owner] = {q: c for q, c in family.items() if c not in chosen.values()} | chosen
    return dict(asked)


def _look_up(table: str, names: Sequence[str], column: str, option: str) -> str:
    # uproot shows a Delphes leaf as Muon/Muon.PT.
    for same in (str, str.casefold, squeezed, lambda name: name.rpartition("/")[2]):
        matches = [name for name in names if same(name) == same(column)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{table} has several columns that {option} fits: {listed(matches)}.")
    near = difflib.get_close_matches(column, names, n=4)
    hint = f"The nearest are {listed(near)}." if near else f"It has {listed(names)}."
    raise InputError(f"{table} has no column {column!r}, which {option} asks for. {hint}")


def _compatible(
    found: Mapping[str, list[tuple[int, str]]], chosen: Mapping[str, str]
) -> dict[str, list[tuple[int, str]]]:
    """Leave out what would override the user's choice of coordinates."""
    overriding = {
        "pt": ("px", "py"),
        "phi": ("px", "py"),
        "eta": ("pz",),
        "mass": ("energy",),
        "px": ("pt", "phi"),
        "py": ("pt", "phi"),
    }
    return {q: c for q, c in found.items() if chosen.keys().isdisjoint(overriding.get(q, ()))}


def _one_met(
    found: Mapping[str, list[tuple[int, str]]],
) -> dict[str, list[tuple[int, str]]]:
    """The best complete flavour of missing momentum, so that two are never mixed."""
    flavours: dict[int, dict[str, list[tuple[int, str]]]] = defaultdict(lambda: defaultdict(list))
    for quantity, columns in found.items():
        for rank, column in columns:
            flavours[rank // 2][quantity].append((rank, column))
    complete = [flavours[rank] for rank in sorted(flavours) if is_momentum(flavours[rank])]
    return complete[0] if complete else {}


def _best(table: str, owner: Owner, quantity: str, rivals: list[tuple[int, str]]) -> str:
    best = [column for rank, column in rivals if rank == min(rivals)[0]]
    if len(best) > 1:
        name = "weight" if owner == EVENT else owner.option(quantity)
        remedy = (
            f"Choose one, as in {column_option(name, best[0])}."
            if len(set(best)) > 1
            else "Rename one of them."
        )
        raise InputError(
            f"{table} has several columns that could be {name}: {listed(best)}. {remedy}"
        )
    return best[0]
