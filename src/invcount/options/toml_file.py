"""TOML files as people save them, and errors that point into them."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from invcount.errors import InputError
from invcount.support.encoding import encoding_of
from invcount.support.paths import expanded

if TYPE_CHECKING:
    from pydantic import BaseModel

Model = TypeVar("Model", bound="BaseModel")

MAX_BYTES = 16 * 2**20
NAMED_TABLES = ("regions", "samples", "systematics", "models")
_BEFORE_TEXT = re.compile(r"""^[^"']*""")
_HINTS = {
    "[“”„‘’]": 'Use straight quotes ("), not curly ones.',
    r'".*\\': "Put a path with backslashes in single quotes.",
    r"=\s*[-+]?\d+,\d": "Write a decimal with a point, and a list in square brackets.",
    "": 'Write name = value, with text in quotes: visible = "l l".',
}


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """The contents of a TOML file, with every hyphen in a key turned into an underscore.

    The keys in `NAMED_TABLES` are the user's own names, and stay as they are.
    """
    lines = _lines(path)
    try:
        return _with_underscores(tomllib.loads("\n".join(lines) + "\n"), path)
    except RecursionError:
        raise InputError(
            f"{path} nests lists or tables too deeply. Is it the right file?"
        ) from None
    except InputError:
        raise
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if not place:
            raise InputError(f"{path} is not valid TOML: {error}. Check how it ends.") from None
        line = lines[int(place[1]) - 1].strip()
        hint = next(hint for pattern, hint in _HINTS.items() if re.search(pattern, line[:200]))
        raise InputError(
            f"{path}, line {place[1]}: not valid TOML ({str(error)[: place.start()]}):\n"
            f"{line[:80]!r}\n{hint}"
        ) from None


def validate(model_class: type[Model], data: Mapping[str, Any], source: str) -> Model:
    """`data` as a pydantic model. `source` is the path or name that errors start with."""
    from pydantic import ValidationError

    try:
        return model_class.model_validate(data)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, and the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    keys = [key for key in fault["loc"] if isinstance(key, str)]
    name = ".".join(keys)
    if fault["type"] == "extra_forbidden":
        message = unknown_name(keys[-1], _keys_at(model_class, keys[:-1]))
    elif fault["type"] == "missing":
        message = f"{name} is missing. Add it."
    elif keys:
        message = f"{name} = {fault['input']!r:.80}: {fault['msg'].removeprefix('Value error, ')}."
    else:
        message = f"{fault['msg'].removeprefix('Value error, ')}."
    raise InputError(f"{place_of(keys, source)}: {message}")


def unknown_name(name: str, known: Iterable[str]) -> str:
    """The complaint about a misspelt setting, with the nearest right name."""
    known = list(known)
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    remedy = f"Did you mean {nearest[0]}?" if nearest else f"Known settings: {', '.join(known)}."
    return f"unknown setting {name!r:.80}. {remedy}"


def place_of(keys: Sequence[str], source: str | PathLike[str]) -> str:
    """`source`, and the line that sets this nested key if it is a file that has one."""
    try:
        lines = _lines(source) if Path(source).is_file() else []
    except (InputError, OSError):
        lines = []
    found = 0
    for key in keys:
        name = re.escape(key.replace("-", "_"))
        pattern = re.compile(rf"""(^|[\s\[.{{,])["']?{name}["']?\s*[=.\]]""")
        for number in range(max(found, 1), len(lines) + 1):
            if pattern.search(lines[number - 1].partition("#")[0].replace("-", "_")):
                found = number
                break
    return f"{source}, line {found}" if found else str(source)


def _lines(path: str | PathLike[str]) -> list[str]:
    try:
        with expanded(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB, too large to be a settings file.")
    if not (encoding := encoding_of(raw)):
        raise InputError(f"{path} is not a text file. Give a TOML file.")
    text = raw.decode(encoding, "replace")
    if encoding == "cp1252":
        # One comment pasted from a legacy file must not garble the UTF-8 of the other lines.
        text = "".join(
            line.decode(encoding_of(line) or encoding, "replace") for line in raw.splitlines(True)
        )
    # DOS tools end a file with Ctrl-Z, and text pasted from a page has no-break spaces.
    lines = re.split(r"\r*\n|\r", text.rstrip("\x1a"))
    return [
        _BEFORE_TEXT.sub(lambda part: re.sub("[\ufeff\xa0]", " ", part[0]), line) for line in lines
    ]


def _with_underscores(value: Any, path: str | PathLike[str]) -> Any:
    if isinstance(value, list):
        return [_with_underscores(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        name = key.replace("-", "_")
        if name in table:
            raise InputError(f"{place_of([name], path)}: {name} is set twice. Keep one.")
        table[name] = item if name in NAMED_TABLES else _with_underscores(item, path)
    return table


def _keys_at(model_class: type["BaseModel"], keys: Sequence[str]) -> list[str]:
    """The keys that the model allows in the table that `keys` lead to."""
    schema = model_class.model_json_schema()

    def table(node: Any) -> Any:
        while "properties" not in node and "additionalProperties" not in node:
            if "$ref" in node:
                node = schema["$defs"][node["$ref"].rpartition("/")[2]]
            elif inner := node.get("items") or node.get("anyOf", [None])[0]:
                node = inner
            else:
                break
        return node

    node = table(schema)
    for key in keys:
        node = table(node.get("properties", {}).get(key) or node.get("additionalProperties") or {})
    return list(node.get("properties", ()))
