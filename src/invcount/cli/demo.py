"""`invcount demo`: real counts of three small samples inside the package."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from invcount.cli.count import run
from invcount.options.settings import flag
from invcount.report.folder import replace
from invcount.support.printable import printable

DATA = Path(__file__).parents[1] / "data"
SAMPLES = {
    "smuons.root": (
        "Dark matter: smuon pairs, each → μχ, in a simulated CMS detector, masses unknown",
        {"visible": "mu, mu"},
    ),
    "w_munu.root": (
        "One neutrino: W → μν in a simulated CMS detector",
        {"visible": "mu", "invisible_mass": "0"},
    ),
    "h_ww.lhe.gz": (
        "Two neutrinos: h → WW → ℓνℓν at parton level",
        {"visible": "l l", "invisible_mass": "0"},
    ),
}


def demo(
    out: Annotated[
        str, typer.Option(metavar="DIR", help="Where the three result folders go.")
    ] = "invcount-demo",
) -> None:
    """Count dark matter and neutrinos in three samples that come with the package."""
    for name, (title, options) in SAMPLES.items():
        folder = Path(out, name.partition(".")[0])
        # The sample goes beside its result, so that the printed command can be run and varied.
        replace(folder, {name: (DATA / name).read_bytes()}, earlier=[name])
        flags = [word for key, value in options.items() for word in (flag(key), value)]
        command = ["invcount", "count", str(folder / name), *flags]
        typer.secho(f"== {title} ==", bold=True)
        typer.echo(printable(f"$ {shlex.join(command)}\n"))
        run({"inputs": folder / name, "out": folder, **options})
        typer.echo()
