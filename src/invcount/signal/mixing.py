"""Event mixing: simulated decays take their visible systems and their recoil from observed events.

This spares a model of the visible side of a cascade, and of all that the parents recoil against.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.kinematics.transverse import invariant_mass
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.categories import EventShapes, Variable, weighted_quantiles
from invcount.support.arrays import Floats, resample

_DONORS, _RECOILS = 2**13, 2**12
_STRATA = 8
_LARGEST_FACTOR = 5.0
"""On the weights of one stratum, so that a few events cannot dominate."""
_ROUNDS = 4
_LIGHTEST_SYSTEM = 1e-3
"""Over its energy. Parallel massless objects have no rest frame."""
_GAUSSIANS, _QUANTILES, _ITERATIONS = 14, 512, 150
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class EventMixer:
    """Supplies simulated decays with visible systems and recoil.

    Args:
        events: Selected data, less the backgrounds. Weights must not be negative.
        parents: 1 or 2. With 1, all the visibles of an event form one system.
        draws_mv: Whether the visible systems come from phase space instead, as they must for a
            histogram or a fit of m_V.
    """

    conditions: Conditions
    events: Candidates
    parents: int
    draws_mv: bool

    @property
    def legs(self) -> tuple[range, ...]:
        """The slots of each parent."""
        visible = self.conditions.visible
        return (range(len(visible.slots)),) if self.parents == 1 else visible.leg_slots

    @cached_property
    def donors(self) -> Candidates:
        """Unweighted events in the order of their m_V, over which random numbers spread evenly."""
        events, legs = self.events, self.conditions.visible.legs
        if len(legs) == 2 and legs[0] == legs[1]:
            # The first leg holds the hardest object, and neither parent should get it more often.
            momenta = np.roll(events.momenta, len(legs[0]), 0)
            kinds = np.roll(events.kinds, len(legs[0]), 0)
            events = Candidates.concatenate([events, replace(events, momenta=momenta, kinds=kinds)])
        masses = [invariant_mass(*events.momenta[leg].sum(axis=0)) for leg in map(list, self.legs)]
        order = np.argsort(masses[0] + 1e-3 * masses[-1], kind="stable")
        donors = events[order[resample(events.weight[order], _DONORS)]]
        return replace(donors, momenta=_phase_space(self.legs)) if self.draws_mv else donors

    def donor_table(self, unit: float) -> np.ndarray:
        """See `Setup.donors`."""
        systems, objects = [], []
        for leg in map(list, self.legs):
            momenta = self.donors.momenta[leg]
            total = momenta.sum(axis=0)
            mass, rank = invariant_mass(*total), np.zeros(_DONORS)
            if len(leg) > 1:
                mass = np.maximum(mass, _LIGHTEST_SYSTEM * total[3])
                momenta = _at_rest(momenta, mass)
                rank = 2 * (np.argsort(np.argsort(mass, kind="stable")) + 0.5) / _DONORS - 1
            systems += [mass / unit, rank]
            for slot, rows in zip(leg, momenta, strict=True):
                objects += [*rows, self.donors.kinds[slot] == KINDS.index("mu")]
        return np.ascontiguousarray(np.transpose([*systems, *objects]), np.float32)

    @cached_property
    def offset(self) -> tuple[Floats, float]:
        """The MET's offset in x and y, and its error. A true recoil has no preferred direction."""
        recoil, weight = self.events.upstream, self.events.weight
        if not (self.conditions.detector and self.conditions.observed and self.conditions.recoils):
            return np.zeros(2), 0.0
        # The centre of the small recoils, which a few hard jets cannot move.
        centre = np.zeros(2)
        for _ in range(20):
            distance = np.hypot(*(recoil - centre[:, None]))
            core = float(weighted_quantiles(distance, weight, np.array(0.5)))
            own = weight / (core**2 + distance**2)
            centre = recoil @ own / own.sum()
        slope = (own * core**2 / (core**2 + distance**2)).sum()
        return -centre, float(np.sqrt(np.sum((own * distance) ** 2) / 2) / slope)

    @cached_property
    def recoils(self) -> Floats:
        """Unweighted and sorted, in GeV, less the MET's offset."""
        sizes = np.nan_to_num(np.hypot(*(self.events.upstream + self.offset[0][:, None])))
        order = np.argsort(sizes)
        return sizes[order[resample(self.events.weight[order], _RECOILS)]]

    def recoil_table(self, unit: float) -> np.ndarray:
        """See `Setup.recoils`."""
        if not self.conditions.recoils:
            return np.zeros((0, 2), np.float32)
        widths = gaussian_widths(self.recoils) if self.conditions.detector else self.recoils
        return np.ascontiguousarray(np.transpose([self.recoils, widths]) / unit, np.float32)

    @cached_property
    def strata(self) -> dict[Variable, tuple[Floats, Floats]]:
        """For each variable that is taken from the data: cuts, and the data's share between them.

        What an event takes has been cut and paired once already, and is cut and paired again. So
        events are weighted until, once selected, they have these shares.
        """
        conditions = self.conditions
        variables = [Variable.RECOIL] * (conditions.recoils and bool(conditions.cuts))
        composite = sum(len(leg) > 1 for leg in self.legs) * (not self.draws_mv)
        if self.parents == 1:
            variables += [Variable.TOTAL_MASS][:composite]
        else:
            variables += [Variable.SMALLER_MASS, Variable.LARGER_MASS][2 - composite :]
        shapes, weight, found = EventShapes(self.events, conditions.visible), self.events.weight, {}
        for variable in variables if conditions.observed else ():
            cuts = weighted_quantiles(shapes[variable], weight, np.arange(1, _STRATA) / _STRATA)
            shares = np.bincount(np.searchsorted(cuts, shapes[variable]), weight, _STRATA)
            found[variable] = cuts, shares / shares.sum()
        return found

    def factors(self, made: Floats) -> Floats:
        """On the weights `made` in (point, stratum), which give each variable the data's shares."""
        made = made.reshape(len(made), *[_STRATA] * len(self.strata))
        axes, factors = set(range(1, made.ndim)), np.ones_like(made)
        for _ in range(_ROUNDS):
            for axis, (_, wanted) in enumerate(self.strata.values(), 1):
                sums = (made * factors).sum(tuple(axes - {axis}), keepdims=True) + 1e-30
                shares = sums / sums.sum(axis, keepdims=True)
                factors *= wanted.reshape(sums.shape[1:]) / shares
                factors = np.minimum(factors, _LARGEST_FACTOR)
        return factors.reshape(len(made), -1)

    def means(self, weights: Floats, sums: Floats) -> Floats:
        """The part of each feature that the strata explain, from its sums in (stratum, feature)."""
        places = np.indices([_STRATA] * len(self.strata)).reshape(len(self.strata), -1)
        design = np.hstack([np.eye(_STRATA)[each] for each in places])
        overlaps = design.T @ (design * weights[:, None])
        ridge = 1e-6 * (weights.sum() + 1e-30) * np.eye(len(overlaps))
        return design @ np.linalg.solve(overlaps + ridge, design.T @ sums)


def gaussian_widths(recoils: Floats) -> Floats:
    """For each of these sorted recoils, the width τ of a Gaussian that it may have come from.

    The recoils are described as a mixture of round Gaussians. If noise of width σ is part of one
    of width τ, then given the measured recoil u that noise is itself Gaussian, with mean ρu and
    variance ρ(1 − ρ)τ², where ρ = σ²/τ². Templates take it off a measured recoil to get a true
    one. So they have the data's own spectrum of recoil at any σ.
    """
    if recoils[-1] <= 0:
        return np.ones_like(recoils)
    summary = np.quantile(recoils, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    narrowest = max(largest_noise(recoils) / 1.5, 1e-3 * summary[-1])
    widths = np.geomspace(narrowest, max(summary[-1], 2 * narrowest), _GAUSSIANS)
    likelihood, shares = _likelihood(summary, widths), np.full(_GAUSSIANS, 1 / _GAUSSIANS)
    for _ in range(_ITERATIONS):  # expectation maximisation
        shares *= likelihood.T @ (1 / (likelihood @ shares)) / _QUANTILES
    odds = np.cumsum(_likelihood(recoils, widths) * shares, axis=1)
    # Steps of the golden ratio spread the choices evenly among neighbouring recoils.
    choice = np.arange(len(recoils)) * _GOLDEN % 1
    return widths[(odds < choice[:, None] * odds[:, -1:]).sum(axis=1)]


def largest_noise(recoils: Floats) -> float:
    """The noise in each component that would by itself make small recoils as rare as they are."""
    small = 0.2
    return float(np.quantile(recoils, small) / np.sqrt(-2 * np.log(1 - small)))


def _likelihood(recoils: Floats, widths: Floats) -> Floats:
    """Shape (recoil, width), up to a factor for each recoil."""
    logs = -0.5 * (recoils[:, None] / widths) ** 2 - 2 * np.log(widths)
    return np.exp(logs - logs.max(axis=1, keepdims=True))


def _at_rest(momenta: Floats, mass: Floats) -> Floats:
    """(objects, 4, N) in the frame of their sum, over its mass."""
    velocity = momenta[:, :3].sum(axis=0) / mass
    gamma, along = np.sqrt(1 + (velocity**2).sum(axis=0)), (momenta[:, :3] * velocity).sum(axis=1)
    moved = momenta[:, :3] + velocity * (along / (gamma + 1) - momenta[:, 3])[:, None]
    return np.concatenate([moved, (gamma * momenta[:, 3] - along)[:, None]], axis=1) / mass


def _phase_space(legs: tuple[range, ...]) -> Floats:
    """Massless objects which, in the frame of each leg, fill phase space evenly (RAMBO)."""
    generator = np.random.default_rng(0)
    directions = generator.normal(size=(legs[-1].stop, 3, _DONORS))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    energies = generator.gamma(2, size=(len(directions), 1, _DONORS))
    return np.concatenate([energies * directions, energies], axis=1)
