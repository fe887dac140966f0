"""Make again all that the README and the manual show of the product.

Usage: python scripts/refresh_manual.py [sketches] [demo] [models] [notebooks]

With no argument it makes them all. The pictures alone take about two minutes.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image
from sketches import endpoint_shapes, idea

import invcount
from invcount.report.figures import house_style

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "pictures"
FROM_THE_DEMO = {
    "evidence.png": "smuons/figures/evidence.png",
    "share.png": "smuons/figures/share.png",
    "masses.png": "smuons/figures/masses.png",
    "categories.png": "smuons/figures/categories_mt2.png",
    "evidence_h_ww.png": "h_ww/figures/evidence.png",
}
COLOURS = 128
"""Enough for smooth lines. With so few, a file is smaller."""


def keep(figure: Path, name: str) -> None:
    with Image.open(figure) as image:
        reduced = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    reduced.convert("RGB").save(PICTURES / name, optimize=True)


def sketches() -> None:
    with house_style():
        for draw in (idea, endpoint_shapes):
            draw().savefig(PICTURES / f"{draw.__name__}.png", dpi=110, metadata={"Software": None})


def demo() -> None:
    """The demo's figures, and the README's excerpt of what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "invcount", "demo", "--out", folder], check=True)
        for name, made in FROM_THE_DEMO.items():
            keep(Path(folder, made), name)
        verdict, *blocks = str(invcount.load(Path(folder, "smuons"))).split("\n\n")
    table = next(block for block in blocks if re.match(r"n +Verdict", block))
    excerpt = f"```text\n{verdict}\n\n{table.partition('p-values')[0]}```"
    readme = ROOT / "README.md"
    text = re.sub(
        r"```text\n.*?```", lambda _: excerpt, readme.read_text("utf-8"), count=1, flags=re.S
    )
    readme.write_text(text, "utf-8")


def models() -> None:
    """Two named models, with two and with four invisibles, compared on 200 events of the first."""

    def pairs(n: int, mass: float, events: int, seed: int):
        process = {"invisible_mass": 100, "recoil": 50, "detector": "cms"}
        return invcount.simulate("mu, mu", n, mass, events=events, seed=seed, **process)

    # The second is heavier, so that the two spectra look alike.
    named = {"Z2": pairs(2, 500, 6000, seed=1), "Z3": pairs(4, 700, 6000, seed=2)}
    # The count beside the models is not shown, so it is made as short as can be.
    short = {"n": 2, "assume": "equal-parents", "toys": 0}
    with tempfile.TemporaryDirectory() as folder:
        data = pairs(2, 500, 200, seed=3)
        invcount.count(data, visible="mu, mu", model=named, out=folder, **short)
        keep(Path(folder, "figures/models.png"), "models.png")


def notebooks() -> None:
    """Run each notebook in an empty folder, and store its outputs."""
    for path in sorted((ROOT / "docs" / "notebooks").glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            where = {"metadata": {"path": folder}}
            NotebookClient(notebook, resources=where, record_timing=False).execute()
        nbformat.write(notebook, path)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (sketches, demo, models, notebooks)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
