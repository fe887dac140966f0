"""What the name of a column says about its content."""

import difflib
import re
import shlex
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from invcount.errors import InputError

# How alike two names must be for one to pass as a slip for the other: a letter or two in ten.
_NEAR_MISS = 0.8


class Owner(NamedTuple):
    """What a column describes: ``mu``, the ``l`` numbered 2, ``met`` or the ``event``."""

    kind: str
    number: int | None = None

    def __str__(self) -> str:
        return f"{self.kind}{'' if self.number is None else self.number}"

    def option(self, quantity: str) -> str:
        """The name that ``--column`` knows this quantity by."""
        if self.kind == "unnamed":
            return quantity + str(self).removeprefix("unnamed")
        return quantity if self.kind == "event" else f"{self}.{quantity}"


MET = Owner("met")
EVENT = Owner("event")


class Role(NamedTuple):
    """The meaning of a column. Among rivals, the lowest `rank` is taken."""

    owner: Owner
    quantity: str
    rank: int = 0


def _spellings(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


def _any_of(words: Iterable[str]) -> str:
    return "|".join(sorted(words, key=len, reverse=True))


_KINDS = _spellings(
    e="e el ele elec electron electrons",
    mu="mu muon muons",
    l="l lep lepton leptons",
    tau="tau taus",
    j="j jet jets",
    b="b bjet bjets",
    a="a ph pho photon photons gamma",
    unnamed="unnamed",
)
_QUANTITIES = _spellings(
    pt="pt",
    eta="eta",
    phi="phi",
    mass="m mass",
    px="px",
    py="py",
    pz="pz",
    energy="e energy",
    type="type pdgid pdg pid flavor flavour",
    btag="btag btagged isbtag isbtagged isb",
    charge="charge q",
    lineage="lineage",
)
_ORDINALS = {"lead": 1, "leading": 1, "sublead": 2, "subleading": 2}
_OBJECT = (
    rf"(?:reco)?(?P<ordinal>{_any_of(_ORDINALS)})?(?P<kind>{_any_of(_KINDS)})(?P<number>\d{{1,3}})?"
)
_QUANTITY = rf"(?P<quantity>{_any_of(_QUANTITIES)})"
_OBJECT_NAMES = [
    re.compile(rf"(?:{_OBJECT})?{_QUANTITY}(?P<suffix>\d{{1,3}})?"),
    re.compile(rf"{_QUANTITY}(?P<suffix>\d{{1,3}})?{_OBJECT}"),
]
_COUNTER = re.compile(
    rf"(?:n|num|nr|numberof)(?P<after>{_any_of(_KINDS)})"
    rf"|(?P<before>{_any_of(_KINDS)})(?:n|num|size|count)"
)

# In order of preference. Other flavours, such as PuppiMET and CaloMET, are taken only on request.
_METS = ("met", "missinget", "pfmet", "etmiss", "ptmiss", "missingpt", "recomet", "missing", "miss")
_MET_QUANTITIES = _spellings(pt="pt et met mag", phi="phi", px="px x ex mpx", py="py y ey mpy")
_MET_NAMES = [
    re.compile(rf"(?P<met>{_any_of(_METS)})(?P<quantity>{_any_of(_MET_QUANTITIES)})?"),
    re.compile(rf"(?P<quantity>{_any_of(_MET_QUANTITIES)})(?P<met>{_any_of(_METS)})"),
]
GENERATOR_WEIGHTS = (
    *("genweight", "mcweight", "weightmc", "weightmcnosys", "generatorweightnosys"),
    *("mceventweight", "mceventweights", "eventinfoauxdynmceventweights"),
)
"""The squeezed names that CMS and ATLAS give to the generator's own weight."""
FINAL_WEIGHTS = ("weight", "weights", "totalweight", "eventweight", "evtweight")
"""An analysis gives these names to weights that it has already put on one scale."""
_WEIGHTS = (*FINAL_WEIGHTS, *GENERATOR_WEIGHTS)

# The vector library stores the fields of a record under their geometric names.
_GEOMETRIC = {"rho": "pt", "tau": "mass", "x": "px", "y": "py", "z": "pz", "t": "energy"}
_UNIT = re.compile(
    r"(?:[\s_/(\[]+(?:in\s+)?(?P<unit>[kmgt]ev|rad|deg)(?:ians|rees)?(?:\s*/\s*c(?:\^?2|²)?)?"
    r"\s*[)\]]?|(?P<joined>(?-i:[MGT]eV)))\s*$",
    re.IGNORECASE,
)
# ROOT's own vectors, TLorentzVector and ROOT::Math's, store their coordinates as these members.
_MEMBERS = {"X": "px", "Y": "py", "Z": "pz", "T": "e", "E": "e", "Pt": "pt", "R": "pt"}
_MEMBER = re.compile(
    r"(?:[._]?(?i:p4|tlv|lv|vec)s?)?(?:\.fP|\.fCoordinates)?\.f(X|Y|Z|T|E|Pt|R|Eta|Phi|M)$"
)
_GREEK = str.maketrans({"η": "eta", "φ": "phi", "ϕ": "phi", "μ": "mu", "µ": "mu", "τ": "tau"})


def role_of(column: str) -> Role | None:
    """The meaning of a name such as ``Muon_pt``, ``pT (GeV)``, ``lep_eta2`` or ``phiMET``."""
    record, _, field = column.rpartition(".")
    if record and field in _GEOMETRIC and (role := role_of(f"{record}.{_GEOMETRIC[field]}")):
        return role if role.owner == MET else role._replace(rank=1)
    name = squeezed(column)
    if name in _WEIGHTS:
        return Role(EVENT, "weight", _WEIGHTS.index(name))
    for pattern in _MET_NAMES:
        if match := pattern.fullmatch(name):
            quantity = _MET_QUANTITIES[match["quantity"] or "pt"]
            return Role(MET, quantity, _METS.index(match["met"]))
    for pattern in _OBJECT_NAMES:
        if match := pattern.fullmatch(name):
            digits = match["number"] or match["suffix"]
            number = int(digits) if digits else _ORDINALS.get(match["ordinal"])
            kind = _KINDS[match["kind"] or "unnamed"]
            rank = int(match["quantity"] == "q")
            return Role(Owner(kind, number), _QUANTITIES[match["quantity"]], rank)
    return None


@lru_cache(maxsize=2**14)
def squeezed(column: str) -> str:
    """The name without its unit, letter case and punctuation."""
    if ".f" in (column := column[:200]):
        column = _MEMBER.sub(lambda member: _MEMBERS.get(member[1], member[1]), column)
    return re.sub(r"[\W_]", "", _UNIT.sub("", column).lower().translate(_GREEK))


def as_in_a_tree(column: str) -> str:
    """``Muon.PT`` for uproot's ``Muon/Muon.PT``, and ``AuxDyn.pt`` for RNTuple's ``AuxDyn:pt``."""
    if ":" in column:
        # An RNTuple keeps the members of a base class in a field named ":_0".
        column = re.sub(r"\.:_\d+", "", column).replace("AuxDyn:", "AuxDyn.")
    return re.sub(r"^(\w+)/(?=\1\.)", "", column)


def unit_of(column: str) -> str | None:
    """The unit that a name such as ``pt [MeV]`` ends in, in lower case."""
    match = _UNIT.search(column[:200])
    return (match["unit"] or match["joined"]).lower() if match else None


def counted_kind(column: str) -> str | None:
    """The kind of object that a name such as ``nMuon``, ``jet_n`` or ``Muon_size`` counts."""
    match = _COUNTER.fullmatch(squeezed(column))
    return _KINDS[match["before"] or match["after"]] if match else None


def without_counters(names: Iterable[str]) -> list[str]:
    """These names without those, such as ``nJet_pt``, that only hold the length of another."""
    given = dict.fromkeys(names)
    return [name for name in given if not (name.startswith("n") and name[1:] in given)]


def siblings(column: str, anchor: str, names: Iterable[str]) -> dict[str, str]:
    """The columns named like this ``pt`` or ``px`` column, with another quantity in its place."""
    name = squeezed(column)
    before, found, after = name.rpartition(anchor)
    if not found:
        # As in PuppiMET beside PuppiMET_phi, met_et beside met_phi, and MissingET.MET.
        stems = {name, name.removesuffix("et"), name.removesuffix("met")} - {""}
        phis = {text for stem in stems for text in (f"{stem}phi", f"phi{stem}")}
        return next(({"phi": other} for other in names if squeezed(other) in phis), {})
    family = ("pt", "eta", "phi") if anchor == "pt" else ("px", "py", "pz")
    wanted = {
        before + word + after: quantity
        for word, quantity in _QUANTITIES.items()
        if quantity in (*family, "mass", "energy", "charge")
    }
    return {wanted[squeezed(other)]: other for other in names if squeezed(other) in wanted}


def collection_of(column: str) -> str:
    """The first word of the name, which the columns of one list of objects share."""
    return re.split(r"[\W_]", column.lower(), maxsplit=1)[0]


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message."""
    names = [name if name.isprintable() and len(name) < 80 else repr(name[:40]) for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def hint(wanted: str, names: Iterable[str]) -> str:
    """For a name that is not there: its near misses, or else what there is, the likest first."""
    lowered = {name.lower(): name for name in names}
    if near := difflib.get_close_matches(wanted[:200].lower(), lowered, 3, _NEAR_MISS):
        return f"Did you mean {' or '.join(listed([lowered[name]]) for name in near)}?"
    ordered = sorted(lowered.values(), key=lambda n: collection_of(n) != collection_of(wanted))
    return f"It has {listed(ordered, 30) or 'none'}."


def look_up(
    table: str, names: Sequence[str], column: str, asker: str, others: Sequence[str] = ()
) -> str:
    """The table's name for a column that the user wrote, perhaps in another case or spelling.

    `others` are names that the user may have meant instead of any column.
    """
    if column in names:
        return column
    for same in (str.casefold, squeezed, as_in_a_tree):
        wanted = same(column)
        matches = [name for name in names if same(name) == wanted]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{table} has several columns that {asker} fits: {listed(matches)}.")
    slips = difflib.get_close_matches(column[:200].lower(), others, 1, _NEAR_MISS)
    advice = hint(column, [*slips, *names])
    raise InputError(f"{table} has no column {column!r}, which {asker} asks for. {advice}")


def column_option(name: str, column: str) -> str:
    """A ``--column`` option as it is typed in a shell."""
    return f"--column {shlex.quote(f'{name}={column}')}"
