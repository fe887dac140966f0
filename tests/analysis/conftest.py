import pytest
from drawn_spectra import count, one_parent


@pytest.fixture(scope="session")
def events():
    """Decays to a muon and one invisible."""
    return one_parent(1, 4000)


@pytest.fixture(scope="session")
def plain(events):
    return count(events)
