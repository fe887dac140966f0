"""`invcount demo`: real counts of two small samples inside the package."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from invcount.cli.count import run
from invcount.report.folder import replace
from invcount.support.printable import printable

DATA = Path(__file__).parents[1] / "data"
SAMPLES = {
    "w_munu.root": ("mu", "W → μν in a simulated CMS detector"),
    "h_ww.lhe.gz": ("l l", "h → WW → ℓνℓν at parton level"),
}


def demo(
    out: Annotated[
        str, typer.Option(metavar="DIR", help="Where the two result folders go.")
    ] = "invcount-demo",
) -> None:
    """Count the neutrinos in two samples that come with the package."""
    for name, (visible, title) in SAMPLES.items():
        folder = Path(out, name.partition(".")[0])
        # The sample goes beside its result, so that the printed command can be run and varied.
        replace(folder, {name: (DATA / name).read_bytes()}, earlier=[name])
        command = ["invcount", "count", str(folder / name), "--visible", visible]
        typer.secho(f"== {title} ==", bold=True)
        typer.echo(printable(f"$ {shlex.join(command)} --invisible-mass 0\n"))
        run({"inputs": folder / name, "visible": visible, "invisible_mass": 0, "out": folder})
        typer.echo()
