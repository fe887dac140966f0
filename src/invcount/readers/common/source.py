"""What a reader takes and gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import awkward as ak

from invcount.errors import InputError
from invcount.readers.common.bookkeeping import Bookkeeping

Span = tuple[int, int]
"""The first entry, and the one after the last."""


@dataclass(frozen=True)
class ReadOptions:
    """The user's say in how files are read."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Our names (``mu.pt``, ``met.phi``, ``weight``) to the file's branches or columns."""
    unit: str | None = None
    """``GeV``, ``MeV`` or ``TeV``, for files that do not say."""
    invisible: tuple[int, ...] = ()
    """PDG ids to treat as invisible, beside the usual ones."""
    partial: bool = False
    """Keep the whole events of a file that is cut short."""
    kinds: frozenset[str] | None = None
    """The stored kinds that will be used. A reader may leave the others empty."""
    keep: tuple[str, ...] = ()
    """Further columns to read, by the file's own names."""
    charge: bool = True
    """Whether charges will be used. If not, a reader may leave them NaN."""
    masses: frozenset[str] | None = None
    """The stored kinds whose masses will be used. A reader may leave the others 0."""
    least_jet_pt: float = 0.0
    """Softer jets will not be used. A reader may leave them out."""
    scales: Mapping[str, float] = field(default_factory=dict)
    """A factor for the weights of each input with one of these names."""
    borrowed: bool = False
    """Whether these are the data's options, lent to a background or template of any format."""
    own_weight: bool = False
    """Whether the weight in `columns` was chosen for this input, although they are borrowed."""
    bookkeeping: bool = False
    """Whether each input's records of its normalisation are wanted."""
    late_flags: tuple[str, ...] = ()
    """Those of `keep` that count as false in an input which lacks them."""
    threads: int = 1
    """The cores on which the process that opens an input may decompress it."""

    def refuse(self, message: str) -> None:
        """Stop at an option that this input cannot obey, unless it was meant for the data."""
        if not self.borrowed:
            raise InputError(message)


class Source(Protocol):
    """One opened input. It holds no file handle, so it can be sent to a worker."""

    @property
    def name(self) -> str:
        """The input as the user wrote it."""

    @property
    def entries(self) -> int | None:
        """The number of events, where that is known without reading them."""

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[ak.Array]:
        """Events `start` to `stop` in the common schema, in pieces of bounded size."""

    def spans(self, start: int, stop: int) -> list[Span]:
        """These events in runs that threads can read at once, or none if they cannot.

        Each ends where a chunk would anyway.
        """

    def bookkeeping(self) -> Bookkeeping:
        """What it records about its normalisation, which may take a further read."""


class UnknownParticlesError(InputError):
    """A generator file has final-state particles that may or may not be visible."""

    def __init__(self, message: str, ids: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.ids = ids
        """Absolute PDG ids. Later events may hold more."""
