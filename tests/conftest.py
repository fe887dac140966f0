import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def samples():
    """The folder of full-size samples, which are too large to keep in the repository."""
    folder = os.environ.get("INVCOUNT_SAMPLES")
    if not folder:
        pytest.skip("INVCOUNT_SAMPLES is not set")
    return Path(folder)
