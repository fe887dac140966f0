import numpy as np
import pytest
from drawn_events import dense, random_dense

from invcount.selection.candidates import Candidates


@pytest.mark.parametrize("index", [slice(1, 3), np.array([1, 2]), np.array([0, 1, 1, 0], bool)])
def test_indexing_picks_whole_events(index):
    whole = random_dense(["mu", "j"], 4)
    joined = Candidates.concatenate([whole[:1], whole[index], whole[3:]])
    for name in ("momenta", "kinds", "met", "weight"):
        np.testing.assert_array_equal(getattr(joined, name), getattr(whole, name))


def test_upstream_balances_the_event():
    event = dense(["mu", "j"], [[30], [50]], 1.0, [[0], [np.pi / 2]], met=(-10, 5))
    np.testing.assert_allclose(event.upstream, [[-20], [-55]])
