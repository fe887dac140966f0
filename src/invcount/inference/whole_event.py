"""The fit of whole events as a `Builder`, and the choice of when to use it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invcount.decays.hypothesis import SIMULATION, SOFT, Hypothesis
from invcount.detector.recoil import largest_noise
from invcount.errors import InputError
from invcount.inference.fit import fit
from invcount.inference.search import AnyEventBuilder, expansions
from invcount.inference.verdict import POOR_FIT
from invcount.model.backgrounds import Backgrounds
from invcount.model.model import Model
from invcount.model.parameters import Parameter
from invcount.model.smooth import Allowance, Tail
from invcount.model.whole_event.bins import VARIATIONS
from invcount.model.whole_event.builder import INCLUSIVE, EventBuilder
from invcount.model.whole_event.expansion import Expansion
from invcount.model.whole_event.priors import OF_THE_PROCESS
from invcount.model.window import NOMINAL
from invcount.options.settings import Settings
from invcount.options.values import Given
from invcount.selection.observables import OBSERVABLES, default_observable
from invcount.spectra.dataset import Dataset
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_NOISY = 1 / 8
"""Of m_T. From a MET noise of about 0.15 on, one spectrum takes the blur for one more invisible."""
_QUIETEST = 0.05
"""The share of events whose recoil bounds that noise. In the rest, true recoil may hide it."""
_ACCURACIES = (0.02, 0.05, 0.1)
"""If no count fits to within the default accuracy, the next of these is tried."""
_JET_ERROR = 0.03
"""For each jet behind a detector, how far the model may be off in many bins at once."""


@dataclass(frozen=True, eq=False)
class WholeEventBuilder:
    """Its templates are searched for, since each holds only near the fit that it is made at."""

    events: AnyEventBuilder

    @property
    def data(self) -> Dataset:
        return self.events.data

    @property
    def settings(self) -> Settings:
        return self.events.settings

    @property
    def variations(self) -> Sequence[str]:
        return list(VARIATIONS)

    @property
    def endpoints(self) -> tuple[float, float]:
        return self.events.spectrum.endpoints

    @property
    def accuracy(self) -> float:
        return self.events.accuracy

    @property
    def blur(self) -> float:
        return sum(map(_blur, self.events.parts))

    def hypotheses(self, n: int, cascades: bool = False) -> list[Hypothesis]:
        """With massless invisibles, soft ones have the same exponent and are left out at first."""
        soft = cascades or self.events.spectrum.heavy
        return [each for each in self.events.hypotheses(n) if soft or each.topology != SOFT]

    def templates(
        self, chosen: Sequence[Hypothesis], workers: Workers, progress: Progress | None = None
    ) -> list[Any]:
        return expansions(self.events, chosen, workers, progress)

    def model(
        self, template: Any, binning: str = NOMINAL, smooth: Allowance | None = None
    ) -> Model:
        return self.events.model(template, binning, smooth)

    def in_one_spectrum(self, template: Any) -> Model:
        return self.events.model(template, INCLUSIVE)

    def background_model(self, tail: Tail) -> Model:
        return self.events.spectrum.background_model(tail)

    def looser(self) -> "WholeEventBuilder | None":
        looser = [each for each in _ACCURACIES if each > self.accuracy]
        if self.accuracy < _ACCURACIES[0] or not looser:  # The user asked for a stricter test.
            return None
        return WholeEventBuilder(self.events.with_accuracy(looser[0]))


def _blur(region: EventBuilder) -> float:
    jets = sum(slot in ("j", "b") for slot in region.data.conditions.visible.slots)
    variance = region.accuracy**2 + region.has_jets * jets * _JET_ERROR**2
    return variance * region.layout.in_window


def categories_help(
    regions: Sequence[tuple[Dataset, Backgrounds]], signals: Sequence[Dataset]
) -> bool:
    """Whether to fit whole events in these regions. `signals` are the user's simulations."""
    settings = regions[0][0].settings
    possible = settings.categories == "auto" and all(each.has_whole_events for each in signals)
    for data, backgrounds in regions:
        possible &= default_observable(data.conditions.visible) in data.histograms
        possible &= data.has_whole_events and backgrounds.have_events
    if settings.mixture and not possible:
        raise InputError(
            "--mixture needs categories, and so events with the η of their objects, fitted in "
            "m_T or m_T2. Give such events and leave out --categories none, or drop --mixture."
        )
    return possible and (settings.mixture or any(_needs_categories(data) for data, _ in regions))


def _needs_categories(data: Dataset) -> bool:
    """One spectrum is as sharp, and quicker, for one parent whose invisibles are massless or which
    has one visible, unless the missing momentum is noisy.
    """
    settings, conditions = data.settings, data.conditions
    visible, name = conditions.visible, default_observable(conditions.visible)
    if len(visible.legs) == 2:
        return True
    only_transverse = all(OBSERVABLES[each].is_transverse for each in data.histograms)
    if len(visible.slots) > 1 and (settings.invisible_mass != Given(0.0) or not only_transverse):
        return True
    noise = largest_noise(np.hypot(*conditions.examples.upstream), _QUIETEST)
    return conditions.detector is not None and noise > _NOISY * data.spectra[name].quantile(0.9)


def informed_template(
    builder: EventBuilder, n: int, simulation: Dataset, workers: Workers
) -> Expansion | None:
    """The count n, with the production, spins and m_I that a fit to the simulation measures.

    None if whole events cannot describe the simulation, as when its endpoint has another exponent.
    """
    free = replace(builder.settings, mass=None, width=None, background=(), samples={})
    pilot = EventBuilder.of(simulation.under(free))
    fits = [fit(pilot.model(each)) for each in expansions(pilot, pilot.hypotheses(n), workers)]
    best = min(fits, key=lambda each: each.score)
    if best.goodness < POOR_FIT:
        return None
    errors = np.sqrt(np.diag(best.covariance))
    known = {
        p.name: replace(p, start=value, sigma=error) if p.sigma else Parameter.fixed(p.name, value)
        for p, value, error in zip(best.model.parameters, best.values, errors, strict=True)
        if p.name in OF_THE_PROCESS
    }
    hypothesis = replace(best.model.hypothesis, topology=SIMULATION)
    return expansions(replace(builder, known=known), [hypothesis], workers)[0]
