"""The running totals of a selection. Their size is bounded, and they add."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from operator import add
from typing import Any

import awkward as ak
import hist
import numpy as np

from invcount.errors import InputError
from invcount.readers.common.schema import LEFT_OUT, Origin, common_origin, origin_of
from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut
from invcount.selection.observables import OBSERVABLES, observe
from invcount.selection.preselection import find_preselection
from invcount.selection.selection import ENOUGH, FINITE, READ, Pairing, Selection
from invcount.spectra.binned import Hist
from invcount.spectra.groups import variances
from invcount.spectra.reservoir import BORROWED_EVENTS, Reservoir, fingerprints, shares
from invcount.spectra.weights import Request
from invcount.support.arrays import Floats

LOG_STEP = 0.002
FIRST_EDGE, LAST_EDGE = -2000, 6000
"""Every histogram has the edges exp(LOG_STEP · k) GeV, for k from FIRST_EDGE to LAST_EDGE."""

_MOST_NOTES = 20


@dataclass(frozen=True, eq=False)
class Reweighted:
    """A tally's sum of weights and histograms, with other weights."""

    sum_of_weights: float
    histograms: dict[str, Hist]

    def __add__(self, other: "Reweighted") -> "Reweighted":
        histograms = {name: each + other.histograms[name] for name, each in self.histograms.items()}
        return Reweighted(self.sum_of_weights + other.sum_of_weights, histograms)


@dataclass(frozen=True, eq=False)
class Tally:
    """All that is kept of a run of events."""

    name: str
    """The input that the run starts in."""
    selection: Selection
    origin: Origin
    pairing: Pairing | None
    """How objects were shared between two parents; None for one parent."""
    cutflow: dict[str, int]
    """Events left after each step."""
    unpaired: int
    spare: int
    sum_of_weights: float
    sum_of_squares: float
    histograms: dict[str, Hist]
    """One for each observable. Each event fills only one of them, so they are independent."""
    kept: Reservoir
    skipped: tuple[str, ...] = ()
    """Why inputs could not be read."""
    reweighted: tuple[Reweighted, ...] = ()
    """One for each reweighting that was requested."""

    @property
    def read(self) -> int:
        return self.cutflow[READ]

    @property
    def selected(self) -> int:
        return next(reversed(self.cutflow.values()))

    @property
    def reservoir(self) -> Candidates:
        """A fair sample of the selected, paired events, in random order."""
        return self.kept.candidates

    @cached_property
    def preselection(self) -> tuple[Cut, ...]:
        """Cuts that were made before the input was written, as its sharp edges show."""
        examples = self.reservoir[:BORROWED_EVENTS]
        return find_preselection(examples, self.selection.visible, self.selection.cuts)

    @property
    def warnings(self) -> list[str]:
        skipped = [
            f"An unreadable input was skipped: {reason} Mend it, or allow for the missing events."
            for reason in self.skipped
        ]
        return [*skipped, *self.origin.warnings, *_warnings(self)]

    @classmethod
    def of(cls, events: ak.Array, request: Request, name: str) -> "Tally":
        """The totals of one chunk of the input called `name`."""
        selection = request.selection
        selected = selection.apply(events)
        candidates = selected.candidates
        hashes = fingerprints(candidates)
        group = ak.to_numpy(events["group"])[selected.rows] if "group" in events.fields else None
        # Each event fills one observable, so that the histograms are independent.
        count, histograms = len(selection.observables), dict[str, Hist]()
        share = (
            shares(hashes if group is None else group.astype(np.uint64), count)
            if count > 1
            else None
        )
        others = request.weights(events, selected.rows, name)
        reweighted = tuple(Reweighted(float(each.sum()), {}) for each in others)
        for index, observable in enumerate(selection.observables):
            chosen: Any = slice(None) if count == 1 else share == index
            part = candidates[chosen]
            values = observe(observable, part, selection.visible)
            targets = [histograms, *(each.histograms for each in reweighted)]
            for target, weight in zip(targets, [part.weight, *others[:, chosen]], strict=True):
                target[observable] = filled(observable, values, weight)
                if group is not None:
                    squares = [variances(weight, group[chosen], row) for row in values]
                    _set_variances(target[observable], values, np.concatenate(squares))
        weight = candidates.weight
        return cls(
            name=name,
            selection=selection,
            origin=origin_of(events),
            pairing=selected.pairing,
            cutflow=selected.cutflow,
            unpaired=selected.unpaired,
            spare=selected.spare,
            sum_of_weights=float(weight.sum()),
            sum_of_squares=float(np.sum(weight**2 if group is None else variances(weight, group))),
            histograms=histograms,
            kept=Reservoir.of(candidates, hashes, others),
            reweighted=reweighted,
        )

    def __add__(self, other: "Tally") -> "Tally":
        if self.origin.level != other.origin.level:
            raise InputError(
                f"{self.name} has {self.origin.level}-level events and {other.name} has "
                f"{other.origin.level}-level ones. No template describes both: count them apart."
            )
        if self.pairing != other.pairing:
            raise InputError(
                f"Only some of the events in {self.name} and {other.name} have a generator "
                "history. Add --pairing min to pair them all in the same way."
            )
        origin = common_origin({self.origin: 1, other.origin: 1})
        return Tally(
            name=self.name,
            selection=self.selection,
            origin=replace(
                origin, notes=origin.notes[:_MOST_NOTES], warnings=origin.warnings[:_MOST_NOTES]
            ),
            pairing=self.pairing,
            cutflow={step: left + other.cutflow[step] for step, left in self.cutflow.items()},
            unpaired=self.unpaired + other.unpaired,
            spare=self.spare + other.spare,
            sum_of_weights=self.sum_of_weights + other.sum_of_weights,
            sum_of_squares=self.sum_of_squares + other.sum_of_squares,
            histograms={
                name: each + other.histograms[name] for name, each in self.histograms.items()
            },
            kept=self.kept + other.kept,
            reweighted=tuple(map(add, self.reweighted, other.reweighted)),
        )


def filled(observable: str, values: Floats, weight: Floats) -> Hist:
    """`values` has one row for each entry that an event makes."""
    axis = hist.axis.Regular(
        LAST_EDGE - FIRST_EDGE,
        math.exp(LOG_STEP * FIRST_EDGE),
        math.exp(LOG_STEP * LAST_EDGE),
        transform=hist.axis.transform.log,
        name=observable,
        label=OBSERVABLES[observable].label,
    )
    histogram = hist.Hist(axis, storage=hist.storage.Weight())
    return histogram.fill(values.ravel(), weight=np.tile(weight, len(values)))


def _set_variances(histogram: Hist, values: Floats, squares: Floats) -> None:
    summed: Hist = hist.Hist(*histogram.axes).fill(values.ravel(), weight=squares)
    bins: Any = histogram.view(flow=True)
    bins["variance"] = summed.values(flow=True)


def _warnings(tally: Tally) -> list[str]:
    warnings = []
    if dropped := tally.cutflow[READ] - tally.cutflow[FINITE]:
        warnings.append(
            f"{dropped:,} of {tally.cutflow[READ]:,} events were dropped for a momentum or weight "
            "that is not finite or not physical. If that is many, check how the input was written."
        )
    if tally.unpaired:
        way = "left in order of pT" if tally.origin.no_met else "paired by the smallest m_T2"
        warnings.append(
            f"In {tally.unpaired:,} events the history does not share the objects between two "
            f"parents as --visible does, and they were {way}. If that is many, check --visible "
            "or use --pairing min."
        )
    selected = tally.selected
    if tally.spare > selected / 5:
        warnings.append(
            f"{tally.spare / selected:.0%} of the selected events have a lepton that --visible "
            "leaves out. If it comes from the same decay, the count and what is said of neutrinos "
            "are wrong: add it to --visible. If it is soft or fake, --cut removes it."
        )
    idle = {step for (_, before), (step, left) in pairwise(tally.cutflow.items()) if left == before}
    for cut in tally.selection.cuts:
        counted = {inside.kind for part in cut.requirements for inside in part.reductions}
        if cut.text in idle and counted - {None, *tally.selection.visible.slots}:
            warnings.append(
                f"The cut {cut.text!r} removed no event. Check with `invcount inspect` that the "
                "input holds the objects that it is about."
            )
    return warnings


def why_empty(tally: Tally) -> str:
    cutflow, selection = tally.cutflow, tally.selection
    before, step = next(
        (before, step) for (_, before), (step, left) in pairwise(cutflow.items()) if not left
    )
    if step == FINITE:
        return (
            f"No event is left: all {before:,} have a momentum or weight that is not finite or "
            "not physical. `invcount inspect` shows which columns were read; --column sets them."
        )
    if step == ENOUGH:
        undecayed = " ".join(note for note in tally.origin.notes if note.endswith(LEFT_OUT))
        remedy = "`invcount inspect` shows which objects the input holds."
        if undecayed:
            remedy = f"{undecayed} Decay them in the generator."
        return (
            f"No event is left: none of {before:,} has the objects of --visible "
            f'"{selection.visible}". {remedy}'
        )
    return (
        f"No event is left: the cut {step!r} removed the last {before:,}. "
        "Loosen it or leave it out; momenta and masses are in GeV."
    )
