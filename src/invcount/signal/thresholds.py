"""The cuts that the compiled loop makes by itself: on each object's p_T and |η|, and on the MET."""

import ast
import re
from collections.abc import Sequence

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.detector.smearing import ObjectResponse
from invcount.selection.requirement import Requirement
from invcount.selection.visible import COVERS
from invcount.signal.loop.tile import RESPONSE

_THRESHOLD = re.compile(r"(?:(\w+)\.pt >|abs\((\w+)\.eta\) <|met(?:\.pt)? >)=? ([0-9.e+]+)")
_WIDEST_ETA = 20.0


def thresholds(conditions: Conditions, unit: float) -> tuple[np.ndarray, float, list[Requirement]]:
    """`Setup.responses`, the least MET over `unit`, and the requirements that are left."""
    # The two kinds that each slot can hold. A tagged jet in a slot for any jet counts as j.
    kinds = [("e", "mu") if slot == "l" else (slot, slot) for slot in conditions.visible.slots]
    responses = np.array([[_response(conditions, k, unit) for k in two] for two in kinds], RESPONSE)
    min_met, left = 0.0, []
    for part in (part for cut in conditions.cuts for part in cut.requirements):
        found = _THRESHOLD.fullmatch(ast.unparse(part.tree).replace("'", "").lower())
        if not found:
            left.append(part)
        elif found[1] in COVERS:
            _tighten(responses["min_pt"], np.maximum, float(found[3]) / unit, kinds, found[1])
        elif found[2] in COVERS:
            widest = np.sinh(min(float(found[3]), _WIDEST_ETA))
            _tighten(responses["max_sinh_eta"], np.minimum, widest, kinds, found[2])
        else:
            min_met = max(min_met, float(found[3]) / unit)
    return responses, min_met, left


def _tighten(
    column: np.ndarray, tighter: np.ufunc, value: float, kinds: Sequence[Sequence[str]], name: str
) -> None:
    tighter(column, value, out=column, where=np.isin(kinds, COVERS[name]))


def _response(conditions: Conditions, kind: str, unit: float) -> tuple[float, ...]:
    own = conditions.detector.response(kind) if conditions.detector else ObjectResponse()
    terms = own.constant, own.stochastic / unit**0.5, own.noise / unit, own.per_tev * unit / 1000
    return *terms, own.radiation, 0.0, np.sinh(_WIDEST_ETA)
