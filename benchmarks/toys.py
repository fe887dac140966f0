"""Toys fitted under every n: beside pyhf with JAX, and on two cores beside one."""

from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
from pyhf_toys import beside_pyhf, best_fits, toys
from row import Row, in_turn
from threadpoolctl import threadpool_limits

import invcount
from invcount.inference.fit import Fit

BULK = 5000


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    path = samples / "parton/h180_ww.lhe.gz" if samples else files("invcount") / "data/h_ww.lhe.gz"
    data = invcount.select(str(path), visible="l l", jobs=1)
    with threadpool_limits(1):
        fits = best_fits(data, (1, 2, 3, 4), invisible_mass=0)
        return [beside_pyhf("of one spectrum", fits), two_cores(fits)]


def two_cores(fits: list[Fit]) -> Row:
    """The time on two cores includes starting the worker processes."""
    runs = [partial(toys, fits, fits, BULK, jobs) for jobs in (1, 2)]
    (one, two), (expected, found) = in_turn(runs, 2)
    np.testing.assert_equal(found, expected)
    return Row(f"{BULK:,} toys of each count on two cores", "one core", two, one)
