"""From an analysis to the builder of its models."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from invcount.errors import InputError
from invcount.inference.contest import Contest, lowest
from invcount.inference.discovery import Discovery, discover
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.model.backgrounds import NO_BACKGROUNDS, PULLS
from invcount.model.names import of_the_user
from invcount.model.parameters import Parameter
from invcount.model.regions import Joiner
from invcount.model.survey import AnalysisSurvey
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.options.settings import Settings
from invcount.signal import parameters
from invcount.signal.builder import Builder
from invcount.signal.hypothesis import SIMULATION, Hypothesis
from invcount.signal.layout import Layout
from invcount.signal.parent import WIDEST
from invcount.signal.region import RegionSignal
from invcount.signal.simulated import MASS, SimulatedSignal, Stretched, variations_of
from invcount.signal.simulated_region import SimulatedLayout, SimulatedRegion
from invcount.signal.template import SCALE, Term
from invcount.signal.variation import Variation, varied
from invcount.spectra.analysis import with_backgrounds
from invcount.spectra.dataset import Dataset
from invcount.spectra.models import (
    Point,
    SimulatedModel,
    Simulations,
    effective_events,
    fewest_events,
    has_whole_events,
    read_simulations,
)
from invcount.spectra.regions import Analysis, Region
from invcount.support.progress import Progress
from invcount.support.words import series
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
    simulations: Simulations | None = None,
) -> Builder:
    """The builder of every count's model of the data.

    Args:
        discovery, simulations: Those of the analysis, if they are at hand.
    """
    analysis = with_backgrounds(data, workers, progress) if isinstance(data, Dataset) else data
    simulations = simulations or simulations_of(analysis.settings, workers, progress)
    if analysis.has_backgrounds:
        discovery = discovery or discover(analysis)
    survey = discovery.survey if discovery else AnalysisSurvey.of(analysis)
    regions = fitted_regions(analysis, discovery)
    counts = list(simulations.counts.values())
    layouts = layouts_of(regions, survey, counts, SimulatedLayout, simulations.signal)
    if analysis.settings.mixture and not all(each.is_categorised for each in layouts.values()):
        raise InputError(
            "--mixture needs categories, and so events with the η of their objects, fitted in "
            "m_T or m_T2. Give such events and leave out --categories none, or drop --mixture."
        )
    builder = _builder(layouts.values(), survey.joiner(regions))
    if builder.endpoints[0] >= builder.endpoints[1]:
        raise InputError(
            "The signal regions' spectra end too far apart to share an endpoint. Check their "
            "units and cuts, or count them apart."
        )
    if simulations.counts or simulations.signal:
        return _with_simulations(builder, layouts, simulations, workers)
    return builder


def simulations_of(
    settings: Settings, workers: Workers, progress: Progress | None, data: Any = None
) -> Simulations:
    """`read_simulations`, if each has enough events in the signal regions."""
    found = read_simulations(settings, workers, progress, data)
    searched = [name for name, each in settings.regions.items() if each.has_signal] or [""]
    for model in found.every:
        for point in model.points:
            if (events := effective_events(point, searched)) < FEWEST_EVENTS:
                raise InputError(
                    f"{model.place} has {events:.0f} effective events after the cuts, and needs "
                    f"at least {FEWEST_EVENTS}. Simulate more."
                )
    return found


def layouts_of(
    regions: Sequence[Region],
    survey: AnalysisSurvey,
    models: Sequence[SimulatedModel],
    kind: type[SimulatedLayout],
    varied: Point | None = None,
) -> dict[str, Layout]:
    """Each region's by its name, in bins that these simulations can fill.

    Args:
        varied: A sample whose variations must fill them too.
    """
    names, points = [each.name for each in regions], [p for each in models for p in each.points]
    for model in models:
        if not all(effective_events(point, names) for point in model.points):
            raise InputError(
                f"{model.place} has no event in {series(names)}, where the data have their signal. "
                "Check its regions, or leave it out."
            )
    simulated = fewest_events(models, names)
    layouts: dict[str, Layout] = {}
    for region in regions:
        samples = (point[region.name] for point in (*points, varied or {}) if region.name in point)
        own = (contents for sample in samples for contents in sample.every())
        whole = all(has_whole_events(each, region.data.conditions.visible) for each in own)
        layout = Layout.of(region.data, survey.backgrounds(region), whole)
        if models:
            share = region.data.sum_of_weights / sum(each.data.sum_of_weights for each in regions)
            layout = kind(layout.data, layout.backgrounds, layout.is_categorised, share * simulated)
        layouts[region.name] = layout
    return layouts


def systematics_of(points: Iterable[Point], settings: Settings) -> list[Parameter]:
    """The parameters of the systematics that act on these samples."""
    names = (name for point in points for each in point.values() for name in each.systematics)
    groups = {name: settings.systematics[name].group or name for name in names}
    return [Parameter(of_the_user(n), 0.0, -PULLS, PULLS, 1.0, group=groups[n]) for n in groups]


def with_parameters(joiner: Joiner, parameters: Sequence[Parameter]) -> Joiner:
    """With these too among the parameters that all regions share."""
    every = {p.name: p for p in (*parameters, *joiner.parameters)}
    return replace(joiner, parameters=tuple(every.values()))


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


def _builder(layouts: Iterable[Layout], joiner: Joiner) -> Builder:
    regions = tuple(RegionSignal(each, each.data.settings.shape_accuracy) for each in layouts)
    shared = {
        "of_the_process": parameters.OF_THE_PROCESS,
        "of_the_detector": parameters.OF_THE_DETECTOR,
    }
    return Builder(regions, replace(joiner, **shared))  # type: ignore[arg-type]


def _with_simulations(
    builder: Builder, layouts: Mapping[str, Layout], simulations: Simulations, workers: Workers
) -> Builder:
    """With each `--template` in place of its count's own, and the systematics of `signal`."""
    fewest, own = fewest_events(simulations.counts.values(), layouts), {}
    for n, each in simulations.counts.items():
        if builder.hypotheses(n):
            stretched = Stretched.of(each, layouts, fewest)
            own[n] = _stretchable(builder, n, stretched, simulations.selected[n], workers)
    variations = variations_of(simulations.signal, layouts)
    systematics = systematics_of([simulations.signal], builder.settings)
    regions = (
        SimulatedRegion(
            region.layout,
            region.accuracy,
            templates=[each[place].template for each in own.values()],
            weight=max((each[place].weight for each in own.values()), default=0.0),
            variations=variations[name],
            systematics=systematics,
        )
        for place, (name, region) in enumerate(zip(layouts, builder.regions, strict=True))
    )
    return Builder(tuple(regions), with_parameters(builder.joiner, systematics), own)


def _stretchable(
    builder: Builder, n: int, stretched: Stretched, events: Dataset, workers: Workers
) -> list[SimulatedSignal]:
    """A count's template in each region, with a `mass` that means what it does for our own."""
    hypothesis, at = _measured(n, events, builder.settings, workers)
    found = []
    for name, region in zip(stretched.layouts, builder.regions, strict=True):
        values = {k: float(v[0]) for k, v in region.parents(hypothesis).from_physical(at).items()}
        own = [
            p if p.name in (MASS, SCALE) else Parameter.fixed(p.name, values[p.name])
            for p in region.parameters(hypothesis, region.layout.landmark.value)
            if p.name in (*values, SCALE)
        ]
        slopes = [Variation(Term(SCALE, 0), centre=1.0, moves=1.0)]
        if builder.settings.width is None:
            # A simulation can be broadened, and never narrowed.
            width = Parameter("width", values["width"], values["width"], WIDEST)
            own = [width if p.name == width.name and width.floats else p for p in own]
            slopes.append(stretched.broadening(name, width.start))
        template = varied(stretched.template(name, values[MASS]), slopes)
        found.append(SimulatedSignal(hypothesis, own, template, stretched.weight))
    return found


def _measured(
    n: int, events: Dataset, settings: Settings, workers: Workers
) -> tuple[Hypothesis, dict[str, Any]]:
    """A file's header is not to be trusted for its masses, so a fit of our own model finds them."""
    free = replace(
        events.settings,
        mass=None,
        second_mass=None,
        background=(),
        background_workspace=None,
        regions={},
    )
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
        not settings.invisible_mass or abs(settings.mass.value / at[MASS][0] - 1) < _SAME_MASS
    ):
        at[MASS] = 0 * at[MASS] + settings.mass.value
    return replace(best.hypothesis, topology=SIMULATION), at
