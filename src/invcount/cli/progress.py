"""Progress bars on stderr."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from invcount.support.progress import Progress


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    """A bar for each task with its time left, erased at the end. Only a terminal shows them."""
    if not sys.stderr.isatty():
        yield lambda task, done, total: None
        return

    from rich import console, progress

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("taken,"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console.Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    tasks: dict[str, progress.TaskID] = {}

    def advance(task: str, done: int, total: int | None) -> None:
        if task not in tasks:
            tasks[task] = bars.add_task(task, total=total)
        elif done == 0:  # The same work starts again, and its pace may differ.
            bars.reset(tasks[task])
        bars.update(tasks[task], completed=done, total=total)

    with bars:
        yield advance
