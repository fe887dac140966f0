"""What the operators and functions of an expression do to NumPy, awkward and vector arrays."""

import ast
from collections.abc import Callable, Container
from functools import reduce
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import vector

from invcount.errors import InputError
from invcount.support.limits import MAX_CUT_LENGTH


class Function(NamedTuple):
    """A function that an expression may call."""

    compute: Callable[..., Any]
    arguments: Container[int]
    """How many it may be given."""
    example: str


def over_objects(name: str, lists: Any) -> Any:
    """The count, sum, min or max of each event's list. An empty one has no min or max: NaN."""
    if getattr(lists, "ndim", 0) < 2:
        raise InputError(f"{name} of one value needs a column with a value for each object.")
    if name == "count":
        return ak.count_nonzero(lists, axis=1)
    return ak.fill_none(getattr(ak, name)(_real(lists), axis=1), np.nan)


def _real(values: Any) -> Any:
    """Flags and integers as doubles: two flags must add up to 2, and no integer may wrap round."""
    if isinstance(values, vector.Vector) or getattr(values, "dtype", None) == np.float64:
        return values
    return values * np.float64(1)


def _on_reals(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*map(_real, operands))


def _coordinate(name: str, value: Any) -> Any:
    return getattr(value, name) if isinstance(value, vector.Vector) else _real(value)


def _dphi(first: Any, second: Any) -> Any:
    # Either may be a bare angle from a column, which vector's deltaphi does not take.
    difference = _coordinate("phi", first) - _coordinate("phi", second)
    # A remainder would take several times as long.
    return np.abs(difference - 2 * np.pi * np.rint(difference / (2 * np.pi)))


def _deta(first: Any, second: Any) -> Any:
    return np.abs(_coordinate("eta", first) - _coordinate("eta", second))


def _bit(number: Any, place: Any) -> Any:
    return np.floor(number / 2**place) % 2 == 1


def _differ(first: Any, second: Any) -> Any:
    return (first < second) | (first > second)  # unlike !=, false for NaN


ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: _on_reals(np.add),
    ast.Sub: _on_reals(np.subtract),
    ast.Mult: _on_reals(np.multiply),
    ast.Div: _on_reals(np.divide),
    ast.Mod: _on_reals(np.mod),
    ast.Pow: _on_reals(np.power),
    ast.UAdd: _on_reals(np.positive),
    ast.USub: _on_reals(np.negative),
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: _differ,
}
LOGIC: dict[type, Callable[..., Any]] = {
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}

_ANY_NUMBER = range(1, MAX_CUT_LENGTH)
FUNCTIONS = {
    **{
        name: Function(_on_reals(getattr(np, name)), [1], f"{name}(x), with one value")
        for name in ("abs", "sqrt", "exp", "log", "cos", "sin", "cosh", "sinh")
    },
    "min": Function(lambda *values: reduce(np.minimum, values), _ANY_NUMBER, "min(x, y)"),
    "max": Function(lambda *values: reduce(np.maximum, values), _ANY_NUMBER, "max(x, y)"),
    "bit": Function(_on_reals(_bit), [2], "bit(Jet_jetId, 1), where the lowest bit is 0"),
    "dphi": Function(_dphi, [2], "dphi(l[0], met)"),
    "deta": Function(_deta, [2], "deta(l[0], l[1])"),
    "dr": Function(lambda first, second: first.deltaR(second), [2], "dr(l[0], l[1])"),
    "count": Function(lambda flags: over_objects("count", flags), [1], "count(j.pt > 30)"),
    "sum": Function(lambda values: over_objects("sum", values), [1], "sum(j.pt)"),
}
