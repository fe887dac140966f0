"""`plan --trials` beside importing the libraries, and beside one count of the same size."""

import subprocess
import sys
from pathlib import Path

from command import IMPORT, THE_IMPORT
from row import Row, best_of

import invcount

TRIALS = 100
FILES = {"z2": "smuon500_100.root", "z3": "z3_double500_100.root"}


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    paths = {name: (samples / "delphes" if samples else scratch) / FILES[name] for name in FILES}
    process = {"invisible_mass": 100, "recoil": 50, "detector": "cms", "events": 10_000}
    for n, path in zip((2, 4), () if samples else paths.values(), strict=False):
        invcount.simulate("mu, mu", n, 500, out=path, **process)
    (config := scratch / "search.toml").write_text('visible = "mu, mu"\n')
    models = [word for name, path in paths.items() for word in ("--model", f"{name}={path}")]

    def seconds(*arguments: object) -> float:
        command = [sys.executable, *map(str, arguments)]
        return best_of(lambda: subprocess.run(command, check=True, capture_output=True), 1)[0]

    def plan(events: int, *more: str) -> float:
        out = scratch / f"plan{events}"
        sizes = "--signal-yield", events, "--scale", 1, "--trials", TRIALS, "--out", out
        taken = seconds(
            "-m", "invcount", "plan", "--config", config, "--signal", paths["z2"], *sizes, *more
        )
        assert len((out / "trials.csv").read_text().splitlines()) == TRIALS + 1
        return taken

    selected = invcount.select(paths["z2"], visible="mu, mu").events
    first = "--max-events", round(300 * selected.read / selected.selected)
    count = "-m", "invcount", "count", paths["z2"], "--config", config, "--out", scratch / "one"
    one = min(seconds(*count, *first) for _ in range(2))
    importing = min(seconds("-c", IMPORT) for _ in range(3))
    return [
        Row(
            "A trial of 100 events and two models",
            THE_IMPORT,
            plan(100, *models) / TRIALS,
            importing,
        ),
        Row(f"{TRIALS} trials of 300 events", "one such count", plan(300), one),
    ]
