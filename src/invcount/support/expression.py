"""The grammar of a cut. Text is parsed into a tree of allowed nodes, and is never run."""

import ast
import math
import re
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.support.limits import MAX_CUT_DEPTH

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z0-9_]*(?:\[[0-9]{1,2}\])?(?:\.[A-Za-z_][A-Za-z0-9_]*)*)"
    r"|(?P<sign>&&|\|\||\*\*|[<>=!]=|[-+*/<>()!&|~^])"
    r"|(?P<other>\S)"
)
_WORDS = ("and", "or", "not", "abs")
# The spellings of ROOT and of NumPy.
_SYNONYMS = {"&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "~": "not", "^": "**"}

_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_OPERATORS: dict[type, Any] = _ARITHMETIC | {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}
_GRAMMAR = (
    'Write a comparison such as "mu.pt > 25" or "abs(l.eta) < 2.4", in GeV with no unit, '
    "and join several with and, or, not."
)


def parse(text: str) -> list[ast.expr]:
    """The conditions that `text` joins with ``and``. A variable is a constant holding its name."""
    source = " ".join(map(_translate, _TOKEN.finditer(text)))
    if "' (" in source:
        raise InputError(f"The only function is abs. {_GRAMMAR}")
    # Python would join two adjacent names into one string.
    if re.search(r"['0-9)] ['0-9(]", source):
        raise InputError(f"An operator is missing between two values. {_GRAMMAR}")
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"It is not a whole expression, or is nested deeply. {_GRAMMAR}") from None
    if not _is_condition(tree, depth=0):
        raise InputError(f"It compares nothing. In a shell, put a cut in quotes. {_GRAMMAR}")
    return list(_split(tree))


def names(tree: ast.expr) -> list[str]:
    """The variables in a tree, each once."""
    values = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return list(dict.fromkeys(value for value in values if isinstance(value, str)))


def evaluate(tree: ast.expr, value_of: Callable[[str], Any]) -> Any:
    """The value of a tree from `parse`, on arrays. A comparison with 0/0 is false."""
    with np.errstate(all="ignore"):
        return _value(value_of, tree)


def _value(value_of: Callable[[str], Any], node: Any) -> Any:
    value = partial(_value, value_of)
    match node:
        case ast.Constant(str(name)):
            return value_of(name)
        case ast.Constant(number):
            return number
        case ast.Call(args=[argument]):
            return np.abs(value(argument))
        case ast.UnaryOp(op, operand):
            return _OPERATORS[type(op)](value(operand))
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](value(left), value(right))
        case ast.BoolOp(op, operands):
            return reduce(_OPERATORS[type(op)], map(value, operands))
    sides = pairwise(map(value, [node.left, *node.comparators]))
    steps = (_OPERATORS[type(op)](*pair) for op, pair in zip(node.ops, sides, strict=True))
    return reduce(np.logical_and, steps)


def _translate(token: re.Match[str]) -> str:
    text = token.group().lower()
    if token.lastgroup == "other":
        hint = "For equality, write ==." if text == "=" else _GRAMMAR
        raise InputError(f"Character {token.start() + 1}, {token.group()!r}, is unexpected. {hint}")
    if token.lastgroup == "number":
        if not math.isfinite(float(text)):
            raise InputError(f"The number {text} is too large.")
        return repr(float(text))
    if token.lastgroup == "name" and text not in _WORDS:
        return repr(text)
    return _SYNONYMS.get(text, text)


def _is_condition(node: ast.expr, depth: int) -> bool:
    """Whether a node is true or false rather than a number. Refuses all that is not allowed."""
    if depth > MAX_CUT_DEPTH:
        raise InputError(f"It is nested more than {MAX_CUT_DEPTH} deep. Split it into several.")
    match node:
        case ast.Constant():
            return False
        case ast.Call(ast.Name("abs"), [ast.expr()] as operands, []):
            takes_conditions = gives_condition = False
        case ast.UnaryOp(op, operand):
            operands = [operand]
            takes_conditions = gives_condition = type(op) not in _ARITHMETIC
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            operands = [left, right]
            takes_conditions = gives_condition = False
        case ast.Compare(left, _, others):
            operands = [left, *others]
            takes_conditions, gives_condition = False, True
        case ast.BoolOp(_, operands):
            takes_conditions = gives_condition = True
        case _:
            raise InputError(f"The only function is abs, of one value. {_GRAMMAR}")
    if any(_is_condition(operand, depth + 1) != takes_conditions for operand in operands):
        raise InputError(f"It mixes numbers with conditions. {_GRAMMAR}")
    return gives_condition


def _split(tree: ast.expr) -> Iterator[ast.expr]:
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        for part in tree.values:
            yield from _split(part)
    else:
        yield tree
