"""The choice of a builder for an analysis: one spectrum or whole events, alone or in regions."""

from typing import Any

from invcount.errors import InputError
from invcount.inference.discovery import Discovery, discover
from invcount.inference.simulated_template import check_size, simulated_template
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.inference.whole_event import WholeEventBuilder, categories_help, informed_template
from invcount.model.builder import Builder
from invcount.model.one_spectrum.builder import SpectrumBuilder
from invcount.model.one_spectrum.joint import JointSpectra
from invcount.model.survey import AnalysisSurvey
from invcount.model.whole_event.builder import EventBuilder
from invcount.model.whole_event.joint import JointEvents, JointExpansion
from invcount.spectra.analysis import simulation, with_backgrounds
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Analysis, Region
from invcount.support.progress import Progress
from invcount.support.workers import Workers

FEWEST_IN_REGION = FEWEST_EVENTS // 2
"""Effective events of signal, below which a region cannot place its bins."""


def builder_of(
    data: Dataset | Analysis,
    workers: Workers,
    progress: Progress | None,
    discovery: Discovery | None = None,
) -> tuple[Builder[Any], list[Any]]:
    """The builder of every model of the data, and the templates from the user's simulations.

    `discovery` is that of the analysis, if it has been made already.
    """
    analysis = with_backgrounds(data, workers, progress) if isinstance(data, Dataset) else data
    if analysis.has_backgrounds:
        discovery = discovery or discover(analysis)
    survey = discovery.survey if discovery else AnalysisSurvey.of(analysis)
    regions = fitted_regions(analysis, discovery)
    pairs = [(region.data, survey.backgrounds(region)) for region in regions]
    joiner, settings = survey.joiner(regions), regions[0].data.settings
    signals = {
        n: simulation(each, settings, workers, progress) for n, each in settings.template.items()
    }
    for n, each in signals.items():
        check_size(n, each)
    if categories_help(pairs, list(signals.values())):
        events = tuple(EventBuilder.of(*pair) for pair in pairs)
        informed = [
            informed_template(events[0], n, each, workers)
            for n, each in signals.items()
            if events[0].hypotheses(n)
        ]
        if all(informed) and not settings.regions:
            return WholeEventBuilder(events[0]), informed
        if all(informed):
            joint = [JointExpansion((t,), t.trusted, t.guess) for t in informed if t]
            return WholeEventBuilder(JointEvents(events, joiner)), joint
    spectra = tuple(SpectrumBuilder.of(own, own.settings, others) for own, others in pairs)
    simulated = [
        simulated_template(spectra[0], n, each, workers)
        for n, each in signals.items()
        if spectra[0].hypotheses(n)
    ]
    if not settings.regions:
        return spectra[0], simulated
    builder = JointSpectra(spectra, joiner)
    if builder.endpoints[0] >= builder.endpoints[1]:
        raise InputError(
            "The signal regions' spectra end too far apart to share an endpoint. Check their "
            "units and cuts, or count them apart."
        )
    return builder, [(each,) for each in simulated]


def signal_events(region: Region, discovery: Discovery | None) -> float:
    """The effective number of a region's events that the backgrounds leave."""
    data = region.data
    share = discovery.events([region])[0] / data.sum_of_weights if discovery else 1.0
    return share * data.events.effective


def fitted_regions(analysis: Analysis, discovery: Discovery | None) -> list[Region]:
    """The signal regions with enough signal to be fitted, or else the one with the most."""
    sizes = {each: signal_events(each, discovery) for each in analysis.signal_regions}
    enough = [region for region, size in sizes.items() if size >= FEWEST_IN_REGION]
    return enough or [max(sizes, key=lambda region: sizes[region])]
