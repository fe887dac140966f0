"""Compile a loop with numba, through a cache on disk whose faults only cost time."""

from collections.abc import Callable
from contextlib import suppress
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
