"""Compile a loop with numba, through a cache on disk whose faults only cost time."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from threading import Lock
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")


def read_only(dtype: Any) -> Any:
    """The type of a flat array that a loop only reads. Writable arrays pass for it too."""
    return numba.types.Array(dtype, 1, "C", readonly=True)


def plain(array: ArrayLike, dtype: type = np.float64) -> NDArray[Any]:
    """The array in the one form that a loop is compiled for, copied only if it has another."""
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


def compiled(
    loop: Callable[..., T], signature: tuple[Any, ...], **options: Any
) -> Callable[..., T]:
    try:
        return numba.njit(signature, cache=True, **options)(loop)
    # There is nowhere to keep a cache, or it is damaged and unpickling may raise anything.
    except Exception:
        with suppress(OSError, RuntimeError):
            numba.njit(cache=True)(loop).recompile()  # empties it, for the next run to refill
        return numba.njit(signature, **options)(loop)


def compiled_on_call(**options: Any) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """A decorator that compiles a loop when it is first called, for the types of that call."""

    def decorate(loop: Callable[..., T]) -> Callable[..., T]:
        ready: list[Callable[..., T]] = []
        compiling = Lock()

        @wraps(loop)
        def call(*arguments: Any) -> T:
            with compiling:
                if not ready:
                    ready.append(compiled(loop, tuple(map(numba.typeof, arguments)), **options))
            return ready[0](*arguments)

        return call

    return decorate
