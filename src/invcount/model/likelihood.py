"""The HistFactory likelihood of a model, for many data sets at once.

A test holds it equal to the `logpdf` of the pyhf model. Each bin's accuracy is a `staterror`
factor, whose best value has a closed form (Barlow and Beeston).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy
from scipy.stats import chi2, poisson

from invcount.model.model import Model
from invcount.support.arrays import Floats


@dataclass(frozen=True)
class Data:
    """One row for each data set: the counts, and the centres of the constraints."""

    counts: Floats
    factors: Floats
    """The measured value of each bin's accuracy factor."""
    centres: Floats
    """The measured value of each parameter; it matters only for constrained ones."""

    @classmethod
    def observed(cls, model: Model, copies: int = 1) -> "Data":
        counts = np.tile(model.per_bin("observed"), (copies, 1))
        return cls(counts, np.ones_like(counts), np.tile(model.column("start"), (copies, 1)))

    def __getitem__(self, rows: np.ndarray) -> "Data":
        return Data(self.counts[rows], self.factors[rows], self.centres[rows])


def best_factors(expected: Floats, data: Data, accuracy: Floats) -> Floats:
    """The accuracy factor of each bin that maximises the likelihood."""
    half = (data.factors - expected * accuracy**2) / 2
    product = data.counts * accuracy**2
    root = np.sqrt(half**2 + product)
    # Each form of the quadratic's root loses its digits on one side.
    return np.where(half > 0, half + root, product / np.maximum(root - half, 1e-300)) + 1e-10


def bin_deviance(expected: Floats, data: Data, accuracy: Floats) -> Floats:
    """Each bin's −2 ln L above that of a model that meets the data exactly."""
    factor = best_factors(expected, data, accuracy)
    mean = factor * expected
    counts = data.counts
    return (
        2 * (mean - counts + xlogy(counts, counts / mean))
        + ((factor - data.factors) / accuracy) ** 2
    )


def deviance(model: Model, values: Floats, data: Data, expected: Floats | None = None) -> Floats:
    """−2 ln L above the saturated model, for each row of values and data."""
    expected = model.expected(values) if expected is None else expected
    priors = prior_deviance(model, values, data.centres)
    return bin_deviance(expected, data, model.per_bin("accuracy")).sum(-1) + priors.sum(-1)


def prior_deviance(model: Model, values: Floats, centres: Floats) -> Floats:
    """What each parameter's constraint adds to the deviance."""
    terms = np.nan_to_num((values - centres) / model.column("sigma")) ** 2
    if (counted := model.column("poisson") > 0).any():
        value, centre = values[..., counted], np.maximum(centres[..., counted], 0.0)
        excess = value - centre + xlogy(centre, centre / value)
        terms[..., counted] = 2 * excess / model.column("sigma")[counted] ** 2
    return terms


def goodness_of_fit(model: Model, values: Floats, statistic: float) -> float:
    """The p-value of the saturated-model test.

    A bin that expects few events adds less than one degree of freedom, so the statistic's mean and
    variance are summed from the Poisson distribution and matched by a scaled χ².
    """
    expected = np.minimum(model.expected(values[None])[0], 40.0)
    counts = np.arange(120.0)[:, None]
    terms = 2 * (expected - counts + xlogy(counts, counts / expected))
    odds = poisson.pmf(counts, expected)
    means = (odds * terms).sum(axis=0)
    variance = ((odds * terms**2).sum(axis=0) - means**2).sum()
    free = sum(
        p.sigma is None and p.low < value < p.high
        for p, value in zip(model.parameters, values, strict=True)
    )
    mean, variance = max(means.sum() - free, 1.0), max(variance - 2 * free, variance / 3)
    return float(chi2.sf(statistic * 2 * mean / variance, 2 * mean**2 / variance))
