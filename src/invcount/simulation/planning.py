"""The events needed to tell a true count from each rival, from an Asimov data set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.inference.fit import Fit, fit, refit
from invcount.inference.verdict import FEWEST_EVENTS, best_of_each
from invcount.inference.window import Binned
from invcount.measurement import measure
from invcount.parallel import Workers
from invcount.progress import Progress, tracked
from invcount.settings import Settings
from invcount.simulation.events import Simulation
from invcount.study import Study, Template
from invcount.templates.phase_space import Floats

SIZES = np.geomspace(FEWEST_EVENTS, 2e6, 24)
"""Numbers of selected events."""


@dataclass(frozen=True)
class Plan:
    """For each rival, the median significance of its exclusion at each of `SIZES`."""

    n: int
    significance: dict[int, Floats]
    efficiency: float
    """The share of produced events that is selected."""

    def needed(self, rival: int, sigmas: float) -> int | None:
        """Selected events. None where the templates' accuracy puts it out of reach."""
        reached = np.maximum.accumulate(self.significance[rival])
        if reached[-1] < sigmas:
            return None
        return round(float(np.exp(np.interp(sigmas, reached, np.log(SIZES)))))


def plan(simulation: Simulation, settings: Settings, progress: Progress | None = None) -> Plan:
    """Analyse the simulated process as `count` would with these settings."""
    n = simulation.process.n
    with Workers(settings.jobs, None) as workers:
        data = measure(ak.concatenate(list(simulation.chunks())), settings, workers, progress)
        if data.events.selected < 1000:
            raise InputError(
                "Almost no simulated event is selected. Loosen --cut, or check --mass."
            )
        study = Study(data, settings)
        chosen = [hypothesis for count in settings.n for hypothesis in study.hypotheses(count)]
        templates = study.templates(chosen, workers, progress)
        fits = workers.threads(lambda template: fit(study.model(template)), templates)
        truth = best_of_each(fits)[n]
        scores = tracked(
            "Fitting at each size",
            lambda pair: _scores(study, truth, *pair),
            list(zip(templates, fits, strict=True)),
            workers,
            progress,
        )

    def lowest(count: int) -> Floats:
        return np.min([s for h, s in zip(chosen, scores, strict=True) if h.n == count], axis=0)

    rivals: Sequence[int] = sorted({hypothesis.n for hypothesis in chosen} - {n})
    significance = {rival: np.sqrt((lowest(rival) - lowest(n)).clip(0)) for rival in rivals}
    return Plan(n, significance, data.events.selected / simulation.events)


def _scores(study: Study, truth: Fit, template: Template, start: Fit) -> Floats:
    """Penalised −2 ln L when the data are exactly what `truth` expects, at each size."""
    expected = [sum(parts.values())[0] for parts in truth.model.components(truth.values[None])]
    scores = []
    for size in SIZES[::-1]:
        factor = size / study.data.events.selected
        spectra = {
            name: Binned(spectrum.edges, factor * spectrum.values, factor * spectrum.values)
            for name, spectrum in study.data.spectra.items()
        }
        smaller = Study(replace(study.data, spectra=spectra), study.settings)
        smaller.windows.update(study.windows)
        model = smaller.model(template)
        channels = [
            replace(channel, observed=factor * counts)
            for channel, counts in zip(model.channels, expected, strict=True)
        ]
        start = refit(replace(model, channels=tuple(channels)), start.values[None])
        scores.append(start.score)
    return np.array(scores[::-1])
