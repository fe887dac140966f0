"""The options in `invcount.options.settings`, as any command declares them."""

from typing import Any

import typer

from invcount.options.settings import OPTIONS, Settings, flag


def declared(name: str) -> Any:
    """The typer argument or option for the setting with this name."""
    option = OPTIONS[name]
    if name == "inputs":
        return typer.Argument(metavar=option.metavar, help=option.help)
    spelling = flag(name) if option.metavar else f"{flag(name)}/{flag('no_' + name)}"
    return typer.Option(spelling, metavar=option.metavar, help=_help(name))


def _help(name: str) -> str:
    option, default = OPTIONS[name], getattr(Settings(), name)
    if option.repeatable:
        return f"{option.help} Repeatable."
    if option.metavar and default not in (None, ""):
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
        return f"{option.help} Default: {shown}."
    return option.help
