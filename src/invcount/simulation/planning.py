"""The events needed to tell a true count from each rival, from an Asimov data set."""

from dataclasses import replace

import awkward as ak
import numpy as np
from scipy.stats import norm

from invcount.decays.hypothesis import POINT_LIKE
from invcount.errors import InputError
from invcount.inference.fit import Fit, fit, refit
from invcount.inference.verdict import ALPHA
from invcount.model.model import Model
from invcount.model.one_spectrum.builder import SpectrumBuilder, Template
from invcount.options.settings import Given, Settings
from invcount.records import Outcome
from invcount.simulation.asimov import asimov
from invcount.simulation.events import Simulation
from invcount.simulation.process import Process
from invcount.simulation.reach import CERTAIN, SIZES, Plan
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset, measure
from invcount.spectra.regions import Contents
from invcount.spectra.reservoir import RESERVOIR_EVENTS
from invcount.steps.building import builder_of
from invcount.steps.counting import counted
from invcount.steps.selecting import working
from invcount.support.arrays import Floats
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers

_FEWEST_SIMULATED = 1000
_COUNTED_SIZES = RESERVOIR_EVENTS / 5.0 ** np.arange(4, -1, -1)
"""Selected events, up to the most that a fit of whole events uses."""
_LEAST_P_VALUE = 1e-300
_NO_ENDPOINT = "The selected events do not reach the endpoint. Loosen --cut."


def plan(simulation: Simulation, settings: Settings, progress: Progress | None = None) -> Plan:
    """Analyse the simulated process as `count` would with these settings."""
    n = simulation.process.n
    with working(settings) as workers:
        data = _measured(simulation, settings, workers, progress)
        builder, _ = builder_of(data, workers, progress)
        possible = [count for count in settings.n if builder.hypotheses(count)]
        if possible == [n]:
            raise InputError("The known masses alone rule out every rival. Try other --rivals.")
        if n not in possible:
            raise InputError(_NO_ENDPOINT)
        rivals = [count for count in possible if count != n]
        if isinstance(builder, SpectrumBuilder):
            curves = _in_one_spectrum(builder, simulation.process, rivals, workers, progress)
            largest = SIZES[-1]
        else:
            curves, largest = _in_categories(data, rivals, workers, progress)
    impossible = tuple(count for count in settings.n if count not in possible)
    return Plan(n, curves, data.events.selected / simulation.events, impossible, largest)


def _in_categories(
    data: Dataset, rivals: list[int], workers: Workers, progress: Progress | None
) -> tuple[dict[int, Floats], float]:
    """The curves, and the largest size behind them.

    The categories, the templates and the thresholds all follow the sample's size, so a whole
    count is made at each of a few sizes.
    """
    simulated = Contents.of(data)
    sizes, found = [0.0], [np.zeros(len(rivals))]
    for size in _COUNTED_SIZES[min(data.events.selected, RESERVOIR_EVENTS) >= _COUNTED_SIZES]:
        expected = asimov(data, [simulated.scaled(size / simulated.total)])
        result = counted(expected, workers, progress)
        sizes.append(size)
        found.append(np.array([exclusion(result, rival) for rival in rivals]))
        if found[-1].min() > CERTAIN:
            break
    # A significance grows about as the root of the events.
    curves = (np.interp(np.sqrt(SIZES), np.sqrt(sizes), each) for each in np.transpose(found))
    return dict(zip(rivals, curves, strict=True)), sizes[-1]


def exclusion(result: Outcome, n: int) -> float:
    """The significance of a count's p-value. One that is allowed stays below 95% confidence."""
    p_values = [fit.p_value for fit in result.hypotheses if fit.n == n and result.n_allowed]
    least = ALPHA if n in result.n_allowed else _LEAST_P_VALUE
    return float(norm.isf(max(p_values[0] or 0.0, least) / 2)) if p_values else 0.0


def _in_one_spectrum(
    builder: SpectrumBuilder,
    process: Process,
    rivals: list[int],
    workers: Workers,
    progress: Progress | None,
) -> dict[int, Floats]:
    """The same templates and bins serve every size."""
    chosen = [each for count in builder.settings.n for each in builder.hypotheses(count)]
    templates = builder.templates(chosen, workers, progress)
    truth = _truth(builder, process, templates)
    fits = workers.threads(lambda template: fit(builder.model(template)), templates)
    scores = tracked(
        "Fitting at each size",
        lambda pair: _scores(builder, truth, *pair),
        list(zip(templates, fits, strict=True)),
        workers,
        progress,
    )

    def lowest(count: int) -> Floats:
        return np.min([s for h, s in zip(chosen, scores, strict=True) if h.n == count], axis=0)

    return {rival: np.sqrt((lowest(rival) - lowest(process.n)).clip(0)) for rival in rivals}


def _measured(
    simulation: Simulation, settings: Settings, workers: Workers, progress: Progress | None
) -> Dataset:
    events = ak.concatenate(list(simulation.chunks()))
    data = measure(events, settings, workers, progress) if len(events) else None
    if data is None or data.events.selected < _FEWEST_SIMULATED:
        raise InputError(
            f"Only {data.events.selected if data else 0} simulated events are selected, and a plan "
            f"needs {_FEWEST_SIMULATED:,}. Raise --events, loosen --cut, or check --mass."
        )
    return data


def _truth(builder: SpectrumBuilder, process: Process, templates: list[Template]) -> Fit:
    """The true count at its true masses, with no background.

    Whatever is left free follows the simulation's fluctuations, and the plan with it.
    """
    settings = replace(
        builder.settings,
        mass=Given(process.mass),
        width=Given(process.width),
        invisible_mass=Given(process.invisible_mass),
        background=("none",),
    )
    known = replace(builder, settings=settings)
    possible = known.hypotheses(process.n)
    models = [known.model(each) for each in templates if each.hypothesis in possible]
    if not models:
        raise InputError(_NO_ENDPOINT)
    # A cascade may have only a point-like template, which must stay free to bend into its shape.
    if process.topology == POINT_LIKE:
        models = [m.fixing({p.name: p.start for p in m.parameters if p.sigma}) for m in models]
    return min(map(fit, models), key=lambda each: each.deviance)


def _scores(builder: SpectrumBuilder, truth: Fit, template: Template, start: Fit) -> Floats:
    """Penalised −2 ln L when the data are exactly what `truth` expects, at each size."""
    expected = truth.model.expected(truth.values[None])[0]
    models = []
    for size in SIZES:
        factor = size / builder.data.events.selected
        histograms = {
            name: Binned(spectrum.edges, factor * spectrum.values, factor * spectrum.values).hist()
            for name, spectrum in builder.data.spectra.items()
        }
        model = replace(builder, data=replace(builder.data, histograms=histograms)).model(template)
        channels = []
        for channel in model.channels:
            counts = factor * expected[truth.model.slices[channel.name]]
            channels.append(replace(channel, data=Binned(channel.edges, counts, counts).hist()))
        models.append(replace(model, channels=tuple(channels)))
    # The deepest minimum changes with the size, so one is followed from each end.
    return np.minimum(_followed(models, fit(models[0])), _followed(models[::-1], start)[::-1])


def _followed(models: list[Model], start: Fit) -> Floats:
    """The score of each model, when each fit starts where the last one ended."""
    scores = []
    for model in models:
        start = refit(model, start.values[None])
        scores.append(start.score)
    return np.array(scores)
