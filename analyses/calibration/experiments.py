"""One pseudo-experiment: a count of some events, beside the paper's rule on the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import invcount
from analyses.calibration.cases import Case, cases
from analyses.paper.spectra import spectrum
from analyses.r_squared import highest_r_squared


@dataclass(frozen=True)
class Experiment:
    """It names its case, which a worker process then builds for itself."""

    case: str
    size: int
    first: int
    delphes: Path | None


@dataclass(frozen=True)
class Outcome:
    case: str
    size: int
    n: int
    status: str
    allowed: list[int]
    deltas: list[float]
    r_squared: int | None

    @property
    def covers(self) -> bool:
        return self.n in self.allowed

    @property
    def wrong(self) -> bool:
        return self.status == "counted" and not self.covers

    @property
    def decides(self) -> bool:
        """Whether one or many is decided, and rightly."""
        return self.allowed == [1] if self.n == 1 else min(self.allowed, default=0) > 1


def experiments(case: Case, delphes: Path | None) -> Iterator[Experiment]:
    first = 0
    for size, count in case.sizes.items():
        for _ in range(count):
            yield Experiment(case.name, size, first, delphes)
            first += size


def run(experiment: Experiment) -> Outcome:
    (case,) = (each for each in cases(experiment.delphes) if each.name == experiment.case)
    events = case.events(experiment.size, experiment.first)
    assert len(events) == experiment.size
    result = invcount.count(events, visible=case.visible, jobs=1, **case.options)
    (values,) = spectrum(events, case.visible, result.channels[0].observable)
    return Outcome(
        case.name,
        experiment.size,
        case.n,
        result.status,
        result.n_allowed,
        [round(fit.delta_twice_nll, 2) for fit in result.hypotheses],
        highest_r_squared(values, case.endpoint, case.width),
    )
