"""`plan --trials` beside one count of the same size. Both are whole commands on two cores."""

from pathlib import Path
from statistics import mean

from command import cost_of, count, warm_up
from row import Row

import invcount

TRIALS, EVENTS = 100, 300
VISIBLE = "mu, mu"


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    path = pairs("smuon500_100", 2, samples, scratch)
    warm_up(path, scratch, "--visible", VISIBLE)
    events = invcount.select(path, visible=VISIBLE).events
    options = "--visible", VISIBLE, "--max-events", round(EVENTS * events.read / events.selected)
    before, _ = count(path, scratch, *options)
    ours = plan(path, EVENTS, scratch)
    after, _ = count(path, scratch, *options)
    one = mean([before.seconds, after.seconds])
    return [Row(f"{TRIALS} trials of {EVENTS} events", "one such count", ours, one)]


def pairs(name: str, n: int, samples: Path | None, scratch: Path) -> Path:
    """A full-size sample of muon pairs with n invisibles, or else a simulated stand-in."""
    if samples:
        return samples / f"delphes/{name}.root"
    process = {"invisible_mass": 100, "recoil": 50, "detector": "cms", "events": 10_000}
    invcount.simulate(VISIBLE, n, 500, out=(path := scratch / f"{name}.root"), **process)
    return path


def plan(signal: Path, events: int, scratch: Path, *options: object) -> float:
    """The seconds that `TRIALS` pseudo-experiments of so many events take."""
    (config := scratch / "search.toml").write_text(f'visible = "{VISIBLE}"\n')
    command = "-m", "invcount", "plan", "--config", config, "--signal", signal, "--jobs", 2
    sizes = "--signal-yield", events, "--scale", 1, "--trials", TRIALS
    cost = cost_of(*command, *sizes, *options, "--out", scratch / "plan")
    assert len((scratch / "plan/trials.csv").read_text().splitlines()) == TRIALS + 1
    return cost.seconds
