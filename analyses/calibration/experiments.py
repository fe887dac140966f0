"""Pseudo-experiments: each is a count of some events, beside the paper's rule on the same ones."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import invcount
from analyses.calibration.cases import Case
from analyses.outcomes import Outcome, counted, run_key
from analyses.r_squared import highest_r_squared

_GOLDEN = (5**0.5 - 1) / 2
"""The fractional parts of its multiples spread evenly from 0 to 1, however many are taken."""


@dataclass(frozen=True)
class Experiment:
    case: Case
    size: int
    first: int
    rank: float
    """From 0 to 1. Those below any rank are that share of every process and size, to one run."""

    @property
    def key(self) -> str:
        case = self.case
        return run_key(case.name, case.source, self.size, self.first, case.visible, case.options)

    def run(self) -> Outcome:
        case = self.case
        events = case.source.events(self.size, self.first)
        outcome = counted(events, case.visible, case.options)
        if case.endpoint:
            values = invcount.observables(events, visible=case.visible)[case.observable]
            outcome.r_squared = highest_r_squared(values, case.endpoint, case.width)
        return outcome


def experiments(cases: Iterable[Case]) -> list[Experiment]:
    """In the order of their ranks, so that a study that stops early has a fair subset."""
    planned = []
    offsets = (cell * _GOLDEN % 1 for cell in count(1))
    for case in cases:
        first = 0
        for (size, runs), offset in zip(case.sizes.items(), offsets, strict=False):
            for run in range(runs):
                planned.append(Experiment(case, size, first, (run + offset) / runs))
                first += size
    return sorted(planned, key=lambda experiment: experiment.rank)
