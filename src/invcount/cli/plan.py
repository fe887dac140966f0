"""`invcount plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from invcount.cli.flags import declared
from invcount.cli.process import takes_a_process
from invcount.cli.progress import progress_bars
from invcount.errors import InputError
from invcount.options.settings import OPTIONS, Settings
from invcount.report.folder import check_writable, replace
from invcount.support.paths import expanded
from invcount.support.printable import printable

if TYPE_CHECKING:
    from invcount.simulation.events import Simulation

_KNOWABLE = ("mass", "width", "invisible-mass")


@takes_a_process
def plan(
    simulation: "Simulation",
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
    from invcount.simulation import planning
    from invcount.simulation.reach import reach_files, reach_table

    names = [name.strip().replace("_", "-") for entry in known or () for name in entry.split(",")]
    if unknown := set(names) - set(_KNOWABLE):
        raise InputError(f"--known cannot be {unknown.pop()!r}. Use {', '.join(_KNOWABLE)}.")
    try:
        counts = [*OPTIONS["n"].parse(rivals), described["n"]]
    except ValueError as error:
        raise InputError(f"--rivals cannot be {rivals!r}: {error}.") from None
    shared = ["visible", "detector", *(name.replace("-", "_") for name in names)]
    settings = Settings.gather(
        {name: described[name] for name in shared}
        | {"n": counts, "observable": observable, "cut": cut, "jobs": jobs}
    )
    if len(settings.n) < 2:
        raise InputError("--rivals must hold a count other than the true one.")
    out = expanded(out)
    check_writable(out)
    with progress_bars() as progress:
        reach = planning.plan(simulation, settings, progress)
    files = reach_files(reach)
    replace(out, files, earlier=list(files))
    typer.echo(printable(f"{reach_table(reach)}\n\nTable and plot: {out}"))
