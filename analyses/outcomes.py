"""Counts that are saved as they end, so that a study resumes where it stopped."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import awkward as ak
from loky import ProcessPoolExecutor
from pydantic import BaseModel, ValidationError

import invcount
from analyses.generate import EVENTS
from analyses.samples import fingerprint

_WORKER_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    # As in invcount's own workers: glibc then keeps the memory of large temporary arrays.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}


class Estimate(BaseModel):
    value: float | None
    error: float | None


class Evidence(BaseModel):
    data: float
    priors: float


class Mixture(BaseModel):
    share: float
    low: float
    high: float


class Meaning(BaseModel):
    z2_ruled_out: bool = False


class Conditional(BaseModel):
    n_allowed: list[int]
    delta_twice_nll: dict[int, float]


class Interval(BaseModel):
    low: float
    high: float


class Fit(BaseModel):
    n: int
    delta_twice_nll: float
    goodness_of_fit: float | None
    mass: Estimate
    invisible_mass: Estimate
    endpoint: Estimate | None = None
    second_endpoint: Estimate | None = None
    delta_error: float | None = None
    evidence: Evidence | None = None


class Outcome(BaseModel):
    """What the studies keep of a `Result`. A count that raised has the status "error"."""

    status: str
    n_best: int | None = None
    n_allowed: list[int] = []
    hypotheses: list[Fit] = []
    mixture: Mixture | None = None
    meaning: Meaning = Meaning()
    conditional: list[Conditional] = []
    extra_invisible: Interval | None = None
    warnings: list[str] = []
    selected: int = 0
    seconds: float = 0
    """Of CPU, for the count alone."""
    error: str | None = None
    r_squared: int | None = None
    """The count by the paper's rule, where a study applies it."""

    def fit(self, n: int) -> Fit | None:
        return next((fit for fit in self.hypotheses if fit.n == n), None)

    def __str__(self) -> str:
        deltas = ", ".join(f"{fit.delta_twice_nll:.1f}" for fit in self.hypotheses)
        found = self.error.splitlines()[-1] if self.error else f"{self.n_allowed}, Δ = {deltas}"
        return f"{self.status} {found} ({self.seconds:.1f} s)"


def counted(events: ak.Array, visible: str, options: Mapping[str, Any]) -> Outcome:
    start = time.process_time()
    try:
        result = invcount.count(events, visible=visible, jobs=1, **options)
    except Exception:
        outcome = Outcome(status="error", error=traceback.format_exc())
    else:
        outcome = Outcome.model_validate(result, from_attributes=True)
        outcome.selected = result.events.selected
    outcome.seconds = time.process_time() - start
    return outcome


def run_key(name: str, *definition: object) -> str:
    """A run whose events or options change gets another key, and so is counted again."""
    return " | ".join(map(str, (name, *definition)))


class _Line(BaseModel):
    run: str
    outcome: Outcome


class Journal:
    """A study's outcomes by run key, in one file of JSON lines for each state of the source."""

    def __init__(self, study: str, source: str | None = None) -> None:
        self.source = source or fingerprint()
        self.path = EVENTS / "outcomes" / f"{study}-{self.source}.jsonl"
        found = sorted(self.path.parent.glob(f"{study}-*.jsonl"), key=lambda p: p.stat().st_mtime)
        self.other_sources = [p.stem.rpartition("-")[2] for p in found if p != self.path]
        self.outcomes = dict(_saved(self.path)) if self.path in found else {}
        if source and self.path not in found:
            raise SystemExit(f"Nothing is saved for the source {source}. {self._others()}")
        print(f"{len(self.outcomes):,} outcomes in {self.path}. {self._others()}", file=sys.stderr)

    def complete(self, runs: Mapping[str, Callable[[], Outcome]], jobs: int | None) -> None:
        """Do the runs that have no outcome yet, starting them in their order."""
        waiting = {key: run for key, run in runs.items() if key not in self.outcomes}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a+b") as file:
            # End a line that a killed study left unfinished, or it would spoil the next.
            file.seek(max(file.tell() - 1, 0))
            if file.read() not in (b"", b"\n"):
                file.write(b"\n")
        for done, (key, outcome) in enumerate(_finished(waiting, jobs), 1):
            self.outcomes[key] = outcome
            with self.path.open("a", encoding="utf-8") as file:
                file.write(_Line(run=key, outcome=outcome).model_dump_json() + "\n")
            print(f"{done}/{len(waiting)} {key}: {outcome}", file=sys.stderr, flush=True)

    def _others(self) -> str:
        listed = ", ".join(self.other_sources)
        return f"Other sources with outcomes, oldest first: {listed}." if listed else ""


def add_options(parser: argparse.ArgumentParser) -> None:
    """The options that every resumable study has."""
    parser.add_argument("--only", action="append", help="processes whose name holds this text")
    parser.add_argument("--jobs", type=int, help="counts at a time (default: one for each core)")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--events-only", action="store_true", help="make events, count nothing")
    instead.add_argument(
        "--saved",
        nargs="?",
        const="",
        metavar="SOURCE",
        help="count nothing, and print what is saved for this source, or for an earlier one",
    )


def is_chosen(name: str, only: list[str] | None) -> bool:
    return not only or any(text in name for text in only)


def _saved(path: Path) -> Iterator[tuple[str, Outcome]]:
    for number, text in enumerate(path.read_bytes().splitlines(), 1):
        if text:
            try:
                line = _Line.model_validate_json(text)
            except ValidationError:
                print(f"{path}, line {number} is damaged, and is left out.", file=sys.stderr)
            else:
                yield line.run, line.outcome


def _finished(
    runs: Mapping[str, Callable[[], Outcome]], jobs: int | None
) -> Iterator[tuple[str, Outcome]]:
    if jobs == 1:
        yield from ((key, run()) for key, run in runs.items())
        return
    pool = ProcessPoolExecutor(jobs, env=_WORKER_ENVIRONMENT)
    try:
        keys = {pool.submit(run): key for key, run in runs.items()}
        yield from ((keys[future], future.result()) for future in as_completed(keys))
    finally:
        pool.shutdown(kill_workers=True)
