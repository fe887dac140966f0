"""The few sentences that come first wherever a result is shown, and those that explain them."""

import math
from collections.abc import Iterator
from pathlib import PurePath

from invcount.options.assumptions import EQUAL_PARENTS, IN_WORDS
from invcount.options.values import IN_MEMORY
from invcount.records import Fit, Outcome
from invcount.report import bins, models
from invcount.report.contrast import Contrast, contrast, rivals
from invcount.report.glossary import explanation
from invcount.report.wording import OBSERVABLES, amount, delta, estimate, needs_soft, verdict
from invcount.selection.visible import LEPTONS, Visible
from invcount.support.words import series

_SYMBOLS = {"mu": "μ", "l": "ℓ", "tau": "τ", "j": "jet", "a": "γ"}
_MOST_NAMED = 3
_STRAINED = 1.5
_MOST_SENTENCES = 4
_TELLING = 4.0
"""A range of a spectrum is quoted against a count only if it adds this much to its χ²."""


def sentences(result: Outcome) -> list[str]:
    """The headline: the verdict, the conditional one, and the chief measurements."""
    return _findings(result)[:_MOST_SENTENCES]


def details(result: Outcome) -> list[str]:
    """What the headline has no room for, and how the nearest rivals fare."""
    return [*_findings(result)[_MOST_SENTENCES:], *why(result)]


def source(result: Outcome) -> str:
    """The input's names, without their folders."""
    tables = result.settings.get("regions", {}).values()
    paths = [*result.inputs, *(path for each in tables for path in each.get("inputs", ()))]
    names = list(dict.fromkeys(PurePath(path).name for path in paths if path != IN_MEMORY))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
    return series(names) or "Events from Python"


def final_state(result: Outcome) -> str:
    """As in "Two parents, each → b ℓ + invisibles"."""
    return "; ".join(map(_in_words, _visibles(result)))


def regions(result: Outcome) -> str:
    """As in "Regions: central, forward and top (control)". Empty if the analysis names none."""
    names = {c.region + " (control)" * c.control: None for c in result.channels if c.region}
    return f"Region{'s' * (len(names) > 1)}: {series(names)}" if names else ""


def sample(result: Outcome) -> str:
    parts = (source(result), final_state(result), regions(result))
    return " ".join(f"{part}." for part in parts if part)


def conditional(result: Outcome) -> str:
    """The verdict under further assumptions, which it names. Empty if there is none."""
    if not (result.n_allowed and result.conditional):
        return ""
    under = result.conditional[0]
    if under.rejected:
        return f"The data reject the assumption that {_clauses(result, under.rejected)}."
    # A count that had no rival has gained no confidence.
    if not (under.n_allowed and result.hypotheses[1:]):
        return ""
    counts = f"n = {series(under.n_allowed, 'or')}"
    same = "still " * (under.n_allowed == result.n_allowed)
    return f"If {_clauses(result, under.assumes)}, {same}{counts} at 95% confidence."


def why(result: Outcome) -> list[str]:
    """How each of the nearest rivals fares."""
    return [_against(result, fit) for fit in rivals(result)]


def _findings(result: Outcome) -> list[str]:
    """One sentence each, with the most important first."""
    found = [
        verdict(result),
        conditional(result),
        models.verdict(result),
        _signal(result),
        *_masses(result),
        _mixture(result),
        _extra_invisible(result),
    ]
    return [sentence for sentence in found if sentence]


def _signal(result: Outcome) -> str:
    if not ((signal := result.signal) and signal.found):
        return ""
    return (
        f"The signal has {estimate(signal.events)} events, and a significance of "
        f"{signal.significance:.1f}σ over the backgrounds."
    )


def _masses(result: Outcome) -> Iterator[str]:
    if result.n_best is None:
        return
    best = bins.closest(result)
    if second := best.second_endpoint:
        yield (
            f"For n = {best.n}, the parents are unequal: their endpoints are "
            f"{estimate(best.endpoint)} and {estimate(second)} GeV."
        )
    if best.mass.error and best.invisible_mass.error:
        whose = "heavier parent's" if second else "parent's"
        yield (
            f"For n = {best.n}, the {whose} mass is {estimate(best.mass)} GeV, and each "
            f"invisible particle's is {estimate(best.invisible_mass)} GeV."
        )


def _mixture(result: Outcome) -> str:
    if not (mixture := result.mixture):
        return ""
    return (
        f"As a mixture, {mixture.share:.0%} of the decays hold one more invisible "
        f"({mixture.low:.0%} to {mixture.high:.0%} at 95% confidence)."
    )


def meaning(result: Outcome) -> list[str]:
    """All of it if neutrinos cannot give the count, and none if they explain everything."""
    if not result.n_allowed:
        return []
    if not all(_neutrinos_give(result, each) for each in _visibles(result)):
        return result.meaning.statements
    return [] if result.settings.get("invisible_mass") == 0 else result.meaning.statements[:1]


def _clauses(result: Outcome, names: list[str]) -> str:
    """One parent has no other to equal."""
    if all(len(each.legs) == 1 for each in _visibles(result)):
        names = [name for name in names if name != EQUAL_PARENTS] or names
    return series([IN_WORDS.get(name, name) for name in names])


def _extra_invisible(result: Outcome) -> str:
    if not (result.n_allowed and (share := result.extra_invisible)):
        return ""
    if share.high >= 1:
        return "The data set no upper limit on the energy that extra invisibles take."
    # Rounded outwards, so that the printed interval holds the measured one.
    low, high = math.floor(round(100 * share.low, 6)), math.ceil(round(100 * share.high, 6))
    part = f"{low}% to {high}%" if low else f"at most {high}%"
    return (
        f"Invisibles beyond one in each decay take {part} of its visible energy on average, "
        "at 95% confidence."
    )


def _visibles(result: Outcome) -> list[Visible]:
    """Those of the signal regions, each once."""
    tables = result.settings.get("regions") or {"": {}}
    texts = [
        each.get("visible") or result.settings.get("visible")
        for each in tables.values()
        if not each.get("control")
    ]
    return list(dict.fromkeys(Visible.parse(text) for text in texts if text))


def _in_words(visible: Visible) -> str:
    legs = [
        " ".join(_SYMBOLS.get(kind, kind) for kind in leg) + " + invisibles" for leg in visible.legs
    ]
    if len(legs) == 1:
        return f"One parent → {legs[0]}"
    return (
        f"Two parents, each → {legs[0]}" if len(set(legs)) == 1 else f"Two parents → {series(legs)}"
    )


def _neutrinos_give(result: Outcome, visible: Visible) -> bool:
    """An allowed count, by lepton number. Where that is unclear, as with taus, the answer is no."""
    leptons = sum(slot in LEPTONS for slot in visible.slots)
    return "tau" not in visible.slots and any((n - leptons) % 2 == 0 for n in result.n_allowed)


def _against(result: Outcome, rival: Fit) -> str:
    test = f"Δ(−2 ln L) = {delta(rival)}; the threshold is {rival.threshold:.1f}"
    if rival.n in result.n_allowed:
        soft = " if its extra invisible is soft" * needs_soft(result, rival)
        return f"n = {rival.n} stays allowed{soft} ({test})."
    excluded = f"n = {rival.n} is excluded ({test})."
    if rival.evidence and rival.evidence.priors > rival.evidence.data:
        part = f"Of that, {rival.evidence.priors:.1f}" if rival.evidence.data > 0.1 else "All of it"
        return f"{excluded} {part} is from the priors on its shape{_strain(rival)}."
    found = contrast(result, rival)
    if found.lead < _TELLING:
        return excluded
    where = f"{OBSERVABLES[found.window.observable]} {_range(found)}"
    where += f" in {found.window.title}" * bool(found.window.title)
    return (
        f"{excluded} It predicts {amount(found.rival)} events with {where}, where "
        f"n = {result.n_best} predicts {amount(found.best)} and the data hold "
        f"{amount(found.observed)}."
    )


def _range(found: Contrast) -> str:
    data = found.window.data
    if data.open_ended and found.high == data.edges[-1]:
        return f"above {found.low:.4g} GeV"
    return f"from {found.low:.4g} to {found.high:.4g} GeV"


def _strain(fit: Fit) -> str:
    """The largest pull, if it is one to speak of."""
    name, pull = max(((p.name, p.pull or 0.0) for p in fit.parameters), key=lambda x: abs(x[1]))
    if abs(pull) < _STRAINED:
        return ""
    return f": to follow the data, it pulls {explanation(name)} by {abs(pull):.1f}σ"
