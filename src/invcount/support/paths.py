"""Paths as users type them."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ for the home folder. `Path.expanduser` would raise on a name such as "~x"."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
