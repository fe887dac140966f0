"""`invcount --help` beside importing the libraries that a count needs."""

import subprocess
import sys
from pathlib import Path

from command import IMPORT, THE_IMPORT
from row import Row, best_of


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    ours, text = best_of(lambda: _python("-m", "invcount", "--help"), 5)
    theirs, _ = best_of(lambda: _python("-c", IMPORT), 5)
    assert "Usage: invcount" in text
    return [Row("`invcount --help`", THE_IMPORT, ours, theirs)]


def _python(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, *arguments], text=True)
