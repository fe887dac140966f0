"""From an analysis and the user's simulations to the test of each named model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount.errors import InputError
from invcount.inference.discovery import Discovery
from invcount.inference.fit import fit
from invcount.inference.models import TOYS, SimulatedFit, compare_models
from invcount.model.survey import AnalysisSurvey
from invcount.options.sources import located
from invcount.signal.named import ModelLayout, ModelRegion, named_model
from invcount.signal.simulated import Stretched
from invcount.spectra.dataset import Dataset
from invcount.spectra.models import SimulatedModel, Simulations, effective_events, fewest_events
from invcount.spectra.regions import Analysis, Region
from invcount.spectra.reservoir import fingerprints
from invcount.steps.building import (
    fitted_regions,
    layouts_of,
    signal_events,
    systematics_of,
    with_parameters,
)
from invcount.summary.models import Compared, too_small
from invcount.support.progress import Progress
from invcount.support.workers import Workers

FEWEST_FOR_MODELS = 20
"""Effective events of signal, below which the data cannot place the bins."""
_CHANCE_OVERLAP = 0.002
"""The share of the data's events that may have the very momenta of a simulated one."""


def compared(
    analysis: Analysis,
    discovery: Discovery | None,
    simulations: Simulations,
    workers: Workers,
    progress: Progress | None = None,
    verdict_only: bool = False,
) -> Compared | None:
    """None with no models, or too little signal. See `compare_models` for `verdict_only`."""
    if not simulations.models or (discovery and not discovery.found):
        return None
    regions, settings = fitted_regions(analysis, discovery), analysis.settings
    events = sum(signal_events(each, discovery) for each in regions)
    if events < FEWEST_FOR_MODELS:
        return None
    survey = discovery.survey if discovery else AnalysisSurvey.of(analysis)
    layouts = layouts_of(regions, survey, list(simulations.models.values()), ModelLayout)
    fewest = fewest_events(simulations.models.values(), layouts)
    stretched = {k: Stretched.of(each, layouts, fewest) for k, each in simulations.models.items()}
    templates = {
        name: {region: each.template(region, 1.0) for region in layouts}
        for name, each in stretched.items()
    }
    points = [point for each in simulations.models.values() for point in each.points]
    systematics = systematics_of(points, settings)
    signals = {
        region: ModelRegion(
            layout,
            settings.shape_accuracy,
            templates=[each[region] for each in templates.values()],
            weight=max(each.weight for each in stretched.values()),
            systematics=systematics,
        )
        for region, layout in layouts.items()
    }
    # A region with too little signal for a shape still tells against a model that would fill it.
    empty = (r for r in analysis.signal_regions if r not in regions and survey.has_backgrounds(r))
    joiner = with_parameters(survey.joiner(regions), systematics)
    controls = (*joiner.controls, *(survey.channel(each, alone=True) for each in empty))
    joiner = replace(joiner, controls=controls)
    fits = {}
    for name, each in stretched.items():
        model = named_model(each, templates[name], signals, joiner)
        fits[name] = SimulatedFit(fit(model), each.weight, each.per_mass)
    toys = settings.toys or TOYS
    tests = compare_models(fits, toys, settings.seed, workers, progress, verdict_only)
    return Compared(tests, stretched, events)


def small_templates(
    regions: Sequence[Region], discovery: Discovery | None, simulations: Simulations
) -> Iterator[str]:
    """A warning for each `--template` that has too few events for these data."""
    names = [each.name for each in regions]
    events = sum(signal_events(each, discovery) for each in regions)
    for each in simulations.counts.values():
        yield from too_small(each.place, effective_events(each.points[0], names), events)


def independent_of(data: Dataset | Analysis, simulations: Simulations) -> Simulations:
    """Refuse a model that holds the data's own events. For a `--template`, add a warning."""
    analysis = Analysis.of(data.settings, {"": data}) if isinstance(data, Dataset) else data
    remedy = "It would follow their fluctuations, and win whatever is true. Give other events."
    for name, model in simulations.models.items():
        if _holds_data(model, analysis) or _has_their_files(name, analysis):
            raise InputError(f"{model.place} holds the data's own events. {remedy}")
    warnings = (
        f"{each.place} holds the data's own events. {remedy}"
        for each in simulations.counts.values()
        if _holds_data(each, analysis)
    )
    return replace(simulations, warnings=(*warnings, *simulations.warnings))


def _holds_data(model: SimulatedModel, analysis: Analysis) -> bool:
    for region in analysis.signal_regions:
        for own in (point[region.name].nominal for point in model.points if region.name in point):
            if own.events is None or (data := region.data.reservoir) is None:
                continue
            shared = np.intersect1d(fingerprints(data), fingerprints(own.events))
            if len(shared) > 1 + _CHANCE_OVERLAP * min(len(data), len(own.events)):
                return True
    return False


def _has_their_files(name: str, analysis: Analysis) -> bool:
    """A histogram has no events to compare."""
    settings = analysis.settings
    if all(each.data.reservoir is not None for each in analysis.signal_regions):
        return False

    def paths(files: object) -> Iterator[str]:
        if isinstance(files, Mapping | tuple | list):
            for each in files.values() if isinstance(files, Mapping) else files:
                yield from paths(each)
        elif isinstance(files, str):
            yield located(files)

    data = [settings.inputs, *(each.inputs for each in settings.regions.values())]
    own = [each.inputs for each in settings.models[name].samples]
    return bool(set(paths(data)) & set(paths(own)))
