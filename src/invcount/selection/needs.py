"""What no cut looks at, and so a reader may leave out: masses, and jets too soft to be counted."""

import ast
from collections.abc import Sequence

from invcount.selection.objects import stored_kinds
from invcount.selection.requirement import Requirement
from invcount.selection.variables import COLUMN, WHOLE, Variable
from invcount.selection.visible import COVERS, Visible
from invcount.support import expression

# Until a file is open, any of its columns may be one of the jets.
_MAY_BE_JETS = (*COVERS["j"], COLUMN)


def with_masses(visible: Visible, parts: Sequence[Requirement]) -> frozenset[str]:
    """The stored kinds whose masses are used."""
    variables = (variable for part in parts for variable in part.variables)
    named = (v.owner for v in variables if v.owner in COVERS and v.attribute in (WHOLE, "mass"))
    return stored_kinds([*visible.slots, *named])


def least_jet_pt(visible: Visible, parts: Sequence[Requirement]) -> float:
    """The pT below which no jet matters, as for ``count(j.pt > 30) == 0``; or else 0."""
    variables = (variable for part in parts for variable in part.variables)
    if visible.slots_of("j") or any(
        v.rank is not None and v.owner in _MAY_BE_JETS for v in variables
    ):
        return 0.0
    floors = (
        _floor(node.args[0], part) if expression.function_of(node) == "count" else 0.0
        for part in parts
        for node in ast.walk(part.tree)
        if isinstance(node, ast.Call) and expression.reduces(node)
        if part.inside(node).kind in (None, *COVERS["j"])
    )
    return min(floors, default=0.0)


def _floor(condition: ast.expr, part: Requirement) -> float:
    """A pT that every jet has for which the condition holds."""
    match condition:
        case ast.BoolOp(ast.And(), terms):
            return max(_floor(term, part) for term in terms)
        case ast.Compare(
            ast.Constant(str(name)), [ast.Gt() | ast.GtE()], [ast.Constant(float(least))]
        ) if part.meanings[name] in [Variable(kind, None, "pt") for kind in COVERS["j"]]:
            return least
    return 0.0
