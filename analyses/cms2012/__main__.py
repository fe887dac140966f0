"""Count the skims of CMS's 2012 events with analysis.toml."""

import argparse
import contextlib
from pathlib import Path

import invcount

CONFIG = Path(__file__).with_name("analysis.toml")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="The folder that holds the six skims.")
    parser.add_argument("--out", type=Path, default=Path("cms2012-result"))
    options = parser.parse_args()
    if not options.folder.is_dir():
        raise SystemExit(f"{options.folder} is not a folder. README.md says where the skims are.")
    out = options.out.absolute()
    with contextlib.chdir(options.folder):
        print(invcount.count(config=CONFIG, out=out))
    print(f"\nReport: {out / 'report.html'}")


if __name__ == "__main__":
    main()
