"""The branches of CMS NanoAOD, flat (``Muon_pt``) or nested (``Muon.pt``)."""

from collections.abc import Collection

from invcount.readers.columns.dialect import Dialect

_COLLECTIONS = ("Electron", "Muon", "Tau", "Photon", "Jet")
# Many ntuples borrow NanoAOD's names. Those that also have these have its overlaps too.
_MARKS = ("Jet_area", "Jet_rawFactor", "Jet_jetId", "Jet_puId", "Muon_jetIdx", "Electron_jetIdx")


def dialect(names: Collection[str]) -> Dialect | None:
    """The NanoAOD conventions, if these are its branches."""
    flat = {name.replace(".", "_") for name in names}
    if flat.isdisjoint(f"{collection}_pt" for collection in _COLLECTIONS):
        return None
    if flat.isdisjoint(_MARKS):
        return Dialect("nanoaod") if flat & {"MET_pt", "PFMET_pt", "luminosityBlock"} else None
    return Dialect(
        "nanoaod",
        repeats_leptons=True,
        notes=("No trigger, identification or isolation requirement is applied.",),
    )
