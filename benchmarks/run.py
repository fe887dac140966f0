"""Run the benchmarks, and print the hardware and a Markdown table."""

import argparse
import os
import platform
import re
import tempfile
from importlib import import_module
from pathlib import Path

from row import Row

SHARED = {"command", "pyhf_toys", "row", "run"}
NAMES = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - SHARED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; or all")
    parser.add_argument(
        "--samples",
        type=Path,
        metavar="DIR",
        default=os.environ.get("INVCOUNT_SAMPLES") or None,
        help="full-size samples; by default INVCOUNT_SAMPLES, or else smaller stand-ins",
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(NAMES)}.")
    if arguments.samples and not arguments.samples.is_dir():
        parser.error(f"the samples folder {arguments.samples} does not exist.")
    samples = arguments.samples and arguments.samples.resolve()

    print(hardware(), end="\n\n")
    print("| Work | Peer | invcount | Peer's | Peer's / invcount |\n|---|---|--:|--:|--:|")
    for name in arguments.names or NAMES:
        with tempfile.TemporaryDirectory(prefix="invcount-") as scratch:
            for row in import_module(name).measure(samples, Path(scratch)):
                print(line(row), flush=True)


def hardware() -> str:
    described = Path("/proc/cpuinfo")
    model = described.exists() and re.search(r"model name\s*: (.+)", described.read_text())
    processor = model[1] if model else platform.processor() or platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{processor}, {cores} cores, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


def line(row: Row) -> str:
    figures = [f"{rounded(value)} {row.unit}" for value in (row.ours, row.theirs)]
    return f"| {' | '.join([row.work, row.peer, *figures, rounded(row.theirs / row.ours)])} |"


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


if __name__ == "__main__":
    main()
