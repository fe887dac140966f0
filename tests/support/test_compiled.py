"""Compiled code works wherever the package is installed."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from invcount.readers.generators.scanner import scan
from invcount.kinematics.transverse import mt2
print(*scan(b"1 2").values, float(mt2(100, 410, 20, 150, -210, -300, -200, 280)))
"""


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    # Permissions do not stop root, so numba is given one place to try, below a file.
    (tmp_path / "file").touch()
    environment = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_OPT": "0",
    }
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.stderr == ""
    assert list(map(float, done.stdout.split())) == pytest.approx([1, 2, 385.577741892])
