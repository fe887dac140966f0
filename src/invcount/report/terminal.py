"""A result as plain text."""

import textwrap
from dataclasses import replace

from invcount.records import Outcome
from invcount.report import headline, models, normalisation, wording
from invcount.report.wording import TextTable
from invcount.support.printable import printable

WIDTH = 88


def as_text(result: Outcome) -> str:
    """The headline with the verdict on its first line, then why, the tables and the warnings."""
    (verdict, *others), details = headline.sentences(result), headline.details(result)
    sample, warnings = headline.sample(result), result.warnings
    if result.signal and not result.signal.found:
        details, warnings = warnings[:1], warnings[1:]
    blocks = [
        [verdict, *map(_wrapped, others)],
        [*map(_wrapped, details)],
        [_wrapped(" ".join(headline.meaning(result)))],
        [*map(_wrapped, [sample, wording.sample(result), *_preselection(result)])],
        table_lines(wording.hypotheses(result)),
        table_lines(wording.parents(result)),
        table_lines(models.table(result)),
        _normalisations(result),
        [_wrapped(f"note: {note}", indent=6) for note in result.setup.notes],
        [_wrapped(f"warning: {warning}", indent=9) for warning in warnings],
    ]
    return printable("\n\n".join("\n".join(block) for block in blocks if any(block)))


def _normalisations(result: Outcome) -> list[str]:
    table = normalisation.table(result)
    return [*table_lines(replace(table, notes=())), *(_wrapped(note, 2) for note in table.notes)]


def _preselection(result: Outcome) -> list[str]:
    lists = {
        "Preselection found in the input": result.setup.preselection,
        "Cuts on the data alone, which the templates cannot follow": result.setup.data_only_cuts,
    }
    return [f"{title}: {', '.join(cuts)}." for title, cuts in lists.items() if cuts]


def table_lines(table: TextTable) -> list[str]:
    """Aligned columns, then the notes."""
    if not table.rows:
        return []
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    rows = [table.header, ["-" * width for width in widths], *table.rows]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    if len(lines[0]) > WIDTH and len(halves := table.halves()) > 1:
        lines = [*table_lines(halves[0]), "", *table_lines(halves[1])]
    return [*lines, _wrapped(" ".join(table.notes))] if table.notes else lines


def _wrapped(text: str, indent: int = 0) -> str:
    # Paths and flags stay in one piece, so that they can be copied.
    return textwrap.fill(
        text, WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
