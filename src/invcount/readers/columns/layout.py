"""A recipe that turns a table's columns into events, and the source that follows it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.readers.columns.batch import Batch, Column, Table
from invcount.readers.columns.overlap import Flat, holds_a_lepton, is_among, joined, kept
from invcount.readers.columns.rules import Rule
from invcount.readers.common import schema
from invcount.readers.common.stream import CutShortError
from invcount.support.arrays import Floats

# Sets a kept column apart from our own quantities, whatever its name.
_KEPT = "kept "


@dataclass(frozen=True)
class Group:
    """The columns of one object per event, or of one list of objects."""

    kind: str
    columns: Mapping[str, str]
    """Quantity to column: ``pt`` and ``phi`` or ``px`` and ``py``, and any of the others."""
    keep: Rule | None = None
    btag: Rule | None = None
    blank_is_absent: bool = False
    """Whether NaN in every column means no object, as for the third jet of a two-jet event."""
    kept: Mapping[str, str] = field(default_factory=dict)
    """The further columns that the user asked for, by the names that they wrote."""
    signed_id: str | None = None
    """A column of leptons' PDG ids, to give the charge where no column does."""

    @property
    def has_eta(self) -> bool:
        return bool(self.columns.keys() & {"eta", "pz"})

    def rules(self) -> list[Rule]:
        return [rule for rule in (self.keep, self.btag) if rule]

    def needs(self) -> list[str]:
        return [*self.aligned(), *(name for rule in self.rules() for name in rule.columns)]

    def aligned(self) -> list[str]:
        """The columns with one value for each object."""
        tests = (rule.columns[0] for rule in self.rules())
        return [*self.columns.values(), *self.kept.values(), *tests]


@dataclass(frozen=True)
class Layout:
    """Which columns make which objects."""

    origin: schema.Origin
    groups: tuple[Group, ...]
    met: Mapping[str, str]
    weight: str | None
    scales: Mapping[str, float] = field(default_factory=dict)
    """For each column that is not in GeV or radians, the factor that takes it there."""
    repeats_leptons: bool = False
    """Whether the lists of jets, taus and photons also hold the electrons and muons."""
    b_among_jets: bool = False
    taus_leave_jets: bool = False
    """Whether taus and jets are wanted together, so that one object must not be both."""
    kept: Mapping[str, str] = field(default_factory=dict)
    """The kept columns with one value for each event, by the names that the user wrote."""

    def only(self, kinds: frozenset[str] | None) -> "Layout":
        """The part that is needed for these stored kinds."""
        if kinds is None:
            return self
        kinds |= {group.kind for group in self.groups if group.kept}
        if "j" in kinds:
            kinds |= {"b"}
        if self.repeats_leptons and kinds & {"j", "tau", "a"}:
            kinds |= {"e", "mu"}
        groups = tuple(group for group in self.groups if group.kind in kinds)
        # With no column at all, nothing would say how many events there are.
        groups = groups if groups or self.met else self.groups[:1]
        return replace(self, groups=groups, taus_leave_jets=kinds >= {"tau", "j"})

    def needs(self) -> list[str]:
        """The columns to read."""
        columns = [column for group in self.groups for column in group.needs()]
        columns += [*self.met.values(), *self.kept.values(), *filter(None, [self.weight])]
        return list(dict.fromkeys(columns))

    def events(self, batch: Batch, table: str) -> ak.Array:
        """The events of one batch of the table with this name."""
        size = next(iter(batch.values())).events
        parts: dict[str, list[Flat]] = {}
        for group in self.groups:
            parts.setdefault(group.kind, []).append(self._objects(group, batch, table))
        found = {kind: joined(flats) for kind, flats in parts.items()}
        if "b" in found:
            found["j"] = self._all_jets(found.get("j"), found.pop("b"))
        if self.repeats_leptons and (leptons := [found[k] for k in ("e", "mu") if k in found]):
            for kind in found.keys() & {"j", "tau", "a"}:
                found[kind] = kept(found[kind], ~holds_a_lepton(found[kind], joined(leptons)))
        if (
            self.taus_leave_jets
            and self.origin.level == "detector"
            and found.keys() >= {"tau", "j"}
        ):
            found["j"] = kept(found["j"], ~holds_a_lepton(found["j"], found["tau"]))
        objects = {kind: _as_objects(flat, size) for kind, flat in found.items()}
        weight = batch[self.weight].firsts() if self.weight else np.ones(size)
        columns = {name: _single(batch[c], f"{table}: {c}") for name, c in self.kept.items()}
        return schema.build(objects, self._met(batch, table), _finite(weight), self.origin, columns)

    def _objects(self, group: Group, batch: Batch, table: str) -> Flat:
        first, *others = group.aligned()
        shape = batch[first]
        for other in others:
            _check_same_shape(shape, batch[other], f"{table}: {first} and {other}")
        given = {
            quantity: self._scaled(column, batch[column].values)
            for quantity, column in group.columns.items()
            if quantity not in ("lineage", "charge")
        }
        flat: Flat = {"event": shape.owners(), **_polar(given)}
        size = len(flat["event"])
        lineage = group.columns.get("lineage")
        flat["lineage"] = np.nan_to_num(batch[lineage].values) if lineage else np.zeros(size, int)
        flat["btag"] = group.btag(batch) if group.btag else np.zeros(size, bool)
        if "charge" in group.columns:
            flat["charge"] = batch[group.columns["charge"]].values
        elif group.signed_id:
            flat["charge"] = -np.sign(batch[group.signed_id].values)
        else:
            flat["charge"] = np.full(size, np.nan)
        for name in schema.kept_for("j" if group.kind == "b" else group.kind, self.origin):
            column = group.kept.get(name)
            flat[_KEPT + name] = batch[column].values if column else np.full(size, np.nan)
        # Ntuples fill the place of an absent object with zero or a number such as -999.
        present = ~(flat["pt"] <= 0)
        if "px" in given:
            present &= ~((given["px"] == given["py"]) & np.isin(given["px"], (-99, -999, -9999)))
        if (missing := batch[given_by(group.columns)].missing) is not None:
            present &= ~missing
        if group.blank_is_absent and shape.counts is None:
            present &= ~np.all([np.isnan(values) for values in given.values()], axis=0)
        return kept(flat, present & group.keep(batch) if group.keep else present)

    def _all_jets(self, jets: Flat | None, b_jets: Flat) -> Flat:
        """One tagged list, where the b jets are listed apart and may be among `jets` too."""
        b_jets = {**b_jets, "btag": np.ones(len(b_jets["event"]), bool)}
        if jets is None:
            return b_jets
        jets = {**jets, "btag": is_among(jets, b_jets)}
        return jets if self.b_among_jets else joined([jets, kept(b_jets, ~is_among(b_jets, jets))])

    def _met(self, batch: Batch, table: str) -> tuple[Floats, Floats] | None:
        if not self.met:
            return None
        for column in self.met.values():
            if (counts := batch[column].counts) is not None and np.any(counts > 1):
                raise InputError(
                    f"{table}: {column} has several values in one event, so it is not the final "
                    "missing momentum. Name that with --column met.pt=... --column met.phi=..."
                )
        met = _polar({q: self._scaled(c, batch[c].firsts()) for q, c in self.met.items()})
        return np.where(met["pt"] < 0, np.nan, met["pt"]), met["phi"]

    def _scaled(self, column: str, values: NDArray[Any]) -> Floats:
        with np.errstate(all="ignore"):
            return _finite(np.multiply(values, self.scales.get(column, 1.0), dtype=np.float64))


@dataclass(frozen=True)
class TableSource:
    """A table read by a layout."""

    table: Table
    layout: Layout
    partial: bool = False

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def entries(self) -> int | None:
        return self.table.entries

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[ak.Array]:
        origin, columns, empty = self.layout.origin, self.layout.needs(), True
        try:
            for batch in self.table.batches(columns, start, stop) if columns else ():
                empty = False
                yield self.layout.events(batch, self.name)
        except CutShortError as cut:
            if not self.partial:
                remedy = "Copy or make it again, or add --partial to use what is whole."
                raise CutShortError(f"{cut}. {remedy}") from None
            notes = (*origin.notes, f"{cut}; the rest was left out.")
            origin, empty = replace(origin, notes=notes), True
        if empty:
            yield schema.build({}, None, [], origin)


def given_by(columns: Mapping[str, str]) -> str:
    """The column that stands for a momentum."""
    return columns.get("pt") or columns["px"]


def _as_objects(flat: Flat, events: int) -> schema.Objects:
    ours = {name: values for name, values in flat.items() if not name.startswith(_KEPT)}
    theirs = {name.removeprefix(_KEPT): flat[name] for name in flat.keys() - ours.keys()}
    return schema.Objects(np.bincount(ours.pop("event"), minlength=events), **ours, kept=theirs)


def _single(column: Column, which: str) -> NDArray[Any]:
    """The one value of each event."""
    if column.counts is None or np.all(column.counts == 1):
        return column.values
    if np.any(column.counts > 1):
        raise InputError(
            f"{which} has several values in one event, and is not a column of the electrons, "
            "muons, taus, jets or photons that are read. Leave it out."
        )
    return column.firsts()


def _polar(given: Mapping[str, Floats]) -> dict[str, Floats]:
    """pt, eta, phi and mass from whichever coordinates there are."""
    with np.errstate(all="ignore"):
        pt = given["pt"] if "pt" in given else np.hypot(given["px"], given["py"])
        phi = given["phi"] if "phi" in given else np.arctan2(given["py"], given["px"])
        eta = mass = np.zeros_like(pt)
        if "eta" in given:
            eta = given["eta"]
        elif "pz" in given:
            eta = _finite(np.arcsinh(given["pz"] / pt))
        if "mass" in given:
            mass = given["mass"]
        elif "energy" in given:
            # The mass is a small difference, so take the momentum that was stored with the energy.
            if given.keys() >= {"px", "py", "pz"}:
                squared = given["px"] ** 2 + given["py"] ** 2 + given["pz"] ** 2
            else:
                squared = (pt * np.cosh(eta)) ** 2
            mass = _finite(np.sqrt(np.maximum(given["energy"] ** 2 - squared, 0)))
    return {"pt": pt, "eta": eta, "phi": phi, "mass": mass}


def _finite(values: Floats) -> Floats:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def _check_same_shape(first: Column, second: Column, which: str) -> None:
    if first.counts is None and second.counts is None:
        return
    if first.counts is None or second.counts is None or np.any(first.counts != second.counts):
        raise InputError(
            f"{which} have different numbers of values in one event, so they do not describe "
            "the same objects. Name the right columns with --column."
        )
