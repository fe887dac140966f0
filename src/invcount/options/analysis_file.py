"""The tables of an analysis file: regions, samples, systematics and models."""

# ruff: noqa: RUF009 (`_key` returns dataclass fields)

import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields, is_dataclass, replace
from itertools import pairwise
from typing import Any, Literal, TypeAlias, TypeVar

from invcount.errors import InputError
from invcount.options import values as parse
from invcount.options.toml_file import unknown_name
from invcount.options.values import Parser

Table = TypeVar("Table")
Files: TypeAlias = "tuple[Any, ...] | dict[str, Files]"
"""Paths, events or a histogram; or a table of those, by region or by sample."""

_HIGHEST_EDGE = 14_000.0
"""In GeV. No bin can start above the LHC's energy."""


class TableError(InputError):
    """A fault under these nested keys."""

    def __init__(self, message: str, keys: Iterable[str] = ()) -> None:
        self.fault, self.keys = message, tuple(keys)
        super().__init__(f"{'.'.join(self.keys)}: {message}" if self.keys else message)


def _key(parser: Parser, default: Any = None, key: str = "") -> Any:
    """`key` is its name in the file, where that is not the field's."""
    return field(default=default, metadata={"parse": parser, "key": key})


def _keys(table: Any) -> dict[str, Field[Any]]:
    return {item.metadata["key"] or item.name: item for item in fields(table)}


def _under(key: str, parser: Parser, value: Any) -> Any:
    """The parsed value. A fault in it is put under this key."""
    try:
        return parser(value)
    except TableError as error:
        raise TableError(error.fault, [key, *error.keys]) from None
    except ValueError as error:
        raise TableError(f"it cannot be {reprlib.repr(value)}: {error}.", [key]) from None


def _table(kind: type[Table]) -> Callable[[Any], Table]:
    known = _keys(kind)

    def parse_table(value: Any) -> Table:
        if isinstance(value, kind):
            return value
        if not isinstance(value, Mapping):
            raise ValueError(f"expected a table with keys such as {next(iter(known))}")
        found = {}
        for key, item in value.items():
            if (name := str(key).replace("-", "_")) not in known:
                raise TableError(unknown_name(name, known), [str(key)])
            if known[name].name in found:
                raise TableError("it is set twice. Keep one.", [name])
            if item is not None:
                found[known[name].name] = _under(name, known[name].metadata["parse"], item)
        return kind(**found)

    return parse_table


def _by_name(parser: Parser) -> Parser:
    def parse_all(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise ValueError("expected a table for each name")
        for name in value:
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise TableError(f"{name!r:.80} cannot be a name. Use some printable text.")
        return {name: _under(name, parser, item) for name, item in value.items()}

    return parse_all


def _files(value: Any) -> Files:
    if isinstance(value, Mapping):
        return dict(_by_name(_files)(value))
    if not (found := parse.several(parse.events)(value)):
        raise ValueError("expected at least one file")
    return tuple(found)


def _own_files(value: Any) -> Files:
    if isinstance(value, Mapping):
        raise ValueError("expected files, and not a table")
    return _files(value)


def _normalisation(value: Any) -> str | float:
    if isinstance(value, str) and value.strip().lower() == "free":
        return "free"
    try:
        return float(parse.number(0, 10)(value))
    except ValueError:
        raise ValueError('expected "free", or a relative uncertainty such as 0.1') from None


def _edges(value: Any) -> tuple[float, ...]:
    edges = parse.several(parse.number())(value)
    if len(edges) < 2 or edges[0] < 0 or not all(low < high for low, high in pairwise(edges)):
        raise ValueError("expected rising edges in GeV, of which the last may be inf")
    if edges[-2] > _HIGHEST_EDGE:
        raise ValueError("edges are in GeV, and these seem to be in MeV. Divide them by 1000")
    return tuple(edges)


def _uncertainty(value: Any) -> float:
    try:
        return positive(parse.number(0, 10)(value))
    except ValueError:
        raise ValueError("expected a relative uncertainty such as 0.02") from None


def plain_name(name: str) -> str:
    """A channel's name as it can stand in those of files, histograms and parameters."""
    return re.sub(r"[^\w.-]", "_", name)[:80] or "_"


def positive(value: Any) -> float:
    if (number := float(parse.number(0)(value))) == 0:
        raise ValueError("expected a number above 0")
    return number


_TEXTS = parse.several(parse.text)
_COLUMNS = parse.pairs(parse.text, parse.text, "mu.pt=Muon_Pt")


@dataclass(frozen=True)
class RegionTable:
    """Its cuts add to the analysis's, and its other keys replace the analysis's."""

    cut: tuple[str, ...] = _key(_TEXTS, ())
    control: bool = _key(parse.switch, False)
    inputs: tuple[Any, ...] = _key(_own_files, ())
    visible: str | None = _key(parse.text)
    detector: str | None = _key(parse.path)
    luminosity: float | None = _key(positive)
    channels: tuple[str, ...] = _key(_TEXTS, (), key="channel")
    """Those of a workspace, whose bins follow each other."""
    edges: tuple[float, ...] = _key(_edges, ())
    validation: bool = _key(parse.switch, False)

    @property
    def channel(self) -> str | None:
        """The name of the one channel that its `channels` make in the fit."""
        ends = dict.fromkeys([*self.channels[:1], *self.channels[-1:]])
        return "-".join(map(plain_name, ends)) or None

    @property
    def has_signal(self) -> bool:
        return not (self.control or self.validation)


@dataclass(frozen=True)
class SampleTable:
    """A background. Its `cut` replaces the analysis's, and those of the regions still apply."""

    inputs: Files = _key(_files, ())
    cross_section: float | None = _key(positive)
    sum_of_weights: float | None = _key(positive)
    normalisation: Literal["free"] | float = _key(_normalisation, 0.0)
    regions: tuple[str, ...] = _key(_TEXTS, ())
    weight: str | None = _key(parse.text)
    column: dict[str, str] | None = _key(_COLUMNS)
    cut: tuple[str, ...] | None = _key(_TEXTS)

    def among(self, regions: Collection[str]) -> list[str]:
        """Those of the analysis's regions that it is in. With none, "" stands for all events."""
        return [
            name
            for name in self.regions or regions or [""]
            if not isinstance(self.inputs, dict) or name in self.inputs
        ]


@dataclass(frozen=True)
class PointTable:
    """A model at one mass. Its keys replace the model's."""

    inputs: Files = _key(_files, ())
    cross_section: float | None = _key(positive)
    sum_of_weights: float | None = _key(positive)
    weight: str | None = _key(parse.text)
    column: dict[str, str] | None = _key(_COLUMNS)
    cut: tuple[str, ...] | None = _key(_TEXTS)


def _points(value: Any) -> tuple[PointTable, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError('expected a list such as [{ inputs = ["a.root"] }, ...]')
    return tuple(map(_table(PointTable), value))


@dataclass(frozen=True)
class ModelTable(PointTable):
    """A simulated signal. With a cross section its size is held, and otherwise free by default."""

    normalisation: Literal["free"] | float | None = _key(_normalisation)
    regions: tuple[str, ...] = _key(_TEXTS, ())
    n: int | None = _key(parse.whole(1, parse.MAX_COUNT))
    points: tuple[PointTable, ...] = _key(_points, ())

    @property
    def samples(self) -> list[SampleTable]:
        """One for each point."""
        keys = [item.name for item in fields(PointTable)]
        own = SampleTable(regions=self.regions, **{key: getattr(self, key) for key in keys})
        given = ({k: v for k, v in vars(p).items() if v not in (None, ())} for p in self.points)
        return [replace(own, **each) for each in given] or [own]

    @property
    def is_by_region(self) -> bool:
        """Whether each region has files of its own."""
        return any(isinstance(each.inputs, dict) for each in self.samples)


@dataclass(frozen=True)
class SideTable:
    """How a sample differs at one standard deviation of a systematic."""

    inputs: Files = _key(_files, ())
    weight: str | None = _key(parse.text)
    column: dict[str, str] | None = _key(_COLUMNS)
    sum_of_weights: float | None = _key(positive)


@dataclass(frozen=True)
class SystematicTable:
    """By default it acts on every sample in every region, and if it has no files on every model."""

    samples: tuple[str, ...] = _key(_TEXTS, ())
    regions: tuple[str, ...] = _key(_TEXTS, ())
    up: SideTable | None = _key(_table(SideTable))
    down: SideTable | None = _key(_table(SideTable))
    group: str | None = _key(parse.text)
    normalisation: float | None = _key(_uncertainty)
    """A relative uncertainty of the size of all its samples, in place of `up` and `down`."""

    @property
    def sides(self) -> dict[str, SideTable]:
        return {name: side for name, side in (("up", self.up), ("down", self.down)) if side}


def tables(name: str, kind: type) -> Parser:
    """The parser of the option with this name, which has one table of this kind for each entry."""
    return lambda value: _under(name, _by_name(_table(kind)), value)


def stored(value: Any, located: Callable[[Any], str], key: str = "") -> Any:
    """Tables as JSON and TOML can hold them, with `located` applied to each file."""
    if is_dataclass(value):
        items = ((k, getattr(value, item.name), item.default) for k, item in _keys(value).items())
        return {name: stored(item, located, name) for name, item, unset in items if item != unset}
    if isinstance(value, Mapping):
        return {name: stored(item, located, key) for name, item in value.items()}
    if isinstance(value, tuple):
        if key == "channel" and len(value) == 1:
            return value[0]
        return [stored(item, located, key) for item in value]
    if key == "edges" and math.isinf(value):
        return "inf"  # Strict JSON has no such number.
    return located(value) if key in ("inputs", "detector") else value
