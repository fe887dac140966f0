"""Whole counts behind Delphes, with their reports, beside importing the libraries."""

from importlib.resources import files
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from command import IMPORT, THE_IMPORT, cost_of, count, warm_up
from row import Row

import invcount


class Count(NamedTuple):
    work: str
    truth: int
    options: tuple[str, ...]
    stand_in: str | None = None
    """A smaller sample that comes with the package."""


# By the name of the full-size sample.
COUNTS = {
    "smuon500_100": Count("Smuon pairs, all masses free", 2, ("--visible", "mu, mu"), "smuons"),
    "squark1200_300": Count("Squark pairs, all masses free", 2, ("--visible", "j, j")),
    "gluino1400_300": Count("Gluino pairs, all masses free", 2, ("--visible", "j j, j j")),
    "w_munu": Count("W → μν, massless", 1, ("--visible", "mu", "--invisible-mass", "0"), "w_munu"),
}
WANTED_ERROR = 1.0


def measure(name: str, samples: Path | None, scratch: Path) -> list[Row]:
    work, truth, options, stand_in = COUNTS[name]
    if not (samples or stand_in):
        return []
    path = (
        samples / f"delphes/{name}.root" if samples else files("invcount") / f"data/{stand_in}.root"
    )
    warm_up(path, scratch, *options)
    before = cost_of("-c", IMPORT)
    ours, result = count(path, scratch, *options)
    after = cost_of("-c", IMPORT)
    assert truth in result.n_allowed
    return [
        Row(work, THE_IMPORT, ours.seconds, mean([before.seconds, after.seconds])),
        Row(f"{work}: peak memory", THE_IMPORT, ours.megabytes, after.megabytes, "MB"),
        error_near_threshold(work, result),
    ]


def error_near_threshold(work: str, result: invcount.Result) -> Row:
    """That of the rival whose Δ is nearest to it. One that is far away may have a larger error."""
    _, *rivals = sorted(result.hypotheses, key=lambda each: each.delta_twice_nll)
    near = min(rivals, key=lambda each: abs(each.delta_twice_nll - each.threshold))
    work = f"{work}: `delta_error` of n = {near.n}, at Δ = {near.delta_twice_nll:.1f}"
    return Row(work, "the most near the threshold", near.delta_error, WANTED_ERROR, "")
