"""Data with no fluctuations: simulated events, weighted to the number that is expected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invcount.records import Events
from invcount.selection.candidates import Candidates
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Contents
from invcount.spectra.tally import Tally


def asimov(model: Dataset, parts: Sequence[Contents]) -> Dataset:
    """The sum of these parts, as if it had been observed and selected as `model` was."""
    histograms = {}
    for name, histogram in model.histograms.items():
        axis = histogram.axes[-1]
        values = np.sum([part.spectra[name].between(axis.edges).values for part in parts], axis=0)
        expected = np.maximum(values, 0.0)
        histograms[name] = Binned(axis.edges, expected, expected).hist(axis.name, axis.label)
    total = sum(part.total for part in parts)
    data = replace(
        model,
        histograms=histograms,
        events=Events(read=round(total), selected=round(total), effective=total, cutflow={}),
        sum_of_weights=total,
        is_expectation=True,
    )
    events = [part.events for part in parts if part.events is not None]
    if not isinstance(tally := model.source, Tally) or not events:
        return data
    joined = Candidates.concatenate(events)
    # Whoever takes the first events of a reservoir must get a fair sample.
    shuffled = joined[np.random.default_rng(0).permutation(len(joined))]
    return replace(data, source=replace(tally, kept=replace(tally.kept, candidates=shuffled)))
