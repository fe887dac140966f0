"""A hypothesis simulated at one point, with its slopes along every parameter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from invcount.model.components import Slopes
from invcount.model.model import STRENGTH
from invcount.model.parameters import Parameter, Values
from invcount.signal.binning import Bins
from invcount.signal.loop.kernel import CELLS_FOR_FEATURES
from invcount.signal.loop.tile import FEATURES, POINT
from invcount.signal.morphing import Morph, feature_means, slope_smoother, spectra
from invcount.signal.parameters import OF_THE_DETECTOR, Nuisance
from invcount.signal.parent import Parents
from invcount.signal.simulator import Grid, Simulated, Simulator
from invcount.support.arrays import Floats

Numbers = Mapping[str, float]
"""One number for each parameter."""
Ranges = dict[str, tuple[float, float]]

SCALE, YIELD = "scale", "yield"
_ERRORS_TO_ANCHOR, _SHORTEST_STEP = 3.0, 0.35
"""A slope is taken over this many errors of its parameter, but over no less than this share of
its `Nuisance.step`: the slope is noisy if its anchor is near, and skewed if that is far."""
_BEYOND_ANCHORS, _MASS_REACH = 2.0, 0.2
"""A template is trusted this many times as far as its anchors, and over this share of a mass."""
_OFFSETS = ("met_x", "met_y")
_AT_REST = -6.0
"""The ln(p/M) of twins."""
_WHERE_NOT_FITTED = dict.fromkeys(
    ("resolution", "met_resolution", "recoil_response", "met_scale", "mv_reach"), 1.0
)


class Term(NamedTuple):
    """What a template is linear in: ln x for power 0, else (x + shift)^power.

    The shift keeps the slope of a square from vanishing at zero, where a fit would stay stuck.
    """

    name: str
    power: int = 1
    shift: float = 0.0

    def at(self, x: Any) -> Any:
        return (x + self.shift) ** self.power if self.power else np.log(x)

    def slope(self, x: Any) -> Any:
        return self.power * (x + self.shift) ** (self.power - 1) if self.power else 1 / x


@dataclass(frozen=True, eq=False)
class Motion:
    """A template's slopes along the parameters that move events, each of which costs a simulation.

    Attributes:
        moves: (part, category, knot, term): of the knots. The first part is the whole simulation,
            and the rest are its replicas.
        sizes: (part, category, 1, term): of ln(contents).
        reach: How far from the centre each parameter's slope is trusted.
    """

    terms: tuple[Term, ...]
    moves: Floats
    sizes: Floats
    reach: Numbers


@dataclass(frozen=True, eq=False)
class Template:
    """The spectra of one region near `centre`, in any bins.

    Attributes:
        reach: How far from the centre each parameter's slope is trusted.
        replicas: Gives the same from independent parts of the simulation.
        motion: None if it was made from the user's events.
        simulated: Its events, if it has borrowed its slopes and may yet get its own.
    """

    centre: Numbers
    terms: tuple[Term, ...]
    morph: Morph
    reach: Numbers
    replicas: Callable[[], list[Morph]]
    motion: Motion | None = None
    simulated: Simulated | None = None


@dataclass(frozen=True, eq=False)
class _Replicas:
    """Made when first asked for, since most templates never need them. Workers can be sent it."""

    parts: list[Morph | Callable[[], Morph]]

    def __call__(self) -> list[Morph]:
        made = [each if isinstance(each, Morph) else each() for each in tuple(self.parts)]
        self.parts[:] = made  # This frees the sums that they were made from.
        return made


@dataclass(frozen=True, eq=False)
class Expander:
    """Makes one hypothesis's templates in one region.

    Attributes:
        parameters, rows: Those of the signal's shape, and what the table says of each.
    """

    simulator: Simulator
    parents: Parents
    parameters: Sequence[Parameter]
    rows: Mapping[str, Nuisance]

    def template(
        self, centre: Numbers, errors: Numbers, events: Template | int, slopes: Template | int
    ) -> Template:
        """Simulate at `centre`.

        Args:
            errors: Those of the parameters, as far as they are known.
            events: How many to simulate, or else a template that has simulated them already.
            slopes: The events to simulate at an anchor along each parameter that moves them, or
                else a template from nearby whose slopes serve.
        """
        rows, weighing = self.parents.nuisances(centre) | dict(self.rows), self._weighing
        # Simulating with all their weights would leave few effective events. And the energy scale
        # only shifts a spectrum.
        centre = {**centre, **{n: rows[n].centre for n in weighing if not rows[n].step}, SCALE: 1.0}
        point = points_at([centre], self.parents, self.simulator.grid)
        simulate = partial(self.simulator.simulate, point, wanted=self._features)
        made = simulate(events) if isinstance(events, int) else events.simulated
        motion = (
            self._motion(rows, centre, errors, slopes) if isinstance(slopes, int) else slopes.motion
        )
        assert made is not None
        assert motion is not None
        morph = partial(self._morph, events=made.events, motion=motion)
        parts = enumerate(zip(made.cells[:, 0], made.features, strict=True), start=1)
        return Template(
            centre,
            (Term(SCALE, 0), *motion.terms, *map(Term, weighing)),
            morph(made.cells[:, 0].sum(axis=0), made.features.sum(axis=0), part=0),
            {**motion.reach, **{name: step for name in weighing if (step := rows[name].step)}},
            _Replicas([partial(morph, *sums, part=part) for part, sums in parts]),
            motion,
            None if isinstance(slopes, int) else made,
        )

    def _morph(self, cells: Floats, sums: Floats, events: int, motion: Motion, part: int) -> Morph:
        grid, size = self.simulator.grid, len(cells)
        knots, contents = spectra(cells, grid.cell)
        coarse = cells.reshape(size, CELLS_FOR_FEATURES, -1).sum(axis=-1)
        means = slope_smoother(events // size) @ feature_means(coarse, sums)
        (columns, inside), level = self._columns, np.ones((*knots.shape, 1))
        weighs = np.dstack([0 * level, level * motion.sizes[part], means[..., columns] * inside])
        moves = np.dstack([level, motion.moves[part]])
        return Morph(knots + np.log(grid.floor), contents, moves, weighs)

    def _anchors(
        self, rows: Mapping[str, Nuisance], centre: Numbers, errors: Numbers
    ) -> dict[str, Numbers]:
        """For each parameter that moves events, the values that differ at its anchor."""
        skipped = (*self._weighing, SCALE, *_OFFSETS)
        moving = [p for p in self.parameters if p.floats and p.name not in skipped]
        anchors: dict[str, Numbers] = {
            p.name: {p.name: _anchor(p, rows[p.name], centre[p.name], errors)} for p in moving
        }
        if "met_x" in rows:
            # Only the offset's size matters, so one anchor serves both of its components.
            size = float(np.hypot(centre["met_x"], centre["met_y"]))
            anchors["met_x"] = {"met_x": size + (rows["met_x"].step or 0.0), "met_y": 0.0}
        # Those of the detector come first, where they can share the centre's decays.
        return dict(sorted(anchors.items(), key=lambda each: each[0] not in OF_THE_DETECTOR))

    def _motion(
        self, rows: Mapping[str, Nuisance], centre: Numbers, errors: Numbers, events: int
    ) -> Motion:
        """From the same `events` at the centre and at each anchor."""
        anchors = self._anchors(rows, centre, errors)
        places = [centre, *({**centre, **each} for each in anchors.values())]
        points = points_at(places, self.parents, self.simulator.grid)
        if "mass" in self._free:  # The cells move with it, so that no events cross their floor.
            points["log_floor"] += np.log([each["mass"] / centre["mass"] for each in places])
        cells = self.simulator.simulate(points, events).cells
        terms, columns, distances, reach = list[Term](), list[int](), [], {}
        for column, (name, anchor) in enumerate(anchors.items()):
            own = [_term(p, rows[p.name]) for p in self.parameters if p.name in anchor]
            distances.append(sum(t.at(anchor[t.name]) - t.at(centre[t.name]) for t in own))
            terms, columns = terms + own, columns + [column] * len(own)
            if name not in _OFFSETS:
                reach[name] = _BEYOND_ANCHORS * abs(anchor[name] - centre[name])
        if "mass" in self._free:
            reach["mass"] = _MASS_REACH * centre["mass"]
        parts = [spectra(each, self.simulator.grid.cell) for each in (cells.sum(axis=0), *cells)]
        knots, contents = map(np.array, zip(*parts, strict=True))
        knots += points["log_floor"][:, None, None]
        moves = (knots[:, 1:] - knots[:, :1]).transpose(0, 2, 3, 1) / distances
        sizes = np.log(contents[:, 1:, :, 1:2] / contents[:, :1, :, 1:2])
        sizes = sizes.transpose(0, 2, 3, 1) / distances
        moves = slope_smoother(events // cells.shape[2]) @ moves
        return Motion(tuple(terms), moves[..., columns], sizes[..., columns], reach)

    @cached_property
    def _features(self) -> list[int]:
        """Those that the weighing parameters need, each once."""
        return sorted({FEATURES.index(self.rows[name].feature or name) for name in self._weighing})

    @cached_property
    def _columns(self) -> tuple[list[int], Floats]:
        """Each weighing parameter's place among those, and (category, 1, ·) where it acts."""
        rows, size = [self.rows[name] for name in self._weighing], len(self.simulator.categories)
        places = [self._features.index(FEATURES.index(row.feature or row.name)) for row in rows]
        inside = np.array([row.inside or [True] * size for row in rows], float).reshape(-1, size)
        return places, inside.T[:, None]

    @cached_property
    def _weighing(self) -> list[str]:
        own = (p.name for p in self.parameters if p.floats and p.name in self.rows)
        return [name for name in own if (self.rows[name].feature or name) in FEATURES]

    @property
    def _free(self) -> set[str]:
        return {name for name, given in self.parents.given.items() if not given}


def points_at(places: Sequence[Numbers], parents: Parents, grid: Grid) -> np.ndarray:
    """The loop's `POINT` for each of these sets of values."""
    values = {name: np.array([each[name] for each in places]) for name in places[0]}
    at, points = parents.physical(values), np.zeros(len(places), POINT)
    values = {name: np.array(each) for name, each in _WHERE_NOT_FITTED.items()} | values
    for name in set(values) & set(POINT.names or ()):
        points[name] = values[name]
    for place, name in enumerate(FEATURES):
        points["coefficients"][:, place] = values.get(name, 0.0)
    if parents.hypothesis.twins:
        points["coefficients"][:, :2] = _AT_REST
    points["masses"] = np.transpose([at["masses"][0], at["masses"][-1]]) / grid.unit
    points["second_mass"] = parents.second_process(values) / grid.unit
    points["invisible_mass"] = at["invisible_mass"] / grid.unit
    points["relative_width"] = at["width"] / at["mass"]
    points["pileup"] /= grid.unit
    points["met_offset"] = np.hypot(values.get("met_x", 0.0), values.get("met_y", 0.0)) / grid.unit
    points["log_floor"] = np.log(grid.floor / grid.unit)
    return points


def _anchor(parameter: Parameter, row: Nuisance, value: float, errors: Numbers) -> float:
    longest = row.step or 0.0
    step = np.clip(
        _ERRORS_TO_ANCHOR * errors.get(row.name, np.inf), _SHORTEST_STEP * longest, longest
    )
    above, below = parameter.high - value, value - parameter.low
    return float(
        value + min(step, above) if above >= min(step, below) else value - min(step, below)
    )


def _term(parameter: Parameter, row: Nuisance) -> Term:
    if row.name == "mass":
        return Term(row.name, 0)
    if row.name in _OFFSETS:
        return Term(row.name, 2)
    return Term(row.name, 2, 0.05 * parameter.high) if row.squared else Term(row.name)


@dataclass(frozen=True, eq=False)
class TemplateSignal:
    """A template in the bins of some channels: the `Signal` of a model.

    Attributes:
        groups: (bin, group): 1 where the bin is in the group. The templates take m_V and the recoil
            from the data, so each cell of those has a size of its own.
        totals: Each group's sum of weights at a strength of 1.
        merged: Whether the categories, which then have the same edges, are added into one channel.
    """

    channels: tuple[str, ...]
    template: Template
    bins: Bins
    groups: Floats
    totals: Floats
    merged: bool = False

    def expected(self, values: Values) -> Floats:
        shape, _ = self._shape(values, slopes=False)
        sizes = self._sizes(values) / (shape @ self.groups) * values[STRENGTH][:, None]
        return self._added(shape * (sizes @ self.groups.T))

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        (shape, slopes), groups = self._shape(values, slopes=True), self.groups
        sums, strength = shape @ groups, values[STRENGTH][:, None]
        factors = (self._sizes(values) / sums) @ groups.T
        slopes = slopes - shape[:, None] * ((slopes @ groups / sums[:, None]) @ groups.T)
        slopes = self._added(slopes * (strength * factors)[:, None])
        by = {
            term.name: slopes[:, place]
            * (1 if term.power == 1 else term.slope(values[term.name])[:, None])
            for place, term in enumerate(self.template.terms)
        }
        expected = strength * shape * factors
        for name, inside in zip(self._yields, groups.T[1:], strict=True):
            by[name] = self._added(expected * inside)
        return self._added(expected), {**by, STRENGTH: self._added(shape * factors)}

    def noise(self, values: Values) -> Floats:
        """(replica, bin): how far each part of the simulation lies from their mean."""
        parts = (
            replace(self, template=replace(self.template, morph=m))
            for m in self.template.replicas()
        )
        expected = np.concatenate([each.expected(values) for each in parts])
        return expected - expected.mean(axis=0)

    def _shape(self, values: Values, slopes: bool) -> tuple[Floats, Floats]:
        """The contents (row, bin) and their derivatives (row, term, bin), before any sizes."""
        terms, bins = self.template.terms, self.bins
        steps = np.array([values[t.name] if t.power == 1 else t.at(values[t.name]) for t in terms])
        above, by = self.template.morph.above(
            bins.log_edges, bins.firsts, steps.T - self._centre, slopes
        )
        return np.maximum(bins.between(above), 0.0) + 1e-100, bins.between(by.transpose(0, 2, 1))

    def _sizes(self, values: Values) -> Floats:
        logs = [np.zeros_like(values[STRENGTH]), *(values[name] for name in self._yields)]
        return self.totals * np.exp(logs).T

    def _added(self, contents: Floats) -> Floats:
        if not self.merged:
            return contents
        return contents.reshape(*contents.shape[:-1], len(self.bins.edges), -1).sum(axis=-2)

    @cached_property
    def _centre(self) -> Floats:
        return np.array([term.at(self.template.centre[term.name]) for term in self.template.terms])

    @cached_property
    def _yields(self) -> list[str]:
        return yield_names(len(self.totals))


def yield_names(groups: int) -> list[str]:
    """The first group's size is the strength itself."""
    return [f"{YIELD}_{group}" for group in range(2, groups + 1)]
