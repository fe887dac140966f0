"""The user's simulated backgrounds, as samples of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invcount.model.channel import Sample
from invcount.model.modifiers import NormFactor
from invcount.model.parameters import Parameter, constrained
from invcount.options.settings import Settings
from invcount.selection.candidates import Candidates
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.support.arrays import Floats


@dataclass(frozen=True)
class Backgrounds:
    """Each is scaled to its given yield, or else to all of the selected data, times a parameter."""

    simulated: Sequence[Dataset]
    data: Dataset
    settings: Settings

    def parameters(self) -> list[Parameter]:
        sigma = self.settings.background_uncertainty
        return [
            constrained(name, 1.0, sigma, 0.0, 1 + 6 * sigma)
            if self.settings.background_yield
            else Parameter(name, factor, 0.0, 1.5)
            for name, factor in self._factors.items()
        ]

    def first_guess(self, observable: str) -> Floats:
        """Their sum in the data's own bins, before any fit."""
        data = self.data.spectra[observable]
        samples, _ = self.binned(observable, data)
        return sum((self._factors[each.name] * each.nominal for each in samples), 0 * data.values)

    def binned(self, observable: str, data: Binned) -> tuple[tuple[Sample, ...], Floats]:
        """Each one in the bins of `data`, and the relative variance that they add."""
        spectra = self._spectra.items()
        return self.beside(
            data, {name: each[observable].between(data.edges) for name, each in spectra}
        )

    @cached_property
    def events(self) -> dict[str, Candidates]:
        """Each one's events, with the weights that they have at a parameter of 1."""
        return {
            name: sample.events_summing_to(total)
            for name, sample, total in zip(self._spectra, self.simulated, self._yields, strict=True)
        }

    def guessed_events(self) -> list[Candidates]:
        """`events` at the first guess of each parameter."""
        return [
            replace(e, weight=e.weight * self._factors[name]) for name, e in self.events.items()
        ]

    def beside(
        self, data: Binned, binned: Mapping[str, Binned]
    ) -> tuple[tuple[Sample, ...], Floats]:
        """Samples from each one's contents in the bins of `data`, and their relative variance."""
        samples, variance = [], np.zeros(len(data.values))
        for name, factor in self._factors.items():
            sample = binned[name]
            samples.append(Sample(name, np.maximum(sample.values, 0.0), (NormFactor(name),)))
            size = np.maximum.reduce([data.values, factor * sample.values, data.unit])
            variance += factor**2 * sample.variances / size**2
        return tuple(samples), variance

    @property
    def _yields(self) -> Sequence[float]:
        return self.settings.background_yield or [self.data.sum_of_weights] * len(self.simulated)

    @cached_property
    def _spectra(self) -> dict[str, dict[str, Binned]]:
        return {
            f"background_{number}": {
                observable: spectrum.scaled(total / sample.sum_of_weights)
                for observable, spectrum in sample.spectra.items()
            }
            for number, (total, sample) in enumerate(
                zip(self._yields, self.simulated, strict=True), 1
            )
        }

    @cached_property
    def _factors(self) -> dict[str, float]:
        """A first guess at each parameter: as given, or as large as the data's tail allows."""
        if self.settings.background_yield:
            return dict.fromkeys(self._spectra, 1.0)
        observable, data = next(iter(self.data.spectra.items()))
        factors = {}
        for name, spectra in self._spectra.items():
            sample = spectra[observable]
            edges = np.array([sample.quantile(share) for share in (0, 0.5, 0.7, 0.85, 1)])
            seen, made = (np.cumsum(each.between(edges).values[::-1]) for each in (data, sample))
            factors[name] = float(np.clip(min(seen / made), 0, 1)) / len(self.simulated)
        return factors
