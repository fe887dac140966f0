"""The backgrounds of an analysis file, scaled to their cross sections, with their variations."""

from dataclasses import dataclass, replace

from invcount.errors import InputError
from invcount.options.analysis_file import Files, SideTable
from invcount.options.settings import Settings
from invcount.spectra.orders import Order, Orders, blaming
from invcount.spectra.regions import Background, Contents
from invcount.spectra.weights import columns_in


@dataclass(frozen=True)
class _Wanted:
    """One simulation in one region."""

    order: Order
    expected: float | None
    """The cross section times the luminosity."""
    generated: "float | Order"
    """The sum of weights that stands for that, or the order whose files have it."""

    def contents(self) -> Contents:
        contents, generated = self.order.contents(), self.generated
        if self.expected is None:
            return contents
        total = generated.generated_weight if isinstance(generated, Order) else generated
        return contents.scaled(self.expected / total)


class Samples:
    """Places the orders for every sample and systematic, and collects them after the read."""

    def __init__(self, settings: Settings, orders: Orders) -> None:
        self._settings, self._orders = settings, orders
        self._nominal = {
            (sample, region): self._order(sample, region, SideTable(), f"samples.{sample}", None)
            for sample in settings.samples
            for region in settings.regions_of(sample)
        }
        self._varied = {
            (sample, region): {
                name: {
                    word: self._order(sample, region, side, f"systematics.{name}.{word}", nominal)
                    for word, side in systematic.sides.items()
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
                found.setdefault(region, []).append(Background(sample, nominal, size, systematics))
        present = {each.name for backgrounds in found.values() for each in backgrounds}
        for (sample, _), wanted in self._nominal.items():
            if sample not in present:
                reason = wanted.order.why_empty or "Its weights have no positive sum."
                raise InputError(f"samples.{sample} is empty in every region. {reason}")
        return found

    @property
    def warnings(self) -> list[str]:
        texts = (text for each in self._nominal.values() for text in each.order.warnings)
        return list(dict.fromkeys(texts))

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
            files = _chosen(side.inputs or sample.inputs, name, region)
        order = self._orders.add(files, own, place, weights)
        expected = sample.cross_section and sample.cross_section * (
            settings.luminosity_of(region) or 0.0
        )
        # Other weights or columns of the same files are meant to change the sample's size.
        same_files = nominal.order if nominal and not side.inputs else order
        return _Wanted(order, expected, side.sum_of_weights or sample.sum_of_weights or same_files)


def _chosen(files: Files, sample: str, region: str) -> Files:
    if isinstance(files, dict) and sample in files and region not in files:
        files = files[sample]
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
