"""Pseudo-experiments: how Δ(n) is distributed when n is true."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invcount.inference.fit import Fit
from invcount.inference.minimiser import minimise
from invcount.model.likelihood import Data
from invcount.model.model import Model
from invcount.support.arrays import Floats
from invcount.support.progress import Progress
from invcount.support.workers import Workers

BATCH = 125
"""Toys are drawn in batches with seeds of their own, so the number of jobs changes nothing."""


@dataclass(frozen=True)
class ToyBatch:
    """Toys drawn from one fit, to be fitted under each rival."""

    truth: Fit
    rivals: Sequence[Fit]
    seed: tuple[int, ...]
    size: int

    def draw(self) -> list[Data]:
        """The toys as each rival sees them. Constraints are measured anew, as counts are."""
        generator = np.random.default_rng(self.seed)
        expected = self.truth.model.expected(self.truth.values[None])[0]
        counts = generator.poisson(expected, (self.size, len(expected))).astype(float)
        accuracy = generator.standard_normal(counts.shape)
        names = sorted({name for rival in self.rivals for name in rival.model.names})
        pulls = dict(zip(names, generator.standard_normal((len(names), self.size)), strict=True))
        # Rivals share pulls and not values: a simulated template's constraints are narrower.
        for p, value in zip(self.truth.model.parameters, self.truth.values, strict=True):
            if p.sigma:
                pulls[p.name] += (value - p.start) / p.sigma

        def seen_by(model: Model) -> Data:
            centres = [p.start + (p.sigma or 0.0) * pulls[p.name] for p in model.parameters]
            return Data(counts, 1 + model.per_bin("accuracy") * accuracy, np.transpose(centres))

        return [seen_by(rival.model) for rival in self.rivals]

    def scores(self) -> Floats:
        """−2 ln L of shape (rival, toy), with NaN where a fit failed."""
        scores = []
        for rival, data in zip(self.rivals, self.draw(), strict=True):
            # A fit to the mean toy is a far better start than the fit to the real data.
            mean = Data(*(column.mean(axis=0, keepdims=True) for column in vars(data).values()))
            start = minimise(rival.model, mean, rival.values[None]).values
            minima = minimise(rival.model, data, np.tile(start, (self.size, 1)))
            scores.append(np.where(minima.converged, minima.deviance, np.nan))
        return np.array(scores)


def statistics(batch: ToyBatch) -> Floats:
    """Δ(n) of each toy at the n that it was drawn from; NaN if any of its fits failed."""
    scores = batch.scores()
    own = [rival.model.hypothesis.n == batch.truth.model.hypothesis.n for rival in batch.rivals]
    return scores[own].min(axis=0) - scores.min(axis=0)


def run_toys(
    truths: dict[int, Fit],
    rivals: Sequence[Fit],
    toys: int,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> dict[int, Floats]:
    """The statistics of `toys` pseudo-experiments for each n."""
    batches = [
        ToyBatch(truth, rivals, (seed, n, first), min(BATCH, toys - first))
        for n, truth in truths.items()
        for first in range(0, toys, BATCH)
    ]
    results: dict[int, list[float]] = {n: [] for n in truths}
    for batch, values in zip(batches, workers.map(statistics, batches), strict=True):
        results[batch.truth.model.hypothesis.n].extend(values)
        if progress:
            progress("Fitting toys", sum(map(len, results.values())), toys * len(truths))
    return {n: np.array(values) for n, values in results.items()}
