"""Pseudo-experiments of a whole analysis, each counted as the data would be."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from invcount.errors import InputError
from invcount.inference.comparison import compare
from invcount.records import Status
from invcount.simulation.pseudo_data import Draw
from invcount.simulation.trial_table import Journal, Trial
from invcount.spectra.models import Simulations
from invcount.spectra.regions import Analysis
from invcount.steps.building import builder_of
from invcount.steps.counting import screened
from invcount.steps.models import compared
from invcount.summary.outcome import status_of
from invcount.support.progress import Progress
from invcount.support.workers import Workers

Drawn = tuple[Analysis | None, Mapping[str, Draw]]
"""The pseudo-data, unless no signal region has an event, and the draw of each region."""

_TASK = "Counting pseudo-experiments"


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that is read once for every trial.

    Attributes:
        draw: Makes the pseudo-data at a multiple of the luminosity.
    """

    draw: Callable[[float, np.random.Generator], Drawn]
    simulations: Simulations
    seed: int

    def __call__(self, which: tuple[float, int]) -> Trial:
        """The trial of this scale and number, which no other trial or worker changes."""
        scale, number = which
        generator = np.random.default_rng((self.seed, number, *scale.as_integer_ratio()))
        data, draws = self.draw(scale, generator)
        if data is None:
            return Trial(scale, number, 0, "too_few_events", [], [], {})
        try:
            return self._counted(scale, number, data, draws)
        except InputError:  # The expected data were counted, so only this fluctuation is at fault.
            return Trial(scale, number, data.events.selected, "no_fit", [], [], {})

    def _counted(
        self, scale: float, number: int, data: Analysis, draws: Mapping[str, Draw]
    ) -> Trial:
        workers = Workers(1)
        simulations = self.simulations.with_each(
            lambda region, each: draws[region].unspent(each) if region in draws else each
        )
        analysis, discovery, refused = screened(data, simulations, workers, None)
        status: Status
        deltas: dict[int | str, float] = {}
        if refused:
            status, allowed = refused.status, []
        else:
            builder = builder_of(analysis, workers, None, discovery, simulations)
            comparison = compare(builder, workers, verdict_only=True)
            status, allowed = status_of(comparison), comparison.allowed
            deltas |= {n: test.delta for n, test in comparison.tests.items()}
        models = compared(analysis, discovery, simulations, workers, verdict_only=True)
        tests = models.tests if models else {}
        deltas |= {name: test.delta for name, test in tests.items()}
        return Trial(
            scale,
            number,
            data.events.selected,
            status,
            allowed,
            [name for name, test in tests.items() if test.allowed],
            {key: round(value, 3) for key, value in deltas.items()},
        )


def run_trials(
    experiment: Experiment,
    expected: Analysis,
    scales: Sequence[float],
    count: int,
    folder: Path | None,
    workers: Workers,
    progress: Progress | None,
) -> tuple[tuple[Trial, ...], str]:
    """`count` trials at each scale, and the name of their setup.

    Args:
        expected: The analysis with no fluctuations, which tells whether earlier trials still hold.
        folder: Where each trial is written as it ends, and where earlier ones are looked for.
    """
    settings = expected.settings
    setup = _setup(expected, experiment.simulations)
    journal = Journal.of(folder, setup, [*settings.n, *settings.models])
    wanted = [(scale, number) for number in range(1, count + 1) for scale in scales]
    left = [each for each in wanted if each not in journal.trials]
    done = len(wanted) - len(left)
    if progress:
        progress(_TASK, done, len(wanted))
    for trial in workers.map(experiment, left):
        journal.add(trial)
        done += 1
        if progress:
            progress(_TASK, done, len(wanted))
    return tuple(journal.trials[each] for each in sorted(wanted)), setup


def _setup(expected: Analysis, simulations: Simulations) -> str:
    """Changes with the settings, the version, and the events in any file."""
    settings = replace(expected.settings, inputs=(), label=None)
    digest = hashlib.sha256(repr((version("invcount"), settings.stored())).encode())
    for values in _numbers(expected, simulations):
        digest.update(values.astype(np.float32).tobytes())
    return digest.hexdigest()[:12]


def _numbers(expected: Analysis, simulations: Simulations) -> Iterator[np.ndarray]:
    yield from (each.values() for each in expected.histograms.values())
    points = [simulations.signal, *(point for each in simulations.every for point in each.points)]
    samples = [each for point in points for each in point.values()]
    samples += [each for region in expected.regions for each in region.backgrounds]
    for contents in (each for sample in samples for each in sample.every()):
        yield from (each.values for each in contents.spectra.values())
