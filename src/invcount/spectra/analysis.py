"""From the settings to an `Analysis`."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from invcount.detector.smearing import load_detector
from invcount.errors import InputError
from invcount.options.settings import Settings
from invcount.spectra.dataset import Dataset, measure, selection_of
from invcount.spectra.orders import Order, Orders, blaming
from invcount.spectra.regions import Analysis, Background, Contents
from invcount.spectra.samples import Samples
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_CHANCE_OVERLAP = 0.002
"""The share of a region's events that may have the very MET of an event in another."""


def read_analysis(
    inputs: Any, settings: Settings, workers: Workers, progress: Progress | None
) -> Analysis:
    """`inputs` are the data of each region that has none of its own."""
    check_regions(settings)
    orders = Orders()
    wanted = order_regions(inputs, settings, orders)
    samples = Samples(settings, orders)
    orders.run(workers, progress)
    data = {name: order.dataset() for name, order in wanted.items()}
    _check_apart(data)
    analysis = Analysis.of(settings, data, samples.by_region(), samples.warnings)
    for region in analysis.regions:
        if region.control and not (region.backgrounds or settings.background_workspace):
            raise InputError(
                f"regions.{region.name}: no sample has an event in this control region. Loosen "
                "its cuts, or add the sample that fills it."
            )
    return analysis


def order_regions(inputs: Any, settings: Settings, orders: Orders) -> dict[str, Order]:
    """The data of each region, by its name."""
    if not settings.regions:
        return {"": orders.add(inputs, settings, "", borrowed=False)}
    return {
        name: orders.add(
            region.inputs or inputs, settings.in_region(name), f"regions.{name}", borrowed=False
        )
        for name, region in settings.regions.items()
    }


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


def check_regions(settings: Settings) -> None:
    parents, alike = dict[int, str](), dict[tuple[object, ...], str]()
    for name, region in settings.regions.items():
        own = settings.in_region(name)
        with blaming(f"regions.{name}"):
            selection = selection_of(own)
            if own.detector:
                load_detector(own.detector)
            if region.channel and len(selection.observables) > 1:
                raise InputError("a workspace's channel has one observable. Give only that one.")
        if not region.control:
            parents[len(selection.visible.legs)] = name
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
