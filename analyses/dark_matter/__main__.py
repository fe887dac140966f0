"""Print the tables of the dark matter study. A second run resumes where the first stopped."""

import argparse
from collections.abc import Iterator, Mapping
from itertools import groupby

from analyses.dark_matter.rows import Row, growing_rows, rows
from analyses.outcomes import Estimate, Journal, Outcome, add_options, is_chosen
from analyses.paper.style import table
from analyses.samples import folder_argument

COUNTS = [
    *("Sample", "Selected", "Allowed", "Δ(−2 ln L), n = 1 to 4", "Paper's assumptions"),
    *("Extra share", "Mass", "Endpoints", "Fit p"),
]
LEADS = ["Sample", "Nearest rival", "Lead", "From data", "From priors", "Mostly data", "Grew"]


def count_cells(row: Row, outcome: Outcome) -> list[str]:
    """The masses and the fit p are those of the true n."""
    fit, mixture, share = outcome.fit(row.n), outcome.mixture, outcome.extra_invisible
    verdict = ", ".join(map(str, outcome.n_allowed)) or f"`{outcome.status}`"
    if mixture:
        verdict += f"; share {mixture.share:.2f} ({mixture.low:.2f} to {mixture.high:.2f})"
    return [
        row.title,
        f"{outcome.selected:,}",
        verdict,
        ", ".join(f"{each.delta_twice_nll:.1f}" for each in outcome.hypotheses),
        "".join(", ".join(map(str, c.n_allowed)) or "rejected" for c in outcome.conditional),
        f"{share.low:.2f} to {share.high:.2f}" if share else "",
        _estimate(fit.mass) if fit else "",
        ", ".join(_estimate(e) for e in (fit.endpoint, fit.second_endpoint) if e) if fit else "",
        f"{fit.goodness_of_fit:.2f}" if fit and fit.goodness_of_fit is not None else "",
    ]


def lead_cells(series: list[Row], outcomes: Mapping[str, Outcome]) -> Iterator[list[str]]:
    """The true n's lead over its nearest rival, for one process at growing sizes."""
    before = None
    for row in series:
        true = outcomes[row.key].fit(row.n)
        rivals = [fit for fit in outcomes[row.key].hypotheses if fit.n != row.n]
        if not (true and rivals):
            continue
        rival = min(rivals, key=lambda fit: fit.delta_twice_nll)
        lead = rival.delta_twice_nll - true.delta_twice_nll
        parts = ["", "", ""]
        if true.evidence and rival.evidence:
            data = rival.evidence.data - true.evidence.data
            parts = [f"{data:.1f}", f"{lead - data:.1f}", _yes(data > lead / 2 > 0)]
        grew = "" if before is None else _yes(lead > before)
        yield [row.title, str(rival.n), f"{lead:.1f}", *parts, grew]
        before = lead


def _estimate(estimate: Estimate) -> str:
    if estimate.value is None:
        return ""
    return f"{estimate.value:.0f}" + (f" ± {estimate.error:.0f}" if estimate.error else "")


def _yes(holds: bool) -> str:
    return "yes" if holds else "**no**"


def main() -> None:
    parser = argparse.ArgumentParser("python -m analyses.dark_matter", description=__doc__)
    parser.add_argument("--samples", type=folder_argument, help="has parton/ and delphes/")
    add_options(parser)
    options = parser.parse_args()
    chosen = [row for row in rows(options.samples) if is_chosen(row.title, options.only)]
    if not chosen:
        titles = "\n".join(row.title for row in rows(options.samples))
        raise SystemExit(f"--only must be part of one of these:\n{titles}")

    journal = Journal("dark_matter", options.saved)
    if options.saved is None:
        for row in chosen:
            row.sample.prepare()  # here, once, and not in every worker
        if options.events_only:
            return
        journal.complete({row.key: row.run for row in chosen}, options.jobs)

    saved = journal.outcomes
    done = [row for row in chosen if row.key in saved]
    print(f"{len(done)} of {len(chosen)} counts, with the source {journal.source}.\n")
    print(table(COUNTS, (count_cells(row, saved[row.key]) for row in done)))
    growing = {row.key for row in growing_rows()}
    series = groupby((row for row in done if row.key in growing), lambda row: row.name)
    if leads := [cells for _, each in series for cells in lead_cells(list(each), saved)]:
        print(f"\n{table(LEADS, leads)}")


if __name__ == "__main__":
    main()
