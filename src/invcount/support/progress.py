"""Reports on how far long work has come."""

import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

from invcount.support.workers import Workers

Item = TypeVar("Item")
Output = TypeVar("Output")

Progress = Callable[[str, int, int | None], None]
"""Called with the name of the work, how much is done, and the total if that is known."""


def tracked(
    name: str,
    function: Callable[[Item], Output],
    items: Sequence[Item],
    workers: Workers,
    progress: Progress | None,
) -> list[Output]:
    """`function` of each item, in threads, with a report after each."""
    done = itertools.count(1)

    def call(item: Item) -> Output:
        output = function(item)
        if progress:
            progress(name, next(done), len(items))
        return output

    if progress:
        progress(name, 0, len(items))
    return workers.threads(call, items)
