"""The likelihood of a named model, whose only shape parameters are its mass and its systematics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from invcount.model.components import Scaled, Slopes
from invcount.model.model import STRENGTH, Model
from invcount.model.parameters import Parameter, Values
from invcount.model.regions import Joiner
from invcount.signal.binning import Bins
from invcount.signal.simulated import MASS, Stretched
from invcount.signal.simulated_region import SimulatedLayout, SimulatedRegion
from invcount.signal.simulator import Grid
from invcount.signal.template import YIELD, Template, TemplateSignal, Term
from invcount.signal.variation import Variation, varied
from invcount.spectra.binned import Binned
from invcount.support.arrays import Floats, Indices

_FINER = 4.0
"""With so few parameters, a model can afford the bins of this many times the data's events."""
_LEFT_OUT = 0.05, 0.02
"""See `Layout`. A simulation describes the events far below the endpoint too."""
_MASS_RANGE, _MASS_TRIES = 1.6, 1.2
"""The factors by which the mass may lie from its first guess, and within which fits start."""
_ACCEPTANCE = f"{YIELD}_1"
_ACCEPTANCE_FLOOR, _ACCEPTANCE_SLOPE = 0.02, 1.5
"""A stretch follows the cuts only roughly. So a region's size has this relative error, and more by
the second factor times the logarithm of the stretch."""
_PULLS = 5.0


@dataclass(frozen=True, eq=False)
class OpenBins(Bins):
    """The first bin of each category also holds all that lies below it, down to zero."""

    @cached_property
    def log_edges(self) -> Floats:
        return np.concatenate([[-np.inf, *np.log(each[1:])] for each in self.edges.values()])

    def fill(self, values: Floats, category: Indices, weight: Floats) -> list[Binned]:
        lowest = np.array([self.edges.get(c, [0.0])[0] for c in range(len(self.categories))])
        return super().fill(np.maximum(values, lowest[category]), category, weight)


@dataclass(frozen=True, eq=False)
class ModelLayout(SimulatedLayout):
    """Finer than a count's, and wider."""

    @cached_property
    def _apart(self) -> Bins:
        """How many events lie below the windows holds a third of what tells two models apart."""
        usual = super()._apart
        if self.data.ranges[self.observable][0] > 0:
            return usual
        edges = {c: np.append(each[0] / _MASS_TRIES, each) for c, each in usual.edges.items()}
        return OpenBins(usual.categories, edges)

    @cached_property
    def grid(self) -> Grid:
        usual = super().grid
        return usual._replace(floor=usual.floor / _MASS_TRIES, top=usual.top * _MASS_TRIES)

    @property
    def _finer(self) -> float:
        return _FINER

    @property
    def _left_out(self) -> tuple[float, float]:
        return _LEFT_OUT


@dataclass(frozen=True, eq=False)
class ModelRegion(SimulatedRegion):
    """A simulation has its own wrong jets."""

    @cached_property
    def _wrong_jets(self) -> dict[bool, Floats | None]:
        return dict.fromkeys((False, True))


@dataclass(frozen=True, eq=False)
class ModelSignal(TemplateSignal):
    """It keeps the simulation's share of each category. `totals` is one factor on its weights."""

    def expected(self, values: Values) -> Floats:
        return self._shape(values, slopes=False)[0] * self.totals * values[STRENGTH][:, None]

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        shape, slopes = self._shape(values, slopes=True)
        size = self.totals * values[STRENGTH][:, None]
        by = {
            term.name: size * slopes[:, place] * term.slope(values[term.name])[:, None]
            for place, term in enumerate(self.template.terms)
        }
        return size * shape, {**by, STRENGTH: self.totals * shape}


def named_model(
    stretched: Stretched,
    templates: Mapping[str, Template],
    regions: Mapping[str, ModelRegion],
    joiner: Joiner,
) -> Model:
    """One model in every channel. `templates` and `regions` are by the names of the regions."""
    source, start = stretched.model, float(stretched.stretches[0])
    tries = start / _MASS_TRIES, start * _MASS_TRIES
    mass = Parameter(MASS, start, start / _MASS_RANGE, start * _MASS_RANGE, tries=tries)
    sizes = _sizes(stretched, len(regions) + len(joiner.controls) > 1)
    own = [mass, *(Parameter(each.term.name, 0.0, -_PULLS, _PULLS, 1.0) for each in sizes)]
    factors = _factors(stretched, templates, regions)
    no_parent: Any = None
    models = []
    for name, region in regions.items():
        channels, bins = tuple(each.name for each in region.channels(False)), region.layout.bins
        template, factor = varied(templates[name], sizes), np.array([factors[name]])
        signal = ModelSignal(channels, template, bins(False), np.ones((1, 1)), factor)
        models.append(region.model(no_parent, own, signal))
    shared = {MASS, YIELD, *[STRENGTH] * source.shares_size}
    model = replace(joiner, of_the_process=shared).joined(models)
    if source.shares_size:
        model = replace(model, signals=(*model.signals, *_in_controls(stretched, joiner, factors)))
    return model if source.normalisation == "free" else model.fixing({STRENGTH: 1.0})


def _sizes(stretched: Stretched, has_several_regions: bool) -> list[Variation]:
    """The uncertainties of the cross section, and of each region's acceptance."""
    source, found = stretched.model, []
    if source.normalisation != "free" and source.normalisation:
        found.append(Variation(Term(YIELD), sizes=float(np.log1p(source.normalisation))))
    if source.normalisation != "free" or (source.shares_size and has_several_regions):
        away = abs(float(np.log(stretched.per_mass * stretched.stretches[0])))
        spread = _ACCEPTANCE_FLOOR + _ACCEPTANCE_SLOPE * away
        found.append(Variation(Term(_ACCEPTANCE), sizes=spread))
    return found


def _factors(
    stretched: Stretched, templates: Mapping[str, Template], regions: Mapping[str, ModelRegion]
) -> dict[str, float]:
    """On each region's weights. A free size is the data's at a strength of 1, as a count's is."""
    if stretched.model.normalisation != "free":
        return dict.fromkeys(regions, 1.0)
    seen = np.array([sum(c.total for c in each.channels(False)) for each in regions.values()])
    made = np.array([each.contents(templates[name]).sum() for name, each in regions.items()])
    if stretched.model.shares_size:
        return dict.fromkeys(regions, float(seen.sum() / made.sum()))
    return dict(zip(regions, np.divide(seen, made, 0 * seen, where=made > 0), strict=True))


def _in_controls(
    stretched: Stretched, joiner: Joiner, factors: Mapping[str, float]
) -> Sequence[Scaled]:
    factor = next(iter(factors.values()))
    shapes = {
        each.name: stretched.between(each.region, each.observable, each.edges)
        for each in joiner.controls
        if each.region
    }
    return [Scaled((name,), factor * each, STRENGTH) for name, each in shapes.items() if each.any()]
