"""The time and the memory of a whole command, beside those of importing the libraries."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import invcount

IMPORT = "import uproot, vector, hist, pyhf"
THE_IMPORT = "importing uproot, vector, hist and pyhf"
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The peak of the resident memory, summed over the process and all that it starts."""


def cost_of(*arguments: object, **environment: str) -> Cost:
    """Of Python with these arguments."""
    command, peak = [sys.executable, *map(str, arguments)], 0
    start = time.perf_counter()
    with psutil.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL) as process:
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(POLL_SECONDS)
                break
    if status:
        raise subprocess.CalledProcessError(status, command)
    return Cost(time.perf_counter() - start, peak / 1e6)


def count(path: object, scratch: Path, *options: object) -> tuple[Cost, invcount.Result]:
    """`invcount count` on two cores, with its report."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    arguments = ["count", path, *options, "--jobs", 2, "--out", folder / "result"]
    cost = cost_of("-m", "invcount", *arguments)
    return cost, invcount.load(folder / "result")


def warm_up(path: object, scratch: Path, *options: object) -> None:
    """A small count, after which the compiled code and matplotlib's fonts are cached."""
    count(path, scratch, *options, "--max-events", 400, "--n", 2)
