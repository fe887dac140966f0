"""Run the benchmarks, and print the hardware and a Markdown table."""

import argparse
import os
import platform
import re
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path

import counts
from row import Row

SHARED = {"command", "counts", "pyhf_toys", "row", "run"}
MODULES = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - SHARED)
NAMES = [*counts.COUNTS, *MODULES]
GROUPS = {
    "counts": [*counts.COUNTS],
    "targets": [*counts.COUNTS, "trials", "templates", "nanoaod", "delphes"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = ", ".join([*GROUPS, *NAMES])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {choices}; by default all")
    parser.add_argument(
        "--samples",
        type=Path,
        metavar="DIR",
        default=os.environ.get("INVCOUNT_SAMPLES") or None,
        help="full-size samples; by default INVCOUNT_SAMPLES, or else smaller stand-ins",
    )
    arguments = parser.parse_args()
    names = [each for name in arguments.names for each in GROUPS.get(name, [name])] or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {choices}.")
    if arguments.samples and not arguments.samples.is_dir():
        parser.error(f"the samples folder {arguments.samples} does not exist.")
    samples = arguments.samples and arguments.samples.resolve()

    print(hardware(), end="\n\n")
    print("| Work | Peer | invcount | Peer's | invcount / peer's | Peer's / invcount |")
    print("|---|---|--:|--:|--:|--:|")
    for name in dict.fromkeys(names):
        is_count = name in counts.COUNTS
        measure = partial(counts.measure, name) if is_count else import_module(name).measure
        with tempfile.TemporaryDirectory(prefix="invcount-") as scratch:
            for row in measure(samples, Path(scratch)):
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
    figures = [f"{rounded(value)} {row.unit}".strip() for value in (row.ours, row.theirs)]
    ratios = map(rounded, (row.ours / row.theirs, row.theirs / row.ours))
    return f"| {' | '.join([row.work, row.peer, *figures, *ratios])} |"


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


if __name__ == "__main__":
    main()
