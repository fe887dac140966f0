"""Write the mock files, plan the search blind and count it; or run the checks."""

import argparse
import contextlib
from pathlib import Path

import invcount
from analyses.samples import folder_argument
from analyses.slepton_search.checks import CHECKS, HEADER
from analyses.slepton_search.mock import CONFIG, SIGNAL, Mock


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--delphes", type=folder_argument, help="A folder of ready samples.")
    parser.add_argument("--out", type=Path, default=Path("slepton-search"))
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--checks", nargs="*", choices=CHECKS, help="By default, all of them.")
    options = parser.parse_args()
    mock = Mock(options.delphes)
    if options.checks is not None:
        print(f"{HEADER}\n{'|---' * (HEADER.count('|') - 1)}|")
        for name in options.checks or CHECKS:
            for row in CHECKS[name](mock, options.trials, options.jobs):
                print(row, flush=True)
        return
    mock.write(options.out)
    with contextlib.chdir(options.out):
        shared = {"config": CONFIG.name, "jobs": options.jobs}
        size = {"signal_yield": SIGNAL, "scale": [0.5, 1, 2], "trials": options.trials}
        print(invcount.plan(signal="signal.parquet", out="plan", **size, **shared), end="\n\n")
        print(invcount.count(out="result", **shared))
    print(f"\nPlan: {options.out / 'plan'}\nReport: {options.out / 'result' / 'report.html'}")


if __name__ == "__main__":
    main()
