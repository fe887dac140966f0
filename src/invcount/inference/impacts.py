"""What each group of nuisance parameters costs the best count's lead over its nearest rival."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from invcount.inference.fit import Fit, refit
from invcount.inference.minimiser import ROUGH_TOLERANCE, minimise
from invcount.model.likelihood import Data
from invcount.model.parameters import Parameter
from invcount.records import Impact
from invcount.support.arrays import Floats

_ACCURACY = "accuracy of each bin"
_EXACT = 1e-4
"""An accuracy that no sample can tell from none."""
_STEPS = 25


def impacts(best: Mapping[int, Fit]) -> list[Impact]:
    """For the best two of the counts' fits, with the group that costs most first."""
    if len(best) < 2:
        return []
    winner, rival = sorted(best.values(), key=lambda each: each.deviance)[:2]
    groups = _groups([*winner.model.parameters, *rival.model.parameters])
    leads = _scores(rival, groups) - _scores(winner, groups)
    lead, n = rival.deviance - winner.deviance, rival.model.hypothesis.n
    found = [
        Impact(group=group, parameters=groups.get(group, []), rival=n, lead=held, cost=held - lead)
        for group, held in zip([*groups, _ACCURACY], leads, strict=True)
        if np.isfinite(held)
    ]
    return sorted(found, key=lambda each: -each.cost)


def _groups(parameters: Iterable[Parameter]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, p in {p.name: p for p in parameters if p.floats and (p.sigma or p.group)}.items():
        groups.setdefault(p.group or name, []).append(name)
    return groups


def _scores(fit: Fit, groups: Mapping[str, list[str]]) -> Floats:
    """With each group held at its nominal values, and last with no freedom in single bins."""
    model = fit.model
    hold = np.array([np.isin(model.names, names) for names in groups.values()], bool)
    hold = hold.reshape(len(groups), len(model.names))
    starts = np.where(hold, model.column("start"), fit.values)
    data = Data.observed(model, len(groups))
    held = minimise(model, data, starts, hold, _STEPS, ROUGH_TOLERANCE).deviance
    channels = (replace(c, accuracy=np.minimum(c.accuracy, _EXACT)) for c in model.channels)
    exact = refit(replace(model, channels=tuple(channels)), fit.values[None], ROUGH_TOLERANCE)
    return np.append(held, exact.deviance)
