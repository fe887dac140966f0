"""What a comparison of counts needs from whoever makes its models."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from invcount.decays.hypothesis import Hypothesis
from invcount.errors import InputError
from invcount.model.model import Model
from invcount.model.smooth import Allowance, Tail
from invcount.model.window import NOMINAL
from invcount.options.settings import Settings
from invcount.spectra.dataset import Dataset
from invcount.support.progress import Progress
from invcount.support.workers import Workers

Template = TypeVar("Template")
"""Whatever a builder keeps of a hypothesis, to make its model in any binning."""


class Builder(Protocol[Template]):
    """Makes models of one dataset. In one binning, all have the same channels and bins."""

    @property
    def data(self) -> Dataset: ...

    @property
    def settings(self) -> Settings: ...

    @property
    def variations(self) -> Sequence[str]:
        """The names of the binnings other than the nominal one."""

    @property
    def endpoints(self) -> tuple[float, float]:
        """The range in GeV in which the endpoint is looked for."""

    @property
    def accuracy(self) -> float:
        """How closely each bin of a template is trusted to follow the data."""

    @property
    def blur(self) -> float:
        """The −2 ln L that a higher count can gain by taking up the model's own errors."""

    def looser(self) -> "Builder[Template] | None":
        """One for the same templates that trusts them less, to try if none of them fits."""

    def hypotheses(self, n: int, cascades: bool = False) -> list[Hypothesis]:
        """Those with n invisibles that the given masses leave possible, the simplest first.

        `cascades` adds those that are worth trying only where the others fit poorly.
        """

    def templates(
        self, chosen: Sequence[Hypothesis], workers: Workers, progress: Progress | None = None
    ) -> list[Template]:
        """The slow part, done once for each hypothesis."""

    def model(
        self, template: Template, binning: str = NOMINAL, smooth: Allowance | None = None
    ) -> Model:
        """A parameter means the same in every binning. `smooth` overrides the settings'."""

    def in_one_spectrum(self, template: Template) -> Model | None:
        """The model with its categories added into one channel; None if it has no categories."""

    def background_model(self, tail: Tail) -> Model:
        """One spectrum with no signal: the backgrounds, and a spectrum with no endpoint."""


def out_of_reach(builder: Builder[Template]) -> InputError:
    """The error for given masses that leave no hypothesis."""
    low, high = builder.endpoints
    return InputError(
        f"The given masses put the endpoint outside {low:.4g} to {high:.4g} GeV, where these "
        "events could have it. Check --mass and --invisible-mass (in GeV), or set them free."
    )
