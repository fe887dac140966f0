"""Write the manual's tables of options and of nuisance parameters from the code.

Usage: python scripts/reference_tables.py

Each table stands between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

from invcount.cli.main import app
from invcount.signal.parameters import TABLE, Nuisance

DOCS = Path(__file__).parents[1] / "docs"
PAGES = (DOCS / "reference" / "commands.md", DOCS / "method.md")
COMMANDS = typer.main.get_command(app).commands
SHARES_WITH = {"plan": ("simulate", "count")}
"""Options that read the same in these commands are only named."""
MEASURED_PRIORS = {
    **dict.fromkeys(("scale", "resolution", "met_resolution", "met_scale"), "1 ± the detector's"),
    **dict.fromkeys(("met_x", "met_y"), "measured from the recoils"),
    "pileup": "free, up to the smallest recoils",
}
"""`RegionSignal` fills these in for each sample."""


def options(command: str) -> str:
    left, notes = _options(command), []
    for other in SHARES_WITH.get(command, ()):
        same = [flag for flag, row in left.items() if _options(other).get(flag) == row]
        left = {flag: row for flag, row in left.items() if flag not in same}
        notes.append(f"As for `{other}`: {', '.join(f'`{flag}`' for flag in same)}.")
    return "\n\n".join([_table(("Option", "Meaning"), left.values()), *notes])


def nuisance_parameters() -> str:
    def rows() -> Iterator[tuple[str, ...]]:
        for group in dict.fromkeys(row.group for row in TABLE):
            yield (f"**{group.capitalize()}**",)
            yield from ((f"`{r.name}`", r.meaning, _prior(r)) for r in TABLE if r.group == group)

    return _table(("Parameter", "Describes", "Prior"), rows())


def current(text: str) -> str:
    """A page, with each of its tables as the code has it now."""

    def written(match: re.Match[str]) -> str:
        table = options(match[1]) if match[1] in COMMANDS else nuisance_parameters()
        return f"<!-- table: {match[1]} -->\n\n{table}\n\n<!-- end -->"

    return re.sub(r"<!-- table: (\w+) -->.*?<!-- end -->", written, text, flags=re.DOTALL)


def _options(command: str) -> dict[str, tuple[str, str]]:
    flags = (each for each in COMMANDS[command].params if each.opts[0].startswith("--"))
    return {each.opts[0]: (_usage(each), _meaning(each)) for each in flags}


def _usage(option: Any) -> str:
    # Markdown's dialects disagree on a bar inside code in a table.
    first, *choices = (option.metavar or "").split("|")
    forms = [f"{option.opts[0]} {first}".strip(), *choices, *option.secondary_opts]
    return ", ".join(f"`{form}`" for form in forms)


def _meaning(option: Any) -> str:
    text = re.sub(r"--[a-z-]+|\S+=[^\s,]*\w", r"`\g<0>`", option.help)
    if option.default is None or option.is_flag or "default" in text.lower():
        return text
    return f"{text} Default: {option.default}."


def _prior(row: Nuisance) -> str:
    if row.name in MEASURED_PRIORS:
        return MEASURED_PRIORS[row.name]
    if row.sigma is None:
        return f"free, {row.low:g} to {row.high:g}"
    limits = (("≥", row.low), ("≤", row.high))
    bounds = [f"{sign} {limit:g}" for sign, limit in limits if limit is not None]
    return ", ".join([f"{row.centre:.3g} ± {row.sigma:g}", *bounds]).replace("-", "−")


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    head, *body = (f"| {' | '.join(cells)} |" for cells in (header, *rows))
    return "\n".join([head, "|---" * len(header) + "|", *body])


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page.read_text("utf-8")), "utf-8")
