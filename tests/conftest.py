import os
import tempfile
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits


def pytest_configure(config):
    """Keep out of the user's cache. The workers of xdist start later, and inherit the folder."""
    if not os.environ.get("INVCOUNT_CACHE"):
        folder = tempfile.TemporaryDirectory(prefix="invcount-cache-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["INVCOUNT_CACHE"] = folder.name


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
