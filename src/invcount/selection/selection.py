"""From events in the common schema to paired candidates, with a cut flow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.kinematics.coordinates import px_py
from invcount.readers.common.schema import Origin, origin_of
from invcount.readers.common.source import ReadOptions
from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut, blaming
from invcount.selection.dense import satisfied
from invcount.selection.needs import least_jet_pt, with_masses
from invcount.selection.objects import (
    KIND,
    LARGEST_VALUE,
    ObjectTable,
    momenta_of,
    numbers,
    stored_kinds,
)
from invcount.selection.observables import OBSERVABLES, check_observable
from invcount.selection.pairing import assignments, pair_by_mt2, pair_by_truth
from invcount.selection.requirement import Requirement
from invcount.selection.surroundings import Surroundings
from invcount.selection.variables import COLUMN, MET
from invcount.selection.visible import COVERS, LEPTONS, Visible, held_by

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
    rows: NDArray[np.intp]
    """The place of each selected event in the chunk."""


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
        if all(variable.owner != COLUMN for cut in self.cuts for variable in cut.variables):
            self._check_filters(self.cuts)
        if self.pairing not in (None, "truth", "min"):
            raise InputError(f"There is no pairing {self.pairing!r}. Use truth or min.")
        assignments(self.visible)  # refuses too many before any file is read

    def reading(self, options: ReadOptions) -> ReadOptions:
        """The options that read what this selection needs, and no more."""
        variables = [variable for cut in self.cuts for variable in cut.variables]
        named = (variable.owner for variable in variables if variable.owner in COVERS)
        columns = (variable.attribute for variable in variables if variable.owner == COLUMN)
        parts = [part for cut in self.cuts for part in cut.requirements]
        return replace(
            options,
            kinds=stored_kinds([*self.visible.slots, *named]),
            keep=tuple(dict.fromkeys([*options.keep, *columns])),
            charge=any(variable.attribute == "charge" for variable in variables),
            masses=with_masses(self.visible, parts),
            least_jet_pt=least_jet_pt(self.visible, parts),
        )

    def apply(self, events: ak.Array) -> Selected:
        """Choose, pair and cut. The events were read with the options of `reading`."""
        origin = origin_of(events)
        pairing, cuts = self._pairing_for(origin), self._cuts_for(origin)
        self._check_eta(origin)
        table = ObjectTable(events, self.visible)
        self._check_flavour_cuts(table)
        truth = pairing == "truth"
        weight = numbers(events, "weight")
        met_pt, met_phi = numbers(events, MET, "pt"), numbers(events, MET, "phi")

        keep = table.finite() & (np.abs(weight) < LARGEST_VALUE)
        if origin.no_met is None:
            keep &= (met_pt >= 0) & (met_pt < LARGEST_VALUE) & np.isfinite(met_phi)
        cutflow = {READ: len(events), FINITE: int(keep.sum())}
        keep &= table.enough(descendants_first=truth)
        cutflow[ENOUGH] = int(keep.sum())
        for cut in cuts:
            if parts := list(filter(self._narrows_the_choice, cut.requirements)):
                with blaming(cut.text):
                    for part in parts:
                        table.require(part)
                keep &= table.enough(descendants_first=truth)
                whole = len(parts) == len(cut.requirements)
                cutflow[cut.text if whole else f"{cut.text} (objects)"] = int(keep.sum())

        slots, rows = table.hardest(keep, descendants_first=truth), np.flatnonzero(keep)
        met = np.array(px_py(met_pt.take(rows), met_phi.take(rows)))
        kinds = np.array([slot[KIND] for slot in slots])
        candidates = Candidates(momenta_of(slots), kinds, met, weight.take(rows))
        unpaired = 0
        if truth:
            lineage = np.array([slot["lineage"] for slot in slots])
            candidates, unpaired = pair_by_truth(candidates, lineage, self.visible)
        else:
            candidates = pair_by_mt2(candidates, self.visible)

        filters = [part for cut in cuts for part in cut.requirements if self._is_filter(part)]
        around = Surroundings(table, keep, slots, candidates, filters)
        passes = np.ones(len(candidates), np.bool_)
        for cut in cuts:
            for part in (part for part in cut.requirements if not self._is_filter(part)):
                if part.is_about_the_decay(self.visible) and not part.reductions:
                    passes &= satisfied(candidates, self.visible, [part])
                else:
                    with blaming(cut.text):
                        passes &= around.satisfied(part)
                cutflow[cut.text] = int(passes.sum())
        rows = rows.compress(passes)
        spare = int(table.has_spare_lepton().take(rows).sum())
        selected = candidates if passes.all() else candidates[passes]
        return Selected(selected, cutflow, pairing, unpaired, spare, rows)

    def _narrows_the_choice(self, part: Requirement) -> bool:
        return part.filters_objects and bool(self.visible.slots_of(str(part.kind)))

    def _is_filter(self, part: Requirement) -> bool:
        """Whether it removes objects, and not events."""
        return part.filters_objects or not (part.kind is None or self.visible.slots_of(part.kind))

    def _cuts_for(self, origin: Origin) -> list[Cut]:
        """The cuts, with each column given to the objects that it describes in this input."""
        slots = self.visible.slots
        unnamed = next((kind for kind in slots if kind in LEPTONS), slots[0])
        owners = {name: unnamed if k == "unnamed" else k for name, k in origin.kept.items()}
        cuts = []
        for cut in self.cuts:
            with blaming(cut.text):
                cuts.append(Cut(cut.text, tuple(p.with_owners(owners) for p in cut.requirements)))
            cuts[-1].check(self.visible)
        self._check_filters(cuts)
        return cuts

    def _check_filters(self, cuts: Sequence[Cut]) -> None:
        """Refuse a cut on each object of a kind that nothing chooses, counts or picks from."""
        parts = [part for cut in cuts for part in cut.requirements]
        used = {inside.kind for part in parts for inside in part.reductions}
        used |= {v.owner for part in parts for v in part.variables if v.rank is not None}
        held = {each for kind in used & set(COVERS) for each in held_by(str(kind))}
        for cut in cuts:
            for part in cut.requirements:
                if (kind := part.kind) is None or self.visible.slots_of(kind):
                    continue
                start = f'The cut {cut.text!r} does not suit --visible "{self.visible}":'
                if not held & set(COVERS[kind]):
                    raise InputError(
                        f"{start} no {kind} is chosen or counted, so it would do nothing. To ask "
                        f'for one, write "count({kind}.pt > 30) > 0"; for a veto, end it with == 0.'
                    )
                others = [v for v in part.variables if not v.is_each]
                if part.reductions or any(
                    v.owner in OBSERVABLES
                    or (v.owner in COVERS and (v.rank or 0) >= self.visible.certain(v.owner))
                    for v in others
                ):
                    raise InputError(
                        f"{start} a cut on each {kind} can use only the chosen objects, the MET "
                        "and columns. Move it inside the count or the sum."
                    )

    def _pairing_for(self, origin: Origin) -> Pairing | None:
        if self.pairing == "truth" and not origin.has_history:
            raise InputError(
                f"--pairing truth needs a generator history, and this {origin.format} input has "
                "none. Use --pairing min."
            )
        pairing: Pairing = self.pairing or ("truth" if origin.has_history else "min")
        if origin.no_met is not None:
            used = {*self.observables, *(v.owner for cut in self.cuts for v in cut.variables)}
            if used & {"met", *(name for name, each in OBSERVABLES.items() if each.is_transverse)}:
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
            owners = {owner for part in cut.requirements for owner in part.needing_eta}
            covered = {kind for owner in owners for kind in COVERS[owner]}
            # A cut on muons leaves electrons alone, even in a slot for either.
            chosen = {kind for slot in self.visible.slots for kind in COVERS[slot]}
            uses[f"the cut {cut.text!r}"] = covered & chosen or covered
        for use, kinds in uses.items():
            if kinds and (lacking := sorted(stored_kinds(kinds) & set(origin.no_eta))):
                kind = lacking[0]
                name, what = ("l", "its unnamed object") if kind == "unnamed" else (kind, kind)
                raise InputError(
                    f"This {origin.format} input has no eta or pz for {what}, and {use} needs it. "
                    f"Name the column with --column {name}.eta=NAME. Without one, only m_T or "
                    "m_T2 with one visible object for each parent and no cut on eta can be fitted."
                )

    def _check_flavour_cuts(self, table: ObjectTable) -> None:
        if table.has_unnamed and "e" not in self.visible.slots:
            for cut in self.cuts:
                if any(variable.owner == "e" for variable in cut.variables):
                    raise InputError(
                        f"The cut {cut.text!r} is on electrons, but the input does not say what "
                        "its objects are. Write l for e in the cut, or e for l in --visible."
                    )
