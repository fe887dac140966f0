"""A standard sample across channels, so that each of its modifiers is evaluated once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invcount.model.channel import Channel, Sample
from invcount.model.components import Slopes
from invcount.model.modifiers import (
    BinFactors,
    HistoSys,
    NormFactor,
    NormSys,
    SizeCurves,
    rounded_modulus,
)
from invcount.model.parameters import Values
from invcount.support.arrays import Floats

_LONGEST_RUN = 32
"""Channels that are evaluated together. Their arrays grow as the square of this."""


@dataclass(frozen=True, eq=False)
class JoinedSample:
    """One sample in consecutive channels, with the same modifiers of its size in each."""

    channels: tuple[str, ...]
    parts: tuple[Sample, ...]

    def expected(self, values: Values) -> Floats:
        size = self._sizes(values)[0].prod(axis=1, keepdims=True)
        return size * self._shape(values) * self._bin_factors(values).prod(axis=1)

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        (sizes, by_size), shape = self._sizes(values), self._shape(values)
        factors = self._bin_factors(values)
        size, factor = sizes.prod(axis=1, keepdims=True), factors.prod(axis=1)
        slopes: dict[str, Floats] = {}

        def add(name: str, slope: Floats) -> None:
            slopes[name] = slopes[name] + slope if name in slopes else slope

        unsized, scale = shape * factor, size * factor
        for each, slope in zip(self._scaling, (by_size * _of_others(sizes)).T, strict=True):
            add(each.parameter, slope[:, None] * unsized)
        names, odd, even = self._shifts
        bends = rounded_modulus(_columns(values, names))[1]
        for row, name in enumerate(names):
            add(name, scale * (odd[row] + bends[:, row, None] * even[row]))
        by_factor = (size * shape)[:, None] * _of_others(factors)
        for row, (start, names) in enumerate(self._per_bin):
            for place, name in enumerate(names, start):
                add(name, by_factor[:, row] * (np.arange(shape.shape[1]) == place))
        return size * unsized, slopes

    def _sizes(self, values: Values) -> tuple[Floats, Floats]:
        """The factors of `_scaling` and their derivatives, each (fits, modifiers)."""
        sizes = _columns(values, [each.parameter for each in self._scaling])
        slopes, curved = np.ones_like(sizes), [isinstance(m, NormSys) for m in self._scaling]
        if any(curved):
            sizes[:, curved], slopes[:, curved] = self._curves.at(sizes[:, curved])
        return sizes, slopes

    def _shape(self, values: Values) -> Floats:
        names, odd, even = self._shifts
        pulls = _columns(values, names)
        return self._nominal + pulls @ odd + rounded_modulus(pulls)[0] @ even

    def _bin_factors(self, values: Values) -> Floats:
        """(fits, modifiers, bins), with 1 outside each one's channel."""
        factors = np.ones((_fits(values), len(self._per_bin), len(self._nominal)))
        for row, (start, names) in enumerate(self._per_bin):
            factors[:, row, start : start + len(names)] = _columns(values, names)
        return factors

    @cached_property
    def _nominal(self) -> Floats:
        return np.concatenate([part.nominal for part in self.parts])

    @cached_property
    def _starts(self) -> list[int]:
        return np.cumsum([0, *(len(part.nominal) for part in self.parts[:-1])]).tolist()

    @cached_property
    def _scaling(self) -> tuple[NormFactor | NormSys, ...]:
        return _scaling(self.parts[0])

    @cached_property
    def _curves(self) -> SizeCurves:
        return SizeCurves.of([each for each in self._scaling if isinstance(each, NormSys)])

    @cached_property
    def _shifts(self) -> tuple[list[str], Floats, Floats]:
        """The parameters of the `HistoSys`, and the (parameters, bins) that α and |α| multiply."""
        shifts: dict[str, Floats] = {}
        for start, part in zip(self._starts, self.parts, strict=True):
            for each in part.modifiers:
                if isinstance(each, HistoSys):
                    both = shifts.setdefault(each.parameter, np.zeros((2, len(self._nominal))))
                    both[:, start : start + len(part.nominal)] = (
                        (each.up - each.down) / 2,
                        (each.up + each.down) / 2 - part.nominal,
                    )
        stacked = np.reshape(list(shifts.values()), (len(shifts), 2, len(self._nominal)))
        return list(shifts), stacked[:, 0], stacked[:, 1]

    @cached_property
    def _per_bin(self) -> list[tuple[int, list[str]]]:
        """The first bin and the parameters of each `BinFactors`."""
        return [
            (start, each.parameters)
            for start, part in zip(self._starts, self.parts, strict=True)
            for each in part.modifiers
            if isinstance(each, BinFactors)
        ]


def joined_samples(channels: Sequence[Channel]) -> list[tuple[str, JoinedSample]]:
    """The channels' samples by name. A name comes once for each run of channels that is alike."""
    runs: list[list[tuple[str, Sample]]] = []
    before: dict[tuple[object, ...], list[tuple[str, Sample]]] = {}
    for channel in channels:
        here: dict[tuple[object, ...], list[tuple[str, Sample]]] = {}
        for sample in channel.samples:
            key = (sample.name, *_scaling(sample))
            here[key] = before.get(key, [])
            if len(here[key]) in (0, _LONGEST_RUN):
                here[key] = []
                runs.append(here[key])
            here[key].append((channel.name, sample))
        before = here
    return [(run[0][1].name, JoinedSample(*zip(*run, strict=True))) for run in runs]


def _scaling(sample: Sample) -> tuple[NormFactor | NormSys, ...]:
    return tuple(each for each in sample.modifiers if isinstance(each, NormFactor | NormSys))


def _fits(values: Values) -> int:
    return len(next(iter(values.values())))


def _columns(values: Values, names: Sequence[str]) -> Floats:
    """(fits, names)."""
    return np.array([values[name] for name in names], float).reshape(len(names), _fits(values)).T


def _of_others(factors: Floats) -> Floats:
    """For each factor along the second axis, the product of the others. One may be zero."""
    before, after = np.ones_like(factors), np.ones_like(factors)
    before[:, 1:] = np.cumprod(factors[:, :-1], axis=1)
    after[:, :-1] = np.cumprod(factors[:, :0:-1], axis=1)[:, ::-1]
    return before * after
