import numpy as np

from invcount.kinematics.polar import px_py


def test_components_agree_with_numpy_to_rounding():
    rng = np.random.default_rng(1)
    phi = np.concatenate([rng.uniform(-4 * np.pi, 4 * np.pi, 10_000), np.arange(-8, 9) * np.pi / 2])
    pt = rng.uniform(1, 1000, len(phi))
    found = np.array(px_py(pt, phi)) / pt
    np.testing.assert_allclose(found, [np.cos(phi), np.sin(phi)], rtol=0, atol=3e-15)


def test_an_angle_that_is_not_finite_gives_nan():
    assert np.isnan(px_py(np.ones(3), np.array([np.nan, np.inf, -np.inf]))).all()


def test_strided_and_read_only_columns_are_taken():
    px, py = px_py(np.broadcast_to(2.0, 2), np.array([0, 9, np.pi / 2, 9])[::2])
    np.testing.assert_allclose([px, py], [[2, 0], [0, 2]], atol=1e-15)
