"""A result in words and rounded numbers, shared by the terminal, the notebook and the page."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from invcount.inference.verdict import FEWEST_EVENTS
from invcount.records import Estimate, Fit, Outcome
from invcount.support.words import series

QUANTITIES = {"mass": "Mass", "width": "Width", "invisible_mass": "Invisible mass"}
SCANNED = QUANTITIES | {"endpoint": "Endpoint"}
OBSERVABLES = {"mt": "mT", "mt2": "mT2", "mv": "mV"}
SYMBOLS = {"mt": r"$m_\mathrm{T}$", "mt2": r"$m_\mathrm{T2}$", "mv": r"$m_\mathrm{V}$"}
"""The same in LaTeX."""
UNMEASURED = "not measured"


@dataclass(frozen=True)
class TextTable:
    """Cells of plain text. `marked` holds the indices of rows to emphasise."""

    header: list[str]
    rows: list[list[str]]
    notes: tuple[str, ...] = ()
    marked: tuple[int, ...] = ()

    def halves(self) -> list["TextTable"]:
        """For a narrow screen: five columns, then any others beside the first. Without notes."""
        lines = [self.header, *self.rows]
        parts = [[line[:5] for line in lines], [line[:1] + line[5:] for line in lines]]
        return [
            TextTable(header, rows, marked=self.marked) for header, *rows in parts if header[1:]
        ]


def verdict(result: Outcome) -> str:
    """The answer in one sentence."""
    best = result.n_best
    match result.status:
        case "counted" | "ambiguous" if len(result.n_allowed) == 1 == len(result.hypotheses):
            if len(result.settings.get("n", ())) > 1:
                return (
                    f"n = {best} describes the events, and the given masses leave no other count."
                )
            return f"n = {best} describes the events, but no other count was tried."
        case "counted":
            particles = "particle" if best == 1 else "particles"
            tried = sorted(fit.n for fit in result.hypotheses)
            if best == tried[-1] or tried != list(range(1, len(tried) + 1)):
                return (
                    f"Of the counts {series(tried)}, only n = {best} is allowed at 95% confidence."
                )
            return f"The events hold n = {best} invisible {particles}, at 95% confidence."
        case "ambiguous":
            counts = series(result.n_allowed, "or")
            leader = f", and n = {best} fits best" if _has_a_leader(result) else ""
            return f"The count is ambiguous: n = {counts} at 95% confidence{leader}."
        case "no_fit" if result.signal and not result.signal.found:
            return "No count: the data show no signal above the backgrounds."
        case "no_fit" if not result.hypotheses:
            return "No count: the selected events have no endpoint to count by."
        case "no_fit":
            return "No count: none of the hypotheses describes an endpoint in these data."
        case "too_few_events":
            return f"No count: {_shortage(result)}."


def _has_a_leader(result: Outcome) -> bool:
    """Whether the best count leads by twice the templates' noise, and so with other seeds too."""
    return all(fit.delta_twice_nll >= 2 * (fit.delta_error or 0) for fit in result.hypotheses)


def _shortage(result: Outcome) -> str:
    if result.events.selected < FEWEST_EVENTS:
        return "too few events pass the selection"
    if result.events.effective < FEWEST_EVENTS:
        return "with their weights, the selected events amount to too few effective ones"
    if result.signal:
        return "too few signal events are left once the backgrounds are subtracted"
    return "too few events lie in the regions that are large enough to fit"


def sample(result: Outcome) -> str:
    """What was fitted, in one sentence."""
    events = result.events
    text = f"{events.selected:,} of {events.read:,} events selected"
    if round(events.effective) != events.selected:
        text += f" ({events.effective:,.0f} effective)"
    if result.hypotheses:
        symbols = dict.fromkeys(OBSERVABLES[channel.observable] for channel in result.channels)
        text += f", fitted in {series(symbols)}"
    return f"{text}. Detector: {result.setup.detector}. Background: {result.setup.background}."


def hypotheses(result: Outcome) -> TextTable:
    """One row for each count. Masses from fits that do not describe the data are left out."""
    fits = result.hypotheses
    columns = {
        "n": [str(fit.n) for fit in fits],
        "Verdict": [standing(result, fit) for fit in fits],
        "Δ(−2 ln L)": [delta(fit) for fit in fits],
        "p-value": [_p_value(fit) for fit in fits],
        "Fit p": [probability(fit.goodness_of_fit) for fit in fits],
    }
    if result.status == "no_fit":
        del columns["p-value"], columns["Verdict"]
        return _table(columns, ["Fit p is the goodness of fit."], ())

    notes = [f"p-values are from {_p_value_sources(fits)}; fit p is the goodness of fit."]
    if "allowed*" in columns["Verdict"]:
        notes.insert(0, "* Allowed in spite of its p-value: see the warnings.")
    if any("±" in cell for cell in columns["Δ(−2 ln L)"]):
        notes.append("The error on Δ is from the templates' simulated events.")
    notes.append("Masses and widths are in GeV.")
    unmeasured = any(fit.mass.value is None for fit in fits)
    unequal = any(fit.second_endpoint for fit in fits)
    if unmeasured or unequal:
        columns["Endpoint"] = [estimate(fit.endpoint) for fit in fits]
    if unmeasured:
        notes.append("Where no mass is shown, the data measure only the endpoint.")
    if unequal:
        seconds = (fit.second_endpoint for fit in fits)
        columns["Second endpoint"] = [estimate(each) if each else "–" for each in seconds]
        notes.append("Beside a second endpoint, the other values are the heavier parent's.")
    allowed = [index for index, fit in enumerate(fits) if fit.n in result.n_allowed]
    for name, title in QUANTITIES.items():
        cells = [estimate(getattr(fit, name)) for fit in fits]
        if isinstance(fixed := result.settings.get(name), int | float):
            notes.append(f"{title} fixed at {fixed:g}.")
        elif any(cells[index] != UNMEASURED for index in allowed):
            columns[title] = [cell.replace(UNMEASURED, "–") for cell in cells]
    return _table(columns, notes, allowed)


def delta(fit: Fit) -> str:
    """Δ(−2 ln L), with its error where it has one that shows."""
    error = round(fit.delta_error or 0.0, 1)
    return f"{fit.delta_twice_nll:.1f}" + (f" ± {error:.1f}" if error else "")


def standing(result: Outcome, fit: Fit) -> str:
    """A star marks a count that its own p-value would exclude."""
    if fit.n == result.n_best:
        return "best"
    if fit.n not in result.n_allowed:
        return "excluded"
    return "allowed*" if fit.p_value is not None and fit.p_value < 0.05 else "allowed"


def needs_soft(result: Outcome, fit: Fit) -> bool:
    """Whether a count above the best one is allowed only with an invisible of little energy."""
    return bool(fit.softest and result.n_best and fit.n > result.n_best)


def parameters(fit: Fit) -> TextTable:
    rows = []
    for parameter in fit.parameters:
        name, value = parameter.name, Estimate(value=parameter.value, error=parameter.error)
        # The model holds these as ratios, and has a value even where the data measure none.
        if name in QUANTITIES:
            name, value = f"{name} [GeV]", getattr(fit, name)
        pull = "" if parameter.pull is None else f"{parameter.pull:+z.1f}"
        rows.append([name, estimate(value), pull, "at bound" * parameter.at_bound])
    return TextTable(["Parameter", "Value", "Pull", ""], rows)


def cutflow(result: Outcome) -> TextTable:
    read = max(result.events.read, 1)
    steps = result.events.cutflow.items()
    return TextTable(
        ["Step", "Events", "Share"], [[step, f"{n:,}", f"{n / read:.1%}"] for step, n in steps]
    )


def stability(result: Outcome) -> TextTable:
    rows = [[each.name, series(each.n_allowed) or "none"] for each in result.stability]
    return TextTable(["Variation", "Allowed n"], rows)


def parents(result: Outcome) -> TextTable:
    rows = [
        [
            str(reading.parents),
            reading.visible,
            "yes" if reading.describes_data else "no",
            series(reading.n_allowed) or "none",
            probability(reading.goodness_of_fit),
        ]
        for reading in result.parents
    ]
    header = ["Parents", "Visible", "Describes the data", "Allowed n", "Fit p"]
    return TextTable(header, rows, ("Two parents need n ≥ 2, in both readings.",))


def estimate(measured: Estimate) -> str:
    """A value and its error, rounded to two digits of the error."""
    value, error = measured.value, measured.error
    if value is None:
        return UNMEASURED
    if not error:
        return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"
    decimals = min(max(1 - math.floor(math.log10(abs(error))), 0), 6)
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"


def amount(events: float) -> str:
    """A sum of weights, which may be far from a whole number."""
    whole = events == round(events) or abs(events) >= 10
    return f"{events:,.0f}" if whole and abs(events) < 1e6 else f"{events:.2g}"


def probability(p: float | None) -> str:
    if p is None:
        return "–"
    if p < 1e-9:
        return "< 1e-9"
    return f"{p:.2g}" if p >= 1e-3 else f"{p:.0e}".replace("e-0", "e-")


def _p_value(fit: Fit) -> str:
    text = probability(fit.p_value)
    if fit.p_value is None or not 1e-9 <= fit.p_value < 1:
        return text
    if fit.p_value_from == "toys":
        return estimate(Estimate(value=fit.p_value, error=fit.p_value_error))
    return f"≤ {text}"


def _p_value_sources(fits: list[Fit]) -> str:
    beyond = [fit.n for fit in fits if fit.p_value_from != "toys"]
    if len(beyond) == len(fits):
        return "the asymptotic bound"
    return f"toys, but from the asymptotic bound for n = {series(beyond)}" if beyond else "toys"


def _table(columns: dict[str, list[str]], notes: list[str], marked: Iterable[int]) -> TextTable:
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return TextTable(list(columns), rows, tuple(notes), tuple(marked))
