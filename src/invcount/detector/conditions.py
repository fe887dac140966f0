"""All that stands between a decay and the histogram."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from invcount.decays.hypothesis import LARGEST_FRACTION
from invcount.decays.phase_space import Uniforms
from invcount.decays.production import Decays
from invcount.detector.smearing import Detector
from invcount.selection.candidates import Candidates
from invcount.selection.categories import EventShapes
from invcount.selection.cuts import Cut, accepted
from invcount.selection.pairing import assignments, pair_by_mt2, paired_with_mt2
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats

# Nodes in the true value over its endpoint. The last are close, or events at the endpoint would
# borrow the moves of those below, and closer still where no resolution hides that.
_NEARNESS = (0.4, 0.7, 0.88, 0.97, 1.0)
_SHARP_NEARNESS = (0.4, 0.55, 0.68, 0.78, 0.85, 0.9, 0.935, 0.96, 0.978, 0.992, 1.0)
# Nodes in the invisibles' share of the mass. Recoil blurs the edge in proportion to its square,
# and a mix of a sharp edge and a blurred one is like neither. A detector hides the smaller blurs.
_SHARES = (0.0, 0.25, 0.5, LARGEST_FRACTION)
_RECOILING_SHARES = (0.0, 0.3, 0.42, 0.53, 0.64, 0.75, 0.86, 0.98)
_SHARP_SHARES = (0.0, 0.08, 0.14, 0.2, 0.26, 0.32, 0.39, 0.46, 0.54, 0.62, 0.7, 0.79, 0.88, 0.98)


@dataclass(frozen=True, eq=False)
class Conditions:
    """All that stands between a decay and the histogram."""

    visible: Visible
    detector: Detector | None
    cuts: tuple[Cut, ...]
    pairs: bool
    examples: Candidates
    """Observed events, which lend their upstream momentum and their kinds of object."""
    observed: bool = True
    """False for a histogram, whose examples are made up."""

    @property
    def ideal(self) -> bool:
        """Whether every event is seen just as it decayed."""
        return not (self.detector or self.cuts or self.pairs or self.recoils)

    @property
    def nearness(self) -> tuple[float, ...]:
        return _NEARNESS if self.detector else _SHARP_NEARNESS

    @property
    def shares(self) -> tuple[float, ...]:
        if not self.recoils:
            return _SHARES
        return _RECOILING_SHARES if self.detector else _SHARP_SHARES

    @cached_property
    def recoils(self) -> bool:
        """Whether the events have upstream momentum, beyond rounding and a few strays."""
        scale = np.median(np.hypot(*self.examples.momenta[:, :2].transpose(1, 0, 2)))
        return bool(np.mean(self._recoil > 0.02 * scale) > 0.1)

    def cuts_on(self, observable: str) -> list[Cut]:
        """The cuts with a part that is about this observable and nothing else."""
        return [cut for cut in self.cuts if cut.parts_on(observable)]

    def uncut_in(self, observable: str) -> "Conditions":
        """Without those parts, for a fit whose bins all lie inside what they allow."""
        cuts = [
            Cut(cut.text, tuple(p for p in cut.requirements if p not in cut.parts_on(observable)))
            for cut in self.cuts
        ]
        return replace(self, cuts=tuple(cuts)) if self.cuts_on(observable) else self

    def in_the_lab(self, decays: Decays, uniforms: Uniforms) -> Candidates:
        """Give each event the recoil and kinds of an observed one, and a rapidity."""
        order = np.argsort(self._recoil)
        odds = np.cumsum(np.abs(self.examples.weight[order]))
        example = order[np.searchsorted(odds, next(uniforms) * odds[-1])]
        phi = 2 * np.pi * next(uniforms)
        upstream = self._recoil[example] * np.array([np.cos(phi), np.sin(phi)])
        rapidity = self.rapidity_spread * ndtri(next(uniforms))
        return decays.recoiling(upstream, rapidity, self.examples.kinds[:, example])

    def select(self, events: Candidates) -> tuple[Candidates, np.ndarray]:
        """The events, paired as the data are, and which of them pass the cuts."""
        if self.pairs:
            events = pair_by_mt2(events, self.visible)
        return events, accepted(events, self.visible, self.cuts)

    def shapes(self, events: Candidates) -> tuple[EventShapes, np.ndarray]:
        """The same, as the variables that categories are cut in."""
        mt2 = None
        if self.pairs and len(assignments(self.visible)) > 1:
            events, mt2 = paired_with_mt2(events, self.visible)
        return EventShapes(events, self.visible, mt2), accepted(events, self.visible, self.cuts)

    @cached_property
    def _recoil(self) -> Floats:
        return np.nan_to_num(np.hypot(*self.examples.upstream))

    @cached_property
    def rapidity_spread(self) -> float:
        _, _, pz, energy = self.examples.momenta.sum(axis=0)
        velocity = np.clip(pz / np.maximum(energy, 1e-9), -0.9999, 0.9999)
        return float(np.sqrt(np.mean(np.arctanh(velocity) ** 2)))
