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
from invcount.support.arrays import Floats, Indices

_LONGEST_RUN = 32
"""Channels that are evaluated together. Their arrays grow as the square of this."""


@dataclass(frozen=True, eq=False)
class _Sizes:
    """A sample's `NormFactor`s and `NormSys`s, with a row for each set that some channels have."""

    parameters: list[str]
    """Those of the factors, and then those of the `NormSys`."""
    has_factor: np.ndarray
    """(rows, factors)."""
    curves: SizeCurves
    """Of each row's `NormSys` in turn. One that the row lacks is flat."""
    row_of_bin: Indices

    @classmethod
    def of(cls, parts: Sequence[Sample]) -> "_Sizes":
        sets = [tuple(m for m in p.modifiers if isinstance(m, NormFactor | NormSys)) for p in parts]
        rows = list(dict.fromkeys(sets))
        factors = [{m.parameter: m for m in row if isinstance(m, NormFactor)} for row in rows]
        curved = [{m.parameter: m for m in row if isinstance(m, NormSys)} for row in rows]
        free, pulled = ([*{name: 0 for row in each for name in row}] for each in (factors, curved))
        return cls(
            [*free, *pulled],
            np.array([[name in row for name in free] for row in factors], bool),
            SizeCurves.of([row.get(n) or NormSys(n, 1.0, 1.0) for row in curved for n in pulled]),
            np.repeat([rows.index(each) for each in sets], [len(p.nominal) for p in parts]),
        )

    def at(self, values: Values) -> tuple[Floats, Floats]:
        """The factors and their derivatives, each (fits, parameters, rows)."""
        rows, count = self.has_factor.shape
        own = _columns(values, self.parameters)
        fits, pulls = len(own), own[:, count:]
        curved = self.curves.at(np.tile(pulls, rows))
        free = np.where(self.has_factor, own[:, None, :count], 1.0)
        plain = free, np.broadcast_to(self.has_factor, free.shape)
        sizes, slopes = (
            np.concatenate([a, b.reshape(fits, rows, pulls.shape[1])], axis=2).transpose(0, 2, 1)
            for a, b in zip(plain, curved, strict=True)
        )
        return sizes, slopes


@dataclass(frozen=True, eq=False)
class JoinedSample:
    """One sample in consecutive channels."""

    channels: tuple[str, ...]
    parts: tuple[Sample, ...]

    def expected(self, values: Values) -> Floats:
        size = self._sizes.at(values)[0].prod(axis=1)[:, self._sizes.row_of_bin]
        return size * self._shape(values) * self._bin_factors(values).prod(axis=1)

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        (sizes, by_size), shape = self._sizes.at(values), self._shape(values)
        factors, rows = self._bin_factors(values), self._sizes.row_of_bin
        size, factor = sizes.prod(axis=1)[:, rows], factors.prod(axis=1)
        slopes: dict[str, Floats] = {}

        def add(name: str, slope: Floats) -> None:
            slopes[name] = slopes[name] + slope if name in slopes else slope

        unsized, scale = shape * factor, size * factor
        by_size = (by_size * _of_others(sizes))[..., rows] * unsized[:, None]
        for place, name in enumerate(self._sizes.parameters):
            add(name, by_size[:, place])
        names, odd, even = self._shifts
        bends = rounded_modulus(_columns(values, names))[1]
        for row, name in enumerate(names):
            add(name, scale * (odd[row] + bends[:, row, None] * even[row]))
        by_factor = (size * shape)[:, None] * _of_others(factors)
        for row, (start, names) in enumerate(self._per_bin):
            for place, name in enumerate(names, start):
                add(name, by_factor[:, row] * (np.arange(shape.shape[1]) == place))
        return size * unsized, slopes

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
    def _sizes(self) -> _Sizes:
        return _Sizes.of(self.parts)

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
    """The channels' samples by name. A name comes once for each run of channels that have it."""
    runs: list[list[tuple[str, Sample]]] = []
    before: dict[str, list[tuple[str, Sample]]] = {}
    for channel in channels:
        here = {}
        for sample in channel.samples:
            if len(run := before.pop(sample.name, [])) in (0, _LONGEST_RUN):
                runs.append(run := [])
            run.append((channel.name, sample))
            here[sample.name] = run
        before = here
    return [(run[0][1].name, JoinedSample(*zip(*run, strict=True))) for run in runs]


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
