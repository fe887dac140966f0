"""The summary of an input that every later step sees. Its size does not grow with the input."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import hist

from invcount.errors import InputError
from invcount.readers.common.schema import Origin
from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut
from invcount.selection.observables import OBSERVABLES
from invcount.selection.preselection import find_preselection
from invcount.selection.selection import ENOUGH, FINITE, READ, Selection
from invcount.spectra.tally import FIRST_EDGE, LAST_EDGE, LOG_STEP, Tally
from invcount.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """The selected events of an input."""

    histograms: dict[str, "hist.Hist[Any]"]
    """One for each observable. Each event fills only one of them, so they are independent."""
    reservoir: Candidates
    """A fair sample of the selected, paired events, in random order."""
    read: int
    selected: int
    sum_of_weights: float
    sum_of_squares: float
    cutflow: dict[str, int]
    """Events left after each step."""
    origin: Origin
    pairing: str | None
    """How objects were shared between two parents; None for one parent."""
    warnings: list[str]
    preselection: tuple[Cut, ...]
    """Cuts that were made before the input was written, as its sharp edges show."""

    @classmethod
    def of(cls, tally: Tally, selection: Selection, warnings: list[str]) -> "Sample":
        """Close the totals of a whole input, adding to the warnings from reading it."""
        *_, selected = tally.cutflow.values()
        if not selected:
            raise InputError(_why_empty(tally.cutflow, selection))
        reservoir = tally.reservoir.candidates
        return cls(
            histograms={
                name: _histogram(name, bins)
                for name, bins in zip(selection.observables, tally.bins, strict=True)
            },
            reservoir=reservoir,
            read=tally.cutflow[READ],
            selected=selected,
            sum_of_weights=float(tally.weights[0]),
            sum_of_squares=float(tally.weights[1]),
            cutflow=tally.cutflow,
            origin=tally.origin,
            pairing=tally.pairing,
            warnings=[*warnings, *_warnings(tally)],
            preselection=find_preselection(reservoir, selection.visible, selection.cuts),
        )


def _histogram(name: str, bins: Floats) -> "hist.Hist[Any]":
    axis = hist.axis.Regular(
        LAST_EDGE - FIRST_EDGE,
        math.exp(LOG_STEP * FIRST_EDGE),
        math.exp(LOG_STEP * LAST_EDGE),
        transform=hist.axis.transform.log,
        name=name,
        label=OBSERVABLES[name].label,
    )
    histogram = hist.Hist(axis, storage=hist.storage.Weight())
    histogram[...] = bins.T
    return histogram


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
    *_, selected = tally.cutflow.values()
    if tally.spare > selected / 5:
        warnings.append(
            f"{tally.spare / selected:.0%} of the selected events have a lepton that --visible "
            "leaves out. If it comes from the same decay, the count and what is said of neutrinos "
            "are wrong: add it to --visible. If it is soft or fake, --cut removes it."
        )
    return warnings


def _why_empty(cutflow: dict[str, int], selection: Selection) -> str:
    before, step = next(
        (before, step) for (_, before), (step, left) in pairwise(cutflow.items()) if not left
    )
    if step == FINITE:
        return (
            f"No event is left: all {before:,} have a momentum or weight that is not finite or "
            "not physical. `invcount inspect` shows which columns were read; --column sets them."
        )
    if step == ENOUGH:
        return (
            f"No event is left: none of {before:,} has the objects of --visible "
            f'"{selection.visible}". `invcount inspect` shows which objects the input holds.'
        )
    return (
        f"No event is left: the cut {step!r} removed the last {before:,}. "
        "Loosen it or leave it out; momenta and masses are in GeV."
    )
