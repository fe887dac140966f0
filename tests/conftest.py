import os
from pathlib import Path

import pyhf
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """On matrices this small, threads slow pyhf's fits several times."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def own_optimiser():
    """When one of cabinetry's fits fails, it leaves Minuit as pyhf's optimiser."""
    before = pyhf.get_backend()
    yield
    if pyhf.get_backend() != before:
        pyhf.set_backend(*before)


@pytest.fixture(scope="session")
def samples():
    """The folder of full-size samples, which are too large to keep in the repository."""
    folder = os.environ.get("INVCOUNT_SAMPLES")
    if not folder:
        pytest.skip("INVCOUNT_SAMPLES is not set")
    return Path(folder)
