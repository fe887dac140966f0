import numpy as np

from invcount.templates.features import _add


def test_the_compiled_sums_are_products_with_a_matrix_of_memberships():
    rng = np.random.default_rng(0)
    # Two borrowed variables of three strata each, and then four slabs.
    rows = np.column_stack([rng.integers(*span, 200) for span in ((0, 3), (3, 6), (6, 10))])
    weight, features = rng.random(200) * (rng.random(200) < 0.8), rng.normal(size=(200, 5))
    sums, weights, overlaps = np.zeros((10, 5)), np.zeros(10), np.zeros((10, 6))
    _add(rows, weight, features, sums, weights, overlaps)

    member = np.eye(10)[rows].sum(axis=1)
    np.testing.assert_allclose(sums, (member.T * weight) @ features)
    np.testing.assert_allclose(weights, weight @ member)
    np.testing.assert_allclose(overlaps, (member.T * weight) @ member[:, :6])
