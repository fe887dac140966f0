"""A trial of `plan` that also compares two named models, beside importing the libraries."""

from pathlib import Path

import trials
from command import IMPORT, THE_IMPORT, cost_of, warm_up
from row import Row

EVENTS = 100


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    z2 = trials.pairs("smuon500_100", 2, samples, scratch)
    z3 = trials.pairs("z3_double500_100", 4, samples, scratch)
    warm_up(z2, scratch, "--visible", trials.VISIBLE)
    ours = trials.plan(z2, EVENTS, scratch, "--model", f"z2={z2}", "--model", f"z3={z3}")
    importing = min(cost_of("-c", IMPORT).seconds for _ in range(3))
    work = f"A trial of {EVENTS} events and two models"
    return [Row(work, THE_IMPORT, ours / trials.TRIALS, importing)]
