"""What a fit expects in each channel, as sums of weights."""

import numpy as np

from invcount.inference.fit import Fit


def by_sample(fit: Fit) -> dict[str, dict[str, list[float]]]:
    """For each channel, the contents of each sample that it has."""
    model = fit.model
    parts, unit = model.components(fit.values[None]), model.per_bin("unit")
    return {
        channel.name: {
            name: (parts[name][0] * unit)[model.slices[channel.name]].tolist()
            for name in [*model.morphed_in(channel), *(each.name for each in channel.samples)]
        }
        for channel in model.channels
    }


def bin_errors(fit: Fit) -> dict[str, list[float]]:
    """For each channel, the standard error of the total in each bin."""
    model = fit.model
    (expected,), (slopes,) = model.with_derivatives(fit.values[None])
    covariance = fit.covariance[np.ix_(model.floating, model.floating)]
    fitted = np.maximum((slopes * (covariance @ slopes)).sum(axis=0), 0.0)
    errors = np.sqrt(fitted + (expected * model.per_bin("accuracy")) ** 2) * model.per_bin("unit")
    return {name: errors[bins].tolist() for name, bins in model.slices.items()}
