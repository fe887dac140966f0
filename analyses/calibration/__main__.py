"""Print the tables of docs/calibration.md. A second run resumes where the first stopped."""

import argparse

from analyses.calibration.blind import blind_groups
from analyses.calibration.cases import open_groups
from analyses.calibration.experiments import experiments
from analyses.calibration.tables import Run, tables
from analyses.outcomes import Journal, add_options, is_chosen
from analyses.samples import folder_argument

QUICK_SHARE, QUICK_EVENTS = 0.1, 3000


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m analyses.calibration", description=__doc__)
    parser.add_argument("--part", choices=("open", "blind"), default="open")
    parser.add_argument("--delphes", type=folder_argument, help="a folder of ready samples")
    parser.add_argument("--share", type=float, help="of the runs of each process and size")
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"only runs of up to {QUICK_EVENTS:,} events, and by default {QUICK_SHARE} of them",
    )
    add_options(parser)
    options = parser.parse_args()
    if options.share is None:
        options.share = QUICK_SHARE if options.quick else 1
    if not 0 < options.share <= 1:
        parser.error("--share must be above 0, and at most 1")
    return options


def main() -> None:
    options = arguments()
    groups = blind_groups() if options.part == "blind" else open_groups(options.delphes)
    planned = [
        each
        for each in experiments(case for group in groups for case in group.cases)
        if each.rank < options.share
        and is_chosen(each.case.name, options.only)
        and (each.size <= QUICK_EVENTS or not options.quick)
    ]
    if not planned:
        raise SystemExit("No run is left. Raise --share, or give --only part of a process's name.")

    journal = Journal(options.part, options.saved)
    if options.saved is None:
        # Here, once, and not in every worker.
        for source in {str(each.case.source): each.case.source for each in planned}.values():
            source.prepare()
        if options.events_only:
            return
        journal.complete({each.key: each.run for each in planned}, options.jobs)

    saved = journal.outcomes
    runs = [Run(each.case, each.size, saved[each.key]) for each in planned if each.key in saved]
    print(f"{len(runs):,} of {len(planned):,} runs, with the source {journal.source}.")
    if options.part == "blind" and journal.other_sources:
        print("This list has also been counted with another source, so it may not be blind.")
    for text in tables(groups, runs):
        print(f"\n{text}")


if __name__ == "__main__":
    main()
