"""The simulated backgrounds of one region, as the standard samples of its channels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from invcount.model.channel import Channel, Sample
from invcount.model.modifiers import HistoSys, Modifier, NormFactor, NormSys
from invcount.model.names import of_the_user
from invcount.model.parameters import Parameter, constrained
from invcount.model.subtraction import signal_like
from invcount.selection.candidates import Candidates
from invcount.selection.observables import observe
from invcount.selection.visible import Visible
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Analysis, Background, Contents
from invcount.spectra.tally import filled
from invcount.support.arrays import Floats, resample

Fill = Callable[[Contents], Sequence[Binned]]
"""A simulation's contents in the bins of each of some channels."""

FINEST_ACCURACY = 1e-4
PULLS = 5.0
"""The bound on a systematic, in standard deviations, as in pyhf."""
SIZES = "background sizes"
_STRATA, _LEAST_PURITY = 12, 0.02
_ROOM = 2.0
"""A free sample may grow to this many times the data."""
_PLAUSIBLE = 0.01
"""A free sample starts as it is given, unless it could grow by more than one over this."""
_LEAST_RATIO = 0.01
"""A variation may lose every event of a sparse sample, which no power can follow."""


@dataclass(frozen=True, eq=False)
class Backgrounds:
    """With no samples, it leaves every channel and spectrum as it is."""

    samples: tuple[Background, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    """Those of the whole analysis."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """A first guess at the factor on each sample, where that is not 1."""
    bare: bool = False
    """Whether they are those of `--background`, each of which has one factor and nothing else."""
    edges: tuple[float, ...] = ()
    """Those of a workspace's channel, if the backgrounds are known only in its bins."""

    def signal_in(self, observable: str, data: Binned) -> Binned:
        """What they leave of a spectrum; or all of it, if that is too little to place bins by."""
        left = data.values - self._first_guess(observable, data)
        enough = left.sum() > np.sqrt(data.variances.sum())
        return replace(data, values=left) if enough else data

    def signal_like(self, data: Dataset) -> Candidates:
        """The data's events, with positive weights that make them stand for the signal alone."""
        events, visible = data.events_summing_to(data.sum_of_weights), data.conditions.visible
        if self.have_events and np.isfinite(events.met).all():
            guessed = (each.nominal.scaled(self._size(each)).events for each in self.samples)
            return signal_like(events, [each for each in guessed if each is not None], visible)
        # A histogram tells the signal's share only as a function of the observable.
        name, spectrum = next(iter(data.spectra.items()))
        edges = np.array([spectrum.quantile(share) for share in np.linspace(0, 1, _STRATA + 1)])
        made = replace(spectrum, values=self._first_guess(name, spectrum)).between(edges).values
        shares = np.maximum(1 - _STRATA * made / spectrum.values.sum(), _LEAST_PURITY)
        stratum = np.searchsorted(edges[1:-1], observe(name, events, visible)[0])
        return replace(events, weight=np.abs(events.weight) * shares[stratum])

    def lending_signal(self, data: Dataset) -> Dataset:
        """The dataset, with example events for the templates that are like its signal's."""
        if not self.samples or data.reservoir is None:
            return data
        events = self.signal_like(data)
        chosen = events[resample(events.weight, len(data.conditions.examples))]
        examples = replace(chosen, weight=np.ones(len(chosen)))
        return replace(data, conditions=replace(data.conditions, examples=examples))

    @property
    def have_events(self) -> bool:
        """False if any is a histogram."""
        return all(each.events is not None for sample in self.samples for each in sample.every())

    def purity(self, channels: Sequence[Channel]) -> float:
        """A first guess at the signal's share of these channels' data."""
        samples = [sample for channel in channels for sample in channel.samples]
        made = sum(self.sizes.get(each.name, 1.0) * each.nominal.sum() for each in samples)
        return max(1 - made / max(sum(each.total for each in channels), 1e-300), _LEAST_PURITY)

    def whole_in(self, observable: str, visible: Visible) -> "Backgrounds":
        """With every event in this one spectrum, where several shared them."""

        def refilled(contents: Contents) -> Contents:
            if len(contents.spectra) == 1 or (events := contents.events) is None:
                return contents
            histogram = filled(observable, observe(observable, events, visible), events.weight)
            return replace(contents, spectra={observable: Binned.of(histogram)})

        return replace(self, samples=tuple(each.with_each(refilled) for each in self.samples))

    def into_spectrum(self, channel: Channel, trusted: bool = False) -> Channel:
        """`into` a channel that is one observable's spectrum."""
        name, edges = channel.observable, channel.edges
        return self.into([channel], lambda each: [each.spectra[name].between(edges)], trusted)[0]

    def into(
        self, channels: Sequence[Channel], fill: Fill, trusted: bool = False
    ) -> tuple[Channel, ...]:
        """The channels with these samples. Their accuracy so far is that of the signal's shape.

        Bare backgrounds have no systematics, so they get that accuracy too, unless `trusted`.
        """
        if not self.samples:
            return tuple(channels)
        binned = {each: fill(each) for sample in self.samples for each in sample.every()}
        return tuple(
            self._with_samples(channel, {key: each[place] for key, each in binned.items()}, trusted)
            for place, channel in enumerate(channels)
        )

    def _with_samples(
        self, channel: Channel, binned: Mapping[Contents, Binned], trusted: bool
    ) -> Channel:
        samples = tuple(self._sample(each, binned) for each in self.samples)
        guessed = [binned[each.nominal].scaled(self._size(each)) for each in self.samples]
        made = np.sum([np.maximum(each.values, 0.0) for each in guessed], axis=0)
        variance = np.sum([each.variances for each in guessed], axis=0)
        if channel.control:
            # With nothing else in it, a bin that no simulated event reached would be impossible.
            weight = variance.sum() / made.sum() if made.sum() else channel.unit.mean()
            lent = np.where(made > 0, 0.0, weight)
            first = self._sample(self.samples[0], binned, lent / self._size(self.samples[0]))
            samples, size, variance = (first, *samples[1:]), made + lent, variance + lent**2
        else:
            size = np.maximum.reduce([channel.data.values(), made, channel.unit])
        shape = channel.accuracy * (1.0 if self.bare and not trusted else 1 - made / size)
        accuracy = np.sqrt(variance / size**2 + np.maximum(shape, FINEST_ACCURACY) ** 2)
        return replace(channel, samples=samples, accuracy=accuracy)

    def _sample(
        self, sample: Background, binned: Mapping[Contents, Binned], added: Floats | float = 0.0
    ) -> Sample:
        def shape(contents: Contents, ratio: float = 1.0) -> Floats:
            return np.maximum(binned[contents].values, 0.0) / ratio + added

        nominal, modifiers = shape(sample.nominal), _size_modifiers(sample, self.bare)
        # Each systematic changes the size in the whole region, and the shape at that size.
        for name, sides in sample.systematics.items():
            ratios = {
                side: max(each.total / sample.nominal.total, _LEAST_RATIO)
                for side, each in sides.items()
            }
            shapes = {side: shape(each, ratios[side]) for side, each in sides.items()}
            for side, other in (("up", "down"), ("down", "up")):
                if side not in sides:
                    ratios[side] = _mirrored(ratios[other])
                    shapes[side] = np.maximum(2 * nominal - shapes[other], 0.0)
            modifiers.append(NormSys(of_the_user(name), ratios["up"], ratios["down"]))
            if not all(np.allclose(each, nominal, rtol=1e-6, atol=0) for each in shapes.values()):
                modifiers.append(HistoSys(of_the_user(name), shapes["up"], shapes["down"]))
        return Sample(sample.name, nominal, tuple(modifiers))

    def _first_guess(self, observable: str, data: Binned) -> Floats:
        """Their sum in the data's own bins."""
        parts = (
            self._size(each) * each.nominal.spectra[observable].between(data.edges).values
            for each in self.samples
        )
        return sum(parts, np.zeros(len(data.values)))

    def _size(self, sample: Background) -> float:
        return self.sizes.get(sample.name, 1.0)


NO_BACKGROUNDS = Backgrounds()


def background_parameters(analysis: Analysis) -> tuple[Parameter, ...]:
    """The size of each sample that is not fixed, and each systematic."""
    found: dict[str, Parameter] = {}
    for region in analysis.regions:
        for sample in region.backgrounds:
            name, size = of_the_user(sample.name), sample.normalisation
            if size == "free":
                most = _ROOM * region.data.sum_of_weights / sample.nominal.total
                most = min(most, found[name].high) if name in found else most
                # Weights with no cross section may be of any size.
                start = 1.0 if most * _PLAUSIBLE < 1 < most else most / (2 * _ROOM)
                found[name] = Parameter(name, start, 0.0, most, group=SIZES)
            elif analysis.settings.background_files:
                found[name] = replace(constrained(name, 1.0, size, 0.0, 1 + 6 * size), group=SIZES)
            elif size:
                found[name] = _unit_gaussian(name, SIZES)
            for each in sample.systematics:
                group = analysis.settings.systematics[each].group or each
                found[of_the_user(each)] = _unit_gaussian(of_the_user(each), group)
    return tuple(found.values())


def _unit_gaussian(name: str, group: str) -> Parameter:
    return Parameter(name, 0.0, -PULLS, PULLS, 1.0, group=group)


def _size_modifiers(sample: Background, bare: bool) -> list[Modifier]:
    name, size = of_the_user(sample.name), sample.normalisation
    if size == "free" or bare:
        return [NormFactor(name)]
    return [NormSys(name, 1 + size, _mirrored(1 + size))] if size else []


def _mirrored(ratio: float) -> float:
    """As far from 1 on the other side, until that would near 0."""
    return max(2 - ratio, ratio**-2) if ratio > 1 else 2 - ratio
