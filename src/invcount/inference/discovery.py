"""Whether the data hold a signal at all, and how large the backgrounds are beside it.

No count enters: the signal is any one hump in each region's whole spectrum. A wrong
normalisation also leaves an excess, so a signal has to survive freeing the backgrounds' sizes.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import chi2, norm

from invcount.inference.fit import Fit, fit, refit
from invcount.model.channel import Channel, Sample
from invcount.model.model import Model
from invcount.model.parameters import Parameter
from invcount.model.published.lists import process_of
from invcount.model.smooth import SMOOTH
from invcount.model.survey import AnalysisSurvey, FreeSize, place_of
from invcount.spectra.regions import Analysis, Region
from invcount.support.arrays import Floats

EVIDENCE = 3.0
"""The significance below which nothing is counted."""
_SEARCH = 2
"""Further degrees of freedom for each hump, since its place and its width are searched for."""
_ROOM = 2.0
"""Freed backgrounds may grow to this many times the data."""


@dataclass(frozen=True, eq=False)
class Discovery:
    """The fits of the backgrounds `alone` and `beside` a signal."""

    survey: AnalysisSurvey
    """With the backgrounds' sizes as they are beside the signal."""
    alone: Fit
    beside: Fit
    freed: "Discovery | None" = None
    """The same with further free sizes: the best of those that leave no signal, if any do."""

    @cached_property
    def lead(self) -> float:
        """What a signal gains in −2 ln L. Both fits must trust each bin equally for that."""
        model = replace(self.beside.model, channels=self.alone.model.channels)
        fits = fit(model), refit(model, self.beside.values[None])
        return max(self.alone.deviance - min(each.deviance for each in fits), 0.0)

    @cached_property
    def significance(self) -> float:
        """From a χ² with a degree of freedom for each parameter of the humps, and their search."""
        degrees = len(self.beside.model.floating) - len(self.alone.model.floating)
        degrees += _SEARCH * len(self.beside.model.signals)
        return _sigmas(self.lead, degrees)

    @property
    def found(self) -> bool:
        """A region in which no background is expected holds nothing but signal."""
        regions = self.survey.analysis.signal_regions
        if not all(map(self.survey.has_backgrounds, regions)):
            return True
        has_excess = any(self.events([each])[0] > 0 for each in regions)
        return has_excess and self.significance >= EVIDENCE and not self.is_explained

    @property
    def is_explained(self) -> bool:
        """Whether there is an excess that freeing the backgrounds' sizes takes away."""
        return self.freed is not None and self.freed.significance < EVIDENCE <= self.significance

    @property
    def misfit(self) -> float:
        """How strongly the data ask for other sizes than the analysis allows, in σ."""
        if self.freed is None:
            return 0.0
        has_signal = self.freed.significance >= EVIDENCE
        given, free = (each.beside if has_signal else each.alone for each in (self, self.freed))
        return _sigmas(given.deviance - free.deviance, len(self.freed.survey.freed))

    def events(self, regions: list[Region], by: Fit | None = None) -> tuple[float, float]:
        """What the backgrounds leave of these regions' sums of weights, and its error.

        Their sizes are those beside the hump, or `by` another fit of these regions.
        """
        found = by or self.beside

        def backgrounds(values: Floats) -> Floats:
            parts = (part for each in regions for part in _totals(found, each, values))
            return sum(parts, np.zeros(len(values)))

        made, simulated = float(backgrounds(found.values[None])[0]), 0.0
        seen, variance = 0.0, 0.0
        for region in regions:
            total, spread = self._observed(region)
            seen, variance = seen + total, variance + spread
            sizes = self.survey.sizes.get(region.name, {})
            for each in region.backgrounds:
                events = next(iter(each.nominal.spectra.values())).effective
                simulated += (sizes[each.name] * each.nominal.total) ** 2 / max(events, 1.0)
        return seen - made, math.sqrt(variance + simulated + found.error(backgrounds) ** 2)

    def _observed(self, region: Region) -> tuple[float, float]:
        """A workspace knows the backgrounds only within its channel."""
        if self.survey.workspace:
            channel = self.survey.channel(region)
            return channel.total, float(channel.observed @ channel.unit**2)
        data = region.data
        return data.sum_of_weights, data.sum_of_weights**2 / data.events.effective


def discover(analysis: Analysis) -> Discovery:
    given = _fitted(AnalysisSurvey.of(analysis))
    others = [_fitted(_freeing(given, sizes)) for sizes in _ways_to_free(given.alone.model)]
    explaining = [each for each in others if each.significance < EVIDENCE]

    def badness(each: Discovery) -> float:
        """A further factor has to earn its place."""
        found = each.alone if explaining else each.beside
        return found.deviance + EVIDENCE * len(each.survey.freed)

    return replace(given, freed=min(explaining or others, key=badness, default=None))


def _fitted(first: AnalysisSurvey) -> Discovery:
    # The simulations' statistical errors grow with their sizes, which a first round finds.
    alone, beside = (_best(_sized(first, _best(first, each)), each) for each in (True, False))
    return Discovery(_sized(first, beside), alone, beside)


def _sigmas(lead: float, degrees: int) -> float:
    """The significance of a gain in −2 ln L that this many further parameters bring."""
    lead = max(lead, 0.0)
    return max(min(float(norm.isf(chi2.sf(lead, max(degrees, 1)))), math.sqrt(lead)), 0.0)


def _ways_to_free(model: Model) -> list[tuple[FreeSize, ...]]:
    """A wrong luminosity changes a region, and a wrong cross section or sum of weights a sample."""
    names = (each.name for channel in model.channels for each in channel.samples)
    samples = dict.fromkeys(process_of(name) for name in names if name != SMOOTH)
    places = dict.fromkeys(place_of(each) for each in model.channels if each.samples)
    ways = [tuple(FreeSize(region=place) for place in places)] if places else []
    if len(samples) > 1:
        ways.append(tuple(FreeSize(sample=name) for name in samples))
    return ways


def _freeing(given: Discovery, sizes: tuple[FreeSize, ...]) -> AnalysisSurvey:
    """The survey with these further factors. That of a region starts where it fills the data."""
    survey, parameters = AnalysisSurvey.of(given.survey.analysis), []
    guesses = {region: dict(each) for region, each in survey.sizes.items()}

    def first(channel: Channel, sample: Sample) -> float:
        return survey.sizes.get(channel.region, {}).get(sample.name, 1.0)

    for size in sizes:
        pairs = size.among(given.alone.model.channels)
        made = sum(first(*pair) * pair[1].nominal.sum() for pair in pairs)
        seen = sum(channel.total for channel in dict(pairs))
        filling = seen / made if seen > 0 and made > 0 else 1.0
        start = filling if size.sample is None else min(filling, 1.0)
        parameters.append(Parameter(size.parameter, start, 0.0, _ROOM * filling))
        for channel, sample in pairs:
            guesses.setdefault(channel.region, {})[sample.name] = start * first(channel, sample)
    every = (*survey.parameters, *parameters)
    return replace(survey, parameters=every, sizes=guesses, freed=sizes)


def _best(survey: AnalysisSurvey, alone: bool) -> Fit:
    model = survey.model(alone)
    return fit(model) if model.signals else refit(model, model.column("start")[None])


def _sized(survey: AnalysisSurvey, found: Fit) -> AnalysisSurvey:
    """With the first guesses at the backgrounds taken from a fit."""
    parts = found.model.components(found.values[None])
    sizes = {}
    for channel in found.model.channels:
        bins = found.model.slices[channel.name]
        sizes[channel.region] = {
            each.name: max(float(parts[each.name][0, bins] @ channel.unit / total), 1e-6)
            if (total := each.nominal.sum()) > 0
            else 1.0
            for each in channel.samples
        }
    parameters = (
        replace(p, start=found.value(p.name)) if p.sigma is None else p for p in survey.parameters
    )
    return replace(survey, parameters=tuple(parameters), sizes=sizes)


def _totals(found: Fit, region: Region, values: Floats) -> list[Floats]:
    """Each background's sum of weights in a region, with what lies outside the fitted bins."""
    model, parts = found.model, found.model.components(values)
    inside: dict[str, Floats] = {}
    nominal: dict[str, float] = {}
    for channel in (each for each in model.channels if each.region == region.name):
        for sample in channel.samples:
            fitted = parts[sample.name][:, model.slices[channel.name]] @ channel.unit
            inside[sample.name] = inside.get(sample.name, 0.0) + fitted
            nominal[sample.name] = nominal.get(sample.name, 0.0) + sample.nominal.sum()
    whole = nominal | {each.name: each.nominal.total for each in region.backgrounds}
    # A sample with nothing in the bins keeps its nominal size.
    return [
        inside[name] * total / nominal[name] if nominal.get(name) else np.full(len(values), total)
        for name, total in whole.items()
    ]
