"""What observed events lend to whole simulated ones: visible systems, recoil and resolution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.decays.draws import LEVELS
from invcount.decays.ingredients import Loans
from invcount.decays.numbers import resample
from invcount.decays.phase_space import boost
from invcount.detector.conditions import Conditions
from invcount.detector.recoil import gaussian_widths
from invcount.detector.smearing import MetResponse
from invcount.kinematics.transverse import invariant_mass
from invcount.selection.candidates import Candidates
from invcount.selection.categories import EventShapes, Variable, weighted_quantiles
from invcount.selection.loops import subdivided
from invcount.support.arrays import Floats, Indices

STRATA = 12
_LARGEST_CORRECTION = 5.0
"""The largest factor on the weights of one stratum, so that a few events cannot dominate."""
_LIGHTEST_SYSTEM = 1e-4
"""Over its energy. Parallel massless objects have no rest frame."""


@dataclass(frozen=True, eq=False)
class Lender:
    """`events` stand for the signal, with weights that are not negative."""

    conditions: Conditions
    events: Candidates
    parents: int
    """One, for a single parent of all the visibles, or as many as `conditions` has."""

    @cached_property
    def loans(self) -> Loans:
        events, conditions, detector = self.events, self.conditions, self.conditions.detector
        radiates = conditions.recoils
        systems, objects = zip(*map(self._system, self._legs), strict=True)
        by_mass = np.argsort(np.max([system[0] for system in systems], axis=0))
        recoil = np.hypot(*events.upstream) * self.conditions.recoils
        by_recoil = np.argsort(recoil)
        recoil = recoil[by_recoil[resample(events.weight[by_recoil], LEVELS)]]
        met = detector.met if detector else MetResponse()
        return Loans(
            donor=by_mass[resample(events.weight[by_mass], LEVELS)],
            objects=np.ascontiguousarray(np.concatenate(objects).transpose(2, 0, 1)),
            systems=np.ascontiguousarray(np.transpose(systems, (2, 0, 1))),
            starts=np.array([0, *(leg.stop for leg in self._legs)]),
            jets=np.flatnonzero([kind == "j" and radiates for kind in conditions.visible.slots]),
            recoil=recoil,
            recoil_width=gaussian_widths(recoil) if detector else np.ones(LEVELS),
            met_noise=float(met.noise),
            met_stochastic=float(met.stochastic),
            met_constant=float(met.constant),
            met_tail_share=float(met.tail_share),
            rapidity_spread=self.conditions.rapidity_spread,
        )

    def corrected(self, shapes: EventShapes, weight: Floats) -> tuple[Floats, list[Indices]]:
        """Weights with which selected events have the data's spectra of all that they borrowed.

        What they borrow has been cut and paired once already, and is cut and paired again. Each
        event's stratum in each borrowed variable is returned too.
        """
        strata = []
        one_cell = np.zeros(len(weight), np.intp)
        for variable, cuts, wanted in self._strata:
            strata.append(subdivided(one_cell, variable(shapes), cuts[None]))
            made = np.bincount(strata[-1], weight, STRATA)
            factors = wanted * made.sum() / np.maximum(made, 1e-300)
            weight = weight * np.minimum(factors, _LARGEST_CORRECTION)[strata[-1]]
        return weight, strata

    @cached_property
    def _strata(self) -> list[tuple[Variable, Floats, Floats]]:
        """Each borrowed variable, the cuts between its strata, and their shares of the data."""
        variables: list[Variable] = [EventShapes.recoil] if self.conditions.recoils else []
        composite = sum(len(leg) > 1 for leg in self._legs)
        if self.parents == 1:
            variables += [EventShapes.total_mass][:composite]
        else:
            variables += [EventShapes.smaller_mass, EventShapes.larger_mass][2 - composite :]
        shapes, weight = EventShapes(self.events, self.conditions.visible), self.events.weight
        strata = []
        for variable in variables:
            values = variable(shapes)
            cuts = weighted_quantiles(values, weight, np.arange(1, STRATA) / STRATA)
            shares = np.bincount(np.searchsorted(cuts, values), weight, STRATA) / weight.sum()
            strata.append((variable, cuts, shares))
        return strata

    @property
    def _legs(self) -> tuple[range, ...]:
        visible = self.conditions.visible
        return (range(len(visible.slots)),) if self.parents == 1 else visible.leg_slots

    def _system(self, leg: range) -> tuple[Floats, Floats]:
        """One parent's rows of `Loans.systems` and of `Loans.objects`, with events last."""
        momenta = self.events.momenta[leg.start : leg.stop]
        total = momenta.sum(axis=0)
        mass, objects = invariant_mass(*total), np.zeros_like(momenta)
        rank = np.zeros_like(mass)
        if len(leg) > 1:
            mass = np.maximum(mass, _LIGHTEST_SYSTEM * total[3])
            back = np.array([*-total[:3], np.sqrt(mass**2 + (total[:3] ** 2).sum(axis=0))])
            objects = np.array([boost(each, back, mass) for each in momenta]) / mass
            rank = _ranks(np.argsort(mass), self.events.weight)
        resolution = radiation = np.zeros_like(mass)
        if detector := self.conditions.detector:
            relative, losses = (each[leg.start : leg.stop] for each in detector.of(self.events))
            # The system is mismeasured as a whole, by each object in proportion to its p_T.
            pt = np.hypot(momenta[:, 0], momenta[:, 1]) + 1e-9
            shares = pt / pt.sum(axis=0)
            resolution = np.sqrt(((shares * relative) ** 2).sum(axis=0))
            radiation = (shares * losses).sum(axis=0)
        return np.array([mass, rank, resolution, radiation]), objects


def _ranks(order: Indices, weight: Floats) -> Floats:
    ranks = np.empty(len(order))
    ranks[order] = 2 * np.cumsum(weight[order]) / weight.sum() - 1
    return ranks
