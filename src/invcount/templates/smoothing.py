"""Takes the statistical noise out of a spectrum that was estimated from few events."""

import numpy as np
from scipy.special import logit

from invcount.support.arrays import Floats
from invcount.templates.spectrum import ABOVE


def smoothed(quantiles: Floats, events: float) -> tuple[Floats, float]:
    """The quantiles, and the degrees of freedom that are left in the upper part of the spectrum.

    The gaps between quantiles are independent, each known to 1/√(events in it). Their logarithms
    go through a Whittaker smoother, as stiff as Akaike's criterion allows.
    """
    odds, gaps = -logit(ABOVE), np.diff(quantiles)
    weights = np.where(gaps > 0, -events * np.diff(ABOVE), 0.0)
    logs = np.log(np.maximum(gaps, 1e-300) / np.diff(odds))
    steps = np.diff((odds[1:] + odds[:-1]) / 2)
    bends = np.diff(np.diff(np.eye(len(gaps)), axis=0) / steps[:, None], axis=0)
    smoothers = [
        np.linalg.solve(np.diag(weights) + stiffness * bends.T @ bends, np.diag(weights))
        for stiffness in np.geomspace(0.1, 1e5, 25)
    ]
    best = min(smoothers, key=lambda each: weights @ (each @ logs - logs) ** 2 + 2 * np.trace(each))
    smooth = np.append(0.0, np.cumsum(np.exp(best @ logs) * np.diff(odds)))
    shift = np.average(quantiles - smooth, weights=ABOVE * (1 - ABOVE))
    return np.maximum(smooth + shift, 0.0), float(np.diag(best)[ABOVE[1:] < 0.6].sum())
