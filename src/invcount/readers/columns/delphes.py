"""The leaves of a Delphes tree."""

from collections.abc import Collection

from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.names import (
    EVENT,
    Owner,
    Role,
    column_option,
    listed,
    without_counters,
)
from invcount.readers.columns.rules import HasBits

NAME = "delphes"

# In order of preference. The names after the first are those of the CMS Phase-II cards.
_BRANCHES = {
    "e": ("Electron", "ElectronTight", "ElectronMedium", "ElectronLoose", "ElectronCHS"),
    "mu": ("Muon", "MuonTight", "MuonMedium", "MuonLoose", "MuonTightCHS", "MuonLooseCHS"),
    "a": ("Photon", "PhotonTight", "PhotonMedium", "PhotonLoose", "PhotonCHS"),
    "j": ("Jet", "JetPUPPI"),
    "met": ("MissingET", "PuppiMissingET"),
}
_WORDS = {"e": "Electron", "mu": "Muon", "a": "Photon", "j": "Jet"}
_LEAVES = {"PT": "pt", "MET": "pt", "Eta": "eta", "Phi": "phi", "Mass": "mass", "Charge": "charge"}


def dialect(names: Collection[str]) -> Dialect | None:
    """The Delphes conventions, if these are its leaves."""
    stored = without_counters(
        sorted(n.rpartition(".")[0] for n in names if n.endswith((".PT", ".MET")))
    )
    chosen = {
        kind: branch
        for kind, branches in _BRANCHES.items()
        for branch in reversed(branches)
        if branch in stored
    }
    if not chosen:
        return None
    roles = {
        f"{branch}.{leaf}": Role(Owner(kind), quantity)
        for kind, branch in chosen.items()
        for leaf, quantity in _LEAVES.items()
    } | {"Event.Weight": Role(EVENT, "weight")}
    # Each bit of a tag is one working point of the card, and bit 0 is the first.
    btag, tau_tag = (f"{chosen.get('j')}.{leaf}" for leaf in ("BTag", "TauTag"))
    return Dialect(
        NAME,
        roles={name: role for name, role in roles.items() if name in names},
        unit="GeV",
        btag=HasBits(btag, 1) if btag in names else None,
        tau_tag=HasBits(tau_tag, 1) if tau_tag in names else None,
        # The cards with several muon collections have no UniqueObjectFinder.
        repeats_leptons=chosen.get("mu", "Muon") != "Muon",
        choices={kind: _choice(kind, chosen.get(kind), stored) for kind in _WORDS},
    )


def _choice(kind: str, branch: str | None, stored: list[str]) -> str:
    """A note on the other collections of this kind, where there are any."""
    word = _WORDS[kind]
    others = [b for b in stored if word.lower() in b.lower() and b != branch]
    others = [other for other in others if not other.startswith(("Gen", "EFlow", "Fat"))]
    taken = f"{word}s are from {branch}." if branch else f"No {word.lower()}s are read."
    if not others:
        return taken if branch not in (None, word) else ""
    option = column_option(f"{kind}.pt", f"{others[0]}.PT")
    return f"{taken} The file also has {listed(others, 6)}; for one of those, add {option}."
