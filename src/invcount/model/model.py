"""Expected bin contents as a function of the parameters, for many sets of them at once.

Values are rows of shape (fits, parameters). Bins are those of all channels, joined in the model's
order, and contents are effective events.
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from invcount.model.channel import Channel
from invcount.model.components import Component, Signal, noise_of
from invcount.model.joined import joined_samples
from invcount.model.parameters import Parameter, Values
from invcount.support.arrays import Floats, Indices

SIGNAL = "signal"
STRENGTH = "mu"
LEAST_EXPECTED = 1e-30
"""A systematic that is pulled past its variation can take more from a bin than is there."""


class Hypothesis(Protocol):
    """A count n, the invisibles of each parent, and the kind of decay."""

    @property
    def n(self) -> int: ...

    @property
    def split(self) -> tuple[int, ...]: ...

    @property
    def topology(self) -> str: ...


class Parent(Protocol):
    """What the parameters `mass`, `width` and `invisible_mass` stand for."""

    @property
    def hypothesis(self) -> Hypothesis: ...

    @property
    def fits_endpoint(self) -> bool:
        """Whether `mass` stands for the endpoint, so that the others are known only as ratios."""

    @property
    def unmeasured(self) -> frozenset[str]:
        """Those of the three that a fit does not determine in GeV."""

    def physical(self, values: Values) -> Mapping[str, Any]:
        """`mass`, `width`, `invisible_mass` and `endpoint`, and each parent's in `masses` and
        `endpoints`, in GeV.
        """

    def from_physical(self, values: Values) -> Values:
        """The three parameters, given all of them with those three in GeV."""


@dataclass(frozen=True, eq=False)
class Model:
    """One hypothesis in every channel. With no parent, it is background alone."""

    parent: Parent | None
    parameters: tuple[Parameter, ...]
    channels: tuple[Channel, ...]
    signals: tuple[Signal, ...] = ()
    morphed: tuple[tuple[str, Component], ...] = ()
    """Backgrounds that are no standard samples, each with the name of the sample that it makes."""
    guess: Mapping[str, float] = field(default_factory=dict)
    """Values near the minimum, about which the signal was simulated."""

    @property
    def hypothesis(self) -> Hypothesis:
        assert self.parent is not None
        return self.parent.hypothesis

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def floating(self) -> Indices:
        """The places of the parameters that are not fixed."""
        return np.flatnonzero([parameter.floats for parameter in self.parameters])

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Each channel's part of the joined bins."""
        ends = np.cumsum([len(channel.observed) for channel in self.channels]).tolist()
        return {
            channel.name: slice(end - len(channel.observed), end)
            for channel, end in zip(self.channels, ends, strict=True)
        }

    @property
    def guessed(self) -> Floats:
        """One row of values: `guess`, or else each parameter's start."""
        return np.array([[self.guess.get(p.name, p.start) for p in self.parameters]])

    def column(self, field: str) -> Floats:
        """`start`, `low`, `high`, `sigma` or `poisson` of every parameter, with NaN for None."""
        return self._columns[field]

    def per_bin(self, field: str) -> Floats:
        """`observed`, `unit` or `accuracy` of every channel, joined."""
        return self._per_bin[field]

    def named(self, values: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, values.T, strict=True))

    def physical(self, values: Floats) -> Mapping[str, Any]:
        """See `Parent.physical`."""
        assert self.parent is not None
        return self.parent.physical(self.named(values))

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """The model with those of these parameters that it has fixed at these values."""
        parameters = (
            Parameter.fixed(p.name, values[p.name]) if p.name in values else p
            for p in self.parameters
        )
        return replace(self, parameters=tuple(parameters))

    def expected(self, values: Floats) -> Floats:
        """Of shape (fits, bins)."""
        return np.maximum(self._expected(self._parts, values), LEAST_EXPECTED)

    def with_derivatives(self, values: Floats) -> tuple[Floats, Floats]:
        """`expected`, and its derivatives of shape (fits, floating parameters, bins)."""
        expected, slopes = self._with_derivatives(self._parts, values)
        if (empty := expected < LEAST_EXPECTED).any():
            return np.maximum(expected, LEAST_EXPECTED), slopes * ~empty[:, None]
        return expected, slopes

    def noise(self, values: Floats) -> Floats:
        """(replica, bins): how `expected` at one row of values varies within the simulation."""
        named, total = self.named(values), np.zeros((1, len(self.per_bin("unit"))))
        for component, bins in self._samples[SIGNAL]:
            own = noise_of(component, named)
            total = total + np.pad(own, [(0, 0), (bins.start, total.shape[1] - bins.stop)])
        return total / self.per_bin("unit")

    def components(self, values: Floats, only: Container[str] | None = None) -> dict[str, Floats]:
        """`expected` of each sample, or of `only` these: the signal, and each background."""
        return {name: self._expected(parts, values) for name, parts in self._chosen(only)}

    def components_with_derivatives(
        self, values: Floats, only: Container[str] | None = None
    ) -> dict[str, tuple[Floats, Floats]]:
        """`with_derivatives` of each sample."""
        return {name: self._with_derivatives(parts, values) for name, parts in self._chosen(only)}

    @property
    def sizes(self) -> set[str]:
        """The parameters that only scale a part: `mu`, and those named after their samples."""
        roles = {STRENGTH, *self._samples}
        return {p.name for p in self.parameters if (p.role or p.name) in roles}

    def morphed_in(self, channel: Channel) -> list[str]:
        """The names of the channel's samples that are not among its standard ones."""
        names = (name for name, component in self._morphed if channel.name in component.channels)
        return list(dict.fromkeys(names))

    @cached_property
    def scaled_by_strength(self) -> frozenset[str]:
        """The channels in which the signal is proportional to `mu`."""
        if STRENGTH not in self.names:
            return frozenset()
        values = np.tile(self.column("start"), (2, 1))
        values[:, self.names.index(STRENGTH)] = 1.0, 2.0
        once, twice = self._expected(self._samples[SIGNAL], values)
        return frozenset(
            name for name, bins in self.slices.items() if twice[bins].sum() > 1.5 * once[bins].sum()
        )

    def _chosen(
        self, only: Container[str] | None
    ) -> list[tuple[str, list[tuple[Component, slice]]]]:
        return [each for each in self._samples.items() if only is None or each[0] in only]

    def _expected(self, parts: list[tuple[Component, slice]], values: Floats) -> Floats:
        named, unit = self.named(values), self.per_bin("unit")
        total = np.zeros((len(values), len(unit)))
        for component, bins in parts:
            total[:, bins] += component.expected(named)
        return total / unit

    def _with_derivatives(
        self, parts: list[tuple[Component, slice]], values: Floats
    ) -> tuple[Floats, Floats]:
        named, unit = self.named(values), self.per_bin("unit")
        rows = {self.names[place]: row for row, place in enumerate(self.floating)}
        total = np.zeros((len(values), len(unit)))
        slopes = np.zeros((len(values), len(rows), len(unit)))
        for component, bins in parts:
            expected, derivatives = component.with_derivatives(named)
            total[:, bins] += expected
            for name, derivative in derivatives.items():
                if name in rows:
                    slopes[:, rows[name], bins] += derivative
        return total / unit, slopes / unit

    @property
    def _morphed(self) -> list[tuple[str, Component]]:
        return [*((SIGNAL, signal) for signal in self.signals), *self.morphed]

    @cached_property
    def _samples(self) -> dict[str, list[tuple[Component, slice]]]:
        """The components of each sample, with the bins that they cover."""
        samples: dict[str, list[tuple[Component, slice]]] = {}
        order = list(self.slices)
        for name, component in [*self._morphed, *joined_samples(self.channels)]:
            first, covered = order.index(component.channels[0]), list(component.channels)
            assert order[first : first + len(covered)] == covered, f"{name} skips a channel"
            bins = slice(self.slices[covered[0]].start, self.slices[covered[-1]].stop)
            samples.setdefault(name, []).append((component, bins))
        return samples

    @cached_property
    def _parts(self) -> list[tuple[Component, slice]]:
        return [part for parts in self._samples.values() for part in parts]

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        return {
            field: np.array([getattr(parameter, field) for parameter in self.parameters], float)
            for field in ("start", "low", "high", "sigma", "poisson")
        }

    @cached_property
    def _per_bin(self) -> dict[str, Floats]:
        return {
            field: np.concatenate([getattr(channel, field) for channel in self.channels])
            for field in ("observed", "unit", "accuracy")
        }
