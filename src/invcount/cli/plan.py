"""`invcount plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import invcount
from invcount.cli.flags import declared
from invcount.cli.process import takes_a_process
from invcount.cli.progress import progress_bars
from invcount.support.paths import expanded
from invcount.support.printable import printable

_KNOWABLE = ("mass", "width", "invisible-mass")


@takes_a_process
def plan(
    described: dict[str, Any],
    *,
    rivals: Annotated[str, typer.Option(metavar="N,N,...", help="Counts to exclude.")] = "1,2,3,4",
    known: Annotated[
        list[str] | None,
        typer.Option(metavar="|".join(_KNOWABLE), help="Fix this at its true value. Repeatable."),
    ] = None,
    observable: Annotated[list[str] | None, declared("observable")] = None,
    cut: Annotated[list[str] | None, declared("cut")] = None,
    jobs: Annotated[str | None, declared("jobs")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the table and plot.")] = Path(
        "invcount-plan"
    ),
) -> None:
    """Show how many events tell a true count from its rivals.

    \b
    invcount plan --visible "l l" --n 2 --mass 180 --known invisible-mass --detector cms
    """
    own: dict[str, Any] = {"known": known, "observable": observable, "cut": cut, "jobs": jobs}
    with progress_bars() as progress:
        reach = invcount.plan(**described, **own, rivals=rivals, out=out, progress=progress)
    typer.echo(printable(f"{reach}\n\nTable and plot: {expanded(out)}"))
