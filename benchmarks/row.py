"""One line of the benchmark table, and the timer that fills it."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

CORES = {1: "one core each", 2: "two cores each"}


@dataclass(frozen=True)
class Row:
    """Our cost beside a peer's, for the same work."""

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"


def best_of(function: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The shortest wall time of several calls, and what the last one returned."""
    seconds = []
    for _ in range(repeats):
        gc.collect()  # or one side would pay for the other's garbage
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def in_turn(functions: list[Callable[[], T]], rounds: int) -> tuple[list[float], list[T]]:
    """Each one's mean wall time, and its last output.

    A shared machine changes speed from minute to minute, which taking turns evens out.
    """
    runs = [[best_of(function, 1) for function in functions] for _ in range(rounds)]
    means = [sum(seconds for seconds, _ in each) / rounds for each in zip(*runs, strict=True)]
    return means, [output for _, output in runs[-1]]
