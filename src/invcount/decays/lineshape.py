"""The parent's Breit-Wigner, as weights on a grid of the logarithm of its true endpoint."""

import numpy as np

from invcount.support.arrays import Floats

_NARROWEST = 1e-5
_LUMINOSITY_RANGE = 0.4


def lineshape(
    nodes: Floats, centre: Floats, width: Floats, slope: Floats, cutoff: Floats
) -> Floats:
    """Weights of shape (fits, nodes), for relative widths and tails that fall as mass^−slope.

    In t = ln(m/M) a relativistic Breit-Wigner is a Cauchy density times (t/sinh t)². The Cauchy
    is integrated exactly against linear interpolation between the nodes, so the weights move
    smoothly with the mass even when the peak is far narrower than the grid.

    Generators cut the tails off, Pythia at five widths for new particles. At 1, `cutoff` does too.
    """
    t = nodes - centre[:, None]
    half = np.hypot(width[:, None] / 2, _NARROWEST)
    twice_integrated = t * np.arctan(t / half) - half / 2 * np.log(t * t + half * half)
    cumulative = np.diff(twice_integrated) / np.diff(nodes)
    weights = np.zeros_like(t)
    weights[:, 1:-1] = np.diff(cumulative)
    # Parton luminosity rises towards low mass, but not for ever.
    exponent = -slope[:, None] * np.maximum(t, -_LUMINOSITY_RANGE) - t * t / 3
    reach = 5 * width + 2 * np.diff(nodes).min()
    exponent -= np.square(np.square(np.square(t * (cutoff / reach)[:, None])))
    return np.maximum(weights, 0.0) * np.exp(exponent) / np.pi
