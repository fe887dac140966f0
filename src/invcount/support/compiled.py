"""Compile a loop with numba, through a cache on disk whose faults only cost time."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar

import numba

T = TypeVar("T")


def read_only(dtype: Any) -> Any:
    """The type of a flat array that a loop only reads. Writable arrays pass for it too."""
    return numba.types.Array(dtype, 1, "C", readonly=True)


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

        @wraps(loop)
        def call(*arguments: Any) -> T:
            if not ready:
                ready.append(compiled(loop, tuple(map(numba.typeof, arguments)), **options))
            return ready[0](*arguments)

        return call

    return decorate
