"""One line of the benchmark table, and the timer that fills it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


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
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result
