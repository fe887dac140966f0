"""The one place that decides which sum of weights belongs to a simulation's weights.

A sample's yield is cross section × luminosity × Σ selected weights / Σ generated weights. That
holds only if each selected weight is the summed one, times factors that correct its efficiency.
Where that cannot be shown, the user is asked for the sum.
"""

import ast
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from invcount.errors import InputError
from invcount.readers.columns.assignment import NO_WEIGHT
from invcount.readers.columns.computed import variables_in
from invcount.readers.columns.names import listed, squeezed
from invcount.readers.common.bookkeeping import MASS_POINT, Bookkeeping, StatedSum
from invcount.readers.common.survey import Survey
from invcount.support import expression

WEIGHT = "weight"
"""In a further expression, the name of the weight so far."""
OWN_EVENTS = "the events' own"

_SKIM_GAIN = 1.1
"""A skim that drops negative weights can raise their sum, but hardly by more than this factor."""
_SAME_SUM, _SAME_CROSS_SECTION = 0.01, 0.05

Keeps = Callable[[Mapping[str, float]], bool]
"""Whether the cuts let through the events that a `StatedSum` with this label is about."""
_PICKED = "A cut picks a data set or mass point, for which the files state no sum of weights."


class UnknownSumError(InputError):
    """The sum of weights has to be given."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"{reason} Give sum-of-weights: the sum of the weight that is used, over all the "
            "generated events that the cross section is for."
        )
        self.reason = reason


@dataclass(frozen=True)
class Generated:
    """The sum of weights that stands for a cross section, and where it is from."""

    value: float
    source: str


@dataclass(frozen=True)
class Simulation:
    """The inputs of one sample, after they have been read.

    Attributes:
        survey: Their records, and the sums over their events.
        reweighting: Expressions that are applied in turn to the weight that was read.
        keeps: What the cuts do to whole data sets and mass points.
    """

    survey: Survey
    reweighting: Sequence[str] = ()
    keeps: Keeps = lambda _: True

    @property
    def weight(self) -> str:
        """The whole expression of each event's weight."""
        return " or ".join(dict.fromkeys(map(self._written_out, self._filled)))

    def generated(self) -> Generated:
        """The sum that the files state, or else that of their events.

        Raises:
            UnknownSumError: If neither can be shown to belong to the weight.
        """
        for books in self.survey.books:
            if books.unread and not books.sums:
                raise UnknownSumError(
                    f"{books.name} has {listed(books.unread, 3)}, which looks like a sum of "
                    "weights from before a skim, in a form that cannot be read."
                )
        stating = [books for books in self.survey.books if books.sums]
        found = self._stated(stating) if stating else self._of_events()
        if not 0 < found.value < math.inf:
            raise UnknownSumError(f"The sum of weights is {found.value:g} ({found.source}).")
        return found

    @property
    def unused(self) -> list[str]:
        """The columns that are named like a weight or a factor on it, and are not applied."""
        left = (
            name
            for books in self._filled
            for name in (*books.weights, *books.unapplied)
            if squeezed(name) not in self._used(books)
            and not (name in books.summed and self._uses_the_summed(books))
        )
        return list(dict.fromkeys(left))

    def rival_weights(self) -> Iterator[str]:
        """A warning if the weight was our guess, and another column may be the right one."""
        for books in self._filled:
            rivals = [name for name in books.weights if squeezed(name) not in self._used(books)]
            if rivals and not self._uses_the_summed(books):
                yield (
                    f"Its weight is {self._written_out(books)}, and its files also have "
                    f"{listed(rivals, 4)}. Choose, as in "
                    f'column = {{ weight = "{listed(rivals[:1])}" }}.'
                )
                return

    def unused_records(self, cross_section: float | None, given: float | None) -> Iterator[str]:
        """Warnings of what the files state, and this cross section and `given` sum leave unused."""
        filled, sums = self._filled, self._sums
        stated = sorted({value for books in filled for value in books.cross_sections if value > 0})
        columns = " * ".join(max((books.cross_section_columns for books in filled), default=()))
        theirs = f"{listed((f'{value:.4g}' for value in stated), 4)} pb in {columns}"
        if not cross_section:
            is_raw = all(
                self._uses_the_summed(books) and not self._used(books) & _plain(books.scaling)
                for books in filled
            )
            if is_raw and any(each.value > 0 for each in sums):
                yield (
                    f"It has no cross-section, so {self.weight} stands as it is, and "
                    f"{sums[0].source} is not used."
                    + f" Its files give {theirs}." * bool(stated)
                    + " Give cross-section, unless the weights are already expected events."
                )
            return
        if not all(math.isclose(v, cross_section, rel_tol=_SAME_CROSS_SECTION) for v in stated):
            yield (
                f"Its cross-section is {cross_section:g} pb. Its files' {theirs} is not used. "
                "Check which is right."
            )
        if given:
            with suppress(UnknownSumError):
                found = self.generated()
                if sums and not math.isclose(found.value, given, rel_tol=_SAME_SUM):
                    yield (
                        f"Its sum-of-weights is {given:.6g}. Its files' {found.value:.6g} "
                        f"({found.source}) is not used. Drop the key to use it."
                    )
            return
        data_sets = {tuple(s.label.values()) or s.value for s in sums if s.label or s.of_data_set}
        if len(data_sets) > 1:
            yield (
                f"Its files hold {len(data_sets)} data sets, whose sums of weights are added. That "
                "is right for runs of one process. Otherwise make each a sample, with its own "
                "cross-section."
            )
        if not sums and (signs := {name: None for books in filled for name in books.ignored}):
            yield (
                f"Its sum of weights is {OWN_EVENTS}, and {listed(signs, 3)} in its files is not "
                "used. If the events were skimmed, give sum-of-weights."
            )

    @property
    def _filled(self) -> list[Bookkeeping]:
        """The records of the inputs that have events."""
        names = {each.name for each in self.survey.inputs}
        return [books for books in self.survey.books if books.name in names]

    @property
    def _sums(self) -> list[StatedSum]:
        """Each that the cuts keep, once: that of a file for each file, and else for all files."""
        by_file = {books.file or books.name: books.sums for books in self.survey.books}
        sums = [each for own in by_file.values() for each in own if self.keeps(each.label)]
        # One file may hold in single precision what another holds in double.
        shared = {(*s.label.values(), f"{s.value:.6g}"): s for s in sums if s.of_data_set}
        return [*shared.values(), *(each for each in sums if not each.of_data_set)]

    def _stated(self, stating: Sequence[Bookkeeping]) -> Generated:
        first, filled = stating[0].sums[0], self._filled
        for books in filled if first.of_data_set else self.survey.books:
            if not books.sums or books.sums[0].of_data_set != first.of_data_set:
                raise UnknownSumError(
                    f"{stating[0].name} states its sum of weights in {first.source}, and "
                    f"{books.name} does not."
                )
        for books in filled:
            is_unweighted = books.is_unweighted or all(s.events == s.value for s in books.sums)
            if not self._is_multiple(books, books.summed, None, is_unweighted):
                summed = listed(books.summed[:1]) or "the generator's weight"
                raise UnknownSumError(
                    f"The weight is {self._written_out(books)}, but {first.source} in "
                    f"{books.name} is the sum of {summed}."
                )
        if not (sums := self._sums):
            raise UnknownSumError(_PICKED)
        points = {name for each in sums for name in each.label if name.startswith(MASS_POINT)}
        if len(points) > 1:
            raise UnknownSumError(
                f"The files have a sum of weights for each of {listed(sorted(points), 4)}, and "
                "no cut picks one."
            )
        total = sum(each.value for each in sums)
        is_whole = all(self.keeps(each.label) for books in stating for each in books.sums)
        if is_whole and all(b.weight in b.summed and b.weight_factor == 1 for b in filled):
            held = sum(each.weight for each in self.survey.inputs)
            if held > _SKIM_GAIN * total > 0:
                raise UnknownSumError(
                    f"The events' weights sum to {held:.6g}, which is more than the {total:.6g} "
                    f"that {first.source} gives for all that were generated."
                )
        parts = len(sums) if first.of_data_set else len({b.file or b.name for b in stating})
        several = f", over {parts} {'data sets' if first.of_data_set else 'files'}"
        return Generated(total, first.source + several * (parts > 1))

    def _of_events(self) -> Generated:
        if not self.keeps({}):
            raise UnknownSumError(_PICKED)
        totals = {each.name: each for each in self.survey.inputs}
        for books in self._filled:
            own = totals[books.name]
            is_unweighted = own.events == own.weight == own.absolute_weight
            summed = [n for n in books.weights if squeezed(n) in _plain(variables_in(books.weight))]
            if not self._is_multiple(books, [*summed, books.weight], 1, is_unweighted):
                raise UnknownSumError(
                    f"The weight is {self._written_out(books)}, which is not "
                    f"{_as_read(books)} times a correction, and only that is summed."
                )
        return Generated(sum(each.weight for each in totals.values()), OWN_EVENTS)

    def _is_multiple(
        self, books: Bookkeeping, summed: Collection[str], power: int | None, is_unweighted: bool
    ) -> bool:
        """Whether the final weight is the `summed` one times factors that do not depend on it.

        `power` is that of the weight as it was read, if that need not be worked out.
        """
        powers: dict[str, int | None] = dict.fromkeys(_plain(books.scaling))
        # A weight that is not the summed one may hold it, or the cross section.
        others = dict.fromkeys(_plain(books.weights))
        summed_powers = dict.fromkeys(_plain(summed), 1)

        def of(text: str, so_far: dict[str, int | None]) -> int | None:
            try:
                tree = expression.parse_value(text)
            except InputError:
                tree = ast.Constant(text)
            found = _power(tree, powers | summed_powers | so_far)
            return _power(tree, powers | others | summed_powers | so_far) if found == 0 else found

        if power is None:
            power = 0 if books.weight == NO_WEIGHT else of(books.weight, {})
        for text in self.reweighting:
            power = of(text, {WEIGHT: power})
        return power == 1 or (power == 0 and is_unweighted)

    def _uses_the_summed(self, books: Bookkeeping) -> bool:
        return bool(self._used(books) & _plain(books.summed))

    def _used(self, books: Bookkeeping) -> set[str]:
        """The columns of the final weight."""
        used = set() if books.weight == NO_WEIGHT else _columns_of(books.weight)
        for text in self.reweighting:
            named = _columns_of(text)
            used = (used | (named - {WEIGHT})) if WEIGHT in named else named
        return used

    def _written_out(self, books: Bookkeeping) -> str:
        whole = _as_read(books)
        for text in self.reweighting:
            inner = f"({whole})" if re.search(r"[-+*/%^<>=]", whole) else whole
            whole = inner.join(re.split(rf"(?<![\w.]){WEIGHT}(?![\w.])", text))
        return whole


def _as_read(books: Bookkeeping) -> str:
    text = "1" if books.weight == NO_WEIGHT else books.weight
    return text if books.weight_factor == 1 else f"{books.weight_factor:g} * {text}"


def _columns_of(text: str) -> set[str]:
    try:
        return _plain(expression.names(expression.parse_value(text)))
    except InputError:
        return _plain([text])


def _plain(names: Collection[str]) -> set[str]:
    """As columns are looked up. The first of a list of weights is the nominal one."""
    return {squeezed(name.removesuffix("[0]")) for name in names}


def _power(node: ast.AST, powers: Mapping[str, int | None]) -> int | None:
    """The power of the summed weight to which an expression is proportional, if there is one.

    `powers` has that of some variables. The others do not depend on the weight.
    """
    match node:
        case ast.Constant(str(name)):
            return powers.get(squeezed(name.removesuffix("[0]")), 0)
        case ast.BinOp(left, ast.Mult() | ast.Div() | ast.Add() | ast.Sub() as op, right):
            first, second = _power(left, powers), _power(right, powers)
            if first is None or second is None:
                return None
            if isinstance(op, ast.Mult | ast.Div):
                return first + second if isinstance(op, ast.Mult) else first - second
            return first if first == second else None
    return 0 if all(_power(child, powers) == 0 for child in ast.iter_child_nodes(node)) else None
