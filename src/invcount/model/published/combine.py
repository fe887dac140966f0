"""A Combine datacard as a pyhf workspace. The manual lists where the two likelihoods differ."""

import re
from dataclasses import dataclass, field

import numpy as np

from invcount.model.modifiers import Json, modifier
from invcount.model.published.datacard import FROM_HISTOGRAM, Column, Datacard, Line
from invcount.model.published.shapes import DATA, Shapes
from invcount.support.arrays import Floats

STRENGTH = "r"
_RATE_MISMATCH, _DATA_MISMATCH, _SIDEBAND_MISMATCH = 0.01, 0.005, 0.05
"""By how much Combine lets a card's number differ from its histogram, or from a gmN's N × α."""
_LEAST_CHANGE = 1e-3
"""Combine ignores a smaller effect of a shape on the yield."""
_ROOM = 10.0
"""A factor with no range may reach this many times its start, or what would fill its bin."""
_TINY = 1e-6
"""Stands for no events, where a factor must stay above zero."""


@dataclass
class _Process:
    """One column, on its way to being a sample."""

    column: Column
    place: int
    nominal: Floats
    errors: Floats
    integral: float = 0.0
    """Of its histogram, if it has one."""
    factor: float = 1.0
    """The product of its rateParams' starting values."""
    modifiers: list[Json] = field(default_factory=list)


def translated(card: Datacard, with_signal: bool = False) -> Json:
    """The workspace of the backgrounds; or `with_signal` too, which `r` then multiplies."""
    return _Translation(card, with_signal).workspace()


def groups(card: Datacard) -> dict[str, str]:
    """For each nuisance parameter that is in a `group`, the first such group."""
    known = [line.words[0] for line in (*card.nuisances, *card.lines["rateParam"])]
    found: dict[str, str] = {}
    for line in card.lines["group"]:
        if line.words[2:3] not in (("=",), ("+=",)):
            raise line.error("write NAME group = and then the nuisance parameters.")
        for word in line.words[3:]:
            for name in line.matching(word, known, "nuisance parameter"):
                found.setdefault(name, line.words[0])
    return found


class _Translation:
    def __init__(self, card: Datacard, with_signal: bool) -> None:
        self.card, self.with_signal = card, with_signal
        self.shapes = Shapes(card.lines["shapes"])
        self.observed = {bin: self._observed(bin) for bin in card.observations}
        self.bins: dict[str, list[_Process]] = {bin: [] for bin in card.observations}
        self.sidebands: list[Json] = []
        self.settings: dict[str, Json] = {}
        self.kinds: dict[str, str] = {}
        self.statistics = self._statistics_settings()

    def workspace(self) -> Json:
        for place, column in enumerate(self.card.columns):
            if self.with_signal or not column.is_signal:
                self.bins[column.bin].append(self._process(column, place))
        for line in self.card.nuisances:
            self._add_nuisance(line)
        for line in self.card.lines["rateParam"]:
            self._add_rate_parameter(line)
        channels = [self._channel(bin) for bin in self.bins]
        config = {"poi": STRENGTH * self.with_signal, "parameters": list(self.settings.values())}
        return {
            "channels": [*channels, *self.sidebands],
            "observations": [{"name": n, "data": d.tolist()} for n, d in self.observed.items()],
            "measurements": [{"name": "datacard", "config": config}],
            "version": "1.0.0",
        }

    def _observed(self, bin: str) -> Floats:
        stated, row = self.card.observations[bin], [*self.card.lines["observation"]]
        if (line := self.shapes.line(bin, DATA)) is None:
            if stated == FROM_HISTOGRAM:
                raise (row or self.card.lines["bin"])[0].error(
                    f"the bin {bin!r} has no observation, and no histogram of one. Add it."
                )
            return np.array([stated])
        counts = self.shapes.histogram(bin, DATA).values
        if stated != FROM_HISTOGRAM and abs(counts.sum() - stated) > _DATA_MISMATCH * (stated or 2):
            raise row[0].error(
                f"the bin {bin!r} has {stated:g} events, and its histogram of line {line.number} "
                f"has {counts.sum():g}. Make them agree, or write -1."
            )
        return counts

    def _process(self, column: Column, place: int) -> _Process:
        (row,), bins = self.card.lines["rate"], len(self.observed[column.bin])
        whose = f"{column.process!r} in the bin {column.bin!r}"
        if not column.rate:
            return _Process(column, place, np.zeros(bins), np.zeros(bins))
        if (line := self.shapes.line(column.bin, column.process)) is None:
            if column.rate == FROM_HISTOGRAM or bins > 1:
                raise row.error(f"{whose} needs a histogram. Add a shapes line for it.")
            return _Process(column, place, np.array([column.rate]), np.zeros(1))
        shape = self.shapes.histogram(column.bin, column.process)
        if len(shape.values) != bins:
            raise line.error(
                f"{whose} has {len(shape.values)} bins, and the data {bins}. Rebin it."
            )
        total = float(shape.values.sum())
        rate = total if column.rate == FROM_HISTOGRAM else column.rate
        if total < 0 or abs(total - rate) > _RATE_MISMATCH * max(rate, 1) or (rate and not total):
            raise row.error(
                f"{whose} has the rate {column.rate:g}, and its histogram holds {total:g}. Make "
                "them agree and be above 0, or write -1."
            )
        errors = np.sqrt(np.abs(shape.variances))
        return _Process(column, place, _scaled_to(shape.values, rate), errors, total)

    def _add_nuisance(self, line: Line) -> None:
        name, kind = line.words[:2]
        self._claim(line, "gmN" if kind == "gmN" else "a unit Gaussian")
        cells = line.cells(3 if kind == "gmN" else 2, len(self.card.columns))
        effects = {
            place: _effect(line, cell) for place, cell in enumerate(cells) if cell.strip("-")
        }
        affected = [
            (each, effect)
            for processes in self.bins.values()
            for each in processes
            if (effect := effects.get(each.place)) and effect[0]
        ]
        if kind == "gmN":
            self._add_sideband(line, [(each, effect[0]) for each, effect in affected])
            return
        for each, effect in affected:
            column = each.column
            if any(other["name"] == name for other in each.modifiers):
                raise line.error(f"{name!r} acts twice on {column.process!r}. Keep one row.")
            if not each.nominal.any():
                continue
            if kind == "lnN" or (
                kind == "shape?" and not self.shapes.has(column.bin, column.process, f"{name}Up")
            ):
                down, up = effect if effect[1:] else (1 / effect[0], effect[0])
                if (down, up) != (1, 1):
                    each.modifiers.append(modifier(name, "normsys", {"hi": up, "lo": down}))
            elif effect[1:] or not each.integral:
                raise line.error(
                    f"a shape needs a histogram and one number for {column.process!r} in the bin "
                    f"{column.bin!r}. Correct it, or write shape? to allow a lnN there."
                )
            else:
                each.modifiers += self._shape(line, each, effect[0])

    def _shape(self, line: Line, process: _Process, scale: float) -> list[Json]:
        """The shape at a fixed yield, and a log-normal change of that yield.

        The histograms lie 1/`scale` standard deviations from the nominal one.
        """
        name, column, nominal = line.words[0], process.column, process.nominal
        # autoMCStats can ask for the yield to be interpolated along with the shape.
        is_apart = self.statistics.get(column.bin, (0, 0, 1))[2] == 1
        sizes, shapes = {}, {}
        for side, word in (("hi", "Up"), ("lo", "Down")):
            varied = self.shapes.histogram(column.bin, column.process, name + word).values
            if len(varied) != len(nominal) or (ratio := varied.sum() / process.integral) <= 0:
                raise line.error(
                    f"{name}{word} of {column.process!r} in the bin {column.bin!r} needs the "
                    "nominal bins, and a sum above 0. Correct that histogram."
                )
            varied = _scaled_to(varied, nominal.sum() * (1.0 if is_apart else ratio))
            shapes[f"{side}_data"] = (nominal + scale * (varied - nominal)).tolist()
            sizes[side] = float(ratio)
        found = [modifier(name, "histosys", shapes)]
        if is_apart and any(abs(each - 1) >= _LEAST_CHANGE for each in sizes.values()):
            found.append(modifier(name, "normsys", {k: v**scale for k, v in sizes.items()}))
        return found

    def _add_sideband(self, line: Line, affected: list[tuple[_Process, float]]) -> None:
        """A gmN: each yield is α times the mean of a sideband, in which N events were seen."""
        name, seen = line.words[0], line.value(line.words[2], least=0)
        nominal = seen or 1.0
        for each, alpha in affected:
            rate = each.nominal.sum()
            if abs(alpha * seen - rate) > max(_SIDEBAND_MISMATCH * max(rate, 1), alpha):
                raise line.error(
                    f"N × α is {alpha * seen:g} for {each.column.process!r}, whose rate is "
                    f"{rate:g}. Make them agree."
                )
            if not rate and len(each.nominal) > 1:
                raise line.error(f"{each.column.process!r} needs a rate above 0 to have a shape.")
            factor = alpha * nominal / (rate or 1.0)
            each.nominal, each.errors = factor * (each.nominal + (not rate)), factor * each.errors
            for other in (other for other in each.modifiers if other["type"] == "histosys"):
                other["data"] = {k: [factor * x for x in v] for k, v in other["data"].items()}
        if seen and [len(each.nominal) for each, _ in affected] == [1]:
            ((each, alpha),) = affected
            each.modifiers.append(modifier(name, "shapesys", [alpha * seen**0.5]))
        elif affected:
            # pyhf cannot share a Poisson constraint, so the sideband becomes a channel.
            factor_of_all = modifier(name, "normfactor")
            for each, _ in affected:
                each.modifiers.append(factor_of_all)
            sample = {"name": name, "data": [nominal], "modifiers": [factor_of_all]}
            self.sidebands.append({"name": f"{name}_sideband", "samples": [sample]})
            self.observed[f"{name}_sideband"] = np.array([seen])
            start = 1.0 if seen else _TINY
            self.settings[name] = {"name": name, "inits": [start], "bounds": [[_TINY, 3 * _ROOM]]}

    def _add_rate_parameter(self, line: Line) -> None:
        name, given = line.words[0], re.fullmatch(r"\[(.+),(.+)\]", "".join(line.words[5:]))
        if (
            len(line.words) < 5
            or (line.words[5:] and not given)
            or re.search("[:@]", line.words[4])
        ):
            raise line.error(
                "write NAME rateParam BIN PROCESS START, and perhaps [LOW,HIGH]. A formula or a "
                "RooFit parameter cannot be read."
            )
        self._claim(line, "rateParam")
        bins = line.matching(line.words[2], list(self.bins), "bin")
        names = line.matching(line.words[3], self.card.processes, "process")
        affected = [each for bin in bins for each in self.bins[bin] if each.column.process in names]
        start = line.value(line.words[4], least=0)
        if given:
            low, high = map(line.value, given.groups())
            if not low <= start <= high:
                raise line.error(f"{name!r} starts outside its range. Correct one of them.")
        else:
            filling = (
                float(self.observed[each.column.bin].sum() / rate)
                for each in affected
                if (rate := each.nominal.sum())
            )
            low, high = 0.0, _ROOM * max(1.0, start, *filling)
        # As in Combine, the first line of a name sets its start and its range.
        setting = {"name": name, "inits": [start], "bounds": [[max(low, 0.0), high]]}
        start = self.settings.setdefault(name, setting)["inits"][0]
        for each in affected:
            if modifier(name, "normfactor") in each.modifiers:
                raise line.error(f"{name!r} acts twice on {each.column.process!r}. Keep one line.")
            each.modifiers.append(modifier(name, "normfactor"))
            each.factor *= start

    def _claim(self, line: Line, kind: str) -> None:
        name = line.words[0]
        if (kind == "gmN" and name in self.kinds) or self.kinds.setdefault(name, kind) != kind:
            raise line.error(f"{name!r} is already {self.kinds[name]}. Give this another name.")

    def _statistics_settings(self) -> dict[str, tuple[float, ...]]:
        """For each bin with autoMCStats: its threshold, whether signal counts, and its mode."""
        found: dict[str, tuple[float, ...]] = {}
        for line in self.card.lines["autoMCStats"]:
            given = tuple(map(line.value, line.words[2:]))
            given += (0.0, 0.0, 1.0)[len(given) :]
            if not 3 <= len(line.words) <= 5 or given[1] not in (0, 1) or given[2] not in (1, 2):
                raise line.error(
                    "write BIN autoMCStats THRESHOLD, then perhaps 0 or 1, and 1 or 2."
                )
            found |= dict.fromkeys(line.matching(line.words[0], list(self.bins), "bin"), given)
        return found

    def _channel(self, bin: str) -> Json:
        processes = [each for each in self.bins[bin] if each.nominal.any()]
        if all(each.column.is_signal for each in processes):
            raise self.card.lines["rate"][0].error(
                f"the bin {bin!r} has no background. Add one, or remove the bin."
            )
        if bin in self.statistics and self.statistics[bin][0] >= 0:
            _add_statistics(bin, processes, *self.statistics[bin][:2])
        samples = [
            {
                "name": each.column.process,
                "data": each.nominal.tolist(),
                "modifiers": each.modifiers + [modifier(STRENGTH, "normfactor")] * is_signal,
            }
            for each in processes
            for is_signal in [each.column.is_signal]
        ]
        return {"name": bin, "samples": samples}


def _effect(line: Line, cell: str) -> tuple[float, ...]:
    """One number, where 0 is no effect; or down/up."""
    effect = tuple(line.value(word, least=0) for word in cell.split("/", 1))
    if effect[1:] and (not all(effect) or line.words[1] == "gmN"):
        raise line.error(f"{cell!r} cannot be. A lnN takes down/up, with both above 0.")
    return effect


def _scaled_to(values: Floats, total: float) -> Floats:
    """Combine counts a negative bin as empty."""
    kept = np.maximum(values, 0.0)
    return kept * (total / kept.sum()) if kept.any() else kept


def _add_statistics(bin: str, processes: list[_Process], threshold: float, signal: float) -> None:
    """One Gaussian for the total of a bin with over `threshold` effective events.

    In the other bins each process has its own: a Poisson if it has few events, or a Gaussian.
    """
    counted = [each for each in processes if signal or not each.column.is_signal]
    total = np.sum([each.factor * each.nominal for each in counted], axis=0)
    error = np.sqrt(np.sum([(each.factor * each.errors) ** 2 for each in counted], axis=0))
    is_full = _effective(total, error) > threshold
    for each in processes:
        own = f"prop_bin{bin}_{each.column.process}"
        is_sparse = (error > 0) & ~is_full & (each.nominal > 0)
        is_poisson = _effective(each.nominal, each.errors) <= threshold
        is_poisson &= each.nominal >= 0.999 * each.errors
        # Combine adds its Gaussian to the total, and pyhf multiplies by it. Shared with the
        # signal, the backgrounds' error would then change with r.
        is_shared = is_full & (not each.column.is_signal)
        for name, kind, where in (
            (f"prop_bin{bin}", "staterror", is_shared),
            (own, "shapesys", is_sparse & is_poisson),
            (f"{own}_gaussian", "staterror", (is_sparse & ~is_poisson) | (is_full & ~is_shared)),
        ):
            if (errors := each.errors * where).any():
                each.modifiers.append(modifier(name, kind, errors.tolist()))


def _effective(values: Floats, errors: Floats) -> Floats:
    """Whole effective events, or 0 where there is no error."""
    return np.floor(0.5 + np.divide(values, errors, np.zeros_like(values), where=errors > 0) ** 2)
