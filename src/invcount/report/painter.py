"""Drawing a result's figures in a second process, which gets ready while the count runs.

Loading matplotlib and its fonts takes about as long as drawing does, and is then off the clock.
"""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from invcount.records import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Files = dict[str, bytes]
Painter = Callable[[Outcome], Callable[[], Files]]
"""Starts on the figures of a result, and returns a function that waits for them."""


def here(result: Outcome) -> Callable[[], Files]:
    """The `Painter` that draws in this process."""
    return partial(_drawn, result)


@contextmanager
def painter(spare_core: bool) -> Iterator[Painter]:
    """A second process if that saves time and can start, or else `here`."""
    pool = None
    if spare_core and "matplotlib.figure" not in sys.modules:
        from loky import ProcessPoolExecutor

        with suppress(OSError, NotImplementedError, AssertionError):
            # Ctrl-C reaches the whole group of processes. Only this one should answer it.
            deafen = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
            started = ProcessPoolExecutor(1, initializer=deafen, env={"OMP_NUM_THREADS": "1"})
            started.submit(_get_ready)
            pool = started
    if pool is None:
        yield here
        return

    def elsewhere(result: Outcome) -> Callable[[], Files]:
        try:
            future = pool.submit(_drawn, Outcome(**{**dict(result), "pyhf_files": {}}))
        except RuntimeError:  # It has died already.
            return here(result)
        # If the other process fails, this one draws, and meets any real error itself.
        return lambda: _drawn(result) if future.exception() else future.result()

    try:
        yield elsewhere
    finally:
        pool.shutdown(kill_workers=True)


def _drawn(result: Outcome) -> Files:
    from invcount.report import figures

    return figures.render(result)


def _get_ready() -> None:
    from invcount.report import figures
    from invcount.report.drawing.style import in_gev

    def typeset(ax: "Axes") -> None:
        ax.set_xlabel(in_gev("mt"))

    figures.render_one("", typeset)
