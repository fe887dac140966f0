"""Option values, from the forms in which flags, TOML and Python give them.

Each parser returns the one typed form, or raises a ValueError that says what it expected.
Pydantic reads and checks numbers, switches and choices; the forms of our own are built on those.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

from invcount.support.words import series

Parser = Callable[[Any], Any]

MAX_COUNT = 6
IN_MEMORY = "<in memory>"
"""Stands in stored settings for events that were passed as an array."""


@dataclass(frozen=True)
class Given:
    """A parameter that is fixed at `value`, or constrained to it by a Gaussian of width `error`."""

    value: float
    error: float | None = None


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("expected some text")
    return value.strip()


def path(value: Any) -> str:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name or "\0" in name:
        raise ValueError("expected a path")
    if name == IN_MEMORY:
        raise ValueError("these events were an array in Python, so give them again")
    return name


def events(value: Any) -> Any:
    """A path, an awkward array of events, or a histogram."""
    return value if _is_events(value) else path(value)


def switch(value: Any) -> bool:
    return _checked(bool, str(value).strip(), "true or false")


def choice(*allowed: str) -> Parser:
    """One of these words, in any case and with any underscores."""
    spelling = {word.lower(): word for word in allowed}

    def parse(value: Any) -> str:
        word = spelling.get(str(value).strip().replace("_", "").lower())
        return _checked(Literal[allowed], word, series(allowed, "or"))

    return parse


def number(low: float | None = None, high: float | None = None) -> Parser:
    """With no bounds, any float: the caller knows its range and checks it."""
    expected, unchecked = f"a number{_span(low, high)}", low is None
    return lambda value: _checked(float, value, expected, ge=low, le=high, allow_inf_nan=unchecked)


def whole(low: int | None = None, high: int | None = None) -> Parser:
    expected = f"a whole number{_span(low, high)}"

    def parse(value: Any) -> int:
        # "1e6" has to pass through a float, which would round a 64-bit seed.
        if not str(value).strip().isdecimal():
            value = _checked(float, value, expected)
        return _checked(int, value, expected, ge=low, le=high, lt=2**63)

    return parse


def pdg_id(value: Any) -> int:
    """An id without its sign: a particle and its antiparticle are invisible together."""
    return whole(1, 2**31 - 1)(abs(whole()(value)))


def given(value: Any) -> Given | None:
    """`free` (None), `80.4` or `80.4+-2`."""
    parts: list[Any]
    if isinstance(value, Given):
        parts = [value.value, value.error or 0.0]
    elif isinstance(value, str):
        if value.strip().lower() == "free":
            return None
        parts = re.split(r"\+/?-|±", value.strip().removesuffix("GeV"))
    else:
        parts = [value]
    expected = "free, a value in GeV (80.4), or one with its error (80.4+-2)"
    numbers = [_checked(float, part, expected, ge=0, allow_inf_nan=False) for part in parts]
    if len(numbers) > 2:
        raise ValueError(f"expected {expected}")
    return Given(numbers[0], sum(numbers[1:]) or None)


def given_above_zero(value: Any) -> Given | None:
    parsed = given(value)
    if parsed and parsed.value == 0:
        raise ValueError("expected free, or a value above 0")
    return parsed


def given_or_free(value: Any) -> Given | Literal["free"]:
    """For an option whose default is not to be free."""
    return given_above_zero(value) or "free"


def several(parse: Parser) -> Parser:
    """One value or a list of them."""
    return lambda value: tuple(parse(item) for item in _items(value))


def words(parse: Parser) -> Parser:
    """Like `several`, for words that commas may also separate."""

    def parse_all(value: Any) -> tuple[Any, ...]:
        found: list[Any] = []
        for item in _items(value):
            found += item.replace(",", " ").split() if isinstance(item, str) else [item]
        return tuple(map(parse, found))

    return parse_all


def listed(parse: Parser) -> Parser:
    """Like `words`, with repeats dropped."""
    return lambda value: tuple(dict.fromkeys(words(parse)(value)))


def counts(value: Any) -> tuple[int, ...]:
    parsed = tuple(sorted(listed(whole(1, MAX_COUNT))(value)))
    if not parsed:
        raise ValueError("expected counts such as 1,2,3,4")
    return parsed


def pairs(parse_key: Parser, parse_value: Parser, example: str) -> Parser:
    """A mapping, or a list of NAME=VALUE."""

    def parse(value: Any) -> dict[Any, Any]:
        parsed = {}
        for key, item in _flat(value) if isinstance(value, Mapping) else map(split, _items(value)):
            if (name := parse_key(key)) in parsed:
                raise ValueError(f"{name} is given twice")
            parsed[name] = parse_value(item)
        return parsed

    def split(item: Any) -> tuple[str, str]:
        if not isinstance(item, str) or "=" not in item:
            raise ValueError(f"expected the form {example}")
        key, _, rest = item.partition("=")
        return key, rest.strip()

    return parse


def _flat(table: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """TOML reads the unquoted key `mu.pt` as a table within a table."""
    flat = []
    for key, item in table.items():
        if isinstance(item, Mapping):
            flat += [(f"{key}.{inner}", value) for inner, value in _flat(item)]
        else:
            flat.append((key, item))
    return flat


def _items(value: Any) -> list[Any]:
    single = isinstance(value, str | bytes | Mapping) or _is_events(value)
    return list(value) if isinstance(value, Iterable) and not single else [value]


def _is_events(value: Any) -> bool:
    # By name, so that reading options does not import awkward.
    packages = ("awkward.", "boost_histogram")
    return any(kind.__module__.startswith(packages) for kind in type(value).__mro__)


def _checked(kind: Any, value: Any, expected: str, **constraints: Any) -> Any:
    """The value as this type, within these constraints of `pydantic.Field`."""
    try:
        if not isinstance(value, bool):  # which pydantic would take for a number
            return _adapter(kind, **constraints).validate_python(value)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"expected {expected}")


@cache
def _adapter(kind: Any, **constraints: Any) -> Any:
    import pydantic  # only now, so that `invcount --help` stays quick

    return pydantic.TypeAdapter(Annotated[kind, pydantic.Field(**constraints)])


def _span(low: float | None, high: float | None) -> str:
    if low is None:
        return ""
    return f" of {low} or more" if high is None else f" from {low} to {high}"
