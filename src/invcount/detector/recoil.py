"""How much of a measured recoil can be noise.

The measured recoils are described as a mixture of round Gaussians. If noise of width σ is part of
a Gaussian of width τ, then given the measured recoil u the noise is itself Gaussian, with mean ρu
and variance ρ(1 − ρ)τ², where ρ = σ²/τ². Templates take that noise off a measured recoil to get a
true one. So they have the data's own recoil spectrum at any σ, and nothing is smeared twice.
"""

import numpy as np

from invcount.support.arrays import Floats

_WIDTHS = 14
"""The number of Gaussians in the mixture."""
_QUANTILES = 512
"""The mixture is fitted to this many quantiles of the recoils, in place of every event."""
_ITERATIONS = 150
_GOLDEN = (5**0.5 - 1) / 2


def gaussian_widths(recoils: Floats) -> Floats:
    """For each of these sorted recoils, the width τ of a Gaussian that it may have come from."""
    if recoils[-1] <= 0:
        return np.ones_like(recoils)
    summary = np.quantile(recoils, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    narrowest = max(largest_noise(recoils) / 1.5, 1e-3 * summary[-1])
    widths = np.geomspace(narrowest, max(summary[-1], 2 * narrowest), _WIDTHS)
    likelihood, shares = _likelihood(summary, widths), np.full(_WIDTHS, 1 / _WIDTHS)
    for _ in range(_ITERATIONS):  # expectation maximisation
        shares *= likelihood.T @ (1 / (likelihood @ shares)) / _QUANTILES
    odds = np.cumsum(_likelihood(recoils, widths) * shares, axis=1)
    # Steps of the golden ratio spread the choices evenly among neighbouring recoils.
    choice = np.arange(len(recoils)) * _GOLDEN % 1
    return widths[(odds < choice[:, None] * odds[:, -1:]).sum(axis=1)]


def largest_noise(recoils: Floats, share: float = 0.2) -> float:
    """The noise in each component that would by itself make small recoils as rare as they are.

    `share` of the recoils count as small. Fewer give a tighter bound, with a larger error.
    """
    return float(np.quantile(recoils, share) / np.sqrt(-2 * np.log(1 - share)))


def _likelihood(recoils: Floats, widths: Floats) -> Floats:
    """Shape (recoil, width), up to a factor for each recoil."""
    logs = -0.5 * (recoils[:, None] / widths) ** 2 - 2 * np.log(widths)
    return np.exp(logs - logs.max(axis=1, keepdims=True))
