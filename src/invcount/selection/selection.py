"""From events in the common schema to paired candidates, with a cut flow."""

from dataclasses import dataclass
from typing import Literal

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.readers.common.schema import Origin, origin_of
from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Condition, Cut, satisfied
from invcount.selection.objects import LARGEST_VALUE, Pool, column, stored_kinds
from invcount.selection.observables import OBSERVABLES, check_observable
from invcount.selection.pairing import assignments, pair_by_mt2, pair_by_truth
from invcount.selection.visible import COVERS, Visible

Pairing = Literal["truth", "min"]

READ, FINITE, ENOUGH = "read", "finite values", "enough objects"
"""The steps that open every cut flow."""


@dataclass(frozen=True)
class Selected:
    """What a selection leaves of one chunk of events."""

    candidates: Candidates
    cutflow: dict[str, int]
    pairing: Pairing | None
    """None for one parent."""
    unpaired: int
    """Events that their history could not pair."""
    spare: int
    """Selected events with a lepton that is not among the visible objects."""


@dataclass(frozen=True)
class Selection:
    """Which objects to take from each event, and what to make of them."""

    visible: Visible
    observables: tuple[str, ...]
    cuts: tuple[Cut, ...] = ()
    pairing: Pairing | None = None
    """None stands for truth where the input has a history, and min where it has not."""

    def __post_init__(self) -> None:
        if not self.observables or len(set(self.observables)) < len(self.observables):
            raise InputError("Name at least one observable, and each only once.")
        for name in self.observables:
            check_observable(name, self.visible)
        for cut in self.cuts:
            cut.check(self.visible)
        if self.pairing not in (None, "truth", "min"):
            raise InputError(f"There is no pairing {self.pairing!r}. Use truth or min.")
        assignments(self.visible)  # refuses too many before any file is read

    def apply(self, events: ak.Array) -> Selected:
        """Choose, pair and cut."""
        origin = origin_of(events)
        pairing = self._pairing_for(origin)
        self._check_eta(origin)
        pool = Pool(events, self.visible)
        self._check_flavour_cuts(pool)
        weight = column(events, "weight")
        met = {name: column(events, "met", name) for name in ("pt", "phi")}

        keep = pool.finite() & (np.abs(weight) < LARGEST_VALUE)
        if origin.no_met is None:
            keep &= (met["pt"] >= 0) & (met["pt"] < LARGEST_VALUE) & np.isfinite(met["phi"])
        cutflow = {READ: len(events), FINITE: int(keep.sum())}

        filters: dict[str, list[Condition]] = {ENOUGH: []}
        filters |= {
            _object_step(cut): parts
            for cut in self.cuts
            if (parts := [part for part in cut.conditions if part.filters_objects])
        }
        for step, conditions in filters.items():
            for condition in conditions:
                pool.require(condition, met)
            picks = pool.hardest(keep, descendants_first=pairing == "truth")
            keep = picks.min(axis=0) >= 0
            cutflow[step] = int(keep.sum())

        picks, pt, phi = picks.compress(keep, axis=1), met["pt"][keep], met["phi"][keep]
        missing = np.stack([pt * np.cos(phi), pt * np.sin(phi)])
        candidates = Candidates(pool.momenta(picks), pool.kinds(picks), missing, weight[keep])
        unpaired = 0
        if pairing == "truth":
            candidates, unpaired = pair_by_truth(candidates, pool.lineage(picks), self.visible)
        else:
            candidates = pair_by_mt2(candidates, self.visible)

        spare = pool.has_spare_lepton()[keep]
        for cut in self.cuts:
            if conditions := [part for part in cut.conditions if not part.filters_objects]:
                passes = satisfied(candidates, self.visible, conditions)
                candidates, spare = candidates[passes], spare[passes]
                cutflow[cut.text] = len(candidates)
        return Selected(candidates, cutflow, pairing, unpaired, int(spare.sum()))

    def _pairing_for(self, origin: Origin) -> Pairing | None:
        if self.pairing == "truth" and not origin.has_history:
            raise InputError(
                f"--pairing truth needs a generator history, and this {origin.format} input has "
                "none. Use --pairing min."
            )
        pairing: Pairing = self.pairing or ("truth" if origin.has_history else "min")
        if origin.no_met is not None:
            used = {*self.observables, *(v.owner for cut in self.cuts for v in cut.variables)}
            if used & {"met", *(name for name, each in OBSERVABLES.items() if each.needs_met)}:
                raise InputError(origin.no_met)
            if pairing == "min" and len(assignments(self.visible)) > 1:
                raise InputError(f"Pairing by m_T2 needs the missing momentum. {origin.no_met}")
        return pairing if len(self.visible.legs) == 2 else None

    def _check_eta(self, origin: Origin) -> None:
        """The mass of several objects depends on their η, and so may a cut. Nothing else does."""
        if not origin.no_eta:
            return
        uses = {
            f'the mass of "{" ".join(leg)}"': set(leg) for leg in self.visible.legs if len(leg) > 1
        }
        for cut in self.cuts:
            owners = {v.owner for v in cut.variables if v.attribute == "eta"}
            covered = {kind for owner in owners for kind in COVERS[owner]}
            # A cut on muons leaves electrons alone, even in a slot for either.
            chosen = {kind for slot in self.visible.slots for kind in COVERS[slot]}
            uses[f"the cut {cut.text!r}"] = covered & chosen
        for use, kinds in uses.items():
            if kinds and (lacking := sorted(stored_kinds(kinds) & set(origin.no_eta))):
                kind = lacking[0]
                name, what = ("l", "its unnamed object") if kind == "unnamed" else (kind, kind)
                raise InputError(
                    f"This {origin.format} input has no eta or pz for {what}, and {use} needs it. "
                    f"Name the column with --column {name}.eta=NAME. Without one, only m_T or "
                    "m_T2 with one visible object for each parent and no cut on eta can be fitted."
                )

    def _check_flavour_cuts(self, pool: Pool) -> None:
        if pool.has_unnamed and "e" not in self.visible.slots:
            for cut in self.cuts:
                if any(variable.owner == "e" for variable in cut.variables):
                    raise InputError(
                        f"The cut {cut.text!r} is on electrons, but the input does not say what "
                        "its objects are. Write l for e in the cut, or e for l in --visible."
                    )


def _object_step(cut: Cut) -> str:
    """A cut on both objects and events takes two steps of the cut flow."""
    whole = all(condition.filters_objects for condition in cut.conditions)
    return cut.text if whole else f"{cut.text} (objects)"
