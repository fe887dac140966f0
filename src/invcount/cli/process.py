"""The options that describe a process, which `simulate` and `plan` share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from invcount.cli.flags import declared
from invcount.options.settings import OPTIONS


def _gev(help: str) -> Any:
    return typer.Option(metavar="GEV", help=help)


def _process(
    *,
    visible: Annotated[str, declared("visible")],
    n: Annotated[int, typer.Option("--n", metavar="N", help="The true number of invisibles.")],
    mass: Annotated[float, _gev("The parent's mass.")],
    width: Annotated[float, _gev("The parent's width.")] = 0.0,
    invisible_mass: Annotated[float, _gev("The mass of each invisible particle.")] = 0.0,
    second_mass: Annotated[float | None, _gev("The second parent's mass, if lighter.")] = None,
    split: Annotated[
        str | None, typer.Option(metavar="K,L", help="Invisibles from each of two parents.")
    ] = None,
    topology: Annotated[
        str, typer.Option(metavar="NAME", help="point-like, chain, invisible-first or branches.")
    ] = "point-like",
    intermediate_mass: Annotated[
        list[float] | None, _gev("An intermediate's mass, heaviest first. Repeatable.")
    ] = None,
    visible_mass: Annotated[
        list[float] | None, _gev("Each visible object's mass, in order. Repeatable.")
    ] = None,
    recoil: Annotated[float, _gev("The mean upstream momentum.")] = 0.0,
    detector: Annotated[
        str, typer.Option(metavar=OPTIONS["detector"].metavar, help="The detector.")
    ] = "none",
    events: Annotated[int, typer.Option(metavar="K", help="Events to simulate.")] = 100_000,
    seed: Annotated[int, typer.Option(metavar="S", help="The random seed.")] = 1,
) -> None:
    """Only its signature matters."""


def takes_a_process(command: Callable[..., None], required: bool = True) -> Callable[..., None]:
    """Give a command the shared options. It receives them as one dict, and then its own.

    Unless a process is `required`, the options that have no default may be None.
    """
    shared = {
        name: each if required or each.default is not each.empty else each.replace(default=None)
        for name, each in inspect.signature(_process).parameters.items()
    }
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        described = {name: options.pop(name) for name in shared}
        command(described, **options)

    parameters = [*shared.values(), *own]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
