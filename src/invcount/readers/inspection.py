"""What an input holds, and a `count` command to try on it."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import awkward as ak
import numpy as np

from invcount.readers.columns.keeping import can_be_kept
from invcount.readers.columns.preview import Preview
from invcount.readers.columns.table_source import TableSource
from invcount.readers.columns.units import UnitError
from invcount.readers.common.bookkeeping import Bookkeeping
from invcount.readers.common.locations import Input, without_repeats
from invcount.readers.common.schema import Origin, common_origin, origin_of
from invcount.readers.common.source import ReadOptions, Source, UnknownParticlesError
from invcount.readers.common.survey import Survey, cross_sections_agree
from invcount.readers.comparison import compare
from invcount.readers.histograms import check_histogram, read_histogram
from invcount.readers.inputs import locate, open_source
from invcount.readers.normalisation import Simulation, UnknownSumError
from invcount.readers.offers import example_cuts, offered
from invcount.support.progress import Progress

_KINDS = ("e", "mu", "tau", "j", "b", "a", "unnamed")
# The most specific first.
_WITH_MET = ("j l l, j l l", "b l, b l", "l l", "l", "tau", "a, a", "j, j", "j", "a")
_WITHOUT_MET = ("l l", "j l", "a a", "j j", "tau tau", "l tau", "l a", "j a", "j tau", "tau a")
_MOST_OFFERED = 8

Trial = Callable[[str, ReadOptions, str, tuple[str, ...], str], bool]
"""Whether an input, so read, has events left with these visibles and observables after a cut."""


@dataclass
class Inspection:
    """Totals over an input, before any cut. The fields are the keys of ``inspect --json``."""

    format: str = ""
    level: str | None = None
    events: int = 0
    sum_of_weights: float = 0.0
    negative_weights: int = 0
    objects: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_KINDS, 0))
    has_met: bool = True
    has_history: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    command: str | None = None
    final_states: dict[str, int] = field(default_factory=dict)
    """The number of events that have the objects for each choice of ``--visible``."""
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The likeliest columns for cuts on the trigger, charge, isolation and identification."""
    cut: str | None = None
    """One on those columns that can be added to the `command`."""
    weight: str | None = None
    """The expression of each event's weight."""
    generated_weight: float | None = None
    """The sum of weights that a cross section would stand for, if that can be told."""
    generated_weight_from: str | None = None
    """Where that sum is from, or why there is none."""
    cross_section: float | None = None
    """In pb, if the input states one."""


def inspect(
    inputs: Sequence[str], options: ReadOptions, progress: Progress, tries: Trial
) -> Inspection:
    """Stream the inputs. Where `count` would stop and ask for an option, assume it and warn."""
    locations, warnings = without_repeats(locate(inputs))
    if len(locations) == 1 and (histogram := read_histogram(str(locations[0]))) is not None:
        check_histogram(histogram, options, str(locations[0]))
        total = float(np.nansum(histogram.values()))
        note = "A histogram of the observable, in GeV. --visible must say what it was made from."
        found = Inspection("histogram", None, round(total), total, notes=[note])
        return replace(found, command=_command(inputs, ["--visible", "l"], options))
    given = options
    while True:
        try:
            found, supplied, source = _totals(locations, options, progress)
            break
        except UnknownParticlesError as error:
            if set(error.ids) <= set(options.invisible):
                raise
            options = replace(options, invisible=tuple(sorted({*options.invisible, *error.ids})))
        except UnitError as error:
            options = replace(options, unit="MeV")
            warnings.append(str(error))
    if unknown := sorted(set(options.invisible) - set(given.invisible)):
        flags = " ".join(f"--invisible {pdg_id}" for pdg_id in unknown)
        warnings.append(
            f"The final state has PDG ids that we do not know: {', '.join(map(str, unknown))}. "
            f"They are taken as invisible here. If they are, `count` needs {flags}."
        )
    found.warnings += warnings
    if visible := _suggestion(found, supplied):
        observable = [] if found.has_met else ["--observable", "mv"]
        found.command = _command(inputs, ["--visible", visible, *observable], options)
    choices = _WITH_MET if found.has_met else _WITHOUT_MET
    found.final_states = {each: supplied[each] for each in choices if supplied[each]}
    flavours = [kind for kind in ("mu", "e", "tau") if found.objects[kind]]
    flavours = sorted(flavours, key=lambda kind: (kind == "tau", -found.objects[kind]))[:1]
    if isinstance(source, TableSource):
        is_usable = partial(can_be_kept, source.layout, Preview(source.table), source.names)
        for use, columns in offered(source.names, flavours).items():
            if usable := list(islice(filter(is_usable, columns), _MOST_OFFERED)):
                found.columns[use] = usable
        observables = () if found.has_met else ("mv",)
        runs = partial(tries, source.name, options, visible, observables) if visible else None
        found.cut = next(filter(runs, example_cuts(found.columns)), None) if runs else None
    return found


def _totals(
    locations: list[Input], options: ReadOptions, progress: Progress
) -> tuple[Inspection, Counter[str], Source]:
    """The totals, the events that could supply each final state, and the last input."""
    found, supplied = Inspection(), Counter[str]()
    events_from = Counter[Origin]()
    unusable, survey = 0, Survey()
    books = list[Bookkeeping]()
    for source, events in _chunks(locations, options, books):
        survey += Survey.of(events, source.name)
        origin = origin_of(events)
        events_from[origin] += len(events)
        weight = ak.to_numpy(events.weight)
        usable = np.abs(weight) < 1e30
        found.events += len(events)
        found.sum_of_weights += float(weight[usable].sum())
        found.negative_weights += int(np.sum(weight < 0))
        if origin.no_met is None:
            usable &= np.isfinite(ak.to_numpy(events["met", "pt"]))
        unusable += int(np.sum(~usable))
        counts = {kind: ak.to_numpy(ak.num(events[kind])) for kind in _KINDS}
        for kind, count in counts.items():
            found.objects[kind] += int(count.sum())
        counts["l"] = counts["e"] + counts["mu"] + counts["unnamed"]
        for visible in (*_WITH_MET, *_WITHOUT_MET[1:]):
            needs = Counter(visible.replace(",", "").split())
            enough = np.all([counts[kind] >= need for kind, need in needs.items()], axis=0)
            supplied[visible] += int(np.sum(enough & usable))
        progress("Reading events", found.events, None)
    origin = common_origin(events_from)
    found.format, found.level, found.notes = origin.format, origin.level, list(origin.notes)
    found.has_met, found.has_history = origin.no_met is None, origin.has_history
    _add_normalisation(found, replace(survey, books=tuple(books)))
    compared = compare(survey, options)
    found.notes += compared.notes
    found.warnings += [*filter(None, [origin.no_met]), *origin.warnings, *compared.warnings]
    if unusable:
        found.warnings.append(
            f"{unusable:,} of the events have a weight or missing momentum that is not finite. "
            "If that is many, check how the input was written."
        )
    return found, supplied, source


def _chunks(
    locations: list[Input], options: ReadOptions, books: list[Bookkeeping]
) -> Iterator[tuple[Source, ak.Array]]:
    """Each input's records are added to `books`."""
    for location in locations:
        source = open_source(location, options)
        yield from ((source, chunk) for chunk in source.chunks())
        books.append(source.bookkeeping())


def _add_normalisation(found: Inspection, survey: Survey) -> None:
    """What these inputs would be scaled by as a sample."""
    simulation = Simulation(survey)
    found.weight = simulation.weight or None
    try:
        generated = simulation.generated()
        found.generated_weight, found.generated_weight_from = generated.value, generated.source
    except UnknownSumError as error:
        found.generated_weight_from = error.reason
    in_columns = [(value, 0.0) for books in survey.books for value in books.cross_sections]
    stated = in_columns or [s for each in survey.inputs if (s := each.origin.cross_section)]
    if stated and all(0 < s[0] < np.inf and cross_sections_agree(stated[0], s) for s in stated):
        found.cross_section = float(np.mean([value for value, _ in stated]))


def _suggestion(found: Inspection, supplied: Counter[str]) -> str | None:
    choices = _WITH_MET if found.has_met else _WITHOUT_MET
    most = max(supplied[visible] for visible in choices)
    if not most:
        return None
    visible = next(each for each in choices if 2 * supplied[each] > most)
    leptons = found.objects["e"] + found.objects["mu"]
    for flavour in ("e", "mu"):
        if found.objects[flavour] > 0.99 * leptons and not found.objects["unnamed"]:
            return visible.replace("l", flavour)
    return visible


def _command(inputs: Sequence[str], choice: list[str], options: ReadOptions) -> str:
    words = ["invcount", "count", *(f"./{i}" if i.startswith("-") else i for i in inputs), *choice]
    for name, column in options.columns.items():
        words += ["--column", f"{name}={column}"]
    for pdg_id in options.invisible:
        words += ["--invisible", str(pdg_id)]
    if options.unit:
        words += ["--unit", options.unit]
    if options.partial:
        words.append("--partial")
    return shlex.join(words)
