"""Faults of the options and the analysis file that show without opening any input."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any, Protocol

from invcount.errors import InputError
from invcount.options.analysis_file import (
    Files,
    ModelTable,
    RegionTable,
    SampleTable,
    SideTable,
    SystematicTable,
    TableError,
)
from invcount.options.assumptions import EQUAL_PARENTS

SIGNAL = "signal"
"""Among a systematic's samples, the templates of every count."""
OUR_SAMPLES = (SIGNAL, "smooth", "wrong_jets")
_MOST_LISTED = 40


class Options(Protocol):
    """What is checked of `Settings`."""

    @property
    def regions(self) -> Mapping[str, RegionTable]: ...
    @property
    def samples(self) -> Mapping[str, SampleTable]: ...
    @property
    def systematics(self) -> Mapping[str, SystematicTable]: ...
    @property
    def models(self) -> Mapping[str, ModelTable]: ...
    def __getattribute__(self, name: str, /) -> Any: ...


def check_flags(settings: Options) -> None:
    """Refuse options that are missing, or that cannot go together."""
    if not (settings.visible or settings.regions):
        raise InputError(
            '--visible is missing. Name the visible objects of one parent: "l" for W → ℓν, '
            '"b l, b l" for top pairs.\n`invcount inspect FILE` suggests a command.'
        )
    files = len(settings.background_files)
    if (
        "none" in [s for s in settings.background if isinstance(s, str)]
        and len(settings.background) > 1
    ):
        raise InputError("--background none cannot go with another --background. Drop one.")
    if settings.background_yield and len(settings.background_yield) != files:
        raise InputError(
            f"--background-yield has {len(settings.background_yield)} value(s) for {files} "
            "background file(s). Give one for each file, in the same order."
        )
    if settings.second_mass and EQUAL_PARENTS in settings.assume:
        raise InputError("--second-mass cannot go with --assume equal-parents. Drop one.")
    if settings.second_mass and settings.visible and "," not in settings.visible:
        raise InputError("--second-mass needs two parents. Put a comma between them in --visible.")
    mass, second = settings.mass, settings.given_second_mass
    if mass and second and second.value > mass.value:
        raise InputError("--second-mass is the lighter parent's. Swap it with --mass.")
    if unused := sorted(set(settings.template) - set(settings.n)):
        raise InputError(f"--template is given for n = {unused[0]}. Add that count to --n.")


def check_analysis(settings: Options) -> None:
    """Refuse regions, samples, models and systematics that are misspelt, empty or in conflict."""
    _check_together(settings)
    _check_regions(settings)
    _check_samples(settings)
    for name, model in settings.models.items():
        _check_model(settings, model, ["models", name])
    for name, systematic in settings.systematics.items():
        _check_systematic(settings, systematic, ["systematics", name])
    if settings.luminosity and not (
        settings.samples or settings.models or settings.background_workspace
    ):
        raise TableError("it needs samples or a workspace. Drop it.", ["luminosity"])


def varied_by(systematic: SystematicTable, settings: Options) -> tuple[str, ...]:
    """The names of the samples and models that it acts on, and perhaps `SIGNAL`."""
    has_files = any(side.inputs for side in systematic.sides.values())
    models = () if has_files and settings.samples else settings.models
    return systematic.samples or (*settings.samples, *models)


def doubts(settings: Options) -> list[str]:
    """Warnings of values that are allowed, but were probably not meant."""
    sizes = {
        **{f"samples.{k}.normalisation": v.normalisation for k, v in settings.samples.items()},
        **{f"models.{k}.normalisation": v.normalisation for k, v in settings.models.items()},
        **{
            f"systematics.{k}.normalisation": v.normalisation
            for k, v in settings.systematics.items()
        },
        "--background-uncertainty": settings.background_yield and settings.background_uncertainty,
    }
    return [
        f"{key} = {size:g} is an uncertainty of {size:,.0%}. If per cent was meant, write "
        f"{size / 100:g}" + (f"; for a factor, write {size - 1:g}." if size < 2 else ".")
        for key, size in sizes.items()
        if isinstance(size, int | float) and size > 1
    ]


def _check_together(settings: Options) -> None:
    idle = not all(varied_by(each, settings) for each in settings.systematics.values())
    if settings.background_workspace and (settings.samples or idle):
        raise TableError(
            "--background-workspace holds all the backgrounds. Drop it, or the samples and "
            "systematics."
        )
    if settings.is_analysis and settings.background_files:
        raise TableError(
            "--background FILE cannot go with regions, samples or a workspace. Give that file as "
            'a sample: [samples.NAME] with inputs = ["FILE"].'
        )
    if settings.regions and settings.compare_parents:
        raise TableError("--compare-parents takes one region. Drop it, or the regions.")
    if settings.background_workspace and not settings.regions:
        raise TableError(
            "--background-workspace needs a region that names its channel and gives that channel's "
            'edges in GeV: [regions.NAME] with channel = "..." and edges = [...], in --config.'
        )


def _check_regions(settings: Options) -> None:
    regions, workspace = settings.regions, settings.background_workspace
    if regions and not any(each.has_signal for each in regions.values()):
        raise TableError(
            "each is a control region or a validation region. Add one that holds the signal.",
            ["regions"],
        )
    channels: dict[str, str] = {}
    for name, region in regions.items():
        keys = ["regions", name]
        if not (region.visible or settings.visible):
            raise TableError("visible is missing. Set it here, or above the tables.", keys)
        if region.control and region.validation:
            raise TableError(
                "a control region is fitted, and one for validation is not. Keep one.", keys
            )
        if not (region.has_signal or settings.samples or workspace):
            raise TableError(f"a {_role(region)} needs backgrounds. Add [samples.NAME].", keys)
        if region.channel and not workspace:
            raise TableError("it names a channel of --background-workspace. Give that.", keys)
        if workspace and not (region.channel and (region.edges or region.validation)):
            raise TableError("it needs the workspace's channel, and its edges in GeV.", keys)
        if workspace and region.validation and region.inputs:
            raise TableError("its data are the workspace's observations. Drop the inputs.", keys)
        if region.edges and region.has_signal and not workspace:
            raise TableError("a signal region's bins follow the signal. Drop the edges.", keys)
        if len(set(region.channels)) < len(region.channels):
            raise TableError("it names a channel twice. Keep one.", [*keys, "channel"])
        for channel in filter(None, (*region.channels, region.channel)):
            if (other := channels.setdefault(channel, name)) != name:
                raise TableError(f"{other!r} has the same channel. Give each its own.", keys)


def _role(region: RegionTable) -> str:
    return "control region" if region.control else "validation region"


def _check_samples(settings: Options) -> None:
    for name, sample in settings.samples.items():
        keys = ["samples", name]
        if name in OUR_SAMPLES:
            raise TableError("the fit has a sample of that name. Choose another.", keys)
        _check_sample(settings, sample, keys)
    reached = {region for sample in settings.samples for region in settings.regions_of(sample)}
    if reached and all(name and not settings.regions[name].has_signal for name in reached):
        raise TableError("none is in a signal region. Check their regions.", ["samples"])
    for name, region in settings.regions.items():
        if not region.has_signal and settings.samples and name not in reached:
            raise TableError(f"no sample is in this {_role(region)}. Add one.", ["regions", name])


def _check_sample(settings: Options, sample: SampleTable, keys: list[str]) -> None:
    if not sample.inputs:
        raise TableError('it has no files. Add inputs = ["FILE"].', keys)
    _check_names(sample.regions, settings.regions, "region", [*keys, "regions"])
    _check_by_region(sample.inputs, settings, [*keys, "inputs"])
    if not (regions := sample.among(settings.regions)):
        raise TableError("its regions and those of its inputs have none in common.", keys)
    if sample.sum_of_weights and not sample.cross_section:
        raise TableError("sum-of-weights needs a cross-section. Add it, in pb.", keys)
    if sample.cross_section and not all(map(settings.luminosity_of, regions)):
        raise TableError("a cross section needs the luminosity. Add it, in 1/pb.", keys)


def _check_model(settings: Options, model: ModelTable, keys: list[str]) -> None:
    name = keys[-1]
    if name in (*OUR_SAMPLES, *settings.samples):
        raise TableError("a sample of the fit has that name. Choose another.", keys)
    if name.isdecimal():
        raise TableError("a number names a count. Give the model a word, or use --template.", keys)
    if model.inputs and model.points:
        raise TableError("it has both inputs and points. Make the inputs one of the points.", keys)
    for sample in model.samples:
        _check_sample(settings, sample, keys)
    if len({each.cross_section is None for each in model.samples}) > 1:
        raise TableError("only some of its points have a cross-section. Give each one.", keys)


def _check_systematic(settings: Options, systematic: SystematicTable, keys: list[str]) -> None:
    if not (samples := varied_by(systematic, settings)):
        raise TableError(
            'a systematic acts on samples. Add [samples.NAME], or samples = ["signal"].', keys
        )
    if keys[-1] in settings.samples:
        raise TableError("a sample has the same name. Choose another.", keys)
    known = [*settings.samples, *settings.models, SIGNAL]
    _check_names(systematic.samples, known, "sample", [*keys, "samples"])
    _check_names(systematic.regions, settings.regions, "region", [*keys, "regions"])
    if not (systematic.sides or systematic.normalisation):
        raise TableError(
            'it varies nothing. Add normalisation = 0.1, up = { weight = "..." } or inputs.', keys
        )
    if systematic.sides and systematic.normalisation:
        raise TableError("up and down already change the size. Keep them or normalisation.", keys)
    tables = (settings.samples.get(name, SampleTable()) for name in samples)
    reached = {region for each in tables for region in each.among(settings.regions)}
    if systematic.regions and not reached & set(systematic.regions):
        raise TableError("none of its samples is in its regions. Check both.", keys)
    for name, side in systematic.sides.items():
        _check_side(settings, side, samples, [*keys, name])
    with_files = sum(bool(side.inputs) for side in systematic.sides.values())
    if with_files == 1 and SIGNAL in samples:
        raise TableError(
            "the signal has no nominal files to set these beside. Give inputs for up and for down.",
            keys,
        )
    for name in samples:
        if with_files and name in settings.models and settings.models[name].points:
            raise TableError(
                f"one set of files cannot stand for all the points of {name!r}. Vary a weight or "
                "a column.",
                keys,
            )


def _check_side(
    settings: Options, side: SideTable, samples: Collection[str], keys: list[str]
) -> None:
    if not (side.inputs or side.weight or side.column):
        raise TableError("it varies nothing. Add inputs, a weight or a column.", keys)
    if side.sum_of_weights and not side.inputs:
        raise TableError("sum-of-weights is that of other files. Add inputs, or drop it.", keys)
    keys = [*keys, "inputs"]
    if len(samples) == 1 and not (isinstance(side.inputs, dict) and set(side.inputs) == {*samples}):
        _check_by_region(side.inputs, settings, keys)
    elif isinstance(side.inputs, dict):
        _check_names(side.inputs, samples, "varied sample", keys)
        for sample in samples:
            if sample not in side.inputs:
                raise TableError(f"it has no files for the sample {sample!r}. Add them.", keys)
            _check_by_region(side.inputs[sample], settings, [*keys, sample])
    elif side.inputs:
        raise TableError(
            "one set of files cannot stand for several samples. Name one in samples = [...], or "
            'give each its own: inputs = { NAME = ["FILE"] }.',
            keys,
        )


def _check_by_region(files: Files, settings: Options, keys: list[str]) -> None:
    if isinstance(files, dict):
        _check_names(files, settings.regions, "region", keys)
        for name in (name for name, each in files.items() if isinstance(each, dict)):
            raise TableError("expected files, and not a table.", [*keys, name])


def _check_names(names: Iterable[str], known: Collection[str], kind: str, keys: list[str]) -> None:
    for name in (name for name in names if name not in known):
        raise TableError(f"there is no {kind} {name!r:.80}. {choices(name, known)}", keys)


def choices(name: str, known: Collection[str]) -> str:
    """The remedy for a misspelt name."""
    if nearest := difflib.get_close_matches(name, known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    listed = [*map(repr, islice(known, _MOST_LISTED)), *["..."] * (len(known) > _MOST_LISTED)]
    return f"Choose from {', '.join(listed)}." if known else "There are none."
