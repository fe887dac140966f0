"""Weights with which observed events stand for the signal alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter

import numpy as np

from invcount.selection.candidates import Candidates
from invcount.selection.categories import MIXED, EventShapes, weighted_quantiles
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats

_EVENTS_IN_STRATUM = 100
_MOST_STRATA = 10
_LEAST_PURITY = 0.03
"""Where the backgrounds leave less, that is a fluctuation."""
_PASSES = 3


def signal_like(
    data: Candidates, backgrounds: Sequence[Candidates], visible: Visible
) -> Candidates:
    """The data with positive weights, whose spectra are those of the data less the backgrounds.

    That holds for the observable and for each variable that templates take from the data.
    """
    weight = np.abs(data.weight)
    if not backgrounds and (data.weight >= 0).all():
        return data
    shapes, *others = (EventShapes(events, visible) for events in (data, *backgrounds))
    count = int(np.clip(len(data) // _EVENTS_IN_STRATUM, 2, _MOST_STRATA))
    wanted = []
    variables: list[Callable[[EventShapes], Floats]] = [itemgetter(each) for each in MIXED]
    variables.append(attrgetter("observable"))
    for variable in variables:
        cuts = weighted_quantiles(variable(shapes), weight, np.arange(1, count) / count)
        stratum = np.searchsorted(cuts, variable(shapes))
        left = np.bincount(stratum, data.weight, count) - sum(
            np.bincount(np.searchsorted(cuts, variable(each)), each.events.weight, count)
            for each in others
        )
        wanted.append(
            (stratum, np.maximum(left, _LEAST_PURITY * np.bincount(stratum, weight, count)))
        )
    for stratum, sums in wanted * _PASSES:
        weight = weight * _ratio(sums, np.bincount(stratum, weight, count))[stratum]
    return replace(data, weight=weight)


def _ratio(wanted: Floats, made: np.ndarray) -> Floats:
    return np.divide(wanted, made, np.ones_like(made), where=made > 0)
