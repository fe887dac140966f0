"""Whether the data hold a signal at all, and how large the backgrounds are beside it.

No count enters: the signal is any one hump in each region's whole spectrum.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import chi2, norm

from invcount.inference.fit import Fit, fit, refit
from invcount.model.survey import AnalysisSurvey
from invcount.spectra.regions import Analysis, Region
from invcount.support.arrays import Floats

EVIDENCE = 3.0
"""The significance below which nothing is counted."""
_SEARCH = 2
"""Further degrees of freedom for each hump, since its place and its width are searched for."""


@dataclass(frozen=True, eq=False)
class Discovery:
    """The fits of the backgrounds `alone` and `beside` a signal."""

    survey: AnalysisSurvey
    """With the backgrounds' sizes as they are beside the signal."""
    alone: Fit
    beside: Fit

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
        sigmas = float(norm.isf(chi2.sf(self.lead, max(degrees, 1))))
        return max(min(sigmas, math.sqrt(self.lead)), 0.0)

    @property
    def found(self) -> bool:
        """A region in which no background is expected holds nothing but signal."""
        clean = not all(map(self.survey.has_backgrounds, self.survey.analysis.signal_regions))
        return clean or self.significance >= EVIDENCE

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
    first = AnalysisSurvey.of(analysis)
    # The simulations' statistical errors grow with their sizes, which a first round finds.
    alone, beside = (_best(_sized(first, _best(first, each)), each) for each in (True, False))
    return Discovery(_sized(first, beside), alone, beside)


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
