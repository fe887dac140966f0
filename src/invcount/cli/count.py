"""`invcount count`, whose flags come from the declarations in `invcount.options.settings`."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import invcount
from invcount.cli.flags import declared
from invcount.cli.progress import progress_bars
from invcount.errors import InputError
from invcount.options.settings import OPTIONS, Settings
from invcount.options.toml_file import NAMED_TABLES
from invcount.report.folder import check_writable
from invcount.support.paths import expanded
from invcount.support.printable import printable

DEFAULT_OUT = "invcount-out"


def count(config: str | None = None, **options: Any) -> None:
    """Count the invisible particles in event files.

    \b
    invcount count events.root --visible mu --invisible-mass 0
    invcount count top.lhe.gz --visible "b l, b l" --cut "l.pt > 20"
    """
    for name in map(str, options.get("inputs") or ()):
        if name.lower().endswith(".toml"):
            raise InputError(f"{name} holds settings, and not events. Put --config before it.")
    run({name: value for name, value in options.items() if value not in (None, [])}, config)


def run(options: Mapping[str, Any], config: str | None = None) -> None:
    """Count, save and print. The options and the output folder are checked before the long work."""
    settings = Settings.gather(options, config)
    if settings.needs_inputs:
        _check_inputs(settings.inputs)
    out = expanded(settings.out or DEFAULT_OUT)
    check_writable(out)
    with progress_bars() as progress:
        result = invcount.count(config=config, progress=progress, **{**options, "out": out})
    verdict, _, rest = str(result).partition("\n")
    typer.secho(verdict, bold=True)
    typer.echo(printable(f"{rest}\n\nReport: {out / 'report.html'}"))


def _check_inputs(inputs: tuple[str, ...]) -> None:
    if not inputs:
        raise InputError("no input. Name an event file: invcount count events.root --visible mu")
    for word in inputs:
        if word.strip(",").isdigit() and not Path(word).exists():
            raise InputError(f"there is no input file {word!r}. Join counts by commas: --n 1,2")
        if (
            word.strip(",") in ("", "e", "mu", "l", "tau", "b", "j", "a")
            and not Path(word).exists()
        ):
            raise InputError(
                f"there is no input file {word!r}. "
                'If it belongs to --visible, add quotes: --visible "b l, b l"'
            )


def _parameter(name: str) -> inspect.Parameter:
    """Every flag is text with no default, so that `Settings` alone reads and checks it."""
    option = OPTIONS[name]
    kind: Any = list[str] if option.repeatable else str if option.metavar else bool
    return _keyword(name, Annotated[kind | None, declared(name)])


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_CONFIG = typer.Option("--config", metavar="FILE", help="The same options as TOML; flags win.")
_FLAGS = [name for name in OPTIONS if name not in NAMED_TABLES]
_PARAMETERS = [*map(_parameter, _FLAGS), _keyword("config", Annotated[str | None, _CONFIG])]
count.__signature__ = inspect.Signature(_PARAMETERS)  # type: ignore[attr-defined]
count.__annotations__ = {parameter.name: parameter.annotation for parameter in _PARAMETERS}
