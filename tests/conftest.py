import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """On matrices this small, threads slow pyhf's fits several times."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def samples():
    """The folder of full-size samples, which are too large to keep in the repository."""
    folder = os.environ.get("INVCOUNT_SAMPLES")
    if not folder:
        pytest.skip("INVCOUNT_SAMPLES is not set")
    return Path(folder)
