"""From an analysis to the builder of its models."""

from dataclasses import replace

from invcount.errors import InputError
from invcount.inference.contest import Contest, lowest
from invcount.inference.discovery import Discovery, discover
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.model.backgrounds import NO_BACKGROUNDS
from invcount.model.parameters import Parameter
from invcount.model.regions import Joiner
from invcount.model.survey import AnalysisSurvey
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.signal import parameters
from invcount.signal.builder import Builder
from invcount.signal.hypothesis import SIMULATION
from invcount.signal.layout import Layout
from invcount.signal.region import RegionSignal
from invcount.signal.simulated import SimulatedSignal, simulated_template
from invcount.signal.template import SCALE
from invcount.spectra.analysis import simulation, with_backgrounds
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Analysis, Region
from invcount.support.progress import Progress
from invcount.support.workers import Workers

FEWEST_IN_REGION = FEWEST_EVENTS // 2
"""Effective events of signal, below which a region cannot place its bins."""
_SAME_MASS = 0.15
"""A simulation whose fitted mass is this near a given mass is taken to have that mass."""


def builder_of(
    data: Dataset | Analysis,
    workers: Workers,
    progress: Progress | None,
    discovery: Discovery | None = None,
) -> Builder:
    """The builder of every model of the data.

    Args:
        discovery: That of the analysis, if it has been made already.
    """
    analysis = with_backgrounds(data, workers, progress) if isinstance(data, Dataset) else data
    if analysis.has_backgrounds:
        discovery = discovery or discover(analysis)
    survey = discovery.survey if discovery else AnalysisSurvey.of(analysis)
    regions = fitted_regions(analysis, discovery)
    settings = regions[0].data.settings
    own = {
        n: _simulation(n, events, regions[0].data, workers, progress)
        for n, events in settings.template.items()
    }
    whole = all(each.has_whole_events for each in own.values())
    layouts = [Layout.of(each.data, survey.backgrounds(each), whole) for each in regions]
    if settings.mixture and not all(each.is_categorised for each in layouts):
        raise InputError(
            "--mixture needs categories, and so events with the η of their objects, fitted in "
            "m_T or m_T2. Give such events and leave out --categories none, or drop --mixture."
        )
    builder = _builder(layouts, survey.joiner(regions))
    if builder.endpoints[0] >= builder.endpoints[1]:
        raise InputError(
            "The signal regions' spectra end too far apart to share an endpoint. Check their "
            "units and cuts, or count them apart."
        )
    simulations = {
        n: [_stretchable(builder, n, each, workers)]
        for n, each in own.items()
        if builder.hypotheses(n)
    }
    return replace(builder, simulations=simulations)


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


def _builder(layouts: list[Layout], joiner: Joiner) -> Builder:
    regions = tuple(RegionSignal(each, each.data.settings.shape_accuracy) for each in layouts)
    shared = {
        "of_the_process": parameters.OF_THE_PROCESS,
        "of_the_detector": parameters.OF_THE_DETECTOR,
    }
    return Builder(regions, replace(joiner, **shared))  # type: ignore[arg-type]


def _simulation(
    n: int, events: object, data: Dataset, workers: Workers, progress: Progress | None
) -> Dataset:
    found = simulation(events, data.settings, workers, progress)
    if found.events.effective < FEWEST_EVENTS:
        raise InputError(
            f"The template for n = {n} has {found.events.effective:.0f} effective events "
            f"after the cuts, and needs at least {FEWEST_EVENTS}. Simulate more."
        )
    return found


def _stretchable(builder: Builder, n: int, events: Dataset, workers: Workers) -> SimulatedSignal:
    """A file's header is not to be trusted for its masses, so a fit of our own model finds them."""
    settings, (region,) = builder.settings, builder.regions
    free = replace(settings, mass=None, second_mass=None, background=(), samples={}, template={})
    alone = events.under(free)
    survey = AnalysisSurvey.of(Analysis.of(free, {"": alone}))
    pilot = _builder(
        [Layout.of(alone, NO_BACKGROUNDS, True)], survey.joiner(survey.analysis.regions)
    )
    wanted = pilot.hypotheses(n, [EQUAL_PARENTS])
    best = lowest(
        each for each in Contest(pilot, workers).first(wanted) if each.hypothesis in wanted
    )
    at = dict(best.fit.model.physical(best.fit.values[None]))
    if settings.mass and (
        not settings.invisible_mass or abs(settings.mass.value / at["mass"][0] - 1) < _SAME_MASS
    ):
        at["mass"] = 0 * at["mass"] + settings.mass.value
    hypothesis = replace(best.hypothesis, topology=SIMULATION)
    values = {
        name: float(each[0]) for name, each in region.parents(hypothesis).from_physical(at).items()
    }
    own = [
        p if p.name in ("mass", SCALE) else Parameter.fixed(p.name, values[p.name])
        for p in region.parameters(hypothesis, region.layout.landmark[0])
        if p.name in (*values, SCALE)
    ]
    return SimulatedSignal(
        hypothesis, own, simulated_template(region.layout, events, values["mass"])
    )
