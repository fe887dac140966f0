"""The columns of a table that a first selection would cut on."""

import re
from collections.abc import Iterator, Mapping, Sequence

from invcount.readers.columns.names import collection_of, role_of

_TRIGGER = re.compile(r"(?i)^hlt_|^(?:pass_?)?trig(?!obj|conf|nav|dec)")
_ISOLATION = re.compile(r"(?i)iso|[pe]t(?:var)?cone")
_IDENTIFICATION = re.compile(r"(?i)(?:tight|medium|loose)_?(?:id)?$|cutbased$")
_NOT_OF_A_LEPTON = re.compile(
    r"(?i)^(?:hlt|l1|dst|flag|n?isotrack|trig|pass_?trig)|jet|photon|scalefactor"
)
# The unprescaled triggers on one lepton, which most analyses start from.
_USUAL_TRIGGERS = {
    "mu": re.compile(r"(?i)isomu2[47]$|trigm$"),
    "e": re.compile(r"(?i)ele(?:27|3[025])_wptight_gsf$|trige$"),
}
_WORDS = {"mu": "mu", "e": "el", "tau": "tau"}


def offered(names: Sequence[str], flavours: Sequence[str]) -> dict[str, list[str]]:
    """The columns for each purpose, with those for these kinds of lepton first."""

    def rank(name: str) -> tuple[bool, bool, bool, int]:
        is_usual = any(_USUAL_TRIGGERS[f].search(name) for f in flavours if f in _USUAL_TRIGGERS)
        fits = any(_WORDS[flavour] in collection_of(name) for flavour in flavours)
        return (
            not is_usual,
            not fits,
            not re.search(r"(?i)reliso0._all|tight|var$", name),
            len(name),
        )

    of_leptons = [name for name in names if not _NOT_OF_A_LEPTON.search(name) and _is_lepton(name)]
    found = {
        "trigger": filter(_TRIGGER.search, names),
        "charge": (
            n for n in of_leptons if _quantity(n) == "charge" or n.lower().endswith(".charge")
        ),
        "isolation": filter(_ISOLATION.search, of_leptons),
        "identification": filter(_IDENTIFICATION.search, of_leptons),
    }
    return {purpose: c for purpose, columns in found.items() if (c := sorted(columns, key=rank))}


def example_cuts(columns: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Cuts on the first column for each purpose, of which not all suit its type or its objects."""
    for use, (column, *_) in columns.items():
        name = column if re.fullmatch(r"[A-Za-z_][\w.]*", column, re.ASCII) else f"`{column}`"
        test = name + {"charge": " > 0", "isolation": " < 0.15"}.get(use, "")
        yield from (test, f"count({test}) > 0")


def _quantity(name: str) -> str | None:
    return role.quantity if (role := role_of(name)) else None


def _is_lepton(name: str) -> bool:
    """Whether the column is of a lepton, or of an object with no name, as ``iso_1`` is."""
    word = collection_of(name)
    is_bare = bool(re.fullmatch(r"q\d*|charge\d*", word) or _ISOLATION.search(word))
    return is_bare or bool(re.match(r"(?:analysis)?(?:mu|el|lep|tau)|[el]\d*$", word))
