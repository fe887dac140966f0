"""Options that name a file or a word in its place, and how such a name is stored."""

import glob
import os
from pathlib import Path
from typing import Any

from invcount.options.values import IN_MEMORY

# Values of these options that name no file.
WORDS = {"detector": ("none", "cms", "atlas"), "background": ("none", "smooth")}


def as_word(source: Any, words: tuple[str, ...]) -> Any:
    return source.lower() if isinstance(source, str) and source.lower() in words else source


def located(source: Any, words: tuple[str, ...] = ()) -> str:
    """A name that finds the same file from any directory."""
    if not isinstance(source, str):
        return IN_MEMORY
    if source in words or "://" in source:
        return source
    is_pattern = glob.has_magic(source) and not os.path.lexists(source)
    here = glob.escape(str(Path.cwd())) if is_pattern else Path.cwd()
    return str(Path(here, os.path.expanduser(source)))  # noqa: PTH111 (Path's raises on "~x")


def located_in_table(source: Any) -> str:
    return located(as_word(source, WORDS["detector"]), WORDS["detector"])
