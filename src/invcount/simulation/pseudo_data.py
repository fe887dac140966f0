"""Pseudo-data from the user's simulated events, which are then kept out of every template."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from invcount.selection.candidates import Candidates
from invcount.selection.observables import observe
from invcount.selection.visible import Visible
from invcount.simulation.asimov import asimov
from invcount.spectra.binned import Binned, Hist
from invcount.spectra.dataset import Dataset, from_tally
from invcount.spectra.regions import Contents
from invcount.spectra.reservoir import Reservoir, fingerprints, shares
from invcount.spectra.tally import Tally, filled
from invcount.support.arrays import Floats

MOST_SPENT = 0.5
"""The largest chance that an event has of being taken for the data. If its weight is more than
this, it may be taken several times."""
_DIGITS = 9


@dataclass(eq=False)
class Draw:
    """One pseudo-experiment in one region. It remembers the events that it has spent."""

    generator: np.random.Generator
    visible: Visible
    _keys: list[Floats] = field(default_factory=list)
    _factors: list[Floats] = field(default_factory=list)

    def observed(self, expected: Contents) -> Contents:
        """A Poisson number of unweighted events, or from a histogram the counts in its bins."""
        if (events := expected.events) is None:
            counts = {
                name: self.generator.poisson(np.maximum(each.values, 0.0)).astype(float)
                for name, each in expected.spectra.items()
            }
            spectra = {k: Binned(expected.spectra[k].edges, v, v) for k, v in counts.items()}
            return Contents(spectra, float(sum(each.sum() for each in counts.values())))
        positive = np.maximum(events.weight, 0.0)
        size = self.generator.poisson(max(expected.total, 0.0))
        wanted = positive * size / (positive.sum() or 1.0)
        chances = np.minimum(wanted, MOST_SPENT)
        spent = self._rounded(chances) > 0
        copies = self._rounded(np.where(spent, wanted / np.maximum(chances, 1e-300), 0.0))
        self._keys.append(_directions(events))
        self._factors.append(~spent / (1 - chances))
        drawn = events[np.repeat(np.arange(len(events)), copies)]
        return self._contents(replace(drawn, weight=np.ones(len(drawn))), expected.spectra)

    def unspent(self, simulated: Contents) -> Contents:
        """Without the events that were spent. The rest weigh more, to make up for them."""
        if (events := simulated.events) is None or not sum(map(len, self._keys)):
            return simulated
        keys, factors, own = np.hstack(self._keys), np.hstack(self._factors), _directions(events)
        order = np.argsort(keys)
        places = order[np.minimum(np.searchsorted(keys, own, sorter=order), len(keys) - 1)]
        factor = np.where(keys[places] == own, factors[places], 1.0)
        if factor.all():
            return simulated
        left = replace(events, weight=events.weight * factor)[factor > 0]
        return self._contents(left, simulated.spectra)

    def _rounded(self, numbers: Floats) -> np.ndarray:
        """Each up or down at random, so that it keeps its mean and they all keep their sum."""
        order, rounded = self.generator.permutation(len(numbers)), np.zeros(len(numbers), int)
        sums = np.cumsum([self.generator.uniform(), *numbers[order]])
        rounded[order] = np.diff(np.floor(sums))
        return rounded

    def _contents(self, events: Candidates, observables: Iterable[str]) -> Contents:
        made = _histograms(events, list(observables), self.visible)
        spectra = {name: Binned.of(each) for name, each in made.items()}
        return Contents(spectra, float(events.weight.sum()), events)


def as_data(model: Dataset, parts: Sequence[Contents]) -> Dataset:
    """The sum of these drawn parts, as if it had been read and selected as `model` was."""
    drawn = [part.events for part in parts if part.events is not None]
    if not isinstance(model.source, Tally) or len(drawn) < len(parts):
        return asimov(model, parts)
    events = Candidates.concatenate(drawn)
    size = len(events)
    tally = replace(
        model.source,
        cutflow=dict.fromkeys(model.source.cutflow, size),
        unpaired=0,
        spare=0,
        sum_of_weights=float(size),
        sum_of_squares=float(size),
        histograms=_histograms(events, list(model.histograms), model.conditions.visible),
        kept=Reservoir.of(events, fingerprints(events), np.zeros((0, size))),
        reweighted=(),
    )
    return from_tally(tally, model.settings)


def _histograms(
    events: Candidates, observables: Sequence[str], visible: Visible
) -> dict[str, Hist]:
    """Each event fills one of them, as in a `Tally`."""
    share = shares(fingerprints(events), len(observables))
    parts: Mapping[str, Candidates] = {
        name: events[share == place] for place, name in enumerate(observables)
    }
    return {k: filled(k, observe(k, each, visible), each.weight) for k, each in parts.items()}


def _directions(events: Candidates) -> Floats:
    """A number that tells events apart, and stays the same in a variation of their energies."""
    return np.arctan2(events.momenta[:, 1], events.momenta[:, 0]).sum(axis=0).round(_DIGITS)
