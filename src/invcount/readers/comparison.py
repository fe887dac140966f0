"""Whether inputs that are read together belong together, and how to weight them if they do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from invcount.readers.columns.assignment import NO_WEIGHT
from invcount.readers.columns.flags import mixture_warning
from invcount.readers.columns.names import EVENT, FINAL_WEIGHTS, role_of, squeezed
from invcount.readers.common.bookkeeping import MASS_POINT
from invcount.readers.common.hashing import mark_of
from invcount.readers.common.source import ReadOptions
from invcount.readers.common.survey import Survey, Totals, cross_sections_agree

# Numbers stored with few digits coincide now and then. Fewer repeats than this move no count.
_CHANCE_REPEATS = 0.005
# One or two repeated sets of momenta are the default values of a table, or a made-up example.
_FEWEST_REPEATED = 3
# Typical weights further apart than this are not two draws from one generator.
_WEIGHTS_APART, _WEIGHTS_ALIKE = 3.0, 1.1
# MeV and GeV are 1,000 apart, and the slices of one spectrum far less.
_UNITS_APART = 200.0


@dataclass
class Findings:
    """What came of comparing the inputs."""

    scales: dict[str, float] = field(default_factory=dict)
    """A factor for the weights of each input, by its name. Empty if they stand as they are."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def compare(survey: Survey, options: ReadOptions) -> Findings:
    """The findings for inputs that were read with these options, and with no scales."""
    found = Findings(warnings=list(_duplicates(survey)))
    if len(survey.inputs) > 1:
        is_chosen = any((r := role_of(name)) and r.owner == EVENT for name in options.columns)
        _compare_cross_sections(survey.inputs, is_chosen, found)
        if not found.scales:
            _compare_weights(survey.inputs, is_chosen, found)
        found.warnings += [*_units(survey.inputs), *_collections(survey.inputs)]
    return found


def _compare_cross_sections(inputs: Sequence[Totals], is_chosen: bool, found: Findings) -> None:
    """Give each process its share of the total weight, which stays as it was."""
    stated = {each.name: s for each in inputs if (s := each.origin.cross_section) and s[0] > 0}
    processes: list[list[Totals]] = []
    for each in sorted((i for i in inputs if i.name in stated), key=lambda i: -stated[i.name][0]):
        if processes and cross_sections_agree(stated[processes[-1][-1].name], stated[each.name]):
            processes[-1].append(each)
        else:
            processes.append([each])
    if len(processes) < 2:
        return
    values = np.array([np.mean([stated[run.name][0] for run in runs]) for runs in processes])
    weights = np.array([sum(run.weight for run in runs) for runs in processes])
    named = [
        f"{_names(runs, 2)} ({value:.4g} pb" for runs, value in zip(processes, values, strict=True)
    ]
    differ = f"The cross sections differ: {'; '.join(f'{text})' for text in named[:6])}."
    if is_chosen:
        found.notes.append(f"{differ} They are not applied, as --column chooses the weights.")
    elif lacking := [each for each in inputs if each.name not in stated or each.weight <= 0]:
        found.warnings.append(
            f"{differ} They are not applied, for want of a cross section or a positive sum of "
            f"weights in {_names(lacking)}. The inputs are mixed by their own weights. Check that "
            "these hold the cross sections, or read the inputs apart."
        )
    else:
        shares = values / values.sum()
        for runs, factor in zip(processes, shares * weights.sum() / weights, strict=True):
            found.scales |= {run.name: float(factor) for run in runs}
        parts = [f"{text}) {100 * share:.3g}%" for text, share in zip(named, shares, strict=True)]
        found.notes.append(
            f"The inputs are weighted by their cross sections: {'; '.join(parts[:6])}"
            f"{'; and more' * (len(parts) > 6)}. To join them as they are, add --column "
            f"weight={NO_WEIGHT}."
        )


def _compare_weights(inputs: Sequence[Totals], is_chosen: bool, found: Findings) -> None:
    def typical(each: Totals) -> float:
        return each.absolute_weight / each.events

    light, heavy = min(inputs, key=typical), max(inputs, key=typical)
    sources = [each.origin.taken.get("weights", "") for each in (light, heavy)]
    apart = _WEIGHTS_APART if sources[0] == sources[1] else _WEIGHTS_ALIKE
    if typical(heavy) <= apart * typical(light):
        return
    said = [" (no weights)" if s == NO_WEIGHT else f" ({s})" * bool(s) for s in sources]
    text = (
        f"Weights are typically {typical(light):.4g} in {light.name}{said[0]} and "
        f"{typical(heavy):.4g} in {heavy.name}{said[1]}, and the events are mixed in that ratio."
    )
    if is_chosen or all(squeezed(source) in FINAL_WEIGHTS for source in sources):
        found.notes.append(text)
    else:
        remedy = f"If that is not meant, read them apart, or add --column weight={NO_WEIGHT}."
        found.warnings.append(f"{text} {remedy}")


def _units(inputs: Sequence[Totals]) -> Iterator[str]:
    known = sorted((i for i in inputs if i.typical_pt > 0), key=lambda each: each.typical_pt)
    if known and known[-1].typical_pt > _UNITS_APART * known[0].typical_pt:
        yield (
            f"p_T is typically {known[0].typical_pt:.3g} GeV in {known[0].name} and "
            f"{known[-1].typical_pt:.3g} GeV in {known[-1].name}, so their units seem to differ. "
            "Read them apart, each with its own --unit."
        )


def _collections(inputs: Sequence[Totals]) -> Iterator[str]:
    examples: dict[str, dict[str, str]] = {}
    for each in inputs:
        for what, source in each.origin.taken.items():
            examples.setdefault(what, {}).setdefault(source, each.name)
    for what, sources in examples.items():
        if len(sources) > 1 and what == MASS_POINT:
            yield mixture_warning("the inputs", list(sources))
        elif len(sources) > 1 and what != "weights":
            said = [f"{source} in {name}" for source, name in list(sources.items())[:3]]
            yield (
                f"The inputs differ in their {what}: {'; '.join(said)}. If that is not meant, "
                "read them apart."
            )


def _duplicates(survey: Survey) -> Iterator[str]:
    harm = "Repeated events make a count look surer than it is. Remove them."
    first_with: dict[tuple[int, int], str] = {}
    for each in survey.inputs:
        original = first_with.setdefault((each.digest, each.events), each.name)
        if each.digest and original != each.name:
            yield f"{each.name} is a duplicate of {original}: it holds the same events. {harm}"
            return
    for sketch, fewest, chance, same in (
        (survey.momenta, _FEWEST_REPEATED, _CHANCE_REPEATS, "momenta"),
        (survey.numbers, 1, 0.0, "run and event numbers"),
    ):
        share, marks = sketch.repeats(fewest)
        if share > chance:
            where = _names([each for each in survey.inputs if mark_of(each.name) in marks])
            yield (
                f"About {100 * share:.3g}% of the events are duplicates, with the same {same} as "
                f"another, in {where}. {harm}"
            )
            return


def _names(inputs: Sequence[Totals], most: int = 4) -> str:
    more = f" and {len(inputs) - most} more" if len(inputs) > most else ""
    return ", ".join(each.name for each in inputs[:most]) + more
