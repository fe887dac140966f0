"""`invcount plan`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import invcount
from invcount.cli.flags import declared
from invcount.cli.process import takes_a_process
from invcount.cli.progress import progress_bars
from invcount.support.paths import expanded
from invcount.support.printable import printable

_KNOWABLE = ("mass", "width", "invisible-mass", "second-mass")


@partial(takes_a_process, required=False)
def plan(
    described: dict[str, Any],
    *,
    rivals: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="Counts to exclude. Default: 1,2,3,4.")
    ] = None,
    known: Annotated[
        list[str] | None,
        typer.Option(metavar="|".join(_KNOWABLE), help="Fix this at its true value. Repeatable."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An analysis file, in place of a process.")
    ] = None,
    signal: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Simulated signal for --config. Repeatable."),
    ] = None,
    signal_cross_section: Annotated[
        float | None, typer.Option(metavar="PB", help="By default, weights are expected events.")
    ] = None,
    signal_sum_of_weights: Annotated[
        float | None, typer.Option(metavar="W", help="That of the signal before any skim.")
    ] = None,
    signal_yield: Annotated[
        float | None, typer.Option(metavar="EVENTS", help="The signal in the signal regions.")
    ] = None,
    scale: Annotated[
        str | None,
        typer.Option(metavar="X,X,...", help="Multiples of the luminosity. Default: 0.5,1,2,4."),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="K", help="Pseudo-experiments to count at each --scale.")
    ] = None,
    model: Annotated[list[str] | None, declared("model")] = None,
    assume: Annotated[list[str] | None, declared("assume")] = None,
    categories: Annotated[str | None, declared("categories")] = None,
    observable: Annotated[list[str] | None, declared("observable")] = None,
    cut: Annotated[list[str] | None, declared("cut")] = None,
    jobs: Annotated[str | None, declared("jobs")] = None,
    scheduler: Annotated[str | None, declared("scheduler")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the table and plot.")] = Path(
        "invcount-plan"
    ),
) -> None:
    """Show how many events tell a true count from its rivals, or an analysis's expected result.

    \b
    invcount plan --visible "l l" --n 2 --mass 180 --known invisible-mass --detector cms
    invcount plan --config search.toml --signal squarks.root --signal-cross-section 0.02
    """
    own = {name: value for name, value in locals().items() if name != "described"}
    with progress_bars() as progress:
        reach = invcount.plan(**described, **own, progress=progress)
    typer.echo(printable(f"{reach}\n\nTable and plot: {expanded(out)}"))
