"""The templates of a count of smuons, in threads as its search makes them: two cores beside one."""

from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
from row import Row, in_turn

import invcount
from invcount.steps.building import builder_of
from invcount.support.workers import Workers

EVENTS, FOR_SLOPES = 2**20, 2**17
ROUNDS = 3


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    packaged = files("invcount") / "data/smuons.root"
    path = samples / "delphes/smuon500_100.root" if samples else packaged
    builder = builder_of(invcount.select(str(path), visible="mu, mu", jobs=1), Workers(1), None)
    starts = [(each, builder.start(each)) for n in (2, 3, 4) for each in builder.hypotheses(n)]

    def expected(job: tuple) -> np.ndarray:
        # A template by itself has no public step.
        model = builder.expand(*job, {}, EVENTS, FOR_SLOPES).model
        return model.expected(model.guessed)

    def on_cores(jobs: int) -> list[np.ndarray]:
        with Workers(jobs) as workers:
            return workers.threads(expected, starts)

    on_cores(1)  # The first call compiles.
    (one, two), (alone, shared) = in_turn([partial(on_cores, jobs) for jobs in (1, 2)], ROUNDS)
    np.testing.assert_equal(shared, alone)
    return [Row(f"{len(starts)} templates of {EVENTS:,} events on two cores", "one core", two, one)]
