"""From the settings to an `Analysis`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from invcount.detector.smearing import load_detector
from invcount.errors import InputError
from invcount.options.settings import Settings
from invcount.records import Events
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset, measure, selection_of
from invcount.spectra.orders import Orders, blaming
from invcount.spectra.regions import Analysis, Background, Contents, closed
from invcount.spectra.samples import Samples
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_CHANCE_OVERLAP = 0.002
"""The share of a region's events that may have the very MET of an event in another."""


def read_analysis(
    inputs: Any,
    settings: Settings,
    workers: Workers,
    progress: Progress | None,
    observations: Mapping[str, Binned] | None = None,
) -> Analysis:
    """Select the data and the samples of every region.

    Args:
        inputs: The data of each region that has none of its own.
        observations: A workspace's, by region. They are the data wherever there are no inputs.
    """
    has_inputs = not isinstance(inputs, list) or bool(inputs)
    read = [
        name
        for name, region in settings.regions.items()
        if (has_inputs or region.inputs) and not (region.validation and region.channel)
    ]
    check_regions(settings, read)
    orders = Orders()
    wanted = {
        name: orders.add(
            settings.regions[name].inputs or inputs,
            settings.in_region(name),
            f"regions.{name}",
            borrowed=False,
        )
        for name in read
    }
    if not settings.regions:
        wanted[""] = orders.add(inputs, settings, "", borrowed=False)
    samples = Samples(settings, orders)
    orders.run(workers, progress)
    data = {name: order.dataset() for name, order in wanted.items()}
    _check_apart({name: data[name] for name in read if not settings.regions[name].validation})
    _check_edges(data, settings)
    if observations:
        return from_observations(observations, settings, data)
    analysis = Analysis.of(settings, data, samples.by_region(), samples.warnings)
    for region in (*analysis.regions, *analysis.validation):
        if region.control and not region.backgrounds:
            raise InputError(
                f"regions.{region.name}: no sample has an event in this region. Loosen its cuts, "
                "or add the sample that fills it."
            )
    return analysis


def from_observations(
    observations: Mapping[str, Binned], settings: Settings, selected: Mapping[str, Dataset]
) -> Analysis:
    """The analysis of a workspace's observations, in the regions that have no `selected` data."""
    data = {
        name: selected.get(name) or _observed(each, settings.in_region(name))
        for name, each in observations.items()
    }
    analysis = Analysis.of(settings, data)
    regions = analysis.regions
    if any(each.data.sum_of_weights for each in analysis.signal_regions):
        # With no event a region holds no signal, and yet it limits the backgrounds.
        regions = tuple(r if r.data.sum_of_weights else replace(r, control=True) for r in regions)
    published = tuple(name for name in data if name not in selected)
    return replace(analysis, regions=regions, published=published)


def _observed(counts: Binned, settings: Settings) -> Dataset:
    """A histogram-only dataset. It has a finite last edge, so that it has quantiles."""
    spectrum = replace(counts, edges=closed(counts.edges))
    if not counts.values.any():
        # No histogram may be empty, so one event in each bin stands in for the checks.
        data = _observed(Binned(counts.edges, counts.values + 1, counts.variances + 1), settings)
        empty = {name: spectrum.hist(name) for name in data.histograms}
        none = Events(read=0, selected=0, effective=0.0, cutflow={})
        return replace(data, histograms=empty, events=none, sum_of_weights=0.0)
    # A histogram is read in the `unit` of the analysis's files.
    per_gev = {"MeV": 1e3, "TeV": 1e-3}.get(settings.unit or "", 1.0)
    histogram = replace(spectrum, edges=per_gev * spectrum.edges).hist()
    return measure(histogram, settings, Workers(1), None, borrowed=True)


def with_backgrounds(data: Dataset, workers: Workers, progress: Progress | None) -> Analysis:
    """The analysis of one dataset, with the samples or `--background` of its settings."""
    settings, orders = data.settings, Orders()
    samples = Samples(settings, orders)
    orders.run(workers, progress)
    backgrounds = samples.by_region().get("", [])
    for number, source in enumerate(settings.background_files):
        sample = Contents.of(simulation(source, settings, workers, progress))
        given = settings.background_yield
        total = given[number] if given else data.sum_of_weights
        scaled = sample.scaled(total / sample.total)
        name = f"background_{number + 1}"
        backgrounds.append(
            Background(name, scaled, settings.background_uncertainty if given else "free")
        )
    return Analysis.of(settings, {"": data}, {"": backgrounds}, samples.warnings)


def simulation(
    source: Any, settings: Settings, workers: Workers, progress: Progress | None
) -> Dataset:
    """All of a simulated input, selected as the data are."""
    unsliced = replace(settings, max_events=None, skip_events=0, skip_unreadable=False)
    return measure(source, unsliced, workers, progress, borrowed=True)


def check_regions(settings: Settings, read: Collection[str] | None = None) -> None:
    """`read` names the regions whose events are selected. By default, all."""
    parents, alike = dict[int, str](), dict[tuple[object, ...], str]()
    for name, region in settings.regions.items():
        own = settings.in_region(name)
        with blaming(f"regions.{name}"):
            selection = selection_of(own)
            if own.detector:
                load_detector(own.detector)
            if region.channel and len(selection.observables) > 1:
                raise InputError("a workspace's channel has one observable. Give only that one.")
        if region.has_signal:
            parents[len(selection.visible.legs)] = name
        if read is not None and name not in read:
            continue
        files = tuple(each if isinstance(each, str) else id(each) for each in region.inputs)
        if (twin := alike.setdefault((files, own.visible, frozenset(own.cut)), name)) != name:
            raise InputError(
                f"regions.{twin} and regions.{name} select the same events. Give each its own "
                "cut or inputs."
            )
    if len(parents) > 1:
        raise InputError(
            f"regions.{parents[1]} has one parent and regions.{parents[2]} has two, so they "
            "cannot share a count. Change visible, or count them apart."
        )


def _check_apart(data: Mapping[str, Dataset]) -> None:
    """An event in two regions would count twice, and make the verdict look surer than it is."""
    mets = {
        name: np.unique(events.met[0] + 1j * events.met[1])
        for name, each in data.items()
        if (events := each.reservoir) is not None and np.isfinite(events.met).all()
    }
    for (first, one), (second, other) in combinations(mets.items(), 2):
        shared, fewer = len(np.intersect1d(one, other)), min(len(one), len(other))
        if shared > 1 + _CHANCE_OVERLAP * fewer:
            raise InputError(
                f"regions.{first} and regions.{second} overlap: {shared / fewer:.1%} of the events "
                "of one are in the other too. Add a cut that keeps them apart."
            )


def _check_edges(data: Mapping[str, Dataset], settings: Settings) -> None:
    for name, region in settings.regions.items():
        if region.edges and name in data:
            spectrum = next(iter(data[name].spectra.values()))
            if not spectrum.between(np.array(region.edges)).values.any():
                raise InputError(
                    f"regions.{name}: no selected event lies between its edges. They are in GeV, "
                    f"and half of the events are below {spectrum.quantile(0.5):.3g} GeV."
                )
