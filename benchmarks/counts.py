"""Whole counts behind Delphes with an empty template cache, beside importing the libraries."""

from importlib.resources import files
from pathlib import Path
from statistics import mean

from command import IMPORT, THE_IMPORT, cost_of, count, warm_up
from row import Row

# The work, its full sample, its stand-in, the true count and the options.
COUNTS = [
    ("Gluino pairs, all masses free", "gluino1400_300", None, 2, ["--visible", "j j, j j"]),
    ("Smuon pairs, all masses free", "smuon500_100", "smuons", 2, ["--visible", "mu, mu"]),
    ("W → μν, massless", "w_munu", "w_munu", 1, ["--visible", "mu", "--invisible-mass", "0"]),
]


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    rows = []
    for work, name, stand_in, truth, options in COUNTS:
        if not (samples or stand_in):
            continue
        packaged = files("invcount") / f"data/{stand_in}.root"
        path = samples / f"delphes/{name}.root" if samples else packaged
        if not rows:
            warm_up(path, scratch, *options)
        before = cost_of("-c", IMPORT)
        ours, result = count(path, scratch, *options)
        after = cost_of("-c", IMPORT)
        assert truth in result.n_allowed
        rows += [
            Row(work, THE_IMPORT, ours.seconds, mean([before.seconds, after.seconds])),
            Row(f"{work}: peak memory", THE_IMPORT, ours.megabytes, after.megabytes, "MB"),
        ]
    return rows
