"""A file of either kind as one checked, background-only pyhf specification."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pyhf

from invcount.errors import InputError
from invcount.model.modifiers import Json
from invcount.model.published.combine import groups, translated
from invcount.model.published.datacard import Datacard, is_datacard
from invcount.options.conflicts import OUR_SAMPLES
from invcount.support.encoding import encoding_of
from invcount.support.paths import expanded
from invcount.support.words import series

MAX_BYTES = 100 * 2**20
MAX_BINS = MAX_PARAMETERS = 2000
"""The minimiser's matrices have a row and a column for each parameter."""

_ONE_PARAMETER = {"histosys": "normsys"}
"""Modifiers of one name may differ in type only so."""
_PER_BIN = ("inits", "bounds", "auxdata", "sigmas", "factors")


@dataclass(frozen=True, eq=False)
class Published:
    """What a file holds. `groups` are those of a datacard's nuisance parameters, by name."""

    spec: Json
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    groups: dict[str, str] = field(default_factory=dict)


def read_published(path: str) -> Published:
    """A pyhf workspace or a Combine datacard, whatever the file is called."""
    try:
        with expanded(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise too_large(path, f"is over {MAX_BYTES >> 20} MB")
    text = raw.decode(encoding_of(raw) or "utf-8", "replace").rstrip("\x1a")
    if text.lstrip()[:1] in ("{", "["):
        return _from_json(text, path)
    if not is_datacard(text):
        raise InputError(
            f"{path} is neither a pyhf workspace in JSON nor a Combine datacard. In place of the "
            "output of text2workspace.py, give its card. Convert XML with `pyhf xml2json`."
        )
    card = Datacard.parse(text, path)
    if len(card.observations) > MAX_BINS:
        raise too_large(path, f"has over {MAX_BINS:,} bins")
    notes = [f"{path}, line {line.number}, was taken for a title." for line in card.title]
    if signals := dict.fromkeys(each.process for each in card.columns if each.is_signal):
        notes.insert(0, f"The signal of {path} was left out: {series(signals)}.")
    return Published(_checked(translated(card), path), tuple(notes), groups=groups(card))


def too_large(path: str, problem: str) -> InputError:
    return InputError(
        f"{path} {problem}, which is more than a count can fit. Keep the channels that matter to "
        "it, with `pyhf prune --channel` or `combineCards.py --xc`."
    )


@lru_cache(maxsize=1)  # Each step of a count asks again, and pyhf's check of the schema is slow.
def _from_json(text: str, path: str) -> Published:
    try:
        spec = json.loads(text, parse_constant=_refused)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Give a pyhf workspace.") from None
    try:
        _check_size(spec, path)
        pyhf.schema.validate(spec, "workspace.json")
    except InputError:
        raise
    except Exception as error:  # pyhf's errors have no common base, and some are Python's own.
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} is not a workspace that pyhf can use: {reason}. Check it with `pyhf inspect`."
        ) from None
    warnings = _remove_signal(spec, path)
    for channel in spec["channels"]:
        for sample in channel["samples"]:
            # pyhf keeps the last of two modifiers with one name and type.
            last = {(each["name"], each["type"]): each for each in sample["modifiers"]}
            sample["modifiers"] = list(last.values())
    return Published(_split_staterrors(_checked(spec, path), path), warnings=warnings)


def _refused(word: str) -> float:
    raise ValueError(f"it holds {word}")


def _check_size(spec: Json, path: str) -> None:
    observations = spec.get("observations", ()) if isinstance(spec, dict) else ()
    if sum(len(each.get("data", ())) for each in observations) > MAX_BINS:
        raise too_large(path, f"has over {MAX_BINS:,} bins")


def _remove_signal(spec: Json, path: str) -> tuple[str, ...]:
    """Fitted as a background, a sample under the parameter of interest would hide the signal."""
    poi, removed = spec["measurements"][0]["config"]["poi"], dict[str, None]()
    remedy = 'If it is a background, set "poi" to "" in the first measurement.'
    for channel in spec["channels"]:
        samples, channel["samples"] = channel["samples"], []
        for sample in samples:
            if any((m["name"], m["type"]) == (poi, "normfactor") for m in sample["modifiers"]):
                removed[sample["name"]] = None
            else:
                channel["samples"].append(sample)
        if not channel["samples"]:
            raise InputError(
                f"{path}: all of the channel {channel['name']!r} is under the parameter of "
                f"interest {poi!r}, and so is signal. {remedy}"
            )
    if not removed:
        return ()
    return (
        f"What the parameter of interest {poi!r} multiplies in {path} was taken for signal and "
        f"left out: {series(removed)}. {remedy}",
    )


def _checked(spec: Json, path: str) -> Json:
    """What building pyhf's model would refuse, which takes a time that grows as the square."""
    _check_size(spec, path)
    observed = {each["name"]: each["data"] for each in spec["observations"]}
    _check_unique(spec["channels"], f"{path} has two channels")
    _check_unique(spec["observations"], f"{path} has two observations")
    _check_unique(spec["measurements"][0]["config"]["parameters"], f"{path} has two parameters")
    uses: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for channel in spec["channels"]:
        place, counts = f"{path}: the channel {channel['name']!r}", observed.get(channel["name"])
        if not counts or min(counts) < 0:
            raise InputError(f"{place} needs an observation of 0 or more in each bin. Add them.")
        _check_unique(channel["samples"], f"{place} has two samples")
        for sample in channel["samples"]:
            _check_sample(sample, len(counts), place)
            for each in sample["modifiers"]:
                kind = _ONE_PARAMETER.get(each["type"], each["type"])
                uses[each["name"]].append((kind, len(counts) if kind == "shapefactor" else 0))
        if np.sum([each["data"] for each in channel["samples"]], axis=0).min() < 0:
            raise InputError(f"{place} expects fewer than 0 events in a bin. Merge that bin.")
    for name, own in uses.items():
        if len(set(own)) > 1 or (own[1:] and own[0][0] == "shapesys"):
            raise InputError(
                f"{path}: {name!r} names modifiers that cannot share a parameter. Rename one."
            )
    return spec


def _check_unique(items: list[Json], start: str) -> None:
    for name, count in Counter(each["name"] for each in items).items():
        if count > 1:
            raise InputError(f"{start} called {name!r}. Rename one.")


def _check_sample(sample: Json, bins: int, place: str) -> None:
    name, columns = sample["name"], [sample["data"]]
    if name.lower() in OUR_SAMPLES:
        raise InputError(
            f"{place} has a sample called {name!r}, and must hold backgrounds alone. Remove it, "
            "as with `pyhf prune --sample`, or rename it."
        )
    for each in sample["modifiers"]:
        if each["type"] == "normsys" and min(each["data"].values()) <= 0:
            raise InputError(f"{place}: the normsys {each['name']!r} must be above 0. Correct it.")
        if each["type"] == "histosys":
            columns += each["data"].values()
        elif isinstance(each["data"], list):
            columns.append(each["data"])
    if any(len(each) != bins for each in columns) or not np.isfinite(columns).all():
        raise InputError(
            f"{place} has {bins} observed bins, and {name!r} or one of its modifiers does not "
            "have a finite number for each. Correct it."
        )


def _split_staterrors(spec: Json, path: str) -> Json:
    """One that spans channels has a parameter for each of their bins, so each gets its own name."""
    spans: dict[str, dict[str, list[Json]]] = defaultdict(lambda: defaultdict(list))
    for channel in sorted(spec["channels"], key=lambda each: each["name"]):  # pyhf's order
        for each in (each for sample in channel["samples"] for each in sample["modifiers"]):
            spans[each["name"]][channel["name"]] += [each] * (each["type"] == "staterror")
    config = spec["measurements"][0]["config"]
    settings = {each["name"]: each for each in config["parameters"]}
    for name, channels in spans.items():
        if len(channels) == 1 or not all(channels.values()):
            continue
        whole, start = settings.pop(name, None), 0
        for channel, modifiers in channels.items():
            own, end = f"{name}_{channel}", start + len(modifiers[0]["data"])
            if own in spans:
                raise InputError(f"{path}: {name!r} is too like {own!r}. Rename one.")
            for each in modifiers:
                each["name"] = own
            if whole:
                sliced = {key: whole[key][start:end] for key in _PER_BIN if key in whole}
                settings[own] = whole | sliced | {"name": own}
            start = end
    config["parameters"] = list(settings.values())
    return spec
