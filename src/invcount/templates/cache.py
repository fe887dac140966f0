"""A disk cache for spectra. A damaged, missing or read-only one only costs time."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import scipy
from platformdirs import user_cache_path

from invcount.support.arrays import Floats


def cached(key: object, compute: Callable[[], Floats]) -> Floats:
    """The flat array that `compute` gives. `repr(key)` must hold every argument it uses."""
    folder = Path(os.environ.get("INVCOUNT_CACHE") or user_cache_path("invcount"))
    name = hashlib.sha256(_code() + repr(key).encode()).hexdigest()
    with suppress(OSError):
        stored = (folder / name).read_bytes()
        if stored[:32] == _checksum(name, stored[32:]):
            return np.frombuffer(stored[32:])
    values = compute().ravel()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            Path(scratch, name).write_bytes(_checksum(name, values.tobytes()) + values.tobytes())
            Path(scratch, name).replace(folder / name)
    return values


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@cache
def _code() -> bytes:
    """A digest of the code that makes spectra, so that an upgrade never meets stale ones."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    package = Path(__file__).parents[1]
    for path in (
        *(package / "templates" / f"{name}.py" for name in ("cache", "spectrum")),
        *sorted((package / "decays").glob("*.py")),
        *(package / "selection" / f"{name}.py" for name in ("observables", "loops")),
        *sorted((package / "kinematics").glob("*.py")),
    ):
        digest.update(path.read_bytes())
    return digest.digest()
