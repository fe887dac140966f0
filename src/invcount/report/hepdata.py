"""A HEPData submission of the verdict, the spectra and the fits, in version 1.1.1 of its schema."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import Any

from invcount.records import Estimate, Fit, Histogram, Outcome
from invcount.report.headline import conditional
from invcount.report.wording import SYMBOLS
from invcount.support.words import series
from invcount.support.yaml_text import as_yaml

Variable = dict[str, Any]

_LEAD = r"$\Delta(-2\ln L)$"
_MISSING = "-"
"""HEPData's mark for a cell with no value."""
_LONGEST_NAME = 64


@dataclass(frozen=True)
class _Table:
    name: str
    description: str
    independent: list[Variable]
    dependent: list[Variable]


def submission(result: Outcome) -> dict[str, str]:
    """The text of each file, by its name."""
    tables = [*_verdict(result), *_spectra(result), *_categories(result), *_impacts(result)]
    entries: list[dict[str, Any]] = [{"comment": _comment(result)}]
    files = {}
    for number, table in enumerate(tables, 1):
        name = f"table_{number}.yaml"
        files[name] = as_yaml(
            {"independent_variables": table.independent, "dependent_variables": table.dependent}
        )
        entries.append(
            {
                # The number keeps a name unique when a long one is cut.
                "name": f"{number}. {table.name}"[:_LONGEST_NAME],
                "description": table.description,
                "keywords": [{"name": "phrases", "values": ["Missing Transverse Momentum"]}],
                "data_file": name,
            }
        )
    return files | {"submission.yaml": as_yaml(*entries)}


def _comment(result: Outcome) -> str:
    allowed = f"n = {series(result.n_allowed, 'or')}" if result.n_allowed else "none"
    return " ".join(
        [
            f"The number n of invisible particles, by invcount {result.versions['invcount']}.",
            f"Status: {result.status}. Allowed at 95% confidence: {allowed}.",
            *filter(None, [conditional(result)]),
            *result.meaning.statements,
            *result.meaning.conditions,
            *result.warnings,
        ]
    )


def _verdict(result: Outcome) -> Iterator[_Table]:
    if not (fits := result.hypotheses):
        return
    columns = [
        _column("Allowed", ["yes" if fit.n in result.n_allowed else "no" for fit in fits]),
        _column(
            _LEAD,
            [fit.delta_twice_nll for fit in fits],
            [fit.delta_error for fit in fits],
            "simulation",
        ),
        _column("Threshold", [fit.threshold for fit in fits]),
        _column("p-value", [fit.p_value for fit in fits], [fit.p_value_error for fit in fits]),
        _column("Goodness of fit", [fit.goodness_of_fit for fit in fits]),
    ]
    for name in ("mass", "width", "invisible_mass", "endpoint"):
        found = [getattr(fit, name) for fit in fits]
        values, errors = [each.value for each in found], [each.error for each in found]
        columns.append(_column(name.replace("_", " ").capitalize(), values, errors, "fit", "GeV"))
    if any(fit.second_endpoint for fit in fits):
        found = [fit.second_endpoint or Estimate() for fit in fits]
        values, errors = [each.value for each in found], [each.error for each in found]
        columns.append(_column("Second endpoint", values, errors, "fit", "GeV"))
    description = (
        "The best fit of each number n of invisible particles. A count is allowed at 95% "
        "confidence if it stays below its threshold, or if a warning says why it is kept."
    )
    yield _Table("Verdict", description, [_column("n", [fit.n for fit in fits])], columns)


def _spectra(result: Outcome) -> Iterator[_Table]:
    for channel in result.channels:
        name, spectrum, window = channel.name, channel.spectrum, channel.window
        axis = SYMBOLS[channel.observable]
        description = f"Selected events in each bin of the channel {name}."
        yield _Table(
            f"Spectrum: {name}", description, [_bins(axis, [spectrum])], [_data([spectrum])]
        )
        if window:
            description = f"Events in the fit window of the channel {name}, and each count's fit."
            columns = [_data([window]), *_fitted(result, [name])]
            yield _Table(f"Fits: {name}", description, [_bins(axis, [window])], columns)


def _categories(result: Outcome) -> Iterator[_Table]:
    for channel in result.channels:
        if not (own := [each for each in result.categories if each.channel == channel.name]):
            continue
        windows = [each.window for each in own]
        labels = [f"{each.name}: {each.cuts}" for each in own for _ in each.window.values]
        yield _Table(
            f"Categories: {channel.name}",
            f"The bins of the likelihood in the channel {channel.name}, and each count's fit.",
            [_column("Category", labels), _bins(SYMBOLS[channel.observable], windows)],
            [_data(windows), *_fitted(result, [each.name for each in own])],
        )


def _impacts(result: Outcome) -> Iterator[_Table]:
    if impacts := result.impacts:
        yield _Table(
            "Impacts",
            f"The best count's lead over n = {impacts[0].rival}, when one group of nuisance "
            "parameters is held at its nominal values.",
            [_column("Rank", range(1, len(impacts) + 1))],
            [
                _column("Group", [each.group for each in impacts]),
                _column(_LEAD, [each.lead for each in impacts]),
            ],
        )


def _fitted(result: Outcome, channels: Sequence[str]) -> Iterator[Variable]:
    for fit in result.hypotheses:
        if all(name in fit.expected for name in channels):
            yield from _columns_of(fit, channels)


def _columns_of(fit: Fit, channels: Sequence[str]) -> Iterator[Variable]:
    def joined(by_channel: dict[str, list[float]]) -> list[float]:
        return [value for name in channels for value in by_channel[name]]

    errors = joined(fit.uncertainty) if set(channels) <= set(fit.uncertainty) else None
    for column in (
        _column("Fit", joined(fit.expected), errors, "fit"),
        _column("Background", joined(fit.background)),
    ):
        yield column | {"qualifiers": [{"name": "n", "value": fit.n}]}


def _data(histograms: Sequence[Histogram]) -> Variable:
    values = [value for each in histograms for value in each.values]
    errors = [variance**0.5 for each in histograms for variance in each.variances]
    return _column("Data", values, errors, "stat")


def _bins(name: str, histograms: Sequence[Histogram]) -> Variable:
    ends = (
        [*each.edges[:-1], math.inf if each.open_ended else each.edges[-1]] for each in histograms
    )
    pairs = [pair for each in ends for pair in pairwise(each)]
    values = [{"low": _short(low), "high": _short(high)} for low, high in pairs]
    return {"header": {"name": name, "units": "GeV"}, "values": values}


def _column(
    name: str,
    values: Iterable[float | str | None],
    errors: Iterable[float | None] | None = None,
    source: str = "stat",
    units: str = "",
) -> Variable:
    cells = []
    for value, error in zip(values, errors or repeat(None), strict=False):
        cell: dict[str, Any] = {"value": _MISSING if value is None else _short(value)}
        # HEPData refuses an error of zero.
        if error:
            cell["errors"] = [{"symerror": _short(error), "label": source}]
        cells.append(cell)
    return {"header": {"name": name} | ({"units": units} if units else {}), "values": cells}


def _short(value: float | str) -> float | str:
    return float(f"{value:.7g}") if isinstance(value, float) else value
