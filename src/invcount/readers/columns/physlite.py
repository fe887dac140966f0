"""The branches of ATLAS DAOD_PHYSLITE."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invcount.readers.columns.batch import ColumnBatch
from invcount.readers.columns.dialect import Dialect
from invcount.readers.columns.names import EVENT, Owner, Role

_CONTAINERS = {"Electrons": "e", "Muons": "mu", "TauJets": "tau", "Photons": "a", "Jets": "j"}
_VARIABLES = {"pt": "pt", "eta": "eta", "phi": "phi", "m": "mass", "charge": "charge"}
_ROLES = {
    **{
        f"Analysis{container}AuxDyn.{variable}": Role(Owner(kind), quantity)
        for container, kind in _CONTAINERS.items()
        for variable, quantity in _VARIABLES.items()
    },
    "EventInfoAuxDyn.mcEventWeights": Role(EVENT, "weight"),
}


@dataclass(frozen=True)
class _DL1d:
    """The DL1dv01 tagger. Its scores are in a longer list, which each jet links into."""

    columns: tuple[str, ...] = (
        "AnalysisJetsAuxDyn.btaggingLink.m_persIndex",
        *(f"BTagging_AntiKt4EMPFlowAuxDyn.DL1dv01_p{flavour}" for flavour in "bcu"),
    )
    charm_fraction: float = 0.018
    threshold: float = 2.456

    def __call__(self, batch: ColumnBatch) -> NDArray[np.bool_]:
        links, bottom, charm, light = (batch[column] for column in self.columns)
        rest = self.charm_fraction * charm.values + (1 - self.charm_fraction) * light.values
        tagged = np.append(bottom.values > np.exp(self.threshold) * rest, False)
        counts = np.bincount(bottom.owners(), minlength=bottom.events)
        event = links.owners()
        linked = (np.cumsum(counts) - counts)[event] + links.values
        return tagged[np.where(links.values < counts[event], linked, -1)]

    def __str__(self) -> str:
        return f"DL1dv01 > {self.threshold}, meant as the 77% point"


def dialect(names: Collection[str]) -> Dialect | None:
    """The PHYSLITE conventions, if these are its branches."""
    if not any(name in names for name in _ROLES if name.endswith(".pt")):
        return None
    return Dialect(
        "physlite",
        roles={name: role for name, role in _ROLES.items() if name in names},
        unit="MeV",
        btag=_DL1d() if all(column in names for column in _DL1d().columns) else None,
        repeats_leptons=True,
        no_met=(
            "has no final missing momentum. PHYSLITE stores only the MET_Core terms, to which "
            "ATLAS's METMaker adds the objects of each analysis. Write that result to an ntuple "
            "and name it with --column met.pt=NAME --column met.phi=NAME, or use --observable mv."
        ),
        notes=("No trigger, identification or isolation requirement is applied.",),
    )
