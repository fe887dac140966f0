"""The arithmetic behind each sample's size, for the terminal and the page."""

from invcount.records import Normalisation, Outcome
from invcount.report.wording import TextTable
from invcount.support.words import series

_MOST_UNUSED = 8


def table(result: Outcome) -> TextTable:
    """One row for each sample in each region, and a note on each sample's weight and sum."""
    columns = {
        "Sample": [each.sample for each in result.normalisations],
        "Region": [each.region for each in result.normalisations],
    }
    numbers = {
        "σ [pb]": "cross_section",
        "L [1/pb]": "luminosity",
        "Σw selected": "selected",
        "Σw generated": "sum_of_weights",
        "Yield": "events",
    }
    for title, name in numbers.items():
        values = (getattr(each, name) for each in result.normalisations)
        columns[title] = ["" if value is None else f"{value:.6g}" for value in values]
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    is_scaled = any(each.sum_of_weights for each in result.normalisations)
    formula = ["Yield = σ × L × Σw selected / Σw generated, before the fit."] * is_scaled
    notes = dict.fromkeys([*formula, *map(_sources, result.normalisations)])
    return TextTable(list(columns), [*map(list, zip(*columns.values(), strict=True))], tuple(notes))


def _sources(each: Normalisation) -> str:
    total = f"and Σw generated is {each.source}" if each.source else "as it stands"
    names = each.unused[:_MOST_UNUSED] + ["others"] * (len(each.unused) > _MOST_UNUSED)
    unused = f" Not applied: {series(names)}." if names else ""
    return f"{each.sample}: w is {each.weight}, {total}.{unused}"
