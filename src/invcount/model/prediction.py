"""The backgrounds of any channel at given values of their parameters, with standard errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.model.channel import Channel
from invcount.model.model import STRENGTH, Model
from invcount.model.modifiers import parameters_of
from invcount.model.parameters import Parameter
from invcount.model.published.lists import process_of
from invcount.support.arrays import Floats


@dataclass(frozen=True)
class Expectation:
    """Sums of weights in some bins, with the covariance of those bins."""

    values: Floats
    covariance: Floats

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0.0))

    @property
    def summed(self) -> tuple[float, float]:
        """Over the bins, with its error."""
        return float(self.values.sum()), max(float(self.covariance.sum()), 0.0) ** 0.5


@dataclass(frozen=True, eq=False)
class Predictor:
    """A parameter that was not fitted keeps its starting value and its prior.

    Attributes:
        parameters: All that the channels may have, by name.
        fitted: The names of the rows of `values` and `covariance`. None, before a fit.
    """

    parameters: Mapping[str, Parameter]
    fitted: Sequence[str] = ()
    values: Floats | Sequence[float] = ()
    covariance: Floats | None = None

    def backgrounds(
        self, channel: Channel, variances: Mapping[str, Floats] | None = None
    ) -> tuple[dict[str, Expectation], Expectation]:
        """Each process, and their sum. Errors are propagated to first order.

        Args:
            variances: Each sample's statistical one in each bin, where no modifier holds it.
        """
        used = (name for s in channel.samples for m in s.modifiers for name in parameters_of(m))
        own = [self.parameters[name] for name in dict.fromkeys(used)]
        # A model needs a parameter, even if every background is fixed.
        model = Model(None, tuple(own or [Parameter.fixed(STRENGTH, 0.0)]), (channel,))
        values, covariance = self._state(model)
        parts = model.components_with_derivatives(values[None])
        processes: dict[str, list[tuple[Floats, Floats, Floats]]] = {}
        for sample in channel.samples:
            (expected,), (slopes,) = (each * channel.unit for each in parts[sample.name])
            size = np.divide(expected, sample.nominal, 0 * expected, where=sample.nominal > 0)
            variance = size**2 * (variances or {}).get(sample.name, 0.0)
            processes.setdefault(process_of(sample.name), []).append((expected, slopes, variance))

        def added(terms: list[tuple[Floats, Floats, Floats]]) -> Expectation:
            expected, slopes, variance = (np.sum(each, axis=0) for each in zip(*terms, strict=True))
            return Expectation(expected, slopes.T @ covariance @ slopes + np.diag(variance))

        every = [term for terms in processes.values() for term in terms]
        return {name: added(terms) for name, terms in processes.items()}, added(every)

    def _state(self, model: Model) -> tuple[Floats, Floats]:
        """The values of the model's parameters, and the covariance of those that float."""
        values = model.column("start").copy()
        covariance = np.diag(np.nan_to_num(model.column("sigma")) ** 2)
        if self.covariance is not None:
            ours = [place for place, name in enumerate(model.names) if name in self._rows]
            theirs = [self._rows[model.names[place]] for place in ours]
            values[ours] = np.asarray(self.values)[theirs]
            covariance[np.ix_(ours, ours)] = self.covariance[np.ix_(theirs, theirs)]
        return values, covariance[np.ix_(model.floating, model.floating)]

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.fitted)}
