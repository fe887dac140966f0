"""The signal in one region: its categories and bins, its parameters, and its models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from invcount.model.backgrounds import FINEST_ACCURACY
from invcount.model.channel import Channel
from invcount.model.components import Component, Scaled
from invcount.model.model import STRENGTH, Model
from invcount.model.parameters import Parameter
from invcount.model.smooth import SMOOTH, Smooth, Tail, allowance
from invcount.selection.categories import Variable
from invcount.signal.hypothesis import MIXTURE, ONE_PARENT, SOFT, TWO_PROCESSES, Hypothesis
from invcount.signal.layout import Layout
from invcount.signal.mixing import EventMixer, largest_noise
from invcount.signal.parameters import IN_EACH_CELL, Nuisance, nuisances
from invcount.signal.parent import Parents
from invcount.signal.simulator import Simulator
from invcount.signal.template import (
    SCALE,
    Expander,
    Numbers,
    Template,
    TemplateSignal,
    points_at,
    yield_names,
)
from invcount.signal.wrong_jets import WRONG_JETS, wrong_jets
from invcount.support.arrays import Floats

_YIELD_SIGMA = 0.3
"""Of ln(yield) in a cell of m_V or recoil, whose spectra are taken from the data."""
_EDGE_ACCURACY = 0.002
"""How well a template places an edge. With no detector, this is the width of `scale`."""
_LEAST_OFFSET_STEP = 0.04
"""Of the endpoint. A nearer anchor for the MET's offset would show only noise."""
_EVENTS_TO_GUESS, _ROUNDS_TO_GUESS, _LARGEST_LEAP = 4096, 3, 3.0
_ENDPOINT_RANGE = 2.5
"""The factor by which an endpoint may lie from its first guess."""


@dataclass(frozen=True, eq=False)
class RegionSignal:
    """Makes the templates and models of one region, with a channel for each category.

    Attributes:
        accuracy: The relative uncertainty of the signal in each bin.
    """

    layout: Layout
    accuracy: float
    _simulators: dict[tuple[object, ...], Simulator] = field(default_factory=dict)

    def parents(self, hypothesis: Hypothesis) -> Parents:
        layout, settings = self.layout, self.layout.data.settings
        clean = layout.is_categorised and not self._has("detector extra_jets")
        given = {**settings.given, "second_mass": settings.given_second_mass}
        return Parents(
            hypothesis, given, layout.of_mv, clean and "composite" in self.facts(hypothesis)
        )

    def facts(self, hypothesis: Hypothesis) -> set[str]:
        """The words that decide which rows of the table of parameters apply."""
        legs, split = self.layout.data.conditions.visible.legs, hypothesis.split
        pair, composite = len(split) == 2 and not hypothesis.twins, len(split) < sum(map(len, legs))
        unlike = pair and (len(set(split)) > 1 or hypothesis.lighter is not None)
        holds = {
            "pair": pair,
            "moving": pair or self._has("recoil"),
            "composite": composite,
            "several": hypothesis.has_several,
            "soft": hypothesis.topology == SOFT,
            "unlike": unlike and composite and legs[0] == legs[1] and not self.layout.draws_mv,
            "mixture": hypothesis.topology == MIXTURE,
            "two_processes": hypothesis.topology == TWO_PROCESSES,
        }
        return self._facts | {word for word, true in holds.items() if true}

    def rows(self, hypothesis: Hypothesis) -> dict[str, Nuisance]:
        """Those of the table, with what the detector and the data say of them."""
        rows = nuisances(self.facts(hypothesis), hypothesis.assumes)
        rows = {name: replace(row, **self._measured.get(name, {})) for name, row in rows.items()}
        for name, _ in hypothesis.held:
            rows.pop(name, None)
        if "mi_slope_mv" in rows and len(hypothesis.split) == 1:
            groups = self.layout.categories.groups
            for (name, sigma), cell in product(IN_EACH_CELL.items(), range(groups.max() + 1)):
                own = Nuisance(
                    f"{name}_{cell + 1}", rows[name].group, "", sigma=sigma, feature=name
                )
                if Variable.TOTAL_MASS in self.layout.categories.variables:
                    rows[own.name] = replace(own, inside=tuple(groups == cell))
        return rows

    def parameters(self, hypothesis: Hypothesis, endpoint: float) -> list[Parameter]:
        """Those of the signal's shape, for an endpoint that is likely to be near this."""
        lowest = max(endpoint / _ENDPOINT_RANGE, self.layout.endpoints[0])
        found = self.parents(hypothesis).parameters((lowest, endpoint * _ENDPOINT_RANGE), endpoint)
        found += [Parameter.fixed(*each) for each in hypothesis.held]
        return found + [row.parameter() for row in self.rows(hypothesis).values()]

    def matched(self, hypothesis: Hypothesis, values: Numbers) -> tuple[float, dict[str, float]]:
        """An endpoint at which the spectrum ends where the data's does, and the values with it."""
        layout, parents = self.layout, self.parents(hypothesis)
        values = {name: row.centre for name, row in self.rows(hypothesis).items()} | dict(values)
        values |= dict(hypothesis.held)
        if hypothesis.topology == ONE_PARENT:
            return layout.jacobian_peak, parents.ending_at(layout.jacobian_peak, values)
        endpoint = mark = layout.landmark.value
        for _ in range(_ROUNDS_TO_GUESS):
            point = points_at([parents.ending_at(endpoint, values)], parents, layout.grid)
            made = self._simulator(hypothesis).quantile(point, layout.landmark, _EVENTS_TO_GUESS)
            endpoint *= float(np.clip(mark / made, 1 / _LARGEST_LEAP, _LARGEST_LEAP))
        return endpoint, parents.ending_at(endpoint, values)

    def expander(self, hypothesis: Hypothesis, parameters: Sequence[Parameter]) -> Expander:
        return Expander(
            self._simulator(hypothesis), self.parents(hypothesis), parameters, self.rows(hypothesis)
        )

    def energy_shares(self, hypothesis: Hypothesis, places: Sequence[Numbers]) -> Floats:
        """At each place, the mean share of a decay's visible energy lost to extra invisibles."""
        points = points_at(places, self.parents(hypothesis), self.layout.grid)
        return self._simulator(hypothesis).losses(points)

    def signal(self, template: Template, inclusive: bool = False) -> TemplateSignal:
        """In the categories, or if `inclusive` in their sum."""
        channels, bins = self.channels(inclusive), self.layout.bins(inclusive)
        groups, totals = self._groups[inclusive]
        names = tuple(each.name for each in channels)
        return TemplateSignal(names, template, bins, groups, totals, inclusive)

    def model(
        self, parents: Parents, parameters: Sequence[Parameter], signal: TemplateSignal
    ) -> Model:
        """With the signal's size and the backgrounds beside these parameters of its shape."""
        data, backgrounds = self.layout.data, self.layout.backgrounds
        channels = self.channels(signal.merged)
        law = Smooth.beside_signal(channels, allowance(data.settings, data.conditions))
        purity = backgrounds.purity(channels)
        sizes = [
            Parameter(STRENGTH, purity, 0.0, 3.0),
            *(
                Parameter(
                    name,
                    0.0,
                    -5 * _YIELD_SIGMA,
                    5 * _YIELD_SIGMA,
                    _YIELD_SIGMA,
                    group="yields of categories",
                )
                for name in yield_names(len(signal.totals))
            ),
        ]
        morphed: list[tuple[str, Component]] = [(SMOOTH, law)]
        if (wrong := self._wrong_jets[signal.merged]) is not None:
            sizes.append(Parameter(WRONG_JETS, 0.05, 0.0, 0.7))
            shape = wrong * purity * signal.totals.sum() / max(wrong.sum(), 1e-300)
            morphed.append((WRONG_JETS, Scaled(signal.channels, shape, WRONG_JETS)))
        every = (*sizes, *parameters, *law.parameters, *backgrounds.parameters)
        return Model(parents, every, channels, (signal,), tuple(morphed))

    def background_model(self, tail: Tail) -> Model:
        """One spectrum with no signal: the backgrounds, and a spectrum with no endpoint."""
        channels = self.channels(inclusive=True)
        law = Smooth.alone(channels, tail)
        parameters = (*self.layout.backgrounds.parameters, *law.parameters)
        return Model(None, parameters, channels, morphed=((SMOOTH, law),))

    def channels(self, inclusive: bool) -> tuple[Channel, ...]:
        return self._channels[inclusive]

    @cached_property
    def _channels(self) -> dict[bool, tuple[Channel, ...]]:
        accuracy = max(self.accuracy, FINEST_ACCURACY)
        return {each: self.layout.channels(accuracy, each) for each in (False, True)}

    @cached_property
    def _groups(self) -> dict[bool, tuple[Floats, Floats]]:
        """See `TemplateSignal`. Added categories keep the sizes that they have apart."""
        layout, found = self.layout, {}
        for inclusive in (False, True):
            bins = layout.bins(inclusive)
            group = layout.categories.groups[bins.category_of_edge[bins.lower]]
            members = (group[:, None] == np.unique(group)).astype(float)
            shares = layout.signal_in(bins) @ members + 1e-9
            total = sum(each.total for each in self.channels(inclusive))
            found[inclusive] = members, total * shares / shares.sum()
        return found

    @cached_property
    def _wrong_jets(self) -> dict[bool, Floats | None]:
        """Events with a wrongly tagged jet. Those with a radiated one are part of the signal."""
        layout, conditions = self.layout, self.layout.data.conditions
        if "b" not in conditions.visible.slots or not self._has("recoil events"):
            return dict.fromkeys((False, True))
        events = wrong_jets(replace(conditions, examples=layout.events))
        return {each: layout.contents(events, each) for each in (False, True)}

    def _simulator(self, hypothesis: Hypothesis) -> Simulator:
        key = hypothesis.split, hypothesis.twins
        if key not in self._simulators:
            layout, mixer = self.layout, self._mixers[len(hypothesis.split)]
            seed = layout.data.settings.seed
            self._simulators[key] = Simulator(
                mixer, layout.categories, layout.grid, *key, layout.of_mv, seed
            )
        return self._simulators[key]

    @cached_property
    def _mixers(self) -> dict[int, EventMixer]:
        layout = self.layout
        conditions = layout.data.conditions.uncut_in(layout.observable)
        return {n: EventMixer(conditions, layout.events, n, layout.draws_mv) for n in (1, 2)}

    def _has(self, words: str) -> bool:
        return set(words.split()) <= self._facts

    @cached_property
    def _facts(self) -> set[str]:
        layout, conditions = self.layout, self.layout.data.conditions
        hadronic = bool({"j", "b", "tau"} & set(conditions.visible.slots))
        holds = {
            "detector": conditions.detector is not None,
            "recoil": conditions.recoils,
            "events": conditions.observed,
            "hadronic": hadronic,
            "leptonic": not hadronic,
            "extra_jets": "j" in conditions.visible.slots
            and conditions.recoils
            and conditions.observed,
            "unmixed": layout.draws_mv,
            "of_mv": layout.of_mv,
            "known": layout.data.settings.mass is not None,
        }
        return {word for word, true in holds.items() if true}

    @cached_property
    def _measured(self) -> Mapping[str, dict[str, Any]]:
        """Fields of the table's rows that the detector's file or the data's recoils give."""
        data, detector = self.layout.data, self.layout.data.conditions.detector
        if detector is None:
            return {SCALE: {"sigma": _EDGE_ACCURACY}}
        found: dict[str, dict[str, float | None]] = {
            SCALE: {
                "sigma": max(detector.scale_uncertainty(data.conditions.visible), _EDGE_ACCURACY)
            },
            "resolution": {"sigma": detector.resolution_uncertainty},
            "met_resolution": {"sigma": detector.resolution_uncertainty},
            "met_scale": {"sigma": detector.met.scale_uncertainty},
        }
        if not self._has("recoil events"):
            # A histogram, or events that balance exactly, may have met no detector at all.
            if data.settings.detector is None:
                found |= {
                    name: {"sigma": None, "high": 2.5} for name in ("resolution", "met_resolution")
                }
            return found
        mixer = self._mixers[1]
        most, (offset, error) = 1.2 * largest_noise(mixer.recoils), mixer.offset
        found["pileup"] = {"centre": most / 2, "high": most, "step": most / 4}
        step = _LEAST_OFFSET_STEP * self.layout.shoulder
        for name, centre in zip(("met_x", "met_y"), offset, strict=True):
            found[name] = {"centre": float(centre), "sigma": max(error, 1e-6), "step": step}
        return found
