"""The variables of dense candidates, beside NumPy's sorting."""

import numpy as np
import pytest

from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.dense import Values
from invcount.selection.visible import Visible


@pytest.mark.parametrize("rank", range(4))
def test_objects_are_ranked_by_pt_and_ties_by_their_slot(rank):
    rng, size = np.random.default_rng(0), 500
    pt, pz = rng.integers(1, 5, (4, size)).astype(float), rng.normal(size=(4, size))
    momenta = np.stack([pt, 0 * pt, pz, np.hypot(pt, pz)], axis=1)
    kinds = np.full((4, size), KINDS.index("j"), np.int8)
    events = Candidates(momenta, kinds, np.ones((2, size)), np.ones(size))
    values = Values(events, Visible.parse("j j, j j"))
    chosen = np.argsort(-pt, axis=0, kind="stable")[rank], np.arange(size)
    np.testing.assert_array_equal(values.of(f"j[{rank}].pt")[0], pt[chosen])
    np.testing.assert_allclose(values.of(f"j[{rank}].eta")[0], np.arcsinh(pz / pt)[chosen])
