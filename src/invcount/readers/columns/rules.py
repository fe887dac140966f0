"""Tests on columns that say which objects are b jets, taus or leptons of one flavour."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from invcount.readers.columns.batch import ColumnBatch


class Rule(Protocol):
    """A yes or no for each object. Its text goes into the notes."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns to read. The first has one value for each object."""

    def __call__(self, batch: ColumnBatch) -> NDArray[np.bool_]: ...


@dataclass(frozen=True)
class _OnOneColumn:
    column: str

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)


@dataclass(frozen=True)
class Above(_OnOneColumn):
    """A score above a working point."""

    threshold: float

    def __call__(self, batch: ColumnBatch) -> NDArray[np.bool_]:
        return batch[self.column].values > self.threshold

    def __str__(self) -> str:
        return f"{self.column} > {self.threshold:g}"


@dataclass(frozen=True)
class HasBits(_OnOneColumn):
    """A bit mask with any of these bits set."""

    mask: int

    def __call__(self, batch: ColumnBatch) -> NDArray[np.bool_]:
        return np.nan_to_num(batch[self.column].values).astype(np.int64) & self.mask != 0

    def __str__(self) -> str:
        return f"{self.column} & {self.mask}"


@dataclass(frozen=True)
class HasId(_OnOneColumn):
    """A PDG id of either sign that is among `ids`."""

    ids: tuple[int, ...]

    def __call__(self, batch: ColumnBatch) -> NDArray[np.bool_]:
        return np.isin(np.abs(batch[self.column].values), self.ids)
