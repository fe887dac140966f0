"""What the fitted parameters stand for."""

import re

from invcount.records import Outcome
from invcount.signal import parameters as signal

# Of two rows with one name, the first is the more general.
_ROWS = {row.name: row for row in reversed(signal.TABLE)}
_GROUPS = {
    signal.PRODUCTION: "the parents' production",
    signal.SPINS: "the effect of spins",
    signal.INVISIBLES: "the shape of the invisibles' joint mass",
    signal.VISIBLES: "the shape of the visibles' joint mass",
    signal.LINE_SHAPE: "the parent's line shape",
    signal.RADIATION: "the effect of radiation",
    signal.DETECTOR: "the detector's response",
}
_OTHERS = {
    "mu": "the size of the signal",
    "second_mass": "the lighter parent's mass",
    "inequality": "the logarithm of the ratio of two endpoints",
    "yield": "the size of a group of categories",
    "smooth": "a component with no endpoint",
    "background": "the size of a simulated background",
    "wrong_jets": "the share of events with a wrong jet",
}
_FAMILIES = ("smooth_", "background_")


def glossary(result: Outcome) -> dict[str, str]:
    """Each kind of parameter in these fits. A meaning may refer to the one before it."""
    stems = {_stem(parameter.name) for fit in result.hypotheses for parameter in fit.parameters}
    meanings = _OTHERS | {row.name: _ROWS[row.name].meaning for row in signal.TABLE}
    return {stem: meaning for stem, meaning in meanings.items() if stem in stems}


def explanation(parameter: str) -> str:
    """One parameter, in words that stand alone. One of the user's keeps its name."""
    stem = _stem(parameter)
    words = _GROUPS[_ROWS[stem].group] if stem in _ROWS else _OTHERS.get(stem)
    return f"{words} ({parameter})" if words else parameter


def _stem(parameter: str) -> str:
    """Without its region, and without the number of its cell or category."""
    name = parameter.partition("_in_")[0]
    if name.startswith(_FAMILIES):
        return name.partition("_")[0]
    return name if name in _ROWS else re.sub(r"_\d+$", "", name)
