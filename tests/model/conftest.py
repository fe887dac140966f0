import pytest
from drawn_models import KINDS, best_fit


@pytest.fixture(params=KINDS)
def best(request):
    """A fit of each kind of model."""
    return best_fit(request.param)
