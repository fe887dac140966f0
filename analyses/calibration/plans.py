"""`invcount plan` beside pseudo-experiments: python -m analyses.calibration.plans"""

from dataclasses import dataclass

import awkward as ak
import numpy as np

import invcount
from analyses.paper.style import table
from invcount.detector.smearing import load_detector
from invcount.options.settings import Settings
from invcount.selection.visible import Visible
from invcount.simulation.events import Simulation
from invcount.simulation.planning import plan
from invcount.simulation.process import Process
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

    def simulation(self, events: int, seed: int) -> Simulation:
        process = Process(Visible.parse(self.visible), self.n, mass=300, width=6)
        return Simulation(process, events, seed, load_detector(self.detector))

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
    sample = ak.concatenate(list(check.simulation(events, seed).chunks()))
    q = {fit.n: fit.delta_twice_nll for fit in invcount.count(sample, **check.options).hypotheses}
    return q[check.rival] - q[check.n]


def row(check: Check, workers: Workers) -> list[str]:
    reach = plan(check.simulation(100_000, 1), Settings.gather(check.options))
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
