"""Make again all that the README and the manual show of the product.

Usage: python scripts/refresh_manual.py [sketches] [demo] [notebooks]

With no argument it makes all three, in a few minutes.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from sketches import endpoint_shapes, idea

import invcount
from invcount.report.figures import house_style

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "pictures"
FROM_THE_DEMO = {
    "evidence.png": "smuons/figures/evidence.png",
    "categories.png": "smuons/figures/categories_mt2.png",
    "evidence_h_ww.png": "h_ww/figures/evidence.png",
}


def sketches() -> None:
    with house_style():
        for draw in (idea, endpoint_shapes):
            draw().savefig(PICTURES / f"{draw.__name__}.png", dpi=110, metadata={"Software": None})


def demo() -> None:
    """The demo's figures, and the README's excerpt of what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "invcount", "demo", "--out", folder], check=True)
        for name, made in FROM_THE_DEMO.items():
            shutil.copyfile(Path(folder, made), PICTURES / name)
        verdict, *blocks = str(invcount.load(Path(folder, "smuons"))).split("\n\n")
    table = next(block for block in blocks if block.startswith("n "))
    excerpt = f"```text\n{verdict}\n\n{table.partition('p-values')[0]}```"
    readme = ROOT / "README.md"
    text = re.sub(
        r"```text\n.*?```", lambda _: excerpt, readme.read_text("utf-8"), count=1, flags=re.S
    )
    readme.write_text(text, "utf-8")


def notebooks() -> None:
    """Run each notebook in an empty folder, and store its outputs."""
    for path in sorted((ROOT / "docs" / "notebooks").glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            where = {"metadata": {"path": folder}}
            NotebookClient(notebook, resources=where, record_timing=False).execute()
        nbformat.write(notebook, path)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (sketches, demo, notebooks)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
