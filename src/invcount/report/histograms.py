"""The histograms of a result as a ROOT file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import hist
import numpy as np
import uproot

from invcount.report.result import Histogram, Result


def as_root_file(result: Result) -> bytes:
    """A folder for each observable, with the data and each fit's expectation."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "histograms.root")
        with uproot.recreate(path) as file:
            for observable, name, stored in _histograms(result):
                axis = hist.axis.Variable(
                    stored.edges, name=observable, label=f"{observable} [GeV]"
                )
                histogram = hist.Hist(axis, storage=hist.storage.Weight())
                histogram[...] = np.column_stack([stored.values, stored.variances])
                file[f"{observable}/{name}"] = histogram
        return path.read_bytes()


def _histograms(result: Result) -> Iterator[tuple[str, str, Histogram]]:
    for channel in result.channels:
        observable, window = channel.observable, channel.window
        if channel.spectrum.values:
            yield observable, "spectrum", channel.spectrum
        if window is None:
            continue
        yield observable, "window", window
        exact = [0.0] * len(window.values)
        for fit in result.hypotheses:
            for name, part in (("expected", fit.expected), ("background", fit.background)):
                if values := part.get(observable):
                    stored = Histogram(edges=window.edges, values=values, variances=exact)
                    yield observable, f"{name}_n{fit.n}", stored
