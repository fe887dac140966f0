"""Opening any input as a source of events."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from typing import Any, TypeVar

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.options.keywords import public
from invcount.options.settings import Settings
from invcount.readers.columns import flags
from invcount.readers.columns.table_source import TableSource
from invcount.readers.common import stream
from invcount.readers.common.bookkeeping import Bookkeeping
from invcount.readers.common.locations import Input, locate, split, without_repeats
from invcount.readers.common.repeats import continues_group
from invcount.readers.common.schema import Origin, build, common_origin, origin_of
from invcount.readers.common.source import ReadOptions, Source, Span
from invcount.readers.common.survey import Survey
from invcount.readers.comparison import compare
from invcount.readers.histograms import binned_reader
from invcount.readers.tables import arrays

__all__ = ["locate", "open_source", "read", "read_options"]

Output = TypeVar("Output")

# The readers, asked in turn. Each is imported only if those before it decline.
FORMATS = (
    "tables.root",
    "tables.parquet",
    "generators.lhe",
    "generators.hepmc",
    "generators.lhco",
    "tables.delimited",
)


def open_source(item: Input, options: ReadOptions) -> Source:
    """The events of one location from `locate`, or of an array. Content decides the format."""
    source = _opened(item, options)
    return _Scaled(source, options.scales[source.name]) if source.name in options.scales else source


def allowing_late_flags(
    work: Callable[[ReadOptions], Output], items: Sequence[Input], options: ReadOptions
) -> Output:
    """Read the items with `work`. If one lacks a trigger that another has, it is false there.

    The others are searched only then, since opening a file can take as long as reading it.
    """
    try:
        return work(options)
    except flags.LackingFlagError:
        sought, late = list(filter(flags.may_be_late, options.keep)), list[str]()
        # Triggers are added more often than dropped.
        for item in [*items[-1:], *items[:-1]]:
            with suppress(InputError):
                source = _opened(item, replace(options, keep=()))
                if isinstance(source, TableSource):
                    late += [n for n in sought if flags.is_flag(source.table, source.names, n)]
            if not (sought := [name for name in sought if name not in late]):
                break
        if not late:
            raise
    return work(replace(options, late_flags=tuple(late)))


@dataclass(frozen=True)
class _Scaled:
    """A source with each weight multiplied by one factor."""

    source: Source
    factor: float

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def entries(self) -> int | None:
        return self.source.entries

    def spans(self, start: int, stop: int) -> list[Span]:
        return self.source.spans(start, stop)

    def bookkeeping(self) -> Bookkeeping:
        return self.source.bookkeeping()

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[ak.Array]:
        return (_scaled(events, self.factor) for events in self.source.chunks(start, stop))


def _scaled(events: ak.Array, factor: float) -> ak.Array:
    return events if factor == 1 else ak.with_field(events, events["weight"] * factor, "weight")


def _opened(item: Input, options: ReadOptions) -> Source:
    if isinstance(item, ak.Array):
        return arrays.open_source(item, options)
    file, inside = split(item)
    head = stream.head(file)
    if not head.strip():
        raise InputError(f"{file} is empty. Copy or make it again.")
    if reader := binned_reader(head):
        raise InputError(
            f"{file} is {reader.DESCRIPTION}, and holds no events. Give it to `count` as the "
            "only input."
        )
    for name in FORMATS:
        module = import_module(f"invcount.readers.{name}")
        if module.recognise(head):
            if inside and name != "tables.root":
                raise InputError(f"{file} is not a ROOT file, so it has no {inside!r}. Drop that.")
            return module.open_source(item, options)
    raise InputError(
        f"{file} is in no format that we read. Give ROOT, Parquet, LHE, HepMC, LHCO, or CSV with "
        "a row of column names. Text may be compressed with gzip, xz, bzip2 or zstd; unpack "
        "other archives first."
    )


@public
def read(
    inputs: Any,
    *,
    column: Mapping[str, str] | None = None,
    unit: str | None = None,
    invisible: int | Iterable[int] = (),
    partial: bool = False,
    max_events: int | None = None,
    skip_events: int = 0,
    keep: str | Iterable[str] = (),
) -> ak.Array:
    """All the events of the inputs as one array, the same for every format and in GeV.

    An event has the lists ``e``, ``mu``, ``tau``, ``j``, ``b``, ``a`` and ``unnamed``, with
    ``pt``, ``eta``, ``phi``, ``mass``, ``charge`` and vector behaviours, then ``met`` and
    ``weight``.
    ``events.attrs["origin"]["notes"]`` lists the choices that the reader made, and
    ``["warnings"]`` beside it what looks wrong, such as events that occur twice.

    Args:
        inputs: Paths, globs, URLs or ``file.root:tree``; awkward arrays, data frames, dicts of
            arrays or uproot trees; or a list of any of these.
        column: Our names to the file's, such as ``{"met.pt": "PuppiMET_pt"}``.
        unit: ``GeV``, ``MeV`` or ``TeV``, for a table that does not say.
        invisible: More PDG ids to treat as invisible in generator files.
        partial: Keep the whole events of a text file that is cut short.
        max_events: Read no more events than this.
        skip_events: Pass over this many first.
        keep: Further columns, by the file's own names and in its own units. One that describes
            objects becomes their field, as in ``events.mu["Muon_tightId"]``; the others are in
            ``events["columns"]``.

    Returns:
        One record for each event, all held in memory.

    Examples:
        >>> import invcount
        >>> table = {"mu_pt": [40.0], "mu_phi": [0.0], "met": [38.0], "met_phi": [3.0]}
        >>> invcount.read(table).mu.pt.tolist()
        [[40.0]]
    """
    if skip_events < 0 or (max_events or 0) < 0:
        raise InputError("max_events and skip_events cannot be negative.")
    names = [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else list(keep)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"keep takes the names of columns, and not {keep!r}.")
    options = replace(read_options(column, unit, invisible, partial), keep=tuple(names))
    items, repeated = without_repeats(locate(inputs))

    def whole(options: ReadOptions) -> list[tuple[str, ak.Array]]:
        sources = (open_source(item, options) for item in items)
        return list(_sliced(sources, skip_events, max_events))

    chunks = allowing_late_flags(whole, items, options)
    events_from = Counter[Origin]()
    for _, chunk in chunks:
        events_from[origin_of(chunk)] += len(chunk)
    origin = common_origin(events_from)
    found = compare(sum((Survey.of(chunk, name) for name, chunk in chunks), Survey()), options)
    warnings = (*origin.warnings, *repeated, *found.warnings)
    origin = replace(origin, notes=(*origin.notes, *found.notes), warnings=warnings)
    filled = [_scaled(chunk, found.scales.get(name, 1.0)) for name, chunk in chunks if len(chunk)]
    return ak.Array(_joined(filled or [chunks[0][1]]), attrs={"origin": asdict(origin)})


def _joined(chunks: list[ak.Array]) -> ak.Array:
    """The chunks end to end, with their groups numbered throughout."""
    plain = [chunk[[f for f in chunk.fields if f not in ("group", "identity")]] for chunk in chunks]
    events = plain[0] if len(plain) == 1 else ak.concatenate(plain)
    # NaN would make any two arrays with jets unequal, and a neutral one misleads nobody.
    for kind in ("j", "b", "a"):
        events[kind, "charge"] = ak.nan_to_num(events[kind].charge)
    continues = np.concatenate([continues_group(chunk) for chunk in chunks])
    return ak.with_field(events, np.cumsum(~continues), "group") if continues.any() else events


def read_options(column: object, unit: object, invisible: object, partial: bool) -> ReadOptions:
    """The options of reading, from any of the forms in which `count` takes them."""
    given = {"column": column, "unit": unit, "invisible": invisible}
    # Settings insist on visible objects, which play no part in reading.
    settings = Settings.gather({**given, "visible": "l"})
    return ReadOptions(settings.column, settings.unit, settings.invisible, partial)


def _sliced(
    sources: Iterable[Source], skip: int, most: int | None
) -> Iterator[tuple[str, ak.Array]]:
    """The chunks of a range of events that runs across the sources, with each source's name."""
    for source in sources:
        # A source of unknown length has to be read to learn how much of `skip` it takes up.
        start = min(skip, source.entries or 0)
        skip -= start
        for chunk in source.chunks(start, None if most is None else start + skip + most):
            wanted = chunk[skip:]
            skip -= len(chunk) - len(wanted)
            most = None if most is None else most - len(wanted)
            # An empty slice would keep the skipped events alive.
            yield source.name, wanted if len(wanted) else build({}, None, [], origin_of(chunk))
        if most == 0:
            return
