"""The histograms of a result, in memory and as a ROOT file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from invcount.records import Category, Channel, Histogram, Outcome
from invcount.spectra.binned import Binned, Hist


def histograms_of(result: Outcome) -> dict[str, Hist]:
    """For each channel the data and each fit's expectation, by their keys in the file."""
    observables = {each.name: each.observable for each in result.channels}
    observables |= {each.name: observables[each.channel] for each in result.categories}
    channels: list[Channel | Category] = [*result.channels, *result.categories]
    return {
        f"{channel.name}/{name}": Binned(
            np.array(stored.edges), np.array(stored.values), np.array(stored.variances)
        ).hist(observable, f"{observable} [GeV]")
        for channel in channels
        for observable in [observables[channel.name]]
        for name, stored in _stored(result, channel)
    }


def as_root_file(result: Outcome) -> bytes:
    import uproot

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "histograms.root")
        with uproot.recreate(path) as file:
            for key, histogram in histograms_of(result).items():
                file[key] = histogram
        return path.read_bytes()


def _stored(result: Outcome, channel: Channel | Category) -> Iterator[tuple[str, Histogram]]:
    if isinstance(channel, Channel) and channel.spectrum.values:
        yield "spectrum", channel.spectrum
    if (window := channel.window) is None:
        return
    yield "window", window
    exact = [0.0] * len(window.values)
    for fit in result.hypotheses:
        for name, part in (("expected", fit.expected), ("background", fit.background)):
            if values := part.get(channel.name):
                stored = Histogram(edges=window.edges, values=values, variances=exact)
                yield f"{name}_n{fit.n}", stored
