"""`select`: from events to histograms."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import awkward as ak
from threadpoolctl import threadpool_limits

from invcount.errors import InputError
from invcount.options.keywords import FilePath, Tables, Texts, given, public
from invcount.options.settings import SELECTING, Settings, flag
from invcount.options.toml_file import NAMED_TABLES
from invcount.readers.common.memory import holds_events, with_arrays
from invcount.readers.histograms import is_histogram
from invcount.spectra.analysis import read_analysis
from invcount.spectra.binned import Hist
from invcount.spectra.dataset import Dataset, measure
from invcount.spectra.regions import Analysis
from invcount.support.progress import Progress
from invcount.support.workers import Workers

Inputs: TypeAlias = "FilePath | Iterable[Any] | ak.Array | Hist"
_OF_SAMPLES = ("samples", "systematics", "luminosity")


@public
def select(
    inputs: "Inputs | None" = None,
    *,
    visible: str | None = None,
    observable: Texts | None = None,
    cut: Texts | None = None,
    pairing: str | None = None,
    detector: FilePath | None = None,
    column: Mapping[str, str] | Texts | None = None,
    unit: str | None = None,
    invisible: int | Iterable[int] | None = None,
    regions: Tables | None = None,
    samples: Tables | None = None,
    systematics: Tables | None = None,
    models: Tables | None = None,
    luminosity: float | None = None,
    background_workspace: FilePath | None = None,
    partial: bool | None = None,
    skip_unreadable: bool | None = None,
    max_events: int | None = None,
    skip_events: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    config: FilePath | None = None,
    progress: Progress | None = None,
) -> Dataset | Analysis:
    """Choose the visible objects, apply the cuts, and fill a histogram of each observable.

    Files are streamed, so memory does not grow with their size.

    Args:
        inputs: Paths, globs, URLs or "file.root:tree"; events in memory; or a `hist.Hist` of the
            observable.
        visible: The visible objects of one parent, with a comma between two: "l l", "b l, b l".
        observable: "mt", "mt2" or "mv", or several. By default m_T for one parent, m_T2 for two.
        cut: Cuts on the data and the templates alike, such as "mu.pt > 25".
        pairing: Share objects between two parents by "truth", or by the smallest m_T2, "min".
        detector: "none", "cms", "atlas" or a TOML file. By default the input's format decides.
        column: Our names to the file's, such as ``{"met.pt": "PuppiMET_pt"}``.
        unit: "GeV", "MeV" or "TeV", for a table that does not say.
        invisible: More PDG ids to treat as invisible in generator files.
        regions, samples, systematics, models: The tables of an analysis file, as dicts by name:
            ``regions={"top": {"cut": "count(b.pt > 30) > 0", "control": True}}``.
        luminosity: In 1/pb, for samples with cross sections and the signal's visible one.
        background_workspace: A pyhf workspace or a Combine datacard, whose channels the regions
            name. With no inputs, its observations are the data.
        partial: Keep the whole events of a text file that is cut short.
        skip_unreadable: Skip an unreadable file among many, with a warning.
        max_events: Read no more events than this.
        skip_events: Pass over this many first.
        jobs: Local workers. By default, all cores.
        scheduler: The address of a Dask scheduler to run on.
        config: A TOML file of options. Keywords win over it, and later steps inherit it.
        progress: Called with a task's name, how much is done, and the total or None.

    Returns:
        The dataset, for `build_model` or `count`. Its `histograms` are weighted `hist.Hist`s.
        With regions or samples, it holds each region's data and backgrounds.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> data = invcount.select(events, visible="mu", cut="mu.pt > 20")
        >>> data.events.selected < data.events.read
        True
    """
    settings = settings_for(inputs, given(locals(), "inputs"), config)
    with working(settings) as workers:
        return dataset_of(inputs, settings, workers, progress)


def settings_for(inputs: Any, options: Mapping[str, Any], config: FilePath | None) -> Settings:
    """The settings of a step. Those of a dataset hold, unless the step gives others."""
    options = {key: with_arrays(v) if key in NAMED_TABLES else v for key, v in options.items()}
    if isinstance(inputs, Dataset | Analysis):
        # The cluster that read the events may be gone by now.
        base = replace(inputs.settings, scheduler=None)
        settings = Settings.gather(options, config, base)
        fixed = [*SELECTING]
        if isinstance(inputs, Analysis):
            fixed += [*_OF_SAMPLES, "background_workspace"] if inputs.published else _OF_SAMPLES
        for name in fixed:
            if not _same(getattr(settings, name), getattr(inputs.settings, name)):
                raise InputError(
                    f"These events are already selected, so {flag(name)} cannot change. Give it "
                    "to invcount.select."
                )
        return settings
    settings = Settings.gather({**options, "inputs": () if _in_memory(inputs) else inputs}, config)
    if settings.needs_inputs and not (_in_memory(inputs) or settings.inputs):
        raise InputError("There is no input. Give a path, an awkward array or a histogram.")
    return settings


def dataset_of(
    inputs: Any, settings: Settings, workers: Workers, progress: Progress | None
) -> Dataset | Analysis:
    """`select`, with its options already gathered. A dataset is not read again."""
    if isinstance(inputs, Dataset | Analysis):
        return inputs.under(settings)
    source = inputs if _in_memory(inputs) else list(settings.inputs)
    if not settings.is_analysis:
        return measure(source, settings, workers, progress)
    if not settings.background_workspace:
        return read_analysis(source, settings, workers, progress)
    from invcount.model.workspace import Workspace  # pyhf takes a second and 80 MB

    theirs = Workspace.of(settings)  # A bad one is refused before the long read.
    analysis = read_analysis(source, settings, workers, progress, theirs.observations(settings))
    return replace(analysis, notes=theirs.notes, warnings=(*theirs.warnings, *analysis.warnings))


@contextmanager
def working(settings: Settings) -> Iterator[Workers]:
    # Matrix products are summed in another order by other numbers of threads.
    with threadpool_limits(1), Workers(settings.jobs, settings.scheduler) as workers:
        yield workers


def _same(first: Any, second: Any) -> bool:
    """Tables may hold arrays of events, which have no plain equality."""
    try:
        return bool(first == second)
    except (TypeError, ValueError):
        return False


def _in_memory(inputs: Any) -> bool:
    return is_histogram(inputs) or holds_events(inputs)
