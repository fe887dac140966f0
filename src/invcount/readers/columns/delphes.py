"""The leaves of a Delphes tree."""

from collections.abc import Collection

from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.names import EVENT, MET, Owner, Role
from invcount.readers.columns.rules import HasBits

_BRANCHES = {"Electron": "e", "Muon": "mu", "Photon": "a", "Jet": "j"}
_LEAVES = {"PT": "pt", "Eta": "eta", "Phi": "phi", "Charge": "charge"}
_ROLES = {
    **{
        f"{branch}.{leaf}": Role(Owner(kind), quantity)
        for branch, kind in _BRANCHES.items()
        for leaf, quantity in _LEAVES.items()
    },
    "Jet.Mass": Role(Owner("j"), "mass"),
    "MissingET.MET": Role(MET, "pt"),
    "MissingET.Phi": Role(MET, "phi"),
    "Event.Weight": Role(EVENT, "weight"),
}


def dialect(names: Collection[str]) -> Dialect | None:
    """The Delphes conventions, if these are its leaves."""
    if not any(name in names for name in _ROLES if name.endswith((".PT", ".MET"))):
        return None
    # Each bit of a tag is one working point of the card, and bit 0 is its default.
    return Dialect(
        "delphes",
        roles={name: role for name, role in _ROLES.items() if name in names},
        unit="GeV",
        btag=HasBits("Jet.BTag", 1) if "Jet.BTag" in names else None,
        tau_tag=HasBits("Jet.TauTag", 1) if "Jet.TauTag" in names else None,
    )
