"""Option values, from the forms in which flags, TOML and Python give them.

Each parser returns the one typed form, or raises a ValueError that says what it expected.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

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
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError("expected true or false")
    return word in ("true", "yes", "1")


def choice(*allowed: str) -> Parser:
    def parse(value: Any) -> str:
        for word in allowed:
            if str(value).strip().replace("_", "").lower() == word.lower():
                return word
        raise ValueError(f"expected {', '.join(allowed[:-1])} or {allowed[-1]}")

    return parse


def number(low: float, high: float = math.inf) -> Parser:
    def parse(value: Any) -> float:
        if not low <= (parsed := _finite(value)) <= high:
            raise ValueError(f"expected a number {_span(low, high)}")
        return parsed

    return parse


def whole(low: int, high: float = math.inf) -> Parser:
    def parse(value: Any) -> int:
        parsed = _finite(value)
        if not (low <= parsed <= high and parsed.is_integer() and abs(parsed) < 2**63):
            raise ValueError(f"expected a whole number {_span(low, high)}")
        # A float would round a 64-bit seed.
        return int(value) if str(value).strip().isdecimal() else int(parsed)

    return parse


def pdg_id(value: Any) -> int:
    """An id without its sign: a particle and its antiparticle are invisible together."""
    return whole(1, 2**31 - 1)(abs(_finite(value)))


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
    numbers = [_finite(part) for part in parts]
    if len(numbers) > 2 or not all(number >= 0 for number in numbers):
        raise ValueError("expected free, a value in GeV (80.4), or one with its error (80.4+-2)")
    return Given(numbers[0], sum(numbers[1:]) or None)


def given_above_zero(value: Any) -> Given | None:
    parsed = given(value)
    if parsed and parsed.value == 0:
        raise ValueError("expected free, or a value above 0")
    return parsed


def several(parse: Parser) -> Parser:
    """One value or a list of them."""
    return lambda value: tuple(parse(item) for item in _items(value))


def listed(parse: Parser) -> Parser:
    """Like `several`, for words that commas may also separate. Repeats are dropped."""

    def parse_all(value: Any) -> tuple[Any, ...]:
        words: list[Any] = []
        for item in _items(value):
            words += item.replace(",", " ").split() if isinstance(item, str) else [item]
        return tuple(dict.fromkeys(map(parse, words)))

    return parse_all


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


def _finite(value: Any) -> float:
    """The value as a float, or NaN, which fails every range check."""
    try:
        parsed = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return parsed if math.isfinite(parsed) else math.nan


def _span(low: float, high: float) -> str:
    return f"of {low} or more" if high == math.inf else f"from {low} to {high}"
