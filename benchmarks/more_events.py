"""A whole count of smuon-like pairs with all masses free, as the events grow tenfold."""

from pathlib import Path

from command import cost_of, count, warm_up
from row import Row

SIZES = (10_000, 100_000)
SIMULATED = 125_000
"""The detector loses about a sixth."""
OPTIONS = ["--visible", "mu, mu", "--detector", "cms"]
PROCESS = ["--n", 2, "--mass", 500, "--width", 2.5, "--invisible-mass", 100, "--recoil", 100]


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    path = scratch / "pairs.root"
    cost_of("-m", "invcount", "simulate", *OPTIONS, *PROCESS, "--events", SIMULATED, "--out", path)
    warm_up(path, scratch, *OPTIONS)
    (small, few), (large, many) = (count(path, scratch, *OPTIONS, "--max-events", n) for n in SIZES)
    assert 2 in few.n_allowed
    assert 2 in many.n_allowed
    work, peer = (f"{each.events.selected:,} selected events" for each in (many, few))
    return [
        Row(f"A whole count of {work}", peer, large.seconds, small.seconds),
        Row(f"Peak memory of a count of {work}", peer, large.megabytes, small.megabytes, "MB"),
    ]
