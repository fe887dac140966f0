"""One of the parts that a cut joins with ``and``, and what it is about."""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.selection.observables import OBSERVABLES
from invcount.selection.variables import (
    ATTRIBUTES,
    COLUMN,
    KINEMATICS,
    MET,
    WHOLE,
    Variable,
    variable_of,
)
from invcount.selection.visible import COVERS, Visible
from invcount.support import expression

_ANGLES = ("dphi", "deta", "dr")


@dataclass(frozen=True)
class Requirement:
    """A tree from `expression.parse`, or the inside of a ``count`` or ``sum`` in one."""

    tree: ast.expr
    meanings: Mapping[str, Variable]
    """The variable that each name stands for."""
    flags: frozenset[str]
    """The names that stand for true or false by themselves."""

    @classmethod
    def of(cls, tree: ast.expr, *, is_condition: bool = True) -> "Requirement":
        """Give the names their meanings, and refuse what has none."""
        meanings: dict[str, Variable] = {}
        flags: set[str] = set()
        _read_names(tree, meanings, flags, is_flag=is_condition)
        if not meanings:
            raise InputError("One of its conditions names no variable.")
        requirement = cls(tree, meanings, frozenset(flags))
        has_columns = any(variable.owner == COLUMN for variable in meanings.values())
        return requirement if has_columns else requirement.with_owners({})

    def with_owners(self, owners: Mapping[str, str | None]) -> "Requirement":
        """The same, with each column given to the kind of object that it describes."""
        meanings = dict(self.meanings)
        for name, (owner, rank, column) in self.meanings.items():
            if owner == COLUMN and (kind := owners[column]):
                meanings[name] = Variable(kind, rank, column)
            elif owner == COLUMN and rank:
                raise InputError(f"{column} has one value for each event, so it has no [{rank}].")
        requirement = replace(self, meanings=meanings)
        requirement._check_kinds()
        if any(inside.kind is None for inside in requirement.reductions):
            raise InputError("count, sum, and min or max of one value need objects, as in j.pt.")
        return requirement

    @cached_property
    def variables(self) -> list[Variable]:
        """Every variable that it names."""
        return [self.meanings[name] for name in expression.names(self.tree)]

    @cached_property
    def reductions(self) -> list["Requirement"]:
        """The inside of each ``count`` or ``sum``, and of each ``min`` or ``max`` over objects."""
        return [self.inside(node) for node in ast.walk(self.tree) if expression.reduces(node)]

    def inside(self, reduction: Any) -> "Requirement":
        """The argument of one of its reductions."""
        return replace(self, tree=reduction.args[0])

    @cached_property
    def kind(self) -> str | None:
        """The kind of which it is about each object, if there is one."""
        return min(self._kinds, key=lambda kind: len(COVERS[kind]), default=None)

    @cached_property
    def filters_objects(self) -> bool:
        """Whether it can be applied to each object before the hardest are chosen."""
        known = all(v.rank is None and v.owner not in OBSERVABLES for v in self.variables)
        return known and self.kind is not None and not self.reductions

    @cached_property
    def compared(self) -> set[str]:
        """The quantities of each object that it compares with something."""
        comparisons = (node for node in ast.walk(self.tree) if isinstance(node, ast.Compare))
        named = (self.meanings[name] for node in comparisons for name in expression.names(node))
        return {variable.attribute for variable in named if variable.is_each} - {WHOLE}

    @property
    def needing_eta(self) -> set[str]:
        """The kinds on whose η it depends."""
        spatial = (
            node
            for node in ast.walk(self.tree)
            if expression.function_of(node) in ("deta", "dr")
            or (isinstance(node, ast.Attribute) and node.attr in ("eta", "mass"))
        )
        inside = (self.meanings[name] for node in spatial for name in expression.names(node))  # type: ignore[arg-type]
        named = (variable for variable in self.variables if variable.attribute == "eta")
        return {variable.owner for variable in (*inside, *named)} & set(COVERS)

    def is_about_the_decay(self, visible: Visible) -> bool:
        """Whether it names only momenta of the chosen kinds and the MET, which templates have."""
        return all(
            owner == MET
            or owner in OBSERVABLES
            or (
                owner in COVERS
                and attribute in (WHOLE, *KINEMATICS)
                and (visible.slots_of(owner) if rank is None else rank < visible.certain(owner))
            )
            for owner, rank, attribute in self.variables
        )

    def value(
        self,
        value_of: Callable[[Variable], Any],
        reduced: Callable[[str, "Requirement"], Any] | None = None,
    ) -> Any:
        """Its value, given each variable's, and each reduction's from its name and inside."""

        def named(name: str) -> Any:
            variable = self.meanings[name]
            if name not in self.flags:
                return value_of(variable)
            if variable.is_vector:  # as in count(j)
                return value_of(variable._replace(attribute="pt")) > 0
            return _as_flag(name, value_of(variable))

        def of_reduction(node: ast.Call) -> Any:
            return reduced and reduced(str(expression.function_of(node)), self.inside(node))

        return expression.evaluate(self.tree, named, of_reduction)

    def _check_kinds(self) -> None:
        """Refuse a test of each object of two kinds at once, whose meaning is not clear."""
        for inside in self.reductions:
            if inside.reductions:
                raise InputError("A count, sum, min or max over objects cannot hold another.")
            inside._check_kinds()
        for kind, ours in self._kinds.items():
            # A column of all jets also describes the b jets among them.
            if kind != self.kind and (ours or not {*COVERS[str(self.kind)]} < {*COVERS[kind]}):
                first, second = sorted([kind, str(self.kind)])
                raise InputError(
                    f"One condition is about each {first} and each {second}. Give each kind its "
                    f"own cut, or name single objects, such as {first}[0] for the hardest."
                )

    @cached_property
    def _kinds(self) -> dict[str, bool]:
        """The kinds outside any reduction, and whether our own names, not columns, name them."""
        kinds: dict[str, bool] = {}
        for variable in map(self.meanings.__getitem__, _outer_names(self.tree)):
            if variable.is_each:
                ours = variable.attribute in (WHOLE, *ATTRIBUTES)
                kinds[variable.owner] = kinds.get(variable.owner, False) or ours
        return kinds


def _outer_names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not expression.reduces(node):
        for child in ast.iter_child_nodes(node):
            yield from _outer_names(child)


def _as_flag(name: str, values: Any) -> Any:
    if np.any((values < 0) | ((values > 0) & (values != 1))):
        raise InputError(
            f"{name} is a number, and not a flag of 0 or 1. Compare it with something, as in "
            f'"{name} != 0". In a shell, put a cut in quotes.'
        )
    return values == 1


def _read_names(
    node: ast.AST, meanings: dict[str, Variable], flags: set[str], *, is_flag: bool
) -> None:
    """Fill `meanings` and `flags` from a node that stands for a number or a condition."""
    function = expression.function_of(node)
    if isinstance(node, ast.Constant) and isinstance(name := node.value, str):
        variable = variable_of(name)
        if is_flag and variable.owner != COLUMN:
            raise InputError(expression.NO_COMPARISON)
        if variable.is_vector and variable.owner != MET:
            raise InputError(
                f"{name} is an object. Name one of its {', '.join(ATTRIBUTES)}, as in {name}.pt."
            )
        meanings[name] = variable._replace(attribute="pt") if variable.is_vector else variable
        flags |= {name} if is_flag else set()
    elif isinstance(node, ast.Attribute):
        if not _read_vectors(node.value, meanings, planar=node.attr in ("pt", "phi")):
            raise InputError(f"Only a sum of objects has .{node.attr}, as in (l[0] + l[1]).pt.")
    elif isinstance(node, ast.Call) and function in _ANGLES:
        for argument in node.args:
            if not _read_vectors(argument, meanings, planar=function == "dphi"):
                if function == "dr":
                    raise InputError("dr takes two objects, as in dr(l[0], l[1]).")
                _read_names(argument, meanings, flags, is_flag=False)
    elif function == "count" and _is_kind(whole := node.args[0]):  # type: ignore[attr-defined]
        _read_vectors(whole, meanings, planar=False)
        flags.add(name := f"count {whole.value}")
        meanings[name], whole.value = meanings[whole.value], name
    else:
        for child in ast.iter_child_nodes(node):
            _read_names(child, meanings, flags, is_flag=expression.takes_conditions(node))


def _is_kind(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and str(node.value).lower() in COVERS


def _read_vectors(node: ast.expr, meanings: dict[str, Variable], *, planar: bool) -> bool:
    """Whether the node is an object or a sum of some. If so, add them to `meanings`."""
    terms = list(_terms(node))
    names = [t for t in terms if isinstance(t, ast.Constant) and isinstance(t.value, str)]
    variables = [variable_of(str(name.value)) for name in names]
    if len(names) < len(terms) or not all(variable.is_vector for variable in variables):
        return False
    for name, variable in zip(names, variables, strict=True):
        if variable.owner == MET and not planar:
            raise InputError("met has no eta, so it gives no mass, eta or dr. Use pt, dphi or mt.")
        # Elsewhere in the same tree, met may stand for its size.
        name.value = f"vector {name.value!s}"
        meanings[name.value] = variable
    return True


def _terms(node: ast.expr) -> Iterator[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        yield from _terms(node.left)
        yield from _terms(node.right)
    else:
        yield node
