"""What to tell the user about the missing momentum that a table has, or lacks."""

import re
from collections.abc import Mapping, Sequence

from invcount.readers.columns.assignment import is_momentum
from invcount.readers.columns.layout import given_by
from invcount.readers.columns.names import (
    column_option,
    listed,
    siblings,
    squeezed,
    without_counters,
)

_LIKE_MET = re.compile(r"met|miss", re.IGNORECASE)
_NEVER = re.compile(r"gen|tru(th|e)|fiducial|^(mc|lhe|hlt|l1|flag)", re.IGNORECASE)


def choice(met: Mapping[str, str], names: Sequence[str]) -> str:
    """A note on which columns were taken, and how to take the likeliest other."""
    note = f"Missing momentum is from {' and '.join(met[q] for q in _pair(met))}."
    others = [other for other in _candidates(names) if given_by(other) not in met.values()]
    others = [other for other in others if squeezed(given_by(other))[-2:] != "px" or "px" in met]
    return f"{note} For {given_by(others[0])}, add {_options(others[0])}." if others else note


def absence(table: str, names: Sequence[str]) -> str:
    """The error for a table with no recognised missing momentum."""
    message = (
        f"{table} has no missing momentum. Looked for MissingET.MET, MET_pt, PFMET_pt, MET and "
        "met_et, each with its phi, and for MET_px with MET_py."
    )
    if candidates := _candidates(names):
        best = candidates[0]
        return f"{message}\nIt has {given_by(best)}; to use that, add {_options(best)}"
    seen = f"It has {listed(near, 6)}. " if (near := _near(names)) else ""
    return (
        f"{message}\n{seen}Name the columns with --column met.pt=NAME --column met.phi=NAME, "
        "or use --observable mv, which needs none."
    )


def _near(names: Sequence[str]) -> list[str]:
    near = [name for name in names if _LIKE_MET.search(name) and not _NEVER.search(name)]
    return without_counters(near)


def _candidates(names: Sequence[str]) -> list[dict[str, str]]:
    """Pairs of columns that look like a reconstructed missing momentum, the likeliest first."""
    near = _near(names)[:200]
    candidates = []
    for name in sorted(near, key=lambda name: (not name.lower().startswith("puppi"), len(name))):
        if squeezed(name).endswith(("pt", "et", "px")):
            anchor = "px" if squeezed(name).endswith("px") else "pt"
            family = siblings(name, anchor, near) | {anchor: name}
            if is_momentum(family):
                candidates.append(family)
    return candidates


def _pair(columns: Mapping[str, str]) -> list[str]:
    return [quantity for quantity in ("pt", "phi", "px", "py") if quantity in columns]


def _options(columns: Mapping[str, str]) -> str:
    return " ".join(column_option(f"met.{q}", columns[q]) for q in _pair(columns))
