"""The named models in words, shared by the terminal, the notebook and the page."""

from invcount.records import Estimate, ModelFit, Outcome
from invcount.report.wording import TextTable, estimate, probability
from invcount.support.words import series


def verdict(result: Outcome) -> str:
    """In one sentence. Empty if there are no models."""
    models = result.models
    allowed = [each.name for each in models if each.allowed]
    if not models:
        return ""
    if len(models) == 1:
        return f"The model {models[0].name} is {'' if allowed else 'not '}allowed."
    start = f"Of the models {series([each.name for each in models])},"
    if not allowed:
        return f"{start} {'neither' if len(models) == 2 else 'none'} is allowed."
    if len(allowed) == len(models):
        every = "both" if len(models) == 2 else "all"
        return f"The models {series(allowed)} are {every} allowed at 95% confidence."
    if len(allowed) == 1:
        return f"{start} only {allowed[0]} is allowed at 95% confidence."
    return f"{start} {series(allowed)} are allowed at 95% confidence."


def ranked(result: Outcome) -> list[ModelFit]:
    """With the best first."""
    return sorted(result.models, key=lambda each: each.delta_twice_nll)


def table(result: Outcome) -> TextTable:
    rows = [
        [
            each.name + (f" (n = {each.n})" if each.n else ""),
            _standing(each),
            estimate(Estimate(value=each.delta_twice_nll, error=each.delta_error)),
            _p_value(each),
            probability(each.goodness_of_fit),
            estimate(Estimate(value=each.scale, error=each.scale_error))
            + (f" × point {each.point}" if each.point else ""),
        ]
        for each in result.models
    ]
    notes = [
        "p-values are from toys. The scale multiplies the simulated masses. A choice among these "
        "models says nothing of any other, and so nothing of symmetry: the count does that."
    ]
    if any(row[1].endswith("*") for row in rows):
        notes.insert(0, "* Allowed in spite of its p-value, since it is so near the best.")
    header = ["Model", "Verdict", "Δ(−2 ln L)", "p-value", "Fit p", "Mass scale"]
    marked = tuple(place for place, each in enumerate(result.models) if each.allowed)
    return TextTable(header, rows, tuple(notes), marked)


def _standing(model: ModelFit) -> str:
    if model.allowed:
        return "allowed*" if model.p_value is not None and model.p_value < 0.05 else "allowed"
    if model.delta_twice_nll > model.threshold:
        return "excluded"
    return "does not fit" if not model.describes_data else "too far"


def _p_value(model: ModelFit) -> str:
    toys = max(map(len, model.toys.values()), default=0)
    is_beyond = toys and model.p_value and model.p_value * (toys + 1) < 1.5
    return "≤ " * bool(is_beyond) + probability(model.p_value)
