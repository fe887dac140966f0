"""The one event layout that every reader produces.

An event has a list of each of ``e``, ``mu``, ``tau``, ``j``, ``b`` and ``a``, then ``met`` and
``weight``. ``b`` is the tagged part of ``j``. ``unnamed`` holds the object of a table that does
not say what it is. Everything is float64 and in GeV.

Each object has ``pt``, ``eta``, ``phi``, ``mass``, ``charge`` and ``lineage``; jets also have
``btag``. ``charge`` is NaN where the file has none.
``lineage`` packs the object's decaying ancestors into an int64, one non-zero byte each with the
earliest in bits 48 to 55, so that relatives share a prefix. It is 0 where there is no history.

A column that the user asked to keep is a field of its objects, or else of the record ``columns``.
It stays in the file's own unit, and a flag stays a boolean.

Two fields exist only where the file has them. ``group`` is equal for neighbouring events that are
one draw of the generator, such as an event and its counter-events. ``identity`` is a hash of the
run and event numbers.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import awkward as ak
import numpy as np
import vector
from numpy.typing import ArrayLike

from invcount.errors import InputError
from invcount.support.arrays import Indices

STORED_KINDS = ("e", "mu", "tau", "j", "a", "unnamed")
LEFT_OUT = "are left out of the objects."
"""How a note on particles that were not decayed ends."""


@dataclass(frozen=True)
class Origin:
    """What later steps may know about where events came from."""

    format: str
    level: Literal["parton", "particle", "detector"]
    has_history: bool = False
    no_met: str | None = None
    """For events with no missing momentum, the error to give if it is needed."""
    notes: tuple[str, ...] = ()
    """Choices that the reader made, such as which of several MET branches it took."""
    no_eta: tuple[str, ...] = ()
    """The stored kinds for which the input has no η, and 0 stands in."""
    kept: Mapping[str, str | None] = field(default_factory=dict, hash=False)
    """For each kept column, the stored kind that it describes, ``l`` for both ``e`` and ``mu``,
    or None if it has one value for each event."""
    warnings: tuple[str, ...] = ()
    """Signs that the events do not mean what they seem to."""
    overlaps: bool = False
    """Whether one particle may be listed as a photon, a tau and a jet."""
    taken: Mapping[str, str] = field(default_factory=dict, hash=False)
    """What was taken as the weights, the muons and so on, for comparing one file with another."""
    cross_section: tuple[float, float] | None = field(default=None, compare=False)
    """In pb, with its error, as the generator had it by the last of these events."""
    stated_sum: str = field(default="", compare=False)
    """What in the file states a sum of weights from before a skim. The events do not carry it."""


@dataclass(frozen=True)
class Objects:
    """The objects of one kind in a run of events, as flat columns."""

    counts: ArrayLike
    pt: ArrayLike
    eta: ArrayLike
    phi: ArrayLike
    mass: ArrayLike = 0.0
    lineage: ArrayLike = 0
    btag: ArrayLike = False
    charge: ArrayLike = np.nan
    kept: Mapping[str, ArrayLike] = field(default_factory=dict)


def build(
    objects: Mapping[str, Objects],
    met: tuple[ArrayLike, ArrayLike] | None,
    weight: ArrayLike,
    origin: Origin,
    kept: Mapping[str, ArrayLike] | None = None,
    labels: Mapping[str, ArrayLike] | None = None,
) -> ak.Array:
    """Events in the common layout. `met` is (pt, phi), and is stored as NaN when absent.

    `labels` holds whichever of ``group`` and ``identity`` the file has.
    """
    weight = np.asarray(weight, np.float64)
    size = len(weight)
    nothing = Objects(np.zeros(size, np.int64), [], [], [])
    fields = {kind: _jagged(kind, objects.get(kind, nothing), origin) for kind in STORED_KINDS}
    fields["b"] = _tagged(fields["j"])
    pt, phi = (_column(part, size, np.float64) for part in met or (np.nan, np.nan))
    fields["met"] = _records({"pt": pt, "phi": phi}, "Momentum2D")
    fields["weight"] = ak.contents.NumpyArray(weight)
    if columns := _kept(kept or {}, kept_for(None, origin), size):
        fields["columns"] = _records(columns, None)
    for name, values in (labels or {}).items():
        fields[name] = ak.contents.NumpyArray(_column(values, size, np.int64))
    if any(content.length != size for content in fields.values()):
        raise ValueError("every kind needs one count for each event")
    return ak.Array(
        ak.contents.RecordArray(list(fields.values()), list(fields)),
        behavior=vector.backends.awkward.behavior,
        attrs={"origin": asdict(origin)},
    )


def origin_of(events: ak.Array) -> Origin:
    """The origin that `build` attached to these events."""
    stored = events.attrs["origin"]
    fields: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()}
    return Origin(**fields)


def owners(ends: Indices) -> Indices:
    """The list that each value belongs to, from the places at which the lists end."""
    # `np.repeat` is slower, as it branches on the length of every list.
    passed = np.bincount(ends)[:-1]
    return passed.cumsum(out=passed)


def kept_for(kind: str | None, origin: Origin) -> list[str]:
    """The kept columns that are fields of this stored kind, or for None, of the event."""
    owners = (kind, "l") if kind in ("e", "mu") else (kind,)
    return [name for name, owner in origin.kept.items() if owner in owners]


def common_origin(events_from: Mapping[Origin, int]) -> Origin:
    """What holds for the events of several origins together. One with no events only adds notes."""
    origins = [origin for origin, events in events_from.items() if events] or [*events_from][:1]
    if len(levels := {origin.level for origin in origins}) > 1:
        raise InputError(
            f"The inputs mix {' and '.join(sorted(levels))} level events, which no one detector "
            "response describes. Read them apart."
        )
    for name, kind in origins[0].kept.items():
        if any(origin.kept.get(name, kind) != kind for origin in origins):
            raise InputError(
                f"The column {name} does not describe the same thing in every input: an event in "
                "one and objects in another, or objects of two kinds. Read them apart."
            )
    formats = (name for origin in origins for name in origin.format.split(", "))
    return Origin(
        format=", ".join(dict.fromkeys(formats)),
        level=origins[0].level,
        has_history=all(origin.has_history for origin in origins),
        no_met=next((origin.no_met for origin in origins if origin.no_met), None),
        notes=tuple(dict.fromkeys(note for origin in events_from for note in origin.notes)),
        no_eta=tuple(sorted({kind for origin in origins for kind in origin.no_eta})),
        kept=origins[0].kept,
        warnings=tuple(dict.fromkeys(text for origin in events_from for text in origin.warnings)),
        overlaps=any(origin.overlaps for origin in origins),
        stated_sum=max(origin.stated_sum for origin in events_from),
    )


# Layouts are built directly, since `ak.zip` and `ak.unflatten` cost milliseconds for each chunk.
def _jagged(kind: str, objects: Objects, origin: Origin) -> Any:
    size = np.size(objects.pt)
    columns = {
        name: _column(getattr(objects, name), size, np.float64) for name in ("pt", "eta", "phi")
    }
    # Rounding leaves small negative masses in many files.
    columns["mass"] = _column(np.maximum(objects.mass, 0.0), size, np.float64)
    columns["charge"] = _column(objects.charge, size, np.float64)
    columns["lineage"] = _column(objects.lineage, size, np.int64)
    if kind == "j":
        columns["btag"] = _column(objects.btag, size, np.bool_)
    names = [name for name in kept_for(kind, origin) if name not in columns]
    columns |= _kept(objects.kept, names, size)
    counts = np.asarray(objects.counts, np.int64)
    offsets = np.zeros(len(counts) + 1, np.int64)
    if counts.any():
        np.cumsum(counts, out=offsets[1:])
    if offsets[-1] != size:
        raise ValueError(f"the counts of {kind} do not add up to its objects")
    return ak.contents.ListOffsetArray(ak.index.Index64(offsets), _records(columns, "Momentum4D"))


def _tagged(jets: Any) -> Any:
    tagged = np.flatnonzero(jets.content["btag"].data)
    columns = {name: jets.content[name].data[tagged] for name in jets.content.fields}
    ends = jets.offsets.data
    offsets = ak.index.Index64(
        np.searchsorted(tagged, ends) if len(tagged) else np.zeros_like(ends)
    )
    return ak.contents.ListOffsetArray(offsets, _records(columns, "Momentum4D"))


def _kept(given: Mapping[str, ArrayLike], names: list[str], size: int) -> dict[str, Any]:
    columns = {name: np.asarray(given.get(name, np.nan)) for name in names}
    return {n: _column(c, size, bool if c.dtype == bool else float) for n, c in columns.items()}


def _records(columns: Mapping[str, Any], name: str | None) -> Any:
    contents = [ak.contents.NumpyArray(column) for column in columns.values()]
    parameters = {"__record__": name} if name else None
    return ak.contents.RecordArray(contents, list(columns), parameters=parameters)


def _column(values: ArrayLike, size: int, dtype: type) -> Any:
    column: Any = np.asarray(values, dtype)
    return np.ascontiguousarray(column) if column.shape == (size,) else np.full(size, column, dtype)
