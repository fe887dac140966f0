"""Our own events, as `invcount.read` gave them or as the user has since changed or saved them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.names import role_of
from invcount.readers.common.schema import STORED_KINDS, Origin

NAME = "invcount"
_FIELDS = (*STORED_KINDS, "b", "met", "weight")


def dialect(names: Collection[str]) -> Dialect | None:
    """Our own conventions, if these are our fields. Fields that the user added are left alone."""
    if not any(f"{kind}.lineage" in names for kind in STORED_KINDS):
        return None
    ours = sorted(name for name in names if name.partition(".")[0] in _FIELDS)
    roles = {name: role for name in ours if (role := role_of(name))}
    return Dialect(NAME, roles=roles, unit="GeV", b_among_jets=True)


def restored(found: Origin, attrs: Mapping[str, Any]) -> Origin:
    """The origin in `attrs`, less what the columns no longer bear out. With none, `found`."""
    try:
        stored = Origin(**attrs["origin"])
        notes = tuple(map(str, stored.notes))
        warnings = tuple(map(str, stored.warnings))
        no_eta = tuple(sorted({*map(str, stored.no_eta), *found.no_eta}))
    except (KeyError, TypeError):
        return found
    if stored.level not in ("parton", "particle", "detector"):
        return found
    return replace(
        stored,
        has_history=stored.has_history and found.has_history,
        no_met=found.no_met and (stored.no_met or found.no_met),
        notes=notes,
        no_eta=no_eta,
        kept=found.kept,
        warnings=warnings,
        taken=found.taken,
        cross_section=None,
        stated_sum=str(stored.stated_sum),
    )
