"""Print the tables of the study of undeclared cuts. A second run resumes the counts."""

import argparse
import re
from functools import partial
from itertools import product

import invcount
from analyses.outcomes import Journal, Outcome, add_options, is_chosen, run_key
from analyses.paper.style import table
from analyses.samples import folder_argument
from analyses.undeclared_cuts.draws import CUTS, Process, count_behind, processes, uncut

DRAWS, UNCUT_DRAWS = 5, 60
"""For each process and kind of cut, and for each process without one."""
FIRST_SEED = 1000
"""Lower ones were looked at while the search for edges was written."""
COUNTS = [
    *("Undeclared cut", "Samples", "Refused", "No fit", "True n allowed", "True n excluded"),
    *("Odd counts alone", "New physics claimed", "Errors"),
]


def count_cells(title: str, runs: list[tuple[Process, Outcome]]) -> list[str]:
    """Odd counts are those that neutrinos cannot make, and would be claimed without the guard."""
    tests = [
        lambda _, found: True,
        lambda _, found: found.status == "no_fit" and not found.hypotheses,
        lambda _, found: found.status == "no_fit" and bool(found.hypotheses),
        lambda n, found: n in found.n_allowed,
        lambda n, found: bool(found.n_allowed) and n not in found.n_allowed,
        lambda n, found: {(each - n) % 2 for each in found.n_allowed} == {1},
        lambda _, found: found.meaning.z2_ruled_out,
        lambda _, found: found.status == "error",
    ]
    return [title, *(str(sum(test(p.n, found) for p, found in runs)) for test in tests)]


def edge_cells(process: Process) -> list[str]:
    """No fit is needed to see which cuts are found."""
    found = [
        invcount.select(uncut(process, seed), visible=process.visible, jobs=1).preselection
        for seed in range(FIRST_SEED, FIRST_SEED + UNCUT_DRAWS)
    ]
    # The limits in η of a detector are real.
    upper = [[cut for cut in cuts if "<" in cut and "eta" not in cut] for cuts in found]
    fitted = [any(re.match(r"mt2? ", cut) for cut in cuts) for cuts in upper]
    return [process.name, str(UNCUT_DRAWS), str(sum(fitted)), str(sum(map(bool, upper)))]


def main() -> None:
    parser = argparse.ArgumentParser("python -m analyses.undeclared_cuts", description=__doc__)
    parser.add_argument("--delphes", type=folder_argument, help="a folder of ready samples")
    add_options(parser)
    options = parser.parse_args()
    every = list(enumerate(product(range(DRAWS), CUTS, processes(options.delphes)), FIRST_SEED))
    planned = {
        run_key(process.name, process.sample, cut, seed): (process, cut, seed)
        for seed, (_, cut, process) in every
        if is_chosen(process.name, options.only)
    }
    chosen = list(dict.fromkeys(process for process, _, _ in planned.values()))
    journal = Journal("undeclared_cuts", options.saved)
    if options.saved is None:
        for process in chosen:
            process.sample.prepare()
        if options.events_only:
            return
        runs = {key: partial(count_behind, *run) for key, run in planned.items()}
        journal.complete(runs, options.jobs)

    done = [(*planned[key][:2], found) for key, found in journal.outcomes.items() if key in planned]
    rows = [count_cells(kind, [(p, o) for p, cut, o in done if cut == kind]) for kind in CUTS]
    print(table(COUNTS, [*rows, count_cells("All", [(p, o) for p, _, o in done])]))
    if options.saved is None:
        header = ["Uncut process", "Samples", "Upper edge in m_T or m_T2", "In any spectrum"]
        print(f"\n{table(header, list(map(edge_cells, chosen)))}")


if __name__ == "__main__":
    main()
