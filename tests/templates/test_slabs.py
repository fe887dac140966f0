import numpy as np
import pytest

from invcount.templates.slabs import BELOW, CONTENTS, Slabs, smoother

EDGES = np.array([50.0, 70, 85, 93, 97, 99, 100.5, 120])


def law(power):
    """The quantiles of (1 − x²)^power in x²."""
    return np.sqrt(1 - (1 - BELOW) ** (1 / (power + 1)))


def contents(boundaries, scale=100.0, moves=None, step=0.0):
    moves = np.zeros_like(boundaries) if moves is None else moves
    weighs = np.zeros((1, len(CONTENTS), 1))
    slabs = Slabs(boundaries[None], np.ones(1), moves[None, :, None], weighs)
    pairs = np.column_stack([EDGES[:-1], EDGES[1:]])
    bins = pairs, np.zeros(len(pairs), np.intp)
    return slabs.between(*bins, np.array([scale]), np.array([[step]]), False)[0][0]


@pytest.mark.parametrize("power", [-0.5, 0.5, 2.0])
@pytest.mark.parametrize("endpoint", [100.0, 91.0])
def test_smoothed_slabs_keep_an_edge_wherever_it_moves(power, endpoint):
    above = np.maximum(1 - (EDGES / endpoint) ** 2, 0) ** (power + 1)
    found = contents(law(power) @ smoother(0.55), endpoint)
    assert found == pytest.approx(-np.diff(above), rel=0.02, abs=0.001)


def test_a_step_that_folds_the_boundaries_over_loses_no_events():
    boundaries = 0.6 + 0.3 * law(0.5)
    folded = contents(boundaries, moves=-0.25 * BELOW, step=1.0)
    assert folded.min() >= 0
    assert folded.sum() == pytest.approx(CONTENTS.sum())
