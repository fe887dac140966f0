"""Formats that we know by their columns, but do not read unaided."""

import re
from collections.abc import Sequence

from invcount.readers.columns.names import column_option

_SCOUTING = {
    "e.pt": "ScoutingElectron_pt",
    "mu.pt": "ScoutingMuon(Vtx)?_pt",
    "j.pt": "ScoutingPFJet_pt",
    "met.pt": "ScoutingMET_pt",
}


def advice(names: Sequence[str]) -> str | None:
    """What the table is and what to give, to follow its name."""
    scouting = {
        ours: name
        for ours, theirs in _SCOUTING.items()
        for name in names
        if re.fullmatch(theirs, name)
    }
    if scouting:
        options = " ".join(column_option(*pair) for pair in scouting.items())
        return (
            "is scouting NanoAOD, whose objects are the trigger's and have a poorer resolution. "
            f"To read them, add {options}, and describe the resolution with --detector."
        )
    if any(name.endswith(".collectionID") for name in names):
        return (
            "is EDM4hep or another podio format, whose objects are links into other collections. "
            "Write their momenta and the missing momentum to a flat ntuple, as FCCAnalyses does, "
            "and give that; or give the generator's HepMC or LHE file."
        )
    return None
