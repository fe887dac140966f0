"""The signal in all regions together: the `Builder` that a comparison of counts is given."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from invcount.model.model import Model
from invcount.model.parameters import Parameter
from invcount.model.regions import Joiner, Placed
from invcount.model.smooth import Tail
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.options.settings import Settings
from invcount.signal.hypothesis import SIMULATION, Hypothesis, hypotheses
from invcount.signal.parent import INEQUALITY
from invcount.signal.region import RegionSignal
from invcount.signal.simulated import SimulatedSignal
from invcount.signal.template import Expander, Numbers, Template
from invcount.support.arrays import Floats

_CLEARLY_UNEQUAL = 0.45
_OF_ONE_COUNT = ("mass", "softness", "mi_", "mv_")


class Expansion(NamedTuple):
    """A model whose signal was simulated at its `guess`, and is linearised about that point."""

    model: Model
    reach: Numbers
    """How far from there it holds, for each parameter that has such a limit."""
    templates: Sequence[Template]
    events_for_slopes: int
    in_one_spectrum: Callable[[], Model]
    """The same, with each region's categories added into one channel."""


@dataclass(frozen=True)
class _Frame:
    """All of a hypothesis that no template changes."""

    parameters: list[list[Parameter]]
    """Those of the signal's shape in each region."""
    names: list[dict[str, str]]
    """For each region, from its own names to the whole model's."""
    expanders: list[Expander]
    models: dict[bool, Model] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Builder:
    """Makes models that all have the same channels and bins. Names are the whole model's.

    Attributes:
        simulations: For each count whose template is the user's own, that in each region.
    """

    regions: tuple[RegionSignal, ...]
    joiner: Joiner
    simulations: Mapping[int, Sequence[SimulatedSignal]] = field(default_factory=dict)
    _frames: dict[Hypothesis, _Frame] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.regions[0].layout.data.settings

    @property
    def size(self) -> float:
        """The effective number of the signal's events."""
        return sum(region.layout.size for region in self.regions)

    @property
    def accuracy(self) -> float:
        return self.regions[0].accuracy

    @property
    def is_categorised(self) -> bool:
        return any(len(region.layout.categories) > 1 for region in self.regions)

    @property
    def parents(self) -> int:
        """As many as `--visible` has."""
        return len(self._largest.layout.data.conditions.visible.legs)

    @property
    def of_mv(self) -> bool:
        return self._largest.layout.of_mv

    @property
    def endpoints(self) -> tuple[float, float]:
        """The range in GeV in which the endpoint is looked for."""
        lows, highs = zip(*(region.layout.endpoints for region in self.regions), strict=True)
        return max(lows), min(highs)

    def with_accuracy(self, accuracy: float) -> "Builder":
        regions = tuple(replace(region, accuracy=accuracy) for region in self.regions)
        return Builder(regions, self.joiner, self.simulations)

    def hypotheses(self, n: int, assumes: Iterable[str] = ()) -> list[Hypothesis]:
        """Those with n invisibles that the given masses allow, under these assumptions too."""
        settings, first = self.settings, self._largest
        if n in self.simulations:
            return [self.simulations[n][0].hypothesis]
        names = {*assumes, *settings.assumptions}
        if self.of_mv:
            names.add(EQUAL_PARENTS)
        visible = first.layout.data.conditions.visible
        every = hypotheses(n, visible, self.is_categorised, soft=not settings.is_massless)
        return list(
            filter(self.is_possible, dict.fromkeys(each.assuming(*names) for each in every))
        )

    def is_possible(self, hypothesis: Hypothesis) -> bool:
        return self._largest.parents(hypothesis).can_end_between(*self.endpoints)

    def shared(self, values: Numbers) -> dict[str, float]:
        """Those of a fit's values that mean the same under another count."""
        return {name: each for name, each in values.items() if not name.startswith(_OF_ONE_COUNT)}

    def releases(self, hypothesis: Hypothesis, has_simpler: bool) -> list[dict[str, float]]:
        """Where to start the parameters that the paper's assumptions fix."""
        at_paper = {INEQUALITY: 0.0, "softness": 0.0 if has_simpler else 0.5}
        if hypothesis.lighter is None or self.settings.given_second_mass:
            return [at_paper]
        unequal = {INEQUALITY: _CLEARLY_UNEQUAL, "softness": 0.5}
        return [at_paper, unequal] if hypothesis.lighter else [unequal]

    def start(self, hypothesis: Hypothesis, values: Numbers | None = None) -> dict[str, float]:
        """Values near these, with the masses at which the spectrum ends where the data's does."""
        if hypothesis.topology == SIMULATION:
            return {}
        frame, place = self._frame(hypothesis), self.regions.index(self._largest)
        names, values = frame.names[place], values or {}
        own = {name: values[whole] for name, whole in names.items() if whole in values}
        matched = self._largest.matched(hypothesis, own)[1]
        return {**values, **{names[name]: matched[name] for name in names if name in matched}}

    def expand(
        self,
        hypothesis: Hypothesis,
        centre: Numbers,
        errors: Numbers,
        events: Expansion | int,
        slopes: Expansion | int,
    ) -> Expansion:
        """Simulate at `centre`, and make the model that holds near it.

        Args:
            centre: Parameters that it lacks are at their starting values.
            errors: Those of the parameters, as far as they are known.
            events: About how many to simulate; or else an expansion at this centre, whose events
                serve.
            slopes: An expansion from nearby, whose slopes serve for the parameters that move
                events; or else the events with which to measure those.
        """
        frame, templates, reach = self._frame(hypothesis), list[Template](), dict[str, float]()
        for place, region in enumerate(self.regions):
            parameters, names = frame.parameters[place], frame.names[place]
            if hypothesis.topology == SIMULATION:
                templates.append(self.simulations[hypothesis.n][place].template)
                continue
            own = {p.name: _inside(p, centre.get(names[p.name], p.start)) for p in parameters}
            known = {name: errors[whole] for name, whole in names.items() if whole in errors}
            share = region.layout.size / self.size
            sources = (
                round(share * each) if isinstance(each, int) else each.templates[place]
                for each in (events, slopes)
            )
            templates.append(frame.expanders[place].template(own, known, *sources))
            reach |= {names[name]: each for name, each in templates[-1].reach.items()}
        model = self._model(hypothesis, templates, inclusive=False)
        guess = {p.name: _inside(p, centre.get(p.name, p.start)) for p in model.parameters}
        measured = slopes if isinstance(slopes, int) else slopes.events_for_slopes
        return Expansion(
            replace(model, guess=guess),
            reach,
            templates,
            measured,
            partial(self._model, hypothesis, templates, True),
        )

    def energy_shares(self, hypothesis: Hypothesis, places: Sequence[Numbers]) -> Floats:
        """See `RegionSignal.energy_shares`."""
        names = self._frame(hypothesis).names[self.regions.index(self._largest)]
        own = [{name: each[whole] for name, whole in names.items()} for each in places]
        return self._largest.energy_shares(hypothesis, own)

    def background_model(self, tail: Tail) -> Model:
        """Each region's one spectrum, with no endpoint in place of the signal."""
        return self.joiner.joined([region.background_model(tail) for region in self.regions])

    def _model(
        self, hypothesis: Hypothesis, templates: Sequence[Template], inclusive: bool
    ) -> Model:
        frame = self._frame(hypothesis)
        signals = [r.signal(t, inclusive) for r, t in zip(self.regions, templates, strict=True)]
        if inclusive not in frame.models:
            parents = [region.parents(hypothesis) for region in self.regions]
            parts = zip(self.regions, parents, frame.parameters, signals, strict=True)
            models = [region.model(own, shared, signal) for region, own, shared, signal in parts]
            frame.models[inclusive] = self.joiner.joined(models)
        model, each = frame.models[inclusive], iter(signals)
        placed = (
            replace(s, component=next(each)) if isinstance(s, Placed) else s for s in model.signals
        )
        return replace(model, signals=tuple(placed))

    def _frame(self, hypothesis: Hypothesis) -> _Frame:
        if hypothesis not in self._frames:
            if hypothesis.topology == SIMULATION:
                parameters = [each.parameters for each in self.simulations[hypothesis.n]]
            else:
                endpoint, _ = self._largest.matched(hypothesis, {})
                parameters = [region.parameters(hypothesis, endpoint) for region in self.regions]
            names = [
                {p.name: self.joiner.name(p.name, place) for p in own}
                for place, own in enumerate(parameters)
            ]
            expanders = [
                r.expander(hypothesis, own) for r, own in zip(self.regions, parameters, strict=True)
            ]
            self._frames[hypothesis] = _Frame(parameters, names, expanders)
        return self._frames[hypothesis]

    @property
    def _largest(self) -> RegionSignal:
        return max(self.regions, key=lambda region: region.layout.size)


def _inside(parameter: Parameter, value: float) -> float:
    return float(np.clip(value, parameter.low, parameter.high))
