"""All that stands between a decay and the histogram."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invcount.detector.smearing import Detector
from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut, accepted
from invcount.selection.pairing import pair_by_mt2
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Conditions:
    """All that stands between a decay and the histogram."""

    visible: Visible
    detector: Detector | None
    cuts: tuple[Cut, ...]
    pairs: bool
    examples: Candidates
    """Observed events, which show the recoil and the kinds of object."""
    observed: bool = True
    """False for a histogram, whose examples are made up."""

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

    def select(self, events: Candidates) -> tuple[Candidates, np.ndarray]:
        """The events, paired as the data are, and which of them pass the cuts."""
        if self.pairs:
            events = pair_by_mt2(events, self.visible)
        return events, accepted(events, self.visible, self.cuts)

    @cached_property
    def _recoil(self) -> Floats:
        return np.nan_to_num(np.hypot(*self.examples.upstream))

    @cached_property
    def rapidity_spread(self) -> float:
        _, _, pz, energy = self.examples.momenta.sum(axis=0)
        velocity = np.clip(pz / np.maximum(energy, 1e-9), -0.9999, 0.9999)
        return float(np.sqrt(np.mean(np.arctanh(velocity) ** 2)))
