"""A recipe that turns a table's columns into events."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.readers.columns.batch import Column, ColumnBatch
from invcount.readers.columns.numbering import identities
from invcount.readers.columns.overlap import (
    Flat,
    constant,
    each_once,
    is_among,
    joined,
    kept,
    without_leptons,
)
from invcount.readers.columns.rules import Rule
from invcount.readers.common import schema
from invcount.readers.common.source import ReadOptions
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
    counter: str | None = None
    """The column that says how many slots are in use, of which these start at `first_slot`."""
    first_slot: int = 0

    @property
    def has_eta(self) -> bool:
        return bool(self.columns.keys() & {"eta", "pz"})

    def without_mass(self) -> "Group":
        return replace(self, columns={q: c for q, c in self.columns.items() if q != "mass"})

    def rules(self) -> list[Rule]:
        return [rule for rule in (self.keep, self.btag) if rule]

    def needs(self) -> list[str]:
        tests = (name for rule in self.rules() for name in rule.columns)
        return [*self.aligned(), *tests, *filter(None, [self.counter])]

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
    exclusive: frozenset[str] = frozenset()
    """The kinds that are wanted together, so that one object must not be two of them."""
    kept: Mapping[str, str] = field(default_factory=dict)
    """The kept columns with one value for each event, by the names that the user wrote."""
    numbers: tuple[str, ...] = ()
    """The columns that tell one event from another. They may be left unread."""
    group: str | None = None
    weight_factor: float = 1.0
    false: tuple[str, ...] = ()
    """The kept flags that the table lacks."""
    unwanted: frozenset[str] = frozenset()
    """The kinds that are read only to be taken out of the other lists."""
    least_jet_pt: float = 0.0

    def only(self, options: ReadOptions) -> "Layout":
        """The part that is needed for what will be used."""
        if (kinds := options.kinds) is None:
            return self
        exclusive = kinds if self.origin.level == "detector" else frozenset()
        kinds |= {group.kind for group in self.groups if group.kept}
        if "j" in kinds:
            kinds |= {"b"}
        has_overlaps = self.repeats_leptons and kinds & {"j", "tau", "a"}
        unwanted = frozenset({"e", "mu"} - kinds if has_overlaps else ())
        masses = kinds if options.masses is None else options.masses
        groups = tuple(
            group if ("j" if group.kind == "b" else group.kind) in masses else group.without_mass()
            for group in self.groups
            if group.kind in kinds | unwanted
        )
        # With no column at all, nothing would say how many events there are.
        groups = groups if groups or self.met else self.groups[:1]
        # Even a soft jet can take the place of a tau or a photon.
        least = 0.0 if exclusive & {"tau", "a"} else options.least_jet_pt
        return replace(
            self, groups=groups, exclusive=exclusive, unwanted=unwanted, least_jet_pt=least
        )

    def needs(self) -> list[str]:
        """The columns to read."""
        columns = [column for group in self.groups for column in group.needs()]
        columns += [
            *self.met.values(),
            *self.kept.values(),
            *filter(None, [self.weight, self.group]),
        ]
        return list(dict.fromkeys(columns))

    def objects(self, batch: ColumnBatch, table: str) -> dict[str, Flat]:
        """The objects of each kind, before any overlap is removed."""
        parts: dict[str, list[Flat]] = {}
        for group in self.groups:
            parts.setdefault(group.kind, []).append(self._objects(group, batch, table))
        return {kind: joined(flats) for kind, flats in parts.items()}

    def events(self, batch: ColumnBatch, table: str) -> ak.Array:
        """The events of one batch of the table with this name."""
        size = next(iter(batch.values())).events
        found = self.objects(batch, table)
        if "b" in found:
            found["j"] = self._all_jets(found.get("j"), found.pop("b"))
        if self.least_jet_pt and "j" in found:
            found["j"] = kept(found["j"], found["j"]["pt"] >= self.least_jet_pt)
        if self.repeats_leptons:
            found = without_leptons(found)
        found = each_once(found, self.exclusive, self.origin.overlaps)
        objects = {
            kind: _as_objects(flat, size)
            for kind, flat in found.items()
            if kind not in self.unwanted
        }
        weight = batch[self.weight].firsts() if self.weight else np.ones(size)
        columns = {name: _single(batch[c], f"{table}: {c}") for name, c in self.kept.items()}
        columns |= {name: np.zeros(size, bool) for name in self.false}
        labels: dict[str, Any] = {}
        if self.group:
            labels["group"] = np.nan_to_num(batch[self.group].firsts())
        if self.numbers and batch.keys() >= set(self.numbers):
            labels["identity"] = identities(batch, self.numbers, table)
        weight = _finite(weight * self.weight_factor)
        return schema.build(objects, self._met(batch, table), weight, self.origin, columns, labels)

    def _objects(self, group: Group, batch: ColumnBatch, table: str) -> Flat:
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
        flat["lineage"] = np.nan_to_num(batch[lineage].values) if lineage else constant(0, size)
        flat["btag"] = group.btag(batch) if group.btag else constant(False, size)
        if "charge" in group.columns:
            flat["charge"] = batch[group.columns["charge"]].values
        elif group.signed_id:
            flat["charge"] = -np.sign(batch[group.signed_id].values)
        else:
            flat["charge"] = constant(np.nan, size)
        for name in schema.kept_for("j" if group.kind == "b" else group.kind, self.origin):
            column = group.kept.get(name)
            flat[_KEPT + name] = batch[column].values if column else np.full(size, np.nan)
        # Ntuples fill the place of an absent object with zero or a number such as -999.
        present = ~(flat["pt"] <= 0)
        if "px" in given:
            present &= ~((given["px"] == given["py"]) & np.isin(given["px"], (-99, -999, -9999)))
        if (missing := batch[given_by(group.columns)].missing) is not None:
            present &= ~missing
        if group.counter:
            in_use = batch[group.counter].values[flat["event"]]
            present &= ~(shape.places() + group.first_slot >= in_use)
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

    def _met(self, batch: ColumnBatch, table: str) -> tuple[Floats, Floats] | None:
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
        """Single precision that needs no factor stays so, which halves what is moved about."""
        scale = self.scales.get(column, 1.0)
        if scale == 1 and values.dtype == np.float32:
            return _finite(values)
        with np.errstate(all="ignore"):
            return _finite(np.multiply(values, scale, dtype=np.float64))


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
    if not given.keys() <= {"pt", "eta", "phi", "mass"}:
        given = {quantity: np.asarray(values, np.float64) for quantity, values in given.items()}
    with np.errstate(all="ignore"):
        pt = given["pt"] if "pt" in given else np.hypot(given["px"], given["py"])
        phi = given["phi"] if "phi" in given else np.arctan2(given["py"], given["px"])
        eta = mass = constant(0.0, len(pt))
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
