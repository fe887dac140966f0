"""The boundary to Python, where `--invisible-mass 0` in an error becomes `invisible_mass=0`."""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from os import PathLike
from typing import Any, ParamSpec, TypeAlias, TypeVar

from invcount.errors import InputError
from invcount.options.settings import OPTIONS
from invcount.options.toml_file import unknown_name

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")

FilePath: TypeAlias = str | PathLike[str]
Texts: TypeAlias = str | Iterable[str]
Tables: TypeAlias = Mapping[str, Mapping[str, Any]]
Mass: TypeAlias = float | str
"""In GeV: 80.4, "80.4+-2" or "free"."""

_FLAG = re.compile(
    r"""
    (?<!\w)(?:`[^`]*`|'[^']*'|"[^"]*")  # a command, or the user's own text
    | (?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/=-]|\.\w)
      (?:[ ](?P<value>"[^"]*"|\S*[\w*]))?
    | ^INPUT(?=[ ])
    """,
    re.VERBOSE,
)
_REPEATED = re.compile(r"`(\w+)=[^`]*`(?: `\1=[^`]*`)+")
_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]?\d+)?")
_PLAINLY_A_VALUE = re.compile(r'".*"|\d.*|[A-Z]{2,}|.+=.*')


def public(function: Callable[Arguments, Output]) -> Callable[Arguments, Output]:
    """Make a function's errors name keywords, and answer a misspelt one with the nearest."""
    own = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Output:
        for name in keywords.keys() - set(own):
            raise InputError(unknown_name(name, own))
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.with_flags = error.with_flags or str(error)
            error.args = (with_keywords(error.with_flags, {*own, *OPTIONS}),)
            raise

    return call


def with_keywords(message: str, known: Collection[str]) -> str:
    """The message with each flag of a known keyword, and its value, as Python writes them."""

    def rewritten(match: re.Match[str]) -> str:
        if match[0] == "INPUT":
            return "`inputs`"
        name, value = (match["name"] or "").replace("-", "_"), match["value"]
        if name not in known:
            return match[0]
        forms = OPTIONS[name].metavar if name in OPTIONS else ""
        if value and forms is not None and _is_value(value, forms):
            bare = _NUMBER.fullmatch(value) or value.startswith('"') or value.isupper()
            return f"`{name}={value}`" if bare else f'`{name}="{value}"`'
        keyword = f"`{name}=True`" if forms is None else f"`{name}`"
        return f"{keyword} {with_keywords(value, known)}" if value else keyword

    def as_list(match: re.Match[str]) -> str:
        values = re.findall(r"`\w+=([^`]*)`", match[0])
        return f"`{match[1]}=[{', '.join(values)}]`"

    return _REPEATED.sub(as_list, _FLAG.sub(rewritten, message))


def given(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """The options among a public function's `locals()`, other than these."""
    return {name: arguments[name] for name in arguments if name in OPTIONS and name not in others}


def _is_value(word: str, forms: str) -> bool:
    """Whether the word after a flag is its value, and not the rest of the sentence."""
    return word in forms.split("|") or bool(_PLAINLY_A_VALUE.fullmatch(word))
