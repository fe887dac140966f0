"""`invcount simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from invcount.cli.process import takes_a_process
from invcount.cli.progress import progress_bars
from invcount.support.paths import expanded
from invcount.support.printable import printable


@takes_a_process
def simulate(
    described: dict[str, Any],
    *,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .root, .lhe or .lhe.gz file.")],
) -> None:
    """Write phase-space events for a hypothesis.

    \b
    invcount simulate --visible "j, j" --n 3 --mass 800 --invisible-mass 100 --out z3.lhe
    """
    from invcount.simulation.options import simulation_of
    from invcount.simulation.writers import write

    simulation = simulation_of(described)
    with progress_bars() as progress:
        written = write(simulation, expanded(out), progress)
    lost = simulation.events - written
    note = f" Another {lost:,} were outside the detector's acceptance." if lost else ""
    typer.echo(printable(f"Wrote {written:,} events to {out}.{note}"))
