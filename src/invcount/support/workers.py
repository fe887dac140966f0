"""Running one function on many items: in this process, in local ones, or on a Dask cluster."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, Self, TypeVar

from invcount.errors import InputError

Item = TypeVar("Item")
Output = TypeVar("Output")

_PATIENCE_SECONDS = 0.3
"""Work that ends sooner than this starts no process."""
_CONNECT_SECONDS = 10
_IN_FLIGHT_PER_JOB = 4
_LARGEST_KEPT_BYTES = 32 * 2**20
_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    # Or glibc hands each large temporary array back to the system, which costs a quarter of a fit.
    "MALLOC_MMAP_THRESHOLD_": str(_LARGEST_KEPT_BYTES),
    "MALLOC_TRIM_THRESHOLD_": str(2 * _LARGEST_KEPT_BYTES),
}
_POOL: ContextVar[Executor | None] = ContextVar("pool", default=None)
"""That of `Workers.threads`, in each of its threads."""


class Workers:
    """A context in which work runs on `jobs` local cores, or on the cluster of a Dask scheduler.

    `jobs` is all usable cores when None. Results always come in the order of the items.
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is None:
            from loky import cpu_count  # knows of affinity and of a container's quota

            jobs = cpu_count()
        if jobs < 1:
            raise InputError(f"--jobs must be at least 1, not {jobs}.")
        self.jobs: int = jobs
        self.scheduler = scheduler
        self._client: Any = None
        self._pool: Any = None
        self._pool_size = 0

    def __enter__(self) -> Self:
        # glibc takes the largest block freed so far as its limit, so this has the same effect
        # here as `_ENVIRONMENT` has in a worker. The block is never touched, and costs nothing.
        bytes(_LARGEST_KEPT_BYTES - 2**16)
        if self.scheduler is not None:
            self._client = _connect(self.scheduler)
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None
        if self._client is not None:
            self._client.close()
            self._client = None

    def map(self, function: Callable[[Item], Output], items: Iterable[Item]) -> Iterator[Output]:
        """`function` of each item, with a bounded number in flight. Both must pickle."""
        waiting = deque(items)
        if self._client is not None:
            return self._on_cluster(function, waiting)
        if min(self.jobs, len(waiting)) < 2:
            return map(function, waiting)
        return self._locally(function, waiting)

    def threads(self, function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
        """`function` of each item in local threads, for NumPy work that releases the GIL."""
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            if self.jobs < 2:
                return [function(item) for item in items]
            pool: Executor = ThreadPoolExecutor(self.jobs, initializer=lambda: _POOL.set(pool))
            try:
                return list(pool.map(function, items))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _locally(
        self, function: Callable[[Item], Output], waiting: deque[Item]
    ) -> Iterator[Output]:
        """A process takes a second or two to start, so this one works until others are ready."""
        patience = time.monotonic() + _PATIENCE_SECONDS
        ready: Future[Any] | None = None
        running: deque[Future[Output]] = deque()
        try:
            while waiting and not (ready and ready.done()):
                running.append(here := _in_background(function, waiting.popleft()))
                wait([here], timeout=max(patience - time.monotonic(), 0))
                if waiting and not ready and time.monotonic() >= patience:
                    ready = self._start(function, min(self.jobs, len(waiting)))
                wait([here, ready or here], return_when=FIRST_COMPLETED)
                if here.done():
                    yield running.pop().result()
            if ready and ready.done() and ready.exception():
                # No process could start. This one does the work, and meets any real error itself.
                yield from (future.result() for future in running)
                yield from map(function, waiting)
                return
            window = _IN_FLIGHT_PER_JOB * self.jobs
            yield from _in_order(self._pool, function, waiting, running, lambda: window)
        except BrokenExecutor as error:
            raise InputError(
                "A worker process died, perhaps for lack of memory. Try fewer --jobs."
            ) from error

    def _start(self, function: Callable[..., Any], size: int) -> Future[Any]:
        """Start the processes. The future is done once one has imported what the function needs."""
        from loky import ProcessPoolExecutor

        if self._pool is not None and self._pool_size < size:
            self._pool.shutdown(wait=False)
        if self._pool is None or self._pool_size < size:
            # Ctrl-C reaches the whole group of processes. Only this one should answer it.
            deafen = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
            self._pool = ProcessPoolExecutor(size, initializer=deafen, env=_ENVIRONMENT)
            self._pool_size = size
        first, *_ = [self._pool.submit(callable, function) for _ in range(size)]
        return first

    def _on_cluster(
        self, function: Callable[[Item], Output], waiting: deque[Item]
    ) -> Iterator[Output]:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        def window() -> int:
            """Workers of a batch system come and go."""
            return _IN_FLIGHT_PER_JOB * max(sum(self._client.nthreads().values()), 8)

        try:
            executor = self._client.get_executor(pure=False)
            yield from _in_order(executor, function, waiting, deque(), window)
        except KilledWorker as error:
            raise InputError(
                f"Several workers of {self.scheduler} died on the same task. "
                "Their logs say why; they may need more memory."
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise InputError(
                f"The scheduler at {self.scheduler} went away. Start it and run again."
            ) from error


def with_idle_threads(function: Callable[[Item], None], items: Sequence[Item]) -> None:
    """Call `function` on each item. Inside `Workers.threads`, those that have no work take some."""
    pool, waiting = _POOL.get(), SimpleQueue[Callable[[], None]]()
    for item in items:
        waiting.put(partial(function, item))
    # An offer that no thread takes stays in the pool's queue, so it holds only the emptied one.
    offers = [pool.submit(_work_off, waiting) for _ in items[1:]] if pool else []
    _work_off(waiting)
    for offer in offers:
        if not offer.cancel():
            offer.result()


def _work_off(waiting: SimpleQueue[Callable[[], None]]) -> None:
    with suppress(Empty):
        while True:
            waiting.get_nowait()()


class _Job(Generic[Item, Output]):
    """A call that Dask passes on whole. It would look for tasks inside lists and tuples."""

    def __init__(self, function: Callable[[Item], Output], item: Item) -> None:
        self._call = partial(function, item)
        self.__name__ = "invcount"

    def __call__(self) -> Output:
        return self._call()


def _in_order(
    executor: Executor,
    function: Callable[[Item], Output],
    waiting: deque[Item],
    running: deque[Future[Output]],
    window: Callable[[], int],
) -> Iterator[Output]:
    """Like `Executor.map`, which would submit every item at once and hold all their outputs."""
    while waiting or running:
        for _ in range(min(window() - len(running), len(waiting))):
            running.append(executor.submit(_Job(function, waiting.popleft())))
        yield running.popleft().result()


def _in_background(function: Callable[[Item], Output], item: Item) -> Future[Output]:
    """In a daemon thread. That of an executor would make Ctrl-C wait for the item's end."""
    future: Future[Output] = Future()

    def run() -> None:
        try:
            future.set_result(function(item))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In a clone of invcount, run: pip install ".[dask]"'
        ) from None
    # A client that fails to connect must still be closed, or it holds up the exit for 20 s.
    client: Any = Client.__new__(Client)
    try:
        client.__init__(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        client.close()
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Start one with "
            "`dask scheduler` and give the address that it prints, or leave out --scheduler."
        ) from None
    return client
