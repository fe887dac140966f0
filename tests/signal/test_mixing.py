import numpy as np
import pytest

from invcount.signal.mixing import gaussian_widths, largest_noise


def measured(true_widths, noise, size=20_000):
    rng = np.random.default_rng(3)
    true = rng.normal(size=(2, size)) * rng.choice(true_widths, size)
    recoil = np.hypot(*(true + rng.normal(0, noise, (2, size))))
    return np.hypot(*true), np.sort(recoil)


def test_pure_noise_is_all_found():
    assert largest_noise(measured([0.0], 17.0)[1]) == pytest.approx(17, rel=0.03)


def test_taking_the_noise_off_gives_back_the_true_recoil_spectrum():
    noise, rng = 15.0, np.random.default_rng(4)
    true, recoil = measured([12.0, 30.0, 90.0], noise)
    widths = gaussian_widths(recoil)
    share = np.minimum(noise**2 / widths**2, 1)
    spread = widths * np.sqrt(share * (1 - share)) * rng.normal(size=(2, len(recoil)))
    found = np.hypot((1 - share) * recoil + spread[0], spread[1])
    shares = [0.25, 0.5, 0.75, 0.95]
    assert np.quantile(found, shares) == pytest.approx(np.quantile(true, shares), rel=0.06)
    assert np.quantile(recoil, 0.25) > 1.3 * np.quantile(true, 0.25)
