"""The masses that an endpoint allows, where the data measure nothing else of them."""

from typing import NamedTuple

import numpy as np

from invcount.records import Estimate, Fit, Outcome
from invcount.support.arrays import Floats

_ERRORS = np.array([[-2.0], [2.0]])
"""Twice an endpoint's error covers its 95% interval."""


class Band(NamedTuple):
    """The 95% interval of a parent's mass in GeV, at each mass of one invisible particle."""

    low: Floats
    high: Floats


def with_a_band(result: Outcome) -> list[Fit]:
    """The allowed counts that have an endpoint, and neither mass."""
    return [
        fit
        for fit in result.hypotheses
        if fit.n in result.n_allowed
        and fit.endpoint.value
        and fit.mass.value is None
        and fit.invisible_mass.value is None
    ]


def bands(fit: Fit, observable: str, invisible: Floats) -> list[Band]:
    """One band, or for unequal parents the heavier one's and then the lighter one's."""
    least, most = min(fit.split) * invisible, max(fit.split) * invisible
    if observable == "mv":
        return [Band(*(_interval(fit.endpoint) + least))]
    if not fit.second_endpoint:
        return [Band(*_parent_mass(_interval(fit.endpoint), least, most))]
    # A result does not say which parent has more invisibles, so each band spans both cases.
    return [
        Band(_parent_mass(low, least, least), _parent_mass(high, most, most))
        for low, high in map(_interval, (fit.endpoint, fit.second_endpoint))
    ]


def _interval(endpoint: Estimate) -> Floats:
    return np.maximum((endpoint.value or 0.0) + _ERRORS * (endpoint.error or 0.0), 0.0)


def _parent_mass(endpoint: Floats, first: Floats, second: Floats) -> Floats:
    """Solves endpoint² = (M² − first²)(M² − second²)/M² for M.

    `first` and `second` are the summed masses of each decay's invisibles. Where they are equal,
    this is also the endpoint of one parent's m_T.
    """
    return (np.hypot(endpoint, first + second) + np.hypot(endpoint, first - second)) / 2
