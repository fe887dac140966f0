"""`invcount inspect`."""

import json
import shlex
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from invcount.cli.flags import declared
from invcount.cli.progress import progress_bars
from invcount.options.settings import OPTIONS
from invcount.support.printable import printable

if TYPE_CHECKING:
    from invcount.readers.inspection import Inspection


def inspect(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT...", help=OPTIONS["inputs"].help)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    column: Annotated[list[str] | None, declared("column")] = None,
    unit: Annotated[str | None, declared("unit")] = None,
    invisible: Annotated[list[str] | None, declared("invisible")] = None,
    partial: Annotated[bool, typer.Option("--partial", help=OPTIONS["partial"].help)] = False,
) -> None:
    """Show what a file holds, and a count command to try."""
    from invcount.readers import inspection
    from invcount.readers.inputs import read_options
    from invcount.selection.trial import leaves_events

    options = read_options(column, unit, invisible, partial)
    with progress_bars() as progress:
        found = inspection.inspect(inputs, options, progress, leaves_events)
    typer.echo(json.dumps(asdict(found), indent=2) if as_json else printable(_text(found)))


def _normalisation(found: "Inspection") -> dict[str, str]:
    """The arithmetic that would give the size of a sample with these inputs."""
    if found.weight is None:
        return {}
    total, source = found.generated_weight, found.generated_weight_from
    rows = {
        "Weight": found.weight,
        "Generated weight": f"{total:,.10g} ({source})" if total else f"unknown. {source}",
    }
    if value := found.cross_section:
        rows["Cross section"] = f"{value:.4g} pb"
    if total:
        each = "1/pb" if value else "1/pb and each pb of cross section"
        rows["Yield"] = f"{(value or 1) * found.sum_of_weights / total:.4g} events for each {each}"
    return rows


def _text(found: "Inspection") -> str:
    negative = f" ({found.negative_weights:,} negative)" if found.negative_weights else ""
    objects = ", ".join(f"{count:,} {kind}" for kind, count in found.objects.items() if count)
    rows = {
        "Format": f"{found.format} ({found.level} level)" if found.level else found.format,
        "Events": f"{found.events:,}",
        "Sum of weights": f"{found.sum_of_weights:,.10g}{negative}",
        **_normalisation(found),
        "Objects": objects or "none",
        "Missing momentum": "yes" if found.has_met else "no",
        "Decay history": "yes" if found.has_history else "no",
    }
    if found.final_states:
        shares = (
            f'"{v}" {n / found.events:.0%}'
            for v, n in found.final_states.items()
            if 200 * n > found.events
        )
        rows["Events that have"] = "; ".join(shares)
    parts = ["\n".join(f"{name:<18}{value}" for name, value in rows.items())]
    if found.columns:
        offers = (f"  {use.capitalize():<16}{', '.join(c[:4])}" for use, c in found.columns.items())
        how = (
            [f"  A cut can name any column, as in --cut {shlex.quote(found.cut)}"]
            if found.cut
            else []
        )
        parts.append("\n".join(["Columns to cut on:", *offers, *how]))
    for title, lines in (("Notes", found.notes), ("Warnings", found.warnings)):
        if lines:
            items = (f"  - {textwrap.indent(line, '    ').lstrip()}" for line in lines)
            parts.append("\n".join([f"{title}:", *items]))
    if found.command:
        parts.append(f"Try:\n  {found.command}")
        parts.append("Set --visible to your decay. For neutrinos, add --invisible-mass 0.")
    else:
        parts.append("No event has the objects that a count needs.")
    return "\n\n".join(parts)
