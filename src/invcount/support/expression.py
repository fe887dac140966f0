"""The grammar of cuts and of column expressions. Text becomes a tree, and is never run.

In a tree, a variable is a constant that holds its name as it was written. What a name means is
for the caller to say.
"""

import ast
import math
import re
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.support.limits import MAX_CUT_DEPTH, MAX_CUT_LENGTH
from invcount.support.operations import ARITHMETIC, COMPARISONS, FUNCTIONS, LOGIC, over_objects

_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_INDEX = r"(?:\[[0-9]{1,3}\])?"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<logic>(?i:and|or|not)\b)"
    rf"|(?P<function>{_WORD}(?=\s*\())"
    rf"|(?P<name>`[^`]+`{_INDEX}|{_WORD}{_INDEX}(?:\.{_WORD}{_INDEX})*)"
    rf"|(?P<attribute>(?<=\))\.{_WORD})"
    r"|(?P<sign>&&|\|\||\*\*|[<>=!]=|[-+*/%<>(),!&|~^])"
    r"|(?P<other>\S)"
)
# The spellings of ROOT and of NumPy.
_SYNONYMS = {"&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "~": "not", "^": "**"}
_CONSTANTS = {"True": "True", "true": "True", "False": "False", "false": "False"}
_CONSTANTS |= dict.fromkeys(("pi", "PI", "Pi", "M_PI", "np.pi", "math.pi"), repr(math.pi))

OF_A_SUM = ("pt", "eta", "phi", "mass")
"""What may follow a sum of objects, as in ``(l[0] + l[1]).mass``."""

_GRAMMAR = (
    'Write a comparison such as "mu.pt > 25" or "abs(l.eta) < 2.4", in GeV with no unit, '
    "and join several with and, or, not."
)
NO_COMPARISON = f"It compares nothing. In a shell, put a cut in quotes. {_GRAMMAR}"


def parse(text: str) -> list[ast.expr]:
    """The conditions that `text` joins with ``and``. A quoted name keeps its backticks."""
    tree = parse_any(text)
    if not _can_be_true(tree):
        raise InputError(NO_COMPARISON)
    return [part for part in _split(tree) if getattr(part, "value", None) is not True]


def texts(text: str) -> list[str]:
    """Each of the conditions of `parse`, written out by itself."""
    return [ast.unparse(_AsWritten().visit(tree)) for tree in parse(text)]


class _AsWritten(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return ast.Name(f"{node.value:.15g}" if isinstance(node.value, float) else str(node.value))


def parse_value(text: str) -> ast.expr:
    """A number or a condition made of a file's columns. A quoted name loses its backticks."""
    tree = parse_any(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) or function_of(node) == "dr":
            raise InputError("Sums of objects and dr can be used only in a cut.")
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = node.value.replace("`", "")
    return tree


def names(tree: ast.expr) -> list[str]:
    """The variables in a tree, each once."""
    values = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return list(dict.fromkeys(value for value in values if isinstance(value, str)))


def function_of(node: ast.AST) -> str | None:
    """The name of the function, if the node calls one."""
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def reduces(node: ast.AST) -> bool:
    """Whether the node makes one number of all the objects of an event, as ``count`` does."""
    one_value = isinstance(node, ast.Call) and len(node.args) == 1
    return one_value and function_of(node) in ("count", "sum", "min", "max")


def evaluate(
    tree: ast.expr,
    value_of: Callable[[str], Any],
    reduced: Callable[[ast.Call], Any] | None = None,
) -> Any:
    """The value of a tree, on NumPy or awkward arrays. A comparison with NaN is false.

    Args:
        tree: From `parse` or `parse_value`.
        value_of: The array of a variable.
        reduced: The value of a node that `reduces`, for a caller whose names mean something else
            inside one. By default the lists of its argument are reduced.
    """
    with np.errstate(all="ignore"):
        return _value(value_of, reduced, tree)


def _value(value_of: Callable[[str], Any], reduced: Callable[..., Any] | None, node: Any) -> Any:
    value = partial(_value, value_of, reduced)
    match node:
        case ast.Constant(str(name)):
            return value_of(name)
        case ast.Constant(bool(truth)):
            return np.bool_(truth)
        case ast.Constant(float(number)):
            return np.float64(number)
        case ast.Attribute(objects, attribute):
            return getattr(value(objects), attribute)
        case ast.Call(ast.Name(name), [argument]) if reduces(node):
            return reduced(node) if reduced else over_objects(name, value(argument))
        case ast.Call(ast.Name(name), arguments):
            return FUNCTIONS[name].compute(*map(value, arguments))
        case ast.UnaryOp(op, operand):
            return (ARITHMETIC | LOGIC)[type(op)](value(operand))
        case ast.BinOp(left, op, right):
            return ARITHMETIC[type(op)](value(left), value(right))
        case ast.BoolOp(op, operands):
            return reduce(LOGIC[type(op)], map(value, operands))
    sides = pairwise(map(value, [node.left, *node.comparators]))
    steps = (COMPARISONS[type(op)](*pair) for op, pair in zip(node.ops, sides, strict=True))
    return reduce(np.logical_and, steps)


def parse_any(text: str) -> ast.expr:
    """The tree of any expression."""
    if len(text) > MAX_CUT_LENGTH:
        raise InputError(f"It has {len(text):,} characters, and the limit is {MAX_CUT_LENGTH:,}.")
    tokens = list(_TOKEN.finditer(text))
    source = " ".join(map(_translate, tokens))
    for before, after in pairwise(tokens):
        # Python would join two adjacent names into one string.
        ends = before.lastgroup in ("name", "number", "attribute") or before.group() == ")"
        if ends and (after.lastgroup in ("name", "number", "function") or after.group() == "("):
            raise InputError(f"An operator is missing between two values. {_GRAMMAR}")
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"It is not a whole expression, or is nested deeply. {_GRAMMAR}") from None
    _check(tree, depth=0)
    return tree


def _translate(token: re.Match[str]) -> str:
    text = token.group()
    match token.lastgroup:
        case "other":
            hint = "For equality, write ==." if text == "=" else _GRAMMAR
            raise InputError(f"Character {token.start() + 1}, {text!r}, is unexpected. {hint}")
        case "number" if not math.isfinite(float(text)):
            raise InputError(f"The number {text} is too large.")
        case "number":
            return repr(float(text))
        case "name":
            return _CONSTANTS.get(text, ascii(text))
        case "function" if text.lower() not in FUNCTIONS:
            raise InputError(f"There is no function {text!r}. There are {', '.join(FUNCTIONS)}.")
        case "attribute" if text[1:].lower() not in OF_A_SUM:
            raise InputError(f"A sum of objects has {', '.join(OF_A_SUM)}, and no {text[1:]!r}.")
    return _SYNONYMS.get(text, text.lower())


def _check(node: ast.expr, depth: int) -> None:
    """Refuse all that is not allowed."""
    if depth > MAX_CUT_DEPTH:
        raise InputError(f"It is nested more than {MAX_CUT_DEPTH} deep. Split it into several.")
    match node:
        case ast.Constant():
            return
        case ast.Call(ast.Name(name), operands, []):
            if len(operands) not in FUNCTIONS[name].arguments:
                raise InputError(f"Write {name} as in {FUNCTIONS[name].example}.")
        case ast.UnaryOp(_, operand) | ast.Attribute(operand):
            operands = [operand]
        case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
            operands = [left, right]
        case ast.Compare(left, ops, others) if all(type(op) in COMPARISONS for op in ops):
            operands = [left, *others]
        case ast.BoolOp(_, operands):
            pass
        case ast.Tuple([_, *_]):
            raise InputError(f"A ',' is unexpected. Write decimals with a point. {_GRAMMAR}")
        case _:
            raise InputError(f"It is not a whole expression. {_GRAMMAR}")
    if takes_conditions(node) and not all(map(_can_be_true, operands)):
        raise InputError(
            f"It mixes numbers with conditions. {_GRAMMAR} For one bit of a number, use bit."
        )
    for operand in operands:
        _check(operand, depth + 1)


def takes_conditions(node: ast.AST) -> bool:
    """Whether the node's operands stand for true or false."""
    return type(getattr(node, "op", None)) in LOGIC or function_of(node) == "count"


def _can_be_true(node: ast.expr) -> bool:
    """Whether a node is a condition, or a bare name, which may be that of a flag."""
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str | bool)
    logical = type(getattr(node, "op", None)) in LOGIC
    return logical or isinstance(node, ast.Compare) or function_of(node) == "bit"


def _split(tree: ast.expr) -> Iterator[ast.expr]:
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        for part in tree.values:
            yield from _split(part)
    else:
        yield tree
