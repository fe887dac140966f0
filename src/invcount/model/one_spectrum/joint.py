"""One spectrum in each of several regions, as a `Builder`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from invcount.decays.hypothesis import Hypothesis
from invcount.model.model import Model
from invcount.model.one_spectrum.builder import SpectrumBuilder, Template
from invcount.model.regions import Joiner
from invcount.model.smooth import Allowance, Tail
from invcount.model.window import NOMINAL
from invcount.options.settings import Settings
from invcount.spectra.dataset import Dataset
from invcount.support.progress import Progress
from invcount.support.workers import Workers


@dataclass(frozen=True, eq=False)
class JointSpectra:
    """A template is one for each region. Hypotheses are named as in the first."""

    parts: tuple[SpectrumBuilder, ...]
    joiner: Joiner

    @property
    def data(self) -> Dataset:
        return self.parts[0].data

    @property
    def settings(self) -> Settings:
        return self.parts[0].settings

    @property
    def variations(self) -> Sequence[str]:
        """A workspace's bins are given."""
        every = self.parts[0].variations
        return [name for name in every if not (self.joiner.given and name.endswith("bins"))]

    @property
    def endpoints(self) -> tuple[float, float]:
        lows, highs = zip(*(part.endpoints for part in self.parts), strict=True)
        return max(lows), min(highs)

    @property
    def accuracy(self) -> float:
        return self.parts[0].accuracy

    @property
    def heavy(self) -> bool:
        return self.parts[0].heavy

    @property
    def blur(self) -> float:
        return sum(part.blur for part in self.parts)

    def looser(self) -> None:
        return None

    def in_one_spectrum(self, template: tuple[Template, ...]) -> None:
        return None

    def hypotheses(self, n: int, cascades: bool = False) -> list[Hypothesis]:
        others = [part.hypotheses(n, cascades=True) for part in self.parts[1:]]
        first = self.parts[0].hypotheses(n, cascades)
        return [each for each in first if all(counterpart(each, own) for own in others)]

    def templates(
        self, chosen: Sequence[Hypothesis], workers: Workers, progress: Progress | None = None
    ) -> list[tuple[Template, ...]]:
        columns = []
        for part in self.parts:
            own = [counterpart(h, part.hypotheses(h.n, cascades=True)) or h for h in chosen]
            columns.append(part.templates(own, workers, progress))
        return list(zip(*columns, strict=True))

    def model(
        self,
        template: tuple[Template, ...],
        binning: str = NOMINAL,
        smooth: Allowance | None = None,
    ) -> Model:
        pairs = zip(self.parts, template, strict=True)
        return self.joiner.joined([part.model(own, binning, smooth) for part, own in pairs])

    def background_model(self, tail: Tail) -> Model:
        return self.joiner.joined([part.background_model(tail) for part in self.parts])


def counterpart(hypothesis: Hypothesis, own: Sequence[Hypothesis]) -> Hypothesis | None:
    """The same decay among a region's `own`, or else the simplest with the same split.

    A region's visible objects may have other masses, or be too few for a cascade.
    """
    alike = [each for each in own if sorted(each.split) == sorted(hypothesis.split)]
    same = [each for each in alike if replace(hypothesis, visible=each.visible) == each]
    similar = [each for each in alike if each.topology == hypothesis.topology]
    return next(iter([*same, *similar, *alike]), None)
