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

    from rich import console, progress, text

    class TimeLeft(progress.TimeRemainingColumn):
        def render(self, task: progress.Task) -> text.Text:
            known = task.time_remaining is not None and not task.finished
            return super().render(task) + " left" if known else text.Text()

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        TimeLeft(),
        console=console.Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    tasks: dict[str, progress.TaskID] = {}

    def advance(task: str, done: int, total: int | None) -> None:
        if task not in tasks:
            # Work of an unknown size is over once the next begins.
            for earlier in (each for each in bars.tasks if each.total is None):
                bars.update(earlier.id, total=earlier.completed)
            tasks[task] = bars.add_task(task, total=total)
        elif done == 0:  # The same work starts again, and its pace may differ.
            bars.reset(tasks[task])
        bars.update(tasks[task], completed=done, total=total)

    with bars:
        yield advance
