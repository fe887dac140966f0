"""Running one function on many items: in this process, in local ones, or on a Dask cluster."""

import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, Generic, Self, TypeVar

from invcount.errors import InputError

Item = TypeVar("Item")
Output = TypeVar("Output")

_PATIENCE_SECONDS = 0.3
"""Work that ends sooner than this starts no process."""
_CONNECT_SECONDS = 10
_IN_FLIGHT_PER_JOB = 4
_SWITCH_SECONDS = 2e-4
_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    # Or glibc hands each large temporary array back to the system, which costs a quarter of a fit.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}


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
        self._pool_lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        self._closed = False
        if self.scheduler is not None:
            self._client = _connect(self.scheduler)
        return self

    def __exit__(self, *error: object) -> None:
        with self._pool_lock:
            self._closed = True
            if self._pool is not None:
                self._pool.shutdown(kill_workers=True)
            self._pool, self._pool_size = None, 0
        if self._client is not None:
            self._client.close()
            self._client = None

    def map(self, function: Callable[[Item], Output], items: Iterable[Item]) -> Iterator[Output]:
        """`function` of each item, with a bounded number in flight. Both must pickle."""
        if self._client is not None:
            return self._on_cluster(function, items)
        return self._locally(function, list(items))

    def threads(self, function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
        """`function` of each item in local threads, for NumPy work that releases the GIL."""
        from threadpoolctl import threadpool_limits

        items = list(items)
        with threadpool_limits(1):
            if min(self.jobs, len(items)) < 2:
                return [function(item) for item in items]
            pool = ThreadPoolExecutor(self.jobs)
            try:
                return list(pool.map(function, items))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _locally(self, function: Callable[[Item], Output], items: list[Item]) -> Iterator[Output]:
        """This process is one of the jobs, so it is at work while the others start."""
        from threadpoolctl import ThreadpoolController

        blas = ThreadpoolController()
        backlog: _Backlog[Item, Output] = _Backlog(items, _IN_FLIGHT_PER_JOB * self.jobs)
        others = min(self.jobs, len(items)) - 1
        for _ in range(others):
            threading.Thread(
                target=self._feed, args=(function, backlog, others), daemon=True
            ).start()
        try:
            for _ in items:
                while not backlog.next_is_done() and (job := backlog.take(wait=False)):
                    with blas.limit(limits=1), _quick_turns():
                        _settle(function, *job)
                yield backlog.next_output()
        except BrokenExecutor as error:
            raise InputError(
                "A worker process died, perhaps for lack of memory. Try fewer --jobs."
            ) from error
        finally:
            backlog.close()

    def _feed(
        self, function: Callable[[Item], Output], backlog: "_Backlog[Item, Output]", size: int
    ) -> None:
        """Keep one other process busy."""
        if self._pool is None and backlog.emptied.wait(_PATIENCE_SECONDS):
            return
        try:
            # Take no item before the process has imported what the function needs.
            self._processes(size).submit(callable, function).result()
        except Exception:
            return  # the calling process does the work, and meets any real error itself
        while job := backlog.take(wait=True):
            _settle(lambda item: self._processes(size).submit(function, item).result(), *job)

    def _processes(self, size: int) -> Any:
        from loky import ProcessPoolExecutor

        with self._pool_lock:
            if self._closed:
                raise RuntimeError("The workers are closed.")
            if size > self._pool_size:
                if self._pool is not None:
                    self._pool.shutdown(wait=False)
                # Ctrl-C reaches the whole group of processes. Only this one should answer it.
                deafen = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
                self._pool = ProcessPoolExecutor(size, initializer=deafen, env=_ENVIRONMENT)
                self._pool_size = size
            return self._pool

    def _on_cluster(
        self, function: Callable[[Item], Output], items: Iterable[Item]
    ) -> Iterator[Output]:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        waiting = iter(items)
        running: deque[Any] = deque()
        try:
            while True:
                # Workers of a batch system come and go.
                window = _IN_FLIGHT_PER_JOB * max(sum(self._client.nthreads().values()), 8)
                for item in islice(waiting, max(window - len(running), 0)):
                    running.append(self._client.submit(_Job(function, item), pure=False))
                if not running:
                    return
                yield running.popleft().result()
        except KilledWorker as error:
            raise InputError(
                f"Several workers of {self.scheduler} died on the same task. "
                "Their logs say why; they may need more memory."
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise InputError(
                f"The scheduler at {self.scheduler} went away. Start it and run again."
            ) from error


class _Job(Generic[Item, Output]):
    """A call that Dask passes on whole. It would look for tasks inside lists and tuples."""

    def __init__(self, function: Callable[[Item], Output], item: Item) -> None:
        self._call = partial(function, item)
        self.__name__ = "invcount"

    def __call__(self) -> Output:
        return self._call()


class _Backlog(Generic[Item, Output]):
    """Items that threads take in turn, at most `window` ahead of the next output."""

    def __init__(self, items: list[Item], window: int) -> None:
        self._waiting = deque(items)
        self._taken: deque[Future[Output]] = deque()
        self._window = window
        self._changed = threading.Condition()
        self.emptied = threading.Event()

    def take(self, *, wait: bool) -> tuple[Item, Future[Output]] | None:
        with self._changed:
            while wait and self._waiting and len(self._taken) >= self._window:
                self._changed.wait()
            if not self._waiting or len(self._taken) >= self._window:
                return None
            self._taken.append(Future())
            if len(self._waiting) == 1:
                self.emptied.set()
            return self._waiting.popleft(), self._taken[-1]

    def next_is_done(self) -> bool:
        return bool(self._taken) and self._taken[0].done()

    def next_output(self) -> Output:
        output = self._taken[0].result()
        with self._changed:
            self._taken.popleft()
            self._changed.notify()
        return output

    def close(self) -> None:
        with self._changed:
            self._waiting.clear()
            self.emptied.set()
            self._changed.notify_all()


@contextmanager
def _quick_turns() -> Iterator[None]:
    """A worker idles until a thread here has its output, and each pipeful waits for the GIL."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def _settle(function: Callable[[Item], Output], item: Item, future: Future[Output]) -> None:
    """An error waits for its turn, so that it is the same one for any number of jobs."""
    try:
        future.set_result(function(item))
    except Exception as error:
        future.set_exception(error)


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
