"""Runs the compiled loop for one split of one region. Every point gets the same random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invcount.detector.smearing import MetResponse
from invcount.selection.candidates import Candidates
from invcount.selection.categories import MIXED, Categories, weighted_quantiles
from invcount.selection.dense import satisfied
from invcount.selection.pairing import assignments, pair_by_mt2
from invcount.signal.loop import draws
from invcount.signal.loop.kernel import (
    CELLS,
    CELLS_FOR_FEATURES,
    OUTCOMES,
    Corrections,
    Sums,
    run,
)
from invcount.signal.loop.tile import DETECTOR_FIELDS, TILE, Setup, Tile
from invcount.signal.loop.vectors import BLOCK
from invcount.signal.mixing import EventMixer
from invcount.signal.thresholds import thresholds
from invcount.support.arrays import Floats
from invcount.support.workers import with_idle_threads

REPLICAS = 4
"""Independent parts of a simulation, whose scatter measures its noise."""
_FEWEST_TO_WEIGH, _SHARE_TO_WEIGH = 2**13, 1 / 100
"""The events of the first pass, which finds the weights of the strata."""
_EVENTS_FOR_LOSS = 2048
_TILES_AT_ONCE = 128
"""Where NumPy makes some of the cuts."""
_NO_PASSES, _NO_TABLE = np.zeros((0, 0, TILE), np.bool_), np.zeros((0, 0), np.float32)
_NO_FEATURES = np.zeros(0, np.intp)
_NO_ROWS = np.zeros((0, 0, TILE))


class Grid(NamedTuple):
    """The range in GeV that a template's cells cover, and the unit of the loop's momenta."""

    floor: float
    top: float
    unit: float

    @property
    def cell(self) -> float:
        """The width of a cell, in the logarithm."""
        return float(np.log(self.top / self.floor) / CELLS)


class Landmark(NamedTuple):
    """A `value` near the endpoint, with this share of the events from `start` to `end` below it."""

    value: float
    share: float
    start: float
    end: float


class Simulated(NamedTuple):
    """Sums of weights in the cells of each category, for each replica."""

    events: int
    cells: np.ndarray
    """(REPLICAS, points, categories, CELLS)"""
    features: np.ndarray
    """(REPLICAS, categories, CELLS_FOR_FEATURES, features): times each, at the first point."""


@dataclass(frozen=True, eq=False)
class Simulator:
    """Simulates events, and selects and categorises them as the data were.

    Attributes:
        split: The invisibles of each parent.
        twins: Whether two parents decay just alike.
        of_mv: Whether m_V is the observable.
    """

    mixer: EventMixer
    categories: Categories
    grid: Grid
    split: tuple[int, ...]
    twins: bool
    of_mv: bool
    seed: int

    def simulate(self, points: np.ndarray, events: int, wanted: Sequence[int] = ()) -> Simulated:
        """Simulate and count events.

        Args:
            points: Of `POINT`.
            events: About how many to simulate at each.
            wanted: The `Feature`s to sum.
        """
        tiles, size = -(-events // (REPLICAS * TILE)), len(self.categories)
        points = _sharing_decays(points)
        padded = np.array([*wanted, *[0] * (-len(wanted) % BLOCK)], np.intp)
        factors, means = self._corrections(points, padded, events)
        cells = np.zeros((REPLICAS, len(points), size * CELLS), np.float32)
        features = np.zeros((REPLICAS, size * CELLS_FOR_FEATURES, len(padded)), np.float32)

        def fill(replica: int) -> None:
            flips = draws.flips(self._order, tiles, (self.seed, replica))
            sums = Sums(False, cells[replica], padded, features[replica], _NO_ROWS, _NO_ROWS)
            self._run(points, flips, factors, means, sums)

        with_idle_threads(fill, range(REPLICAS))
        return Simulated(
            events,
            cells.reshape(REPLICAS, len(points), size, CELLS),
            features[..., : len(wanted)].reshape(REPLICAS, size, CELLS_FOR_FEATURES, len(wanted)),
        )

    def events(self, point: np.ndarray, size: int) -> tuple[Candidates, Mapping[str, Floats]]:
        """Events in GeV as they are measured, before pairing, and the loop's `OUTCOMES`."""
        flips = draws.flips(self._order, -(-size // TILE), (self.seed, 0))
        rows = np.empty((len(OUTCOMES), len(flips), TILE))
        events = self._events(point, flips, rows)
        outcomes = dict(zip(OUTCOMES, rows.reshape(len(rows), -1), strict=True))
        return replace(events, weight=outcomes["weight"]), outcomes

    def quantile(self, point: np.ndarray, landmark: Landmark, events: int) -> float:
        """Roughly, the value that the simulated events have in the place of the data's landmark."""
        cells = self.simulate(point, events).cells.sum(axis=(0, 1, 2), dtype=float)
        values = self.grid.floor * np.exp(self.grid.cell * (np.arange(CELLS) + 0.5))
        weight = cells * ((values > landmark.start) & (values < landmark.end))
        return float(weighted_quantiles(values, weight, np.array(landmark.share))) or values[0]

    def losses(self, points: np.ndarray) -> Floats:
        """At each point, the mean share of a decay's visible energy lost to extra invisibles."""
        made = (self.events(point, _EVENTS_FOR_LOSS)[1] for point in points)
        sums = np.array([(each["loss"] @ each["made"], each["made"].sum()) for each in made])
        return sums[:, 0] / sums[:, 1] / len(self.split)

    def _corrections(
        self, points: np.ndarray, wanted: np.ndarray, events: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """`Corrections.factors` and `means`, from a first pass over a few events."""
        size = int(np.prod([len(shares) for _, shares in self.mixer.strata.values()]))
        zeros = np.zeros((size, len(wanted)), np.float32)
        if not self.mixer.strata:
            return _NO_TABLE, zeros
        weights = np.zeros((len(points), size), np.float32)
        sums = Sums(True, weights, wanted, zeros.copy(), _NO_ROWS, _NO_ROWS)
        tiles = round(max(_FEWEST_TO_WEIGH, _SHARE_TO_WEIGH * events) / TILE)
        self._run(points, draws.flips(self._order, tiles, (self.seed, 0)), _NO_TABLE, zeros, sums)
        factors = self.mixer.factors(sums.weights.astype(float))
        means = self.mixer.means(sums.weights[0] * factors[0], sums.features * factors[0, :, None])
        return factors.astype(np.float32), means.astype(np.float32)

    def _run(
        self,
        points: np.ndarray,
        flips: np.ndarray,
        factors: np.ndarray,
        means: np.ndarray,
        sums: Sums,
    ) -> None:
        setup, others = self._setup
        tile, step = Tile.empty(len(setup.responses)), _TILES_AT_ONCE if others else 2**30
        for part in (flips[first : first + step] for first in range(0, len(flips), step)):
            passes = np.array([self._passes(p, part) for p in points]) if others else _NO_PASSES
            run(tile, setup, points, self._bits, part, Corrections(passes, factors, means), sums)

    def _passes(self, point: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """Of the cuts that are no plain thresholds, by the code that cuts the data."""
        conditions, events = self.mixer.conditions, self._events(point, flips, _NO_ROWS)
        if conditions.pairs and any(p.parts_on("mt2") or p.parts_on("mv") for p in conditions.cuts):
            events = pair_by_mt2(events, conditions.visible)
        return satisfied(events, conditions.visible, self._setup[1]).reshape(-1, TILE)

    def _events(self, point: np.ndarray, flips: np.ndarray, outcomes: Floats) -> Candidates:
        """With weights of 1. `outcomes` is filled, if it has rows."""
        setup = self._setup[0]
        slots, points = len(setup.responses), np.array([point])
        points["keeps_decays"] = False
        made = np.empty((4 * slots + 3, len(flips), TILE))
        nothing = Corrections(_NO_PASSES, _NO_TABLE, _NO_TABLE)
        sums = Sums(False, _NO_TABLE, _NO_FEATURES, _NO_TABLE, made, outcomes)
        run(Tile.empty(slots), setup, points, self._bits, flips, nothing, sums)
        momenta, met, (donors,) = np.split(made.reshape(len(made), -1), [-3, -1])
        kinds = self.mixer.donors.kinds.take(donors.astype(np.intp), axis=1)
        return Candidates(momenta.reshape(slots, 4, -1), kinds, met, np.ones(len(donors)))

    @cached_property
    def _order(self) -> np.ndarray:
        return draws.dimensions(
            len(self.split), len(self.mixer.conditions.visible.slots), self.twins
        )

    @cached_property
    def _bits(self) -> np.ndarray:
        return draws.first_tile(self._order)

    @cached_property
    def _setup(self) -> tuple[Setup, list]:  # type: ignore[type-arg]
        """With the requirements that the loop cannot make."""
        mixer, conditions, unit = self.mixer, self.mixer.conditions, self.grid.unit
        visible, categories = conditions.visible, self.categories
        responses, min_met, others = thresholds(conditions, unit)
        met = conditions.detector.met if conditions.detector else MetResponse()
        met_terms = met.noise / unit, met.stochastic / unit**0.5, met.constant, met.tail_share
        radiates = conditions.recoils and conditions.observed
        cuts = [
            each.ravel() / (unit if variable in MIXED else 1)
            for variable, each in zip(categories.variables, categories.cuts, strict=True)
        ]
        strata = [each / unit for each, _ in mixer.strata.values()]
        setup = Setup(
            unit=float(unit),
            counts=np.array(self.split),
            parent_slots=np.array([0, *(leg.stop for leg in mixer.legs)]),
            draws_mv=mixer.draws_mv,
            donors=mixer.donor_table(unit),
            recoils=mixer.recoil_table(unit),
            rapidity_spread=conditions.rapidity_spread,
            smears=conditions.detector is not None,
            responses=responses,
            met_response=tuple(np.float32(met_terms)),  # type: ignore[arg-type]
            min_met=min_met,
            jet_slots=np.flatnonzero([kind == "j" and radiates for kind in visible.slots]),
            pairings=np.array(assignments(visible)[: None if conditions.pairs else 1]),
            first_leg=len(visible.legs[0]),
            mv_legs=np.flatnonzero([self.of_mv and len(leg) > 1 for leg in visible.legs]),
            levels=np.array(
                [*zip(categories.variables, categories.parts, strict=True)], int
            ).reshape(-1, 2),
            category_cuts=np.concatenate([[], *cuts]).astype(np.float32),
            mixed=np.array(list(mixer.strata), int),
            strata=np.array(strata, np.float32) if strata else _NO_TABLE,
            cells_per_log=1 / self.grid.cell,
        )
        return setup, others


def _sharing_decays(points: np.ndarray) -> np.ndarray:
    """With `keeps_decays` set wherever it holds."""
    points, decays = points.copy(), points.copy()
    decays[[*DETECTOR_FIELDS]] = 0
    points["keeps_decays"] = [False, *(decays[1:] == decays[:-1])]
    return points
