"""Run the manual's examples as a reader would, and keep the pictures that the guides show.

Usage: python scripts/examples.py

A block whose first line is `# NAME.toml` or `# NAME.txt` is saved under that name. One that follows
`<!-- not run: REASON -->` is left out.
"""

import contextlib
import io
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from typer.testing import CliRunner

from invcount.cli.main import app

ROOT = Path(__file__).parents[1]
PICTURES = {
    "docs/guides/search.md": {
        "search_bands.png": "invcount-plan/bands_models.png",
        "search_spectrum.png": "search/figures/search_high_mt2.png",
    },
    "docs/guides/published.md": {"published_card.png": "published/figures/search_a-g.png"},
    "docs/guides/planning.md": {"plan.png": "invcount-plan/plan.png"},
    "docs/guides/pyhf.md": {"impacts.png": "invcount-demo/h_ww/figures/impacts.png"},
}
_BLOCK = re.compile(r"^(?:<!-- not run: ([^\n]+) -->\s+)?```(\w*)\n(.*?)^```", re.S | re.M)


class Block(NamedTuple):
    why_not_run: str
    language: str
    code: str

    @property
    def commands(self) -> list[list[str]]:
        lines = self.code.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def blocks(page: str) -> list[Block]:
    return [Block(*each) for each in _BLOCK.findall((ROOT / page).read_text("utf-8"))]


def invcount(*arguments: str) -> str:
    """What the command prints."""
    outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    if outcome.exit_code:
        raise RuntimeError(f"invcount {shlex.join(arguments)} failed:\n{outcome.output}")
    return outcome.output


def follow(page: str) -> str:
    """Run a page in a working directory where the demo has run. Returns what its Python prints."""
    namespace: dict[str, Any] = {}
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        for block in (each for each in blocks(page) if not each.why_not_run):
            if name := re.match(r"# (\w+\.(?:toml|txt))\n", block.code):
                Path(name[1]).write_text(block.code, "utf-8")
            elif block.language == "python":
                exec(compile(block.code, page, "exec"), namespace)
            for program, *arguments in block.commands:
                if program != "invcount":
                    raise ValueError(f"{page}: say why {program} is not run")
                if arguments != ["demo"]:
                    invcount(*arguments)
    return printed.getvalue()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        invcount("demo")
        for page, pictures in PICTURES.items():
            follow(page)
            for name, made in pictures.items():
                shutil.copyfile(made, ROOT / "docs" / "pictures" / name)
