"""Write the mock files and count them with analysis.toml, or run the checks."""

import argparse
import contextlib
import shutil
from pathlib import Path

import invcount
from analyses.samples import folder_argument
from analyses.squark_search.checks import CHECKS, CONFIG, HEADER
from analyses.squark_search.mock import Mock


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--delphes", type=folder_argument, help="A folder of ready samples.")
    parser.add_argument("--out", type=Path, default=Path("squark-search"))
    parser.add_argument("--checks", nargs="*", choices=CHECKS, help="By default, all of them.")
    options = parser.parse_args()
    mock = Mock.of(options.delphes)
    if options.checks is not None:
        print(f"{HEADER}\n{'|---' * (HEADER.count('|') - 1)}|")
        for name in options.checks or CHECKS:
            for row in CHECKS[name](mock):
                print(row, flush=True)
        return
    mock.write(options.out)
    shutil.copy(CONFIG, options.out)
    with contextlib.chdir(options.out):
        print(invcount.count(config=CONFIG.name, out="result"))
    print(f"\nReport: {options.out / 'result' / 'report.html'}")


if __name__ == "__main__":
    main()
