"""`invcount demo`: real counts of two small samples inside the package."""

from pathlib import Path
from typing import Annotated

import typer

from invcount.cli.count import run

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
        typer.secho(f"== {title} ==", bold=True)
        typer.echo(f'invcount count {name} --visible "{visible}" --invisible-mass 0\n')
        folder = Path(out, name.partition(".")[0])
        run({"inputs": DATA / name, "visible": visible, "invisible_mass": 0, "out": folder})
        typer.echo()
