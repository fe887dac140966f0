"""The backgrounds of an analysis file, scaled to their cross sections, with their variations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from invcount.errors import InputError
from invcount.options.analysis_file import Files, SideTable, SystematicTable
from invcount.options.conflicts import varied_by
from invcount.options.settings import Settings
from invcount.readers.columns.names import EVENT, role_of
from invcount.readers.normalisation import WEIGHT, Generated
from invcount.records import Normalisation
from invcount.spectra.dataset import Dataset
from invcount.spectra.orders import Order, Orders, blaming
from invcount.spectra.regions import Background, Contents
from invcount.spectra.weights import columns_in
from invcount.support import expression
from invcount.support.words import series

_LARGEST_CORRECTION = 3.0
"""A factor on the weights whose mean is further from 1 than this is hardly an efficiency."""
_NEAR_ONE = 1.2
"""Weights within this factor of 1 change little if a scale factor takes their place."""


@dataclass(frozen=True, eq=False)
class SizedBackground(Background):
    """A background with the arithmetic that gave its size."""

    arithmetic: Normalisation | None = None


@dataclass(frozen=True)
class _Wanted:
    """One simulation in one region."""

    order: Order
    cross_section: float | None
    luminosity: float | None
    sum_of_weights: "float | Order"
    """That which stands for the cross section, or the order whose files have it."""

    def generated(self) -> Generated | None:
        """None if the weights stand as they are."""
        if not self.cross_section:
            return None
        given = self.sum_of_weights
        return (
            given.generated()
            if isinstance(given, Order)
            else Generated(given, "the given sum-of-weights")
        )

    def contents(self) -> Contents:
        contents, generated = self.order.contents(), self.generated()
        if not (generated and self.cross_section and self.luminosity):
            return contents
        return contents.scaled(self.cross_section * self.luminosity / generated.value)

    def arithmetic(self, sample: str, region: str, events: float) -> Normalisation:
        simulation, generated = self.order.simulation, self.generated()
        return Normalisation(
            sample=sample,
            region=region,
            weight=simulation.weight if simulation else "the histogram's",
            selected=self.order.contents().total,
            sum_of_weights=generated.value if generated else None,
            source=generated.source if generated else None,
            cross_section=self.cross_section,
            luminosity=self.luminosity if generated else None,
            events=events,
            unused=simulation.unused if simulation else [],
        )

    def doubts(self) -> Iterator[str]:
        """About what its files record, and about factors that change its size."""
        if simulation := self.order.simulation:
            given = None if isinstance(self.sum_of_weights, Order) else self.sum_of_weights
            yield from simulation.unused_records(self.cross_section, given)
            read, final = self.order.mean_weight(as_read=True), self.order.mean_weight()
            if self.cross_section and read and final and _apart(read, final) > _LARGEST_CORRECTION:
                yield (
                    f"Its key weight multiplies the weights by {final / read:.3g} on average, and "
                    "does not enter the sum of weights. For another weight that does, write "
                    'column = { weight = "..." }.'
                )


class Samples:
    """Places the orders for every sample and systematic, and collects them after the read.

    Args:
        places: Where the user gave each sample, if that is not under `samples`.
    """

    def __init__(
        self, settings: Settings, orders: Orders, places: Mapping[str, str] | None = None
    ) -> None:
        self._settings, self._orders = settings, orders
        self._places = places or {name: f"samples.{name}" for name in settings.samples}
        self._nominal = {
            (sample, region): self._order(sample, region, SideTable(), self._places[sample], None)
            for sample in settings.samples
            for region in settings.regions_of(sample)
        }
        self._varied = {
            (sample, region): {
                name: {
                    word: self._order(sample, region, side, f"systematics.{name}.{word}", nominal)
                    for word, side in _sides_of(sample, systematic, settings).items()
                }
                for name, systematic in settings.systematics.items()
                if sample in (systematic.samples or [sample])
                and region in (systematic.regions or [region])
            }
            for (sample, region), nominal in self._nominal.items()
        }

    def by_region(self) -> dict[str, list[Background]]:
        """A sample is left out of a region in which it has no positive sum of weights."""
        found: dict[str, list[Background]] = {}
        for (sample, region), wanted in self._nominal.items():
            if (nominal := wanted.contents()).total > 0:
                systematics = {
                    name: {word: _varied(each) for word, each in sides.items()}
                    for name, sides in self._varied[sample, region].items()
                }
                size = self._settings.samples[sample].normalisation
                arithmetic = wanted.arithmetic(sample, region, nominal.total)
                background = SizedBackground(sample, nominal, size, systematics, arithmetic)
                found.setdefault(region, []).append(background)
        present = {each.name for backgrounds in found.values() for each in backgrounds}
        for (sample, _), wanted in self._nominal.items():
            if sample not in present:
                reason = wanted.order.why_empty or "Its weights have no positive sum."
                raise InputError(f"{self._places[sample]} is empty in every region. {reason}")
        return found

    def dataset(self, sample: str, region: str) -> Dataset:
        """A sample's events, as if they were that region's data."""
        return self._nominal[sample, region].order.dataset()

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self._of_cuts(), *self._of_sizes(), *self._of_variations()]))

    def _of_cuts(self) -> Iterator[str]:
        """In TOML, a key below the last table belongs to that table."""
        of_data = _conditions(self._settings.cut)
        for name, sample in self._settings.samples.items():
            if sample.cut is None or self._is_from_the_data(name):
                continue
            own, place = _conditions(sample.cut), self._places[name]
            if more := [repr(text) for key, text in own.items() if key not in of_data]:
                yield (
                    f"{place} has the cut {series(more)}, and the data do not have it. "
                    "Data that fail it can look like a signal. If it is meant for all events, "
                    "move it above the first table of the analysis file."
                )
            if fewer := [repr(text) for key, text in of_data.items() if key not in own]:
                yield (
                    f"{place} lacks the data's cut {series(fewer)}, since a sample's cut "
                    "replaces the analysis's. If it needs both, repeat it there."
                )

    def _of_sizes(self) -> Iterator[str]:
        for (name, _), wanted in self._nominal.items():
            yield from wanted.order.warnings
            if self._is_from_the_data(name):
                continue
            texts, simulation = list(wanted.doubts()), wanted.order.simulation
            if simulation and not _sets_the_weight(wanted.order.settings.column):
                texts += simulation.rival_weights()
            yield from (f"{self._places[name]}: {text}" for text in texts)

    def _of_variations(self) -> Iterator[str]:
        for (sample, region), systematics in self._varied.items():
            nominal = self._nominal[sample, region].order.mean_weight()
            for name, sides in systematics.items():
                for word, wanted in sides.items():
                    side, place = self._settings.systematics[name].sides[word], wanted.order.place
                    if side.inputs:
                        yield from (f"{place}: {text}" for text in wanted.doubts())
                    elif _is_a_bare_factor(side, nominal, varied := wanted.order.mean_weight()):
                        text = side.weight or _sets_the_weight(side.column or {})
                        yield (
                            f"{place}: {text!r} replaces the weights of {sample}, which are near "
                            f"{nominal:.2g}, by some near {varied:.2g}. Probably "
                            f'weight = "weight * {text}" was meant.'
                        )

    def _is_from_the_data(self, sample: str) -> bool:
        """Whether its shape is taken from the data's own files, as with a reversed isolation."""
        orders = (each.order for (name, _), each in self._nominal.items() if name == sample)
        return all(self._orders.are_data(order) for order in orders)

    def _order(
        self, name: str, region: str, side: SideTable, place: str, nominal: _Wanted | None
    ) -> _Wanted:
        settings, sample = self._settings, self._settings.samples[name]
        own = replace(
            settings,
            cut=settings.cut if sample.cut is None else sample.cut,
            column=settings.column | (sample.column or {}) | (side.column or {}),
            max_events=None,
            skip_events=0,
            skip_unreadable=False,
        ).in_region(region)
        weights = tuple(text for text in (sample.weight, side.weight) if text)
        with blaming(place):
            for text in weights:
                columns_in(text)
            files = _chosen(side.inputs or sample.inputs, region)
        chosen = _sets_the_weight((sample.column or {}) | (side.column or {}))
        order = self._orders.add(files, own, place, weights, own_weight=bool(chosen))
        # Other weights or columns of the same files are meant to change the sample's size.
        same_files = nominal.order if nominal and not side.inputs else order
        total = side.sum_of_weights or sample.sum_of_weights or same_files
        return _Wanted(order, sample.cross_section, settings.luminosity_of(region), total)


def _conditions(cuts: tuple[str, ...]) -> dict[str, str]:
    """Each condition as it is written out, by a form that does not depend on its spelling."""
    return {text.lower(): text for cut in cuts for text in expression.texts(cut)}


def _sets_the_weight(column: dict[str, str]) -> str | None:
    """The expression, if these choices of columns have one for the weight."""
    return next(
        (text for name, text in column.items() if (r := role_of(name)) and r.owner == EVENT), None
    )


def _apart(first: float, second: float) -> float:
    return math.exp(abs(math.log(first / second)))


def _is_a_bare_factor(side: SideTable, nominal: float | None, varied: float | None) -> bool:
    """Whether a variation's weights are more like a scale factor than like the nominal ones."""
    if side.weight:
        replaces = WEIGHT not in expression.names(expression.parse_value(side.weight))
    else:
        replaces = bool(_sets_the_weight(side.column or {}))
    if not (replaces and nominal and varied):
        return False
    return _apart(nominal, 1) > _NEAR_ONE and _apart(varied, 1) < _apart(varied, nominal)


def _sides_of(sample: str, systematic: SystematicTable, settings: Settings) -> dict[str, SideTable]:
    """With this sample's own files. A table of files is by sample, if it has just those names."""
    varied = set(varied_by(systematic, settings))
    return {
        word: replace(side, inputs=side.inputs[sample])
        if isinstance(side.inputs, dict) and set(side.inputs) == varied
        else side
        for word, side in systematic.sides.items()
    }


def _chosen(files: Files, region: str) -> Files:
    if isinstance(files, dict):
        if region not in files:
            raise InputError(
                f"it has no inputs for the region {region!r}. Add them, or name its regions."
            )
        return files[region]
    return files


def _varied(wanted: _Wanted) -> Contents:
    contents = wanted.contents()
    # A few nominal events may all be lost, but not many.
    if contents.total < 0:
        raise InputError(f"{wanted.order.place}: its weights sum to less than 0. Check them.")
    return contents
