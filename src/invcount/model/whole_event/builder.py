"""From a dataset to models in categories, one for each expansion of a hypothesis and binning."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from invcount.decays.hypothesis import ONE_PARENT, POINT_LIKE, SOFT, Hypothesis, hypotheses
from invcount.detector.lending import Lender
from invcount.model.backgrounds import FINEST_ACCURACY, NO_BACKGROUNDS, Backgrounds
from invcount.model.channel import Channel
from invcount.model.components import Component, Scaled
from invcount.model.model import STRENGTH, Model
from invcount.model.one_spectrum.builder import WRONG_JETS, SpectrumBuilder
from invcount.model.parameters import Parameter
from invcount.model.smooth import SMOOTH, Allowance, Smooth, allowance
from invcount.model.whole_event import priors
from invcount.model.whole_event.bins import (
    LEFT_OUT_OF_CLEAN_PAIRS,
    USUALLY_LEFT_OUT,
    Bins,
    CategoryLayout,
)
from invcount.model.whole_event.expansion import Expander, Expansion, NamedValues, narrowed
from invcount.model.whole_event.filling import Filler
from invcount.model.whole_event.guess import first_guess
from invcount.model.whole_event.parent import EventParent
from invcount.model.whole_event.signal import EventSignal
from invcount.model.window import NOMINAL
from invcount.options.settings import Settings
from invcount.selection.candidates import Candidates
from invcount.selection.categories import Edge
from invcount.selection.observables import OBSERVABLES, default_observable
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.support.arrays import Floats
from invcount.templates.categorised import Simulator
from invcount.templates.wrong_jets import has_wrong_jets, mixed_events

INCLUSIVE = "inclusive"
"""In place of a binning: all categories added into the window of one spectrum."""
_LONGEST_REACH = 25.0
"""Heavy invisibles put the endpoint below a given mass by at most this factor."""


@dataclass(frozen=True, eq=False)
class _Binning:
    bins: Bins
    channels: tuple[Channel, ...]
    wrong_jets: Floats | None


@dataclass(frozen=True, eq=False)
class EventBuilder:
    """Makes models with one channel for each category. `spectrum` is the same data in one."""

    spectrum: SpectrumBuilder
    layout: CategoryLayout
    accuracy: float
    """The relative uncertainty of each bin's expectation."""
    known: Mapping[str, Parameter] = field(default_factory=dict)
    """Parameters that the user's simulation has measured."""

    @classmethod
    def of(cls, data: Dataset, backgrounds: Backgrounds = NO_BACKGROUNDS) -> "EventBuilder":
        """With the categories that the data's signal calls for."""
        name = default_observable(data.conditions.visible)
        data = data.refilled().only(name)
        events, visible = data.events_summing_to(data.sum_of_weights), data.conditions.visible
        backgrounds = backgrounds.whole_in(name, visible)
        signal = backgrounds.signal_like(data)
        whole = Binned(
            np.zeros(2), events.weight.sum()[None], (events.weight @ events.weight)[None]
        )
        size = signal.weight.sum() * whole.values[0] / data.as_observed(whole).variances[0]
        spectrum = SpectrumBuilder.of(data, data.settings, backgrounds)
        is_blurred = data.conditions.detector or data.conditions.pairs
        edge: Edge = "level" if not spectrum.heavy else "blurred" if is_blurred else "sharp"
        is_clean = len(visible.legs) == 2 and not (data.conditions.detector or data.conditions.cuts)
        left_out = LEFT_OUT_OF_CLEAN_PAIRS if is_clean else USUALLY_LEFT_OUT
        within = next(iter(data.ranges.values()))
        layout = CategoryLayout(signal, visible, size, within, edge, left_out)
        return cls(spectrum, layout, data.settings.shape_accuracy)

    @property
    def data(self) -> Dataset:
        return self.spectrum.data

    @property
    def settings(self) -> Settings:
        return self.spectrum.settings

    @property
    def has_jets(self) -> bool:
        """Whether a decay's jets can lose particles, or be mistaken for others."""
        conditions = self.data.conditions
        return has_wrong_jets(conditions) and conditions.detector is not None

    @property
    def size(self) -> float:
        """The effective number of the signal's events."""
        return self.layout.size

    @property
    def parts(self) -> tuple["EventBuilder", ...]:
        """The builder of each region."""
        return (self,)

    def with_accuracy(self, accuracy: float) -> "EventBuilder":
        return replace(self, accuracy=accuracy)

    def hypotheses(self, n: int) -> list[Hypothesis]:
        """Each split of n that the given masses leave possible: point-like, and then soft."""
        masses = tuple((0.0,) * len(leg) for leg in self.data.conditions.visible.legs)
        plain = list(hypotheses(n, masses, [POINT_LIKE]))
        if n == 1 and len(masses) == 2:
            plain = [Hypothesis(1, (1,), (masses[0] + masses[1],), ONE_PARENT)]
        plain = [each for each in plain if self._reaches(each)]
        return plain + [replace(each, topology=SOFT) for each in plain if max(each.split) > 1]

    def expander(self, hypothesis: Hypothesis) -> tuple[Expander, NamedValues]:
        """What simulates the hypothesis, and values at which its spectrum is about right."""
        given = self.settings.given
        free = frozenset(name for name, value in given.items() if value is None)
        composite = any(len(leg) > 1 for leg in hypothesis.visible)
        typical = self.layout.typical_mv(len(hypothesis.split)) if composite else 0.0
        clean = composite and not self.has_jets
        parent = EventParent(hypothesis, self._observable, free, clean, typical)
        lender, categories = self._lenders[len(hypothesis.split)], self.layout.categories
        simulator = Simulator(lender, categories, hypothesis.split)
        others = priors.event_parameters(hypothesis, self.data.conditions)
        others = [self.known.get(p.name, p) for p in others]
        guess = first_guess(parent, given, others, simulator, self.layout)
        parameters = [*priors.parent_parameters(hypothesis, given, guess), *others]
        local = priors.local_parameters(hypothesis, categories.groups)
        features = priors.feature_parameters(hypothesis, self.data.conditions.visible)
        features |= self.known
        guess |= {p.name: p.start for p in [*parameters, *self.known.values()]}
        return Expander(parent, parameters, simulator, local, features), guess

    def model(
        self, template: Expansion, binning: str = NOMINAL, smooth: Allowance | None = None
    ) -> Model:
        binned = self._binning(binning)
        channels = binned.channels
        names, total = tuple(each.name for each in channels), sum(each.total for each in channels)
        signal = EventSignal(names, template, binned.bins, total, merged=binning == INCLUSIVE)
        law = Smooth.beside_signal(
            channels, smooth or allowance(self.settings, self.data.conditions)
        )
        purity = self.spectrum.backgrounds.purity(channels)
        parameters = [
            Parameter(STRENGTH, purity, 0.0, 3.0),
            *narrowed(template.parameters, template.motion.ranges),
            *law.parameters,
            *self.spectrum.backgrounds.parameters,
        ]
        morphed: list[tuple[str, Component]] = [(SMOOTH, law)]
        if (wrong := binned.wrong_jets) is not None:
            parameters.append(Parameter(WRONG_JETS, 0.05, 0.0, 0.7))
            shape = wrong * purity * total / max(wrong.sum(), 1e-300)
            morphed.append((WRONG_JETS, Scaled(names, shape, WRONG_JETS)))
        noise = signal.noise(channels, template.guess.get(STRENGTH, purity))
        # On average, noise raises −2 ln L by as much, and differently for each hypothesis.
        penalty = (template.hypothesis.topology == SOFT) - noise
        return Model(
            template.parent,
            tuple(parameters),
            channels,
            (signal,),
            tuple(morphed),
            penalty,
            noise,
            template.guess,
        )

    def _binning(self, name: str) -> _Binning:
        if name not in self._binnings:
            self._binnings[name] = self._inclusive() if name == INCLUSIVE else self._binned(name)
        return self._binnings[name]

    def _binned(self, binning: str) -> _Binning:
        bins, name = self.layout.bins(binning), self._observable
        events = self.data.events_summing_to(self.data.sum_of_weights)
        observed = map(self.data.as_observed, bins.fill(events))
        channels = []
        for category, data in zip(bins.edges, observed, strict=True):
            accuracy = np.full(len(data.values), max(self.accuracy, FINEST_ACCURACY))
            histogram = data.hist(name, OBSERVABLES[name].label)
            cuts = bins.categories.describe(category)
            channels.append(
                Channel(f"{name}_{category + 1}", name, histogram, accuracy, category=cuts)
            )
        wrong = None if self._mixed is None else np.hstack(_values(bins.fill(self._mixed)))
        filled = self.spectrum.backgrounds.into(channels, partial(self._filler.fill, bins))
        return _Binning(bins, filled, wrong)

    def _inclusive(self) -> _Binning:
        (channel,) = self.spectrum.background_model("power law").channels
        bins = self.layout.inclusive(channel.edges)
        wrong = None if self._mixed is None else np.sum(_values(bins.fill(self._mixed)), axis=0)
        return _Binning(bins, (channel,), wrong)

    def _reaches(self, hypothesis: Hypothesis) -> bool:
        """Whether a given mass can put the endpoint where these events could have it."""
        mass, invisible = self.settings.mass, self.settings.invisible_mass
        if mass is None:
            return True
        low, high = self.spectrum.endpoints
        spread = 6 * (mass.error or 0.0)
        if invisible is None:
            return low < mass.value + spread and mass.value - spread < _LONGEST_REACH * high
        unseen = np.array(hypothesis.split) * invisible.value
        ends = [
            each - unseen**2 / each
            for each in (max(mass.value - spread, 1e-9), mass.value + spread)
        ]
        return bool(ends[1].min() > 0 and ends[1].max() > low and ends[0].min() < high)

    @property
    def _observable(self) -> str:
        return default_observable(self.data.conditions.visible)

    @cached_property
    def _lenders(self) -> dict[int, Lender]:
        conditions = self.data.conditions
        return {parents: Lender(conditions, self.layout.signal, parents) for parents in (1, 2)}

    @cached_property
    def _binnings(self) -> dict[str, _Binning]:
        return {}

    @cached_property
    def _filler(self) -> Filler:
        return Filler(self.layout)

    @cached_property
    def _mixed(self) -> Candidates | None:
        """Events with a wrongly tagged jet. Those with a radiated one are part of the signal."""
        conditions = self.data.conditions
        if "b" in conditions.visible.slots and has_wrong_jets(conditions):
            return mixed_events(replace(conditions, examples=self.layout.signal))
        return None


def _values(spectra: list[Binned]) -> list[Floats]:
    return [each.values for each in spectra]
