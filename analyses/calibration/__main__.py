"""Print the tables of docs/calibration.md: python -m analyses.calibration [--delphes DIR]"""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from analyses.calibration.cases import Case, cases
from analyses.calibration.experiments import Outcome, experiments, run
from analyses.paper.style import table
from invcount.support.workers import Workers

COLUMNS: dict[str, Callable[[Outcome], bool]] = {
    "True n allowed": lambda each: each.covers,
    "Only the true n": lambda each: each.allowed == [each.n],
    "One or many decided": lambda each: each.decides,
    "Wrong `counted`": lambda each: each.wrong,
    "`no_fit`": lambda each: each.status == "no_fit",
    "R² rule wrong": lambda each: each.r_squared != each.n,
}


def summary(label: str, outcomes: Sequence[Outcome]) -> list[str]:
    shares = (sum(map(holds, outcomes)) / len(outcomes) for holds in COLUMNS.values())
    return [label, f"{len(outcomes):,}", *(f"{share:.1%}" for share in shares)]


def tables(chosen: Sequence[Case], outcomes: Sequence[Outcome]) -> str:
    def of(case: Case) -> list[str]:
        observable = "m_T2" if "," in case.visible else "m_T"
        label = f"{case.name} (n = {case.n}, {observable})"
        return summary(label, [each for each in outcomes if each.case == case.name])

    fair = [case for case in chosen if not case.changes_exponent]
    counted = [each for each in outcomes if each.case in {case.name for case in fair}]
    sizes = [(100, 499), (500, 4999), (5000, 49_999), (50_000, 100_000)]
    groups = {
        f"{low:,} to {high:,}": [each for each in counted if low <= each.size <= high]
        for low, high in sizes
    } | {
        f"{name}, {size:,}": [each for each in counted if (each.case, each.size) == (name, size)]
        for name, size in (("W → ℓν", 500), ("h → WW", 1000))
    }
    parts = {
        "Process": [*map(of, fair), *([summary("**All**", counted)] if counted else [])],
        "Events": [summary(label, group) for label, group in groups.items() if group],
        "Exponent changed": [of(case) for case in chosen if case.changes_exponent],
    }
    return "\n\n".join(table([title, "Runs", *COLUMNS], rows) for title, rows in parts.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--delphes", type=Path, help="the folder of the four Delphes samples")
    parser.add_argument("--only", default="", help="processes whose name holds this text")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    chosen = [case for case in cases(options.delphes) if options.only in case.name]
    for case in chosen:
        case.events(1, 0)  # Pythia runs once, here, and not in every worker.
    outcomes = []
    with Workers(options.jobs) as workers:
        planned = [each for case in chosen for each in experiments(case, options.delphes)]
        for outcome in workers.map(run, planned):
            outcomes.append(outcome)
            print(f"{len(outcomes)}/{len(planned)}", outcome, file=sys.stderr, flush=True)
    print(tables(chosen, outcomes))


if __name__ == "__main__":
    main()
