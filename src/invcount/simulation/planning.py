"""The events needed to tell a true count from each rival, from an Asimov data set."""

from dataclasses import dataclass, replace

import awkward as ak
import numpy as np
from threadpoolctl import threadpool_limits

from invcount.errors import InputError
from invcount.inference.fit import Fit, fit, refit
from invcount.inference.verdict import FEWEST_EVENTS, best_of_each
from invcount.inference.window import Binned
from invcount.measurement import Measurement, measure
from invcount.parallel import Workers
from invcount.progress import Progress, tracked
from invcount.settings import Settings
from invcount.simulation.events import Simulation
from invcount.study import Study, Template
from invcount.templates.phase_space import Floats

SIZES = np.geomspace(FEWEST_EVENTS, 2e6, 24)
"""Numbers of selected events."""
_FEWEST_SIMULATED = 1000


@dataclass(frozen=True)
class Plan:
    """For each rival, the median significance of its exclusion at each of `SIZES`."""

    n: int
    significance: dict[int, Floats]
    efficiency: float
    """The share of produced events that is selected."""
    impossible: tuple[int, ...] = ()
    """Rivals that cannot end where these events do, given the known masses."""

    def needed(self, rival: int, sigmas: float) -> int | None:
        """Selected events. None where the templates' accuracy puts it out of reach."""
        reached = np.maximum.accumulate(self.significance[rival])
        if reached[-1] < sigmas:
            return None
        return round(float(np.exp(np.interp(sigmas, reached, np.log(SIZES)))))


def plan(simulation: Simulation, settings: Settings, progress: Progress | None = None) -> Plan:
    """Analyse the simulated process as `count` would with these settings."""
    n = simulation.process.n
    with threadpool_limits(1), Workers(settings.jobs, None) as workers:
        data = _measured(simulation, settings, workers, progress)
        study = Study(data, settings)
        chosen = [hypothesis for count in settings.n for hypothesis in study.hypotheses(count)]
        possible = {hypothesis.n for hypothesis in chosen}
        if n not in possible:
            raise InputError("The selected events do not reach the endpoint. Loosen --cut.")
        if possible == {n}:
            raise InputError("The known masses alone rule out every rival. Try other --rivals.")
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

    rivals = sorted(possible - {n})
    significance = {rival: np.sqrt((lowest(rival) - lowest(n)).clip(0)) for rival in rivals}
    impossible = tuple(count for count in settings.n if count not in possible)
    return Plan(n, significance, data.events.selected / simulation.events, impossible)


def _measured(
    simulation: Simulation, settings: Settings, workers: Workers, progress: Progress | None
) -> Measurement:
    events = ak.concatenate(list(simulation.chunks()))
    data = measure(events, settings, workers, progress) if len(events) else None
    if data is None or data.events.selected < _FEWEST_SIMULATED:
        raise InputError(
            f"Only {data.events.selected if data else 0} simulated events are selected, and a plan "
            f"needs {_FEWEST_SIMULATED:,}. Raise --events, loosen --cut, or check --mass."
        )
    return data


def _scores(study: Study, truth: Fit, template: Template, start: Fit) -> Floats:
    """Penalised −2 ln L when the data are exactly what `truth` expects, at each size."""
    components = truth.model.components(truth.values[None])
    expected = [np.sum(list(parts.values()), axis=0)[0] for parts in components]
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
