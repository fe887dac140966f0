"""A whole `invcount count`, with all its files, beside importing the libraries that it needs."""

import os
import subprocess
import sys
from functools import partial
from importlib.resources import files
from pathlib import Path

from command import IMPORT, THE_IMPORT
from row import Row, best_of, in_turn

import invcount


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    path = samples / "delphes/w_munu.root" if samples else files("invcount") / "data/w_munu.root"
    count = ["-m", "invcount", "count", str(path), "--visible", "mu", "--invisible-mass", "0"]
    # Empty caches, as a new user has them: compiled code and matplotlib's fonts.
    caches = ("NUMBA_CACHE_DIR", "MPLCONFIGDIR")
    environment = os.environ | {name: str(scratch / name) for name in caches}

    def python(*arguments: str) -> None:
        subprocess.run(
            [sys.executable, *arguments], env=environment, check=True, capture_output=True
        )

    first, _ = best_of(lambda: python(*count, "--out", str(scratch / "first")), 1)
    runs = [partial(python, *count, "--out", str(scratch / "later")), partial(python, "-c", IMPORT)]
    (later, theirs), _ = in_turn(runs, 5)
    result = invcount.load(scratch / "later")
    assert result.n_allowed == [1]
    assert result == invcount.load(scratch / "first")
    return [
        Row("A whole count of W → μν", THE_IMPORT, later, theirs),
        Row("The same, as the first run after installation", THE_IMPORT, first, theirs),
    ]
