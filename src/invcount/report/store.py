"""A result's folder: writing every output file, and reading the result back."""

import json
import logging
import os
import re
from pathlib import Path
from typing import Any

import pydantic
import tomli_w

from invcount.errors import InputError
from invcount.records import Outcome
from invcount.report.folder import is_inside, replace
from invcount.report.painter import Painter, here
from invcount.support.paths import expanded
from invcount.support.termination import ending_tidily
from invcount.support.yaml_text import as_yaml

FORMAT_VERSION = 1
RESULT = "result.json"

_OUR_NAMES = re.compile(r"(\w+/)?[\w-][\w.-]*\.(json|toml|html|root|png|pdf|yaml|csv|tex)")
_log = logging.getLogger("invcount")


class ResultFile(Outcome):
    """The result of an invcount count. Masses and widths are in GeV."""

    files: list[str] = pydantic.Field(default_factory=list)
    """What was written beside this file, relative to its folder."""


def schema() -> str:
    """The contents of result.schema.json."""
    described = ResultFile.model_json_schema(mode="serialization")
    return _json({"$schema": "https://json-schema.org/draft/2020-12/schema", **described})


def save(result: Outcome, folder: str | os.PathLike[str], paint: Painter = here) -> None:
    """See `Result.save`."""
    from invcount.report import cabinetry_config, hepdata, histograms, page, yields

    folder = expanded(folder)
    figures = paint(result)
    files = {"settings.toml": _encoded(tomli_w.dumps(result.settings))}
    files |= {name: _encoded(_json(each, None)) for name, each in result.pyhf_files.items()}
    files |= {name: _encoded(text) for name, text in yields.files(result).items()}
    if result.pyhf_files and (result.hypotheses or not result.models):
        files["cabinetry.yaml"] = _encoded(as_yaml(cabinetry_config.configuration(result)))
        tables = hepdata.submission(result).items()
        files |= {f"hepdata/{name}": _encoded(text) for name, text in tables}
    try:
        files["histograms.root"] = histograms.as_root_file(result)
    except OSError as error:
        raise InputError(
            f"cannot write a temporary file: {error}. Make room, or set TMPDIR."
        ) from None
    page.prepare()
    files |= figures()
    files["report.html"] = _encoded(page.as_page(result, files))
    if strays := [name for name in files if not _OUR_NAMES.fullmatch(name)]:
        raise InputError(f"{strays[0]!r} cannot be the name of a file in a result's folder.")
    files[RESULT] = _encoded(_json({**result.model_dump(), "files": sorted(files)}))
    with ending_tidily():
        replace(folder, files, earlier=_earlier_files(folder))


def read(path: str | os.PathLike[str]) -> Outcome:
    """See `invcount.load`."""
    path = expanded(path)
    if path.is_dir():
        path /= RESULT
    stored = _result_file(path)
    workspaces = {}
    for name in stored.files:
        if not (_OUR_NAMES.fullmatch(name) and is_inside(path.parent, name)):
            raise InputError(f"{path} points to {name!r}, which is no result file in its folder.")
        if not name.endswith(".json"):
            continue
        if (path.parent / name).is_file():
            workspaces[name] = _read_json(path.parent / name)
        else:
            _log.warning("%s is missing, so the result is opened without it", path.parent / name)
    return Outcome(**{**dict(stored), "pyhf_files": workspaces})


def _result_file(path: Path) -> ResultFile:
    content = _read_json(path)
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} is not an invcount result: it has no format_version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this invcount reads up to "
            f"{FORMAT_VERSION}. Upgrade invcount."
        )
    try:
        return ResultFile.model_validate(content)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path} is damaged at {place}: {fault['msg']}. Count again.") from None


def _earlier_files(folder: Path) -> list[str]:
    """The files that an earlier result in this folder says are its own."""
    try:
        stored = _result_file(folder / RESULT)
    except InputError:
        return []
    return [RESULT, *filter(_OUR_NAMES.fullmatch, stored.files)]


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}. Give the folder that a count wrote."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged, or is not JSON: {error}. Count again. If it holds events, open "
            "it with invcount.read."
        ) from None


def _json(content: Any, indent: int | None = 1) -> str:
    return json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n"


def _encoded(text: str) -> bytes:
    # A file name need not be valid Unicode.
    return text.encode("utf-8", "backslashreplace")
