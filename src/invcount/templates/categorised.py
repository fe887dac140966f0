"""Slabs from whole simulated events, which are paired, cut and categorised as the data are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from invcount.decays.draws import BLOCK
from invcount.decays.ingredients import Point
from invcount.decays.whole_events import simulate
from invcount.detector.lending import Lender
from invcount.selection.candidates import Candidates
from invcount.selection.categories import Categories
from invcount.support.arrays import Floats, Indices
from invcount.templates.features import FeatureSums
from invcount.templates.slabs import BELOW, slope_smoother, smoother

_CELLS, _CELL = 1250, 0.002
"""Events are counted in cells of the observable over its endpoint."""
_KNOTS = 0.55
"""The spacing in log odds of the spline through a spectrum's quantiles."""
_LEAST_SHARE = 1e-5
_TRACE = 1e-9
_SLAB_BLOCKS = 6
"""These first blocks decide which slab the features of each cell are counted in."""


@dataclass(frozen=True)
class Place:
    """Where to simulate: a point, the coefficient of each feature, and the endpoint in GeV."""

    point: Point
    coefficients: Floats
    endpoint: float


class Anchors(NamedTuple):
    """The places that give one coordinate's slopes, one for each of its terms."""

    places: Sequence[Place]
    distances: Floats
    """(place, term): from the centre."""


@dataclass(frozen=True)
class Quantiles:
    """The spectra of one simulation, in units of its endpoint."""

    boundaries: Floats
    """(category, boundary)"""
    shares: Floats

    @classmethod
    def of(cls, cells: Floats) -> "Quantiles":
        below, tops = np.cumsum(cells, axis=1), _CELL * np.arange(1, _CELLS + 1)
        boundaries = np.array([np.interp(BELOW * row[-1], row, tops) for row in below])
        return cls(boundaries @ smoother(_KNOTS), below[:, -1] / below[:, -1].sum() + _LEAST_SHARE)


@dataclass(frozen=True)
class Nominal:
    """All that is simulated at the centre of an expansion."""

    spectra: Quantiles
    shaken: Quantiles
    """The spectra moved by as much as their own noise, as two halves of the events show it."""
    means: Floats
    """(category, slab, feature)"""
    spreads: Floats
    """Of each feature."""


@dataclass(frozen=True)
class _Block:
    cell: Indices
    """Counted through the categories."""
    weight: Floats
    strata: list[Indices]
    features: Floats


@dataclass(frozen=True, eq=False)
class Simulator:
    """One hypothesis's events. Every place gets the same random numbers."""

    lender: Lender
    categories: Categories
    split: tuple[int, ...]

    def inclusive_quantile(self, place: Place, share: float) -> float:
        """Of all categories together, roughly, over the endpoint."""
        below = np.cumsum(self._cells(self._blocks(place, range(1))).sum(axis=0))
        return float(np.searchsorted(below, share * below[-1]) + 1) * _CELL

    def slopes(
        self, centre: Place, anchors: Sequence[Anchors], blocks: int
    ) -> tuple[Floats, Floats]:
        """Of the boundaries (category, boundary, term) and of ln(share) (category, term)."""
        size = len(self.categories)
        moves, weighs = np.zeros((0, size, len(BELOW))), np.zeros((0, size))
        nominal, smooth = self._quantiles(centre, blocks), slope_smoother(blocks * BLOCK // size)
        for places, distances in anchors:
            others = [self._quantiles(place, blocks) for place in places]
            to_terms = np.linalg.inv(distances)
            moved = np.array([each.boundaries - nominal.boundaries for each in others])
            moves = np.concatenate([moves, np.tensordot(to_terms, moved, 1) @ smooth])
            ratios = np.log([each.shares / nominal.shares for each in others])
            weighs = np.concatenate([weighs, to_terms @ ratios])
        return np.ascontiguousarray(moves.transpose(1, 2, 0)), weighs.T

    def nominal(self, centre: Place, blocks: int) -> Nominal:
        """The spectra at one place, from an even number of blocks."""
        first_blocks = list(self._blocks(centre, range(min(blocks, _SLAB_BLOCKS))))
        features = FeatureSums(self._cells(iter(first_blocks)), len(first_blocks[0].strata))
        halves = np.full((2, len(self.categories) * _CELLS), _TRACE)
        every = chain(first_blocks, self._blocks(centre, range(len(first_blocks), blocks)))
        for number, block in enumerate(every):
            np.add.at(halves[number % 2], block.cell, block.weight)
            features.add(block.cell, block.strata, block.weight, block.features)
        whole, first, second = map(
            Quantiles.of, (each.reshape(-1, _CELLS) for each in (halves.sum(axis=0), *halves))
        )
        shaken = Quantiles(
            whole.boundaries + (first.boundaries - second.boundaries) / 2,
            whole.shares * np.sqrt(first.shares / second.shares),
        )
        return Nominal(whole, shaken, features.means(), features.spreads)

    def _quantiles(self, place: Place, blocks: int) -> Quantiles:
        return Quantiles.of(self._cells(self._blocks(place, range(blocks))))

    def _blocks(self, place: Place, blocks: range) -> Iterator[_Block]:
        lender, conditions = self.lender, self.lender.conditions
        legs = conditions.visible.legs
        mirrored = len(self.split) == 2 and legs[0] == legs[1]
        for block in blocks:
            made = simulate(
                place.point, self.split, mirrored, place.coefficients, lender.loans, block
            )
            kinds = lender.events.kinds.take(made.donor, axis=1)
            shapes, passes = conditions.shapes(
                Candidates(made.momenta, kinds, made.met, made.weight)
            )
            cell = np.fmin(shapes.observable / (place.endpoint * _CELL), _CELLS - 1).astype(np.intp)
            cell += _CELLS * self.categories.assign(shapes)
            yield _Block(cell, *lender.corrected(shapes, made.weight * passes), made.features)

    def _cells(self, blocks: Iterator[_Block]) -> Floats:
        """Sums of weights, (category, cell). A trace gives even an empty category a spectrum."""
        sums = np.full(len(self.categories) * _CELLS, _TRACE)
        for block in blocks:
            np.add.at(sums, block.cell, block.weight)
        return sums.reshape(-1, _CELLS)
