"""`invcount plan` beside pseudo-experiments: python -m analyses.calibration.plans"""

from dataclasses import dataclass
from typing import Any

import numpy as np

import invcount
from analyses.paper.style import table
from invcount.support.workers import Workers

FACTORS = (0.5, 1.0, 2.0)
"""The sizes of the pseudo-experiments, over the planned one."""
RUNS = 100


@dataclass(frozen=True)
class Check:
    visible: str
    n: int
    rival: int
    sigmas: int
    detector: str = "none"

    @property
    def process(self) -> dict[str, Any]:
        described = {"visible": self.visible, "detector": self.detector, "n": self.n}
        return described | {"mass": 300, "width": 6}

    @property
    def options(self) -> dict[str, object]:
        given = {"visible": self.visible, "detector": self.detector, "n": [self.n, self.rival]}
        return given | {"invisible_mass": 0, "jobs": 1}


CHECKS = [
    Check("mu", 1, 2, 5),
    Check("mu", 2, 3, 3),
    Check("e mu", 2, 1, 3),
    Check("e mu", 2, 1, 5),
    Check("mu, mu", 2, 3, 3),
    Check("e mu", 2, 1, 3, "cms"),
]


def lead(job: tuple[Check, int, int]) -> float:
    """The rival's −2 ln L above the true count's, in one pseudo-experiment."""
    check, events, seed = job
    sample = invcount.simulate(**check.process, events=events, seed=seed)
    q = {fit.n: fit.delta_twice_nll for fit in invcount.count(sample, **check.options).hypotheses}
    return q[check.rival] - q[check.n]


def row(check: Check, workers: Workers) -> list[str]:
    reach = invcount.plan(**check.process, rivals=check.rival, known="invisible_mass", jobs=1)
    planned = reach.needed(check.rival, check.sigmas)
    sizes = planned * np.array(FACTORS)
    produced = np.repeat(np.round(sizes / reach.efficiency).astype(int), RUNS)
    jobs = [(check, int(events), seed) for seed, events in enumerate(produced, 2)]
    medians = np.median(np.reshape(list(workers.map(lead, jobs)), (-1, RUNS)), axis=1)
    slope, offset = np.polyfit(np.log(sizes), np.log(medians), 1)
    found = np.exp((2 * np.log(check.sigmas) - offset) / slope)
    return [
        f"`{check.visible}`",
        check.detector,
        f"{check.n} from {check.rival}, {check.sigmas}σ",
        f"{planned:,}",
        f"{found:,.0f}",
        f"{planned / found:.2f}",
    ]


def main() -> None:
    header = ["`--visible`", "Detector", "Telling n", "`plan`", "Pseudo-experiments", "Ratio"]
    with Workers() as workers:
        print(table(header, (row(check, workers) for check in CHECKS)))


if __name__ == "__main__":
    # By its package's name, so that worker processes can import what they are sent.
    from analyses.calibration import plans

    plans.main()
