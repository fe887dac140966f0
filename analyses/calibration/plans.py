"""`invcount plan` beside pseudo-experiments: python -m analyses.calibration.plans

With a signal file and a background file of "j, j" events after that, the blind expected result.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import invcount
from analyses.paper.style import table
from invcount.inference.verdict import significance as sigmas_of
from invcount.support.workers import Workers

FACTORS = (0.5, 1.0, 2.0)
"""The sizes of the pseudo-experiments, over the planned one."""
RUNS = 100
BLIND_RUNS, SIGNAL_EVENTS, BACKGROUND_EVENTS = 15, 1000, 2000
"""Pseudo-experiments of a search, and the events that each expects before the selection."""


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
        return given | {"invisible_mass": 0, "categories": "none", "jobs": 1}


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
    reach = invcount.plan(
        **check.process,
        rivals=check.rival,
        known="invisible_mass",
        categories="none",
        jobs=1,
    )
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


def in_categories() -> str:
    """A few counts of a pair at the size that is planned for 3σ. Each takes many seconds."""
    fitted = {"visible": "mu, mu", "detector": "cms"}
    process = fitted | {"n": 4, "mass": 300, "width": 6, "recoil": 30}
    reach = invcount.plan(**process, rivals=2, known="invisible_mass")
    planned = reach.needed(2, 3)
    events = round(planned / reach.efficiency)
    samples = (invcount.simulate(**process, events=events, seed=seed) for seed in range(2, 11))
    results = (invcount.count(each, **fitted, n=[2, 4], invisible_mass=0) for each in samples)
    deltas = sorted(each.hypotheses[0].delta_twice_nll for each in results)
    found = ", ".join(f"{sigmas_of(delta):.1f}" for delta in deltas)
    return f"In categories, 3σ is planned at {planned:,} events, where counts give {found}."


def blind(signal_file: str, background_file: str) -> str:
    """The expected significance and lead of n = 2 over 1, and their medians in pseudo-experiments.

    Half of the background is the analysis's simulation, and the data are drawn from the rest.
    """
    signal, background = (_unweighted(invcount.read(f)) for f in (signal_file, background_file))
    half = len(background) // 2
    generator, found = np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as folder:
        config, simulation = Path(folder, "search.toml"), Path(folder, "background.parquet")
        ak.to_parquet(background[half:], simulation)
        config.write_text(
            f'visible = "j, j"\nn = [1, 2]\nluminosity = 1\ncut = ["j.pt > 100", "met > 300"]\n'
            f"[samples.z]\ninputs = ['{simulation}']\ncross-section = {BACKGROUND_EVENTS}\n"
            "normalisation = 0.1\n"
        )
        outlook = invcount.plan(
            config=config, signal=signal, signal_cross_section=SIGNAL_EVENTS, scale=1, jobs=1
        )
        for _ in range(BLIND_RUNS):
            drawn = [
                pool[generator.choice(len(pool), generator.poisson(size), replace=False)]
                for pool, size in ((signal, SIGNAL_EVENTS), (background[:half], BACKGROUND_EVENTS))
            ]
            data = ak.Array(ak.concatenate(drawn), attrs=signal.attrs)
            result = invcount.count(data, config=config, jobs=1)
            found.append(
                [result.signal.significance, *(f.delta_twice_nll for f in result.hypotheses)]
            )
    (expected,) = outlook.rows
    planned = expected.significance, expected.delta_twice_nll[1] - expected.delta_twice_nll[2]
    seen = np.transpose([(significance, one - two) for significance, one, two in found])
    rows = (
        [name, f"{plan:.1f}", *(f"{each:.1f}" for each in np.quantile(own, [0.5, 0.16, 0.84]))]
        for name, plan, own in zip(("Significance", "Lead of 2 over 1"), planned, seen, strict=True)
    )
    return table(["", "`plan`", "Median", "16%", "84%"], rows)


def _unweighted(events: ak.Array) -> ak.Array:
    events["weight"] = np.ones(len(events))
    return events


def main() -> None:
    if sys.argv[1:]:
        print(blind(*sys.argv[1:]))
        return
    header = ["`--visible`", "Detector", "Telling n", "`plan`", "Pseudo-experiments", "Ratio"]
    with Workers() as workers:
        print(table(header, (row(check, workers) for check in CHECKS)))
    print(in_categories())


if __name__ == "__main__":
    # By its package's name, so that worker processes can import what they are sent.
    from analyses.calibration import plans

    plans.main()
