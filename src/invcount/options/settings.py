"""The options of a count, declared once: the flags, the TOML keys and the keywords of `count`."""

# ruff: noqa: RUF009 (`_one` and `_many` return dataclass fields)

import os
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from invcount.errors import InputError
from invcount.options import analysis_file
from invcount.options import values as parse
from invcount.options.analysis_file import (
    ModelTable,
    RegionTable,
    SampleTable,
    SystematicTable,
    TableError,
)
from invcount.options.assumptions import ASSUMPTIONS, EQUAL_PARENTS
from invcount.options.conflicts import check_analysis, check_flags
from invcount.options.sources import WORDS, as_word, located, located_in_table
from invcount.options.toml_file import NAMED_TABLES, place_of, read_toml, unknown_name
from invcount.options.values import MAX_COUNT, Given, Parser

__all__ = ["OPTIONS", "SELECTING", "Given", "Option", "Settings", "flag", "parsed"]

SELECTING = (
    "inputs",
    "visible",
    "observable",
    "cut",
    "pairing",
    "column",
    "unit",
    "invisible",
    "partial",
    "skip_unreadable",
    "max_events",
    "skip_events",
    "regions",
)
"""The options that decide which events a dataset holds."""

# Where a count runs and where it is written do not change its result.
# A --model is stored among the models.
_NOT_STORED = ("jobs", "scheduler", "out", "model")
_HINTS = {
    "inputs": " From Python, events in memory or one hist.Hist will do too.",
    "visible": ' Write it as "l l", or "b l, b l" for two parents.',
    "invisible": " It takes a PDG id; the mass is --invisible-mass.",
    "cut": ' Write it as "mu.pt > 25".',
}


@dataclass(frozen=True)
class Option:
    """How one option is read and explained. A switch has no `metavar`."""

    parse: Parser
    metavar: str | None
    help: str
    repeatable: bool


def _one(parser: Parser, metavar: str | None, help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"option": Option(parser, metavar, help, False)})


def _many(parser: Parser, metavar: str, help: str, empty: type = tuple) -> Any:
    return field(default_factory=empty, metadata={"option": Option(parser, metavar, help, True)})


def _tables(name: str, kind: type, help: str) -> Any:
    return _many(analysis_file.tables(name, kind), "TABLES", help, dict)


@dataclass(frozen=True)
class Settings:
    """Every option in its one typed form. A mass or width of None is free.

    Each is also a keyword in the signature of `count`, and of the step that it belongs to.
    """

    inputs: tuple[str, ...] = _many(
        parse.several(parse.path), "INPUT", "Event files, globs, URLs or FILE.root:TREE."
    )
    visible: str = _one(
        parse.text,
        "SPEC",
        "The visible objects of one parent (e, mu, l, tau, b, j, a), with a comma between two "
        'parents: "l", "l l", "b l, b l". Required.',
        "",
    )
    observable: tuple[Literal["mt", "mt2", "mv"], ...] = _many(
        parse.listed(parse.choice("mt", "mt2", "mv")),
        "mt|mt2|mv",
        "What to fit. Default: mt for one parent, mt2 for two.",
    )
    n: tuple[int, ...] = _one(
        parse.counts, "N,N,...", f"Counts to compare, from 1 to {MAX_COUNT}.", (1, 2, 3, 4)
    )
    mass: Given | None = _one(
        parse.given_above_zero,
        "GEV",
        "The parent's mass: free (the default), fixed (80.4) or constrained (80.4+-2).",
    )
    width: Given | None = _one(parse.given, "GEV", "The parent's width, in the same forms.")
    invisible_mass: Given | None = _one(
        parse.given, "GEV", "The mass of each invisible particle, in the same forms. Neutrinos: 0."
    )
    second_mass: Given | Literal["free"] | None = _one(
        parse.given_or_free,
        "GEV",
        "The lighter parent's mass, in the same forms. Default: free, or equal to a given --mass.",
    )
    assume: tuple[str, ...] = _many(
        parse.listed(parse.choice(*ASSUMPTIONS)),
        "|".join(ASSUMPTIONS),
        "An assumption that sharpens the count. By default there is none.",
    )
    invisible: tuple[int, ...] = _many(
        parse.listed(parse.pdg_id), "PDG", "A PDG id to treat as invisible in generator files."
    )
    pairing: Literal["truth", "min"] | None = _one(
        parse.choice("truth", "min"),
        "truth|min",
        "Share objects between two parents by generator history, or by the smallest mT2. "
        "Default: truth where the file has a history.",
    )
    cut: tuple[str, ...] = _many(
        parse.several(parse.text), "EXPR", 'A cut on data and templates alike: "mu.pt > 25".'
    )
    detector: str | None = _one(
        parse.path,
        "none|cms|atlas|FILE",
        "The response folded into the templates. Default: from the input's format.",
    )
    background: tuple[Any, ...] = _many(
        parse.several(parse.events),
        "FILE|smooth|none",
        "Simulated background events, or a smooth fitted shape. Default: from the input's format.",
    )
    background_uncertainty: float = _one(
        parse.number(0, 10), "FRACTION", "The relative uncertainty of each background yield.", 0.3
    )
    background_yield: tuple[float, ...] = _many(
        parse.several(parse.number(0)),
        "SUM",
        "The expected sum of weights of each background file after the cuts. Default: fitted.",
    )
    background_workspace: str | None = _one(
        parse.path,
        "FILE",
        "A pyhf workspace or a Combine datacard. The regions of --config name its channels.",
    )
    luminosity: float | None = _one(
        analysis_file.positive,
        "PER_PB",
        "In 1/pb, for the cross sections in --config and the signal's visible one.",
    )
    regions: dict[str, RegionTable] = _tables("regions", RegionTable, "Fitted together.")
    samples: dict[str, SampleTable] = _tables("samples", SampleTable, "Simulated backgrounds.")
    systematics: dict[str, SystematicTable] = _tables(
        "systematics", SystematicTable, "Variations of the samples."
    )
    models: dict[str, ModelTable] = _tables("models", ModelTable, "Simulated signals to compare.")
    model: dict[str, Any] = _many(
        parse.pairs(parse.text, parse.several(parse.events), "smuons=signal.root"),
        "NAME=FILE",
        "Your own simulated signal, to be tested beside the other models.",
        dict,
    )
    template: dict[int, Any] = _many(
        parse.pairs(parse.whole(1, MAX_COUNT), parse.events, "2=signal.root"),
        "N=FILE",
        "Your own simulated signal for count N, in place of phase space.",
        dict,
    )
    column: dict[str, str] = _many(
        parse.pairs(parse.text, parse.text, "mu.pt=Muon_Pt"),
        "NAME=BRANCH",
        "Name a column of the file, or an expression of columns: mu.pt=Muon_Pt, weight=w*sf.",
        dict,
    )
    unit: Literal["GeV", "MeV", "TeV"] | None = _one(
        parse.choice("GeV", "MeV", "TeV"), "GeV|MeV|TeV", "The unit of momenta in a flat file."
    )
    partial: bool = _one(parse.switch, None, "Keep the whole events of a truncated file.", False)
    skip_unreadable: bool = _one(
        parse.switch, None, "Skip an unreadable file among many, with a warning.", False
    )
    compare_parents: bool = _one(
        parse.switch, None, "Also fit the other reading: one parent, or two.", False
    )
    categories: Literal["auto", "none"] = _one(
        parse.choice("auto", "none"),
        "auto|none",
        "Fit whole events in categories where that helps, or always one spectrum.",
        "auto",
    )
    mixture: bool = _one(
        parse.switch, None, "Also fit the share of decays that hold one more invisible.", False
    )
    shape_accuracy: float = _one(
        parse.number(0, 1), "FRACTION", "How closely templates are trusted to follow data.", 0.02
    )
    toys: int = _one(
        parse.whole(0, 1_000_000),
        "K",
        "Pseudo-experiments for each count; 0 uses the asymptotic bound.",
        0,
    )
    precision: float = _one(
        parse.number(0.05, 100),
        "ERROR",
        "The error of Δ(−2 ln L) to reach near the threshold. A smaller one takes longer.",
        0.8,
    )
    seed: int = _one(
        parse.whole(0), "S", "Draws the templates and toys. The same seed gives the same result.", 1
    )
    max_events: int | None = _one(parse.whole(1), "K", "Read at most this many events.")
    skip_events: int = _one(parse.whole(0), "K", "Skip this many events first.", 0)
    label: str | None = _one(parse.text, "TEXT", "The experiment, √s and luminosity, on figures.")
    jobs: int | None = _one(parse.whole(1, 4096), "J", "Local workers. Default: all cores.")
    scheduler: str | None = _one(parse.text, "ADDRESS", "Run on this Dask scheduler.")
    out: str | None = _one(parse.path, "DIR", "Where the results go. Default: invcount-out.")

    @classmethod
    def gather(
        cls,
        options: Mapping[str, Any],
        config: str | os.PathLike[str] | None = None,
        base: "Settings | None" = None,
    ) -> "Settings":
        """Options win over a TOML file, and that over `base`. An option of None is not given."""
        options = {name: value for name, value in options.items() if value is not None}
        values = {name: _parsed(name, value, flag(name)) for name, value in options.items()}
        if config is not None:
            for name, value in read_toml(config).items():
                try:
                    if name not in values:
                        values[name] = _parsed(name, value, name)
                except InputError as error:
                    keys = error.keys if isinstance(error, TableError) else [name]
                    raise InputError(f"{place_of(keys, config)}: {error}") from None
        settings = replace(base or cls(), **values)
        flags = _parsed("models", {k: {"inputs": v} for k, v in settings.model.items()}, "--model")
        settings = replace(settings, models=settings.models | flags, model={})
        check_flags(settings)
        try:
            check_analysis(settings)
        except TableError as error:
            if config is None or not error.keys or error.keys[0] in options:
                raise
            raise InputError(f"{place_of(error.keys, config)}: {error}") from None
        return settings

    @property
    def is_analysis(self) -> bool:
        """Whether it has what only an analysis file gives."""
        return bool(self.regions or self.samples or self.background_workspace)

    @property
    def has_backgrounds(self) -> bool:
        """Whether the user has said what the backgrounds are, if only that there are none."""
        return bool(self.background or self.samples or self.background_workspace)

    @property
    def needs_inputs(self) -> bool:
        """False if each region has its own, or a workspace has observations."""
        has_own = self.regions and all(each.inputs for each in self.regions.values())
        return not (has_own or self.background_workspace)

    def in_region(self, name: str) -> "Settings":
        """With that region's cuts, objects and detector. "" is an analysis with no regions."""
        if not name:
            return self
        region = self.regions[name]
        return replace(
            self,
            cut=(*self.cut, *region.cut),
            visible=region.visible or self.visible,
            detector=as_word(region.detector, WORDS["detector"]) or self.detector,
            observable=() if region.visible and not region.has_signal else self.observable,
        )

    def regions_of(self, sample: str) -> list[str]:
        """The names of those that a sample is in."""
        return self.samples[sample].among(self.regions)

    def luminosity_of(self, region: str) -> float | None:
        return (self.regions[region].luminosity if region else None) or self.luminosity

    @property
    def given(self) -> dict[str, Given | None]:
        """The masses and the width."""
        return {name: getattr(self, name) for name in ("mass", "width", "invisible_mass")}

    @property
    def given_second_mass(self) -> Given | None:
        return None if self.second_mass == "free" else self.second_mass

    @property
    def is_massless(self) -> bool:
        """Whether the invisibles are known to have no mass."""
        return self.invisible_mass == Given(0.0)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Those of `assume`, and equal parents if only one mass is given."""
        implied = [EQUAL_PARENTS] if self.mass and not self.second_mass else []
        return tuple(name for name in ASSUMPTIONS if name in (*self.assume, *implied))

    @property
    def background_files(self) -> list[Any]:
        """The simulated backgrounds: paths, events or histograms."""
        words = WORDS["background"]
        return [s for s in self.background if not (isinstance(s, str) and s in words)]

    def stored(self) -> dict[str, Any]:
        """What decides the result, as JSON and TOML can hold it, with absolute paths."""
        stored = {name: getattr(self, name) for name in OPTIONS if name not in _NOT_STORED}
        stored |= {
            "visible": self.visible or None,
            "inputs": [located(source) for source in self.inputs] or None,
            "detector": self.detector and located(self.detector, WORDS["detector"]),
            "background": [located(source, WORDS["background"]) for source in self.background],
            "template": {str(n): located(source) for n, source in self.template.items()},
            "background_workspace": self.background_workspace
            and located(self.background_workspace),
            **{
                name: analysis_file.stored(stored[name], located_in_table) or None
                for name in NAMED_TABLES
            },
            **{name: _written(stored[name]) for name in ("mass", "width", "invisible_mass")},
            "second_mass": self.second_mass and _written(self.given_second_mass),
        }
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in stored.items()
            if value is not None
        }


OPTIONS: dict[str, Option] = {item.name: item.metadata["option"] for item in fields(Settings)}


def flag(name: str) -> str:
    """The command line's spelling of an option."""
    return "INPUT" if name == "inputs" else "--" + name.replace("_", "-")


def parsed(parser: Parser, value: Any, label: str, hint: str = "") -> Any:
    """The value in its typed form, or an error that names the option by `label`."""
    try:
        return parser(value)
    except TableError:
        raise
    except ValueError as error:
        if isinstance(value, list | tuple) and len(value) == 1:
            (value,) = value
        raise InputError(f"{label} cannot be {reprlib.repr(value)}: {error}.{hint}") from None


def _parsed(name: str, value: Any, label: str) -> Any:
    if name not in OPTIONS:
        raise InputError(unknown_name(name, OPTIONS))
    value = parsed(OPTIONS[name].parse, value, label, _HINTS.get(name, ""))
    if name == "detector":
        return as_word(value, WORDS[name])
    if name == "background":
        return tuple(as_word(source, WORDS[name]) for source in value)
    return value


def _written(given: Given | None) -> str | float:
    if given is None:
        return "free"
    return given.value if given.error is None else f"{given.value!r}+-{given.error!r}"
