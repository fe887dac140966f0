"""Whole events in several regions. Each is simulated apart, about one common point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invcount.decays.hypothesis import Hypothesis
from invcount.model.model import STRENGTH, Model
from invcount.model.one_spectrum.joint import JointSpectra, counterpart
from invcount.model.regions import Joiner
from invcount.model.smooth import Allowance
from invcount.model.whole_event.builder import EventBuilder
from invcount.model.whole_event.expansion import Expander, Expansion, Motion, NamedValues, Ranges
from invcount.model.whole_event.parent import EventParent
from invcount.model.window import NOMINAL
from invcount.options.settings import Settings
from invcount.spectra.dataset import Dataset


@dataclass(frozen=True, eq=False)
class JointMotion:
    parts: tuple[Motion, ...]

    @property
    def ranges(self) -> Ranges:
        """They are those of shared parameters."""
        return self.parts[0].ranges


@dataclass(frozen=True, eq=False)
class JointExpansion:
    """An `Expansion` for each region. `trusted` and `guess` have the whole model's names."""

    parts: tuple[Expansion, ...]
    trusted: Ranges
    guess: NamedValues

    @property
    def parent(self) -> EventParent:
        return self.parts[0].parent

    @property
    def hypothesis(self) -> Hypothesis:
        return self.parent.hypothesis

    @property
    def motion(self) -> JointMotion:
        return JointMotion(tuple(part.motion for part in self.parts))

    def point_like(self) -> "JointExpansion":
        return replace(self, parts=tuple(part.point_like() for part in self.parts))


@dataclass(frozen=True, eq=False)
class JointExpander:
    """Shares the simulated events between the regions, in proportion to their signals."""

    parts: tuple[Expander, ...]
    shares: Sequence[float]
    names: Sequence[dict[str, str]]
    """For each region, from its own names to the whole model's."""

    def motion(self, values: NamedValues, errors: NamedValues, blocks: int) -> JointMotion:
        motions = (
            part.motion(
                self._own(values, place), self._own(errors, place), self._blocks(blocks, place)
            )
            for place, part in enumerate(self.parts)
        )
        return JointMotion(tuple(motions))

    def expand(
        self, values: NamedValues, motion: JointMotion, blocks: int, reach: float
    ) -> JointExpansion:
        parts, trusted = [], Ranges()
        for place, (part, own) in enumerate(zip(self.parts, motion.parts, strict=True)):
            # Two halves measure the noise.
            even = 2 * self._blocks(blocks // 2, place)
            parts.append(part.expand(self._own(values, place), own, even, reach))
            for name, (low, high) in parts[-1].trusted.items():
                earlier = trusted.get(whole := self.names[place][name], (low, high))
                trusted[whole] = max(low, earlier[0]), min(high, earlier[1])
        return JointExpansion(tuple(parts), trusted, values)

    def _own(self, values: NamedValues, place: int) -> NamedValues:
        """The coordinates that stand for the parent have one name everywhere."""
        names = self.names[place].items()
        return {**values, **{own: values[whole] for own, whole in names if whole in values}}

    def _blocks(self, blocks: int, place: int) -> int:
        return int(np.ceil(blocks * self.shares[place]))


@dataclass(frozen=True, eq=False)
class JointEvents:
    """What an `EventBuilder` is to one region."""

    parts: tuple[EventBuilder, ...]
    joiner: Joiner

    @property
    def data(self) -> Dataset:
        return self.parts[0].data

    @property
    def settings(self) -> Settings:
        return self.parts[0].settings

    @property
    def accuracy(self) -> float:
        return self.parts[0].accuracy

    @property
    def size(self) -> float:
        return sum(part.size for part in self.parts)

    @property
    def spectrum(self) -> JointSpectra:
        return JointSpectra(tuple(part.spectrum for part in self.parts), self.joiner)

    def with_accuracy(self, accuracy: float) -> "JointEvents":
        return replace(self, parts=tuple(part.with_accuracy(accuracy) for part in self.parts))

    def hypotheses(self, n: int) -> list[Hypothesis]:
        first, *others = (part.hypotheses(n) for part in self.parts)
        return [each for each in first if all(counterpart(each, own) for own in others)]

    def expander(self, hypothesis: Hypothesis) -> tuple[JointExpander, NamedValues]:
        """The shared values are first guessed by the region with the most signal."""
        pairs = [part.expander(_in(part, hypothesis)) for part in self.parts]
        names = [
            {name: self.joiner.name(name, place) for name in guess}
            for place, (_, guess) in enumerate(pairs)
        ]
        sizes = np.array([part.size for part in self.parts])
        values = {
            names[place][name]: value
            for place in np.argsort(sizes)
            for name, value in pairs[place][1].items()
        }
        expanders = tuple(expander for expander, _ in pairs)
        return JointExpander(expanders, list(sizes / sizes.sum()), names), values

    def model(
        self, template: JointExpansion, binning: str = NOMINAL, smooth: Allowance | None = None
    ) -> Model:
        models = []
        for place, (part, own) in enumerate(zip(self.parts, template.parts, strict=True)):
            # A template's noise grows with the signal's size.
            size = self.joiner.name(STRENGTH, place)
            guess = {STRENGTH: template.guess[size]} if size in template.guess else {}
            models.append(part.model(replace(own, guess=guess), binning, smooth))
        return replace(self.joiner.joined(models), guess=template.guess)


def _in(part: EventBuilder, hypothesis: Hypothesis) -> Hypothesis:
    """With the region's own visible objects."""
    found = counterpart(hypothesis, part.hypotheses(hypothesis.n)) or hypothesis
    return replace(found, topology=hypothesis.topology)
