"""The paper's rule: fit each endpoint law to the spectrum, and take the n with the highest R².

The law is convolved with a Breit-Wigner of the true width and fitted by unweighted least squares
to a histogram of the squared observable. The paper gives no window, binning or definition of R².
Ours is 1 − Σ residual² / Σ count², as is usual for a fit with no constant term. With the endpoint
at its true value and only the normalisation free, that comes close to the paper's first table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from invcount import theory

WINDOW = (0.7, 1.1)
"""In z = (observable / endpoint)²."""
BINS = 20

Shape = Callable[[np.ndarray], np.ndarray]
"""The share of events below z, for a parent with no width."""


@dataclass(frozen=True)
class Fit:
    """A histogram in z, and the curve fitted to it."""

    edges: np.ndarray
    observed: np.ndarray
    expected: np.ndarray

    @property
    def r_squared(self) -> float:
        total = np.sum(self.observed**2)
        return float(1 - np.sum((self.observed - self.expected) ** 2) / total) if total else 0.0


def highest_r_squared(
    values: np.ndarray, endpoint: float, width: float, counts: Sequence[int] = (1, 2, 3, 4)
) -> int | None:
    """The paper's count from values of m_T or m_T2, or None if no event is in the window.

    `endpoint` is the true one in GeV, which for massless invisibles is the parent's mass, and
    `width` is the true Γ/M.
    """
    scores = {n: fit(values, power_law(n), endpoint, width).r_squared for n in counts}
    return max(scores, key=scores.get) if any(scores.values()) else None


def power_law(n: int) -> Shape:
    """The law of m_T, and of m_T2 for a symmetric pair, for n massless invisibles."""
    return falling(theory.mt_exponent(n))


def falling(power: float) -> Shape:
    """A density that goes as (1 − z)^power."""
    return lambda z: 1 - np.maximum(1 - z, 0) ** (power + 1)


def fit(values: np.ndarray, shape: Shape, endpoint: float, width: float) -> Fit:
    """The shape's least-squares fit to the values, with only its normalisation free."""
    edges = np.linspace(*WINDOW, BINS + 1)
    observed = np.histogram((np.asarray(values) / endpoint) ** 2, edges)[0].astype(float)
    curve = np.diff(convolved(shape, width)(edges))
    return Fit(edges, observed, curve * (curve @ observed) / (curve @ curve))


def convolved(shape: Shape, width: float, steps: int = 2000) -> Shape:
    """The shape for a parent whose squared mass follows a Breit-Wigner with this Γ/M."""
    lowest = -np.arctan2(1, width)
    quantiles = (np.arange(steps) + 0.5) / steps
    mass_squared = 1 + width * np.tan(lowest + (np.pi / 2 - lowest) * quantiles)
    return lambda z: shape(z[:, np.newaxis] / mass_squared).mean(axis=1)
