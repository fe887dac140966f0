"""`count`: the whole pipeline."""

from dataclasses import replace
from os import PathLike
from typing import Any

import awkward as ak
from threadpoolctl import threadpool_limits

from invcount.errors import InputError
from invcount.inference.comparison import compare
from invcount.inference.exponent import free_exponent
from invcount.inference.simulated_template import simulated_template
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.model.one_spectrum.builder import SpectrumBuilder
from invcount.options.settings import Settings
from invcount.records import Outcome
from invcount.result import Result
from invcount.spectra.dataset import measure
from invcount.summary.outcome import outcome, too_few_events
from invcount.summary.parents import judged, other_reading
from invcount.support.progress import Progress
from invcount.support.workers import Workers


def count(
    inputs: Any = None,
    *,
    config: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Count the invisible particles in events.

    `inputs` is one or more paths, globs or URLs, an awkward array, or a `hist.Hist` of the
    observable. The options are those of `invcount count`, and win over the TOML file `config`.
    Nothing is written unless `out` is given.

        invcount.count("top.root", visible="b l, b l", invisible_mass=0, cut="l.pt > 20")
    """
    in_memory = isinstance(inputs, ak.Array) or hasattr(inputs, "axes")
    settings = Settings.gather({**options, "inputs": () if in_memory else inputs}, config)
    if not in_memory and not (inputs := list(settings.inputs)):
        raise InputError("There is no input. Give a path, an awkward array or a histogram.")
    readings = [settings, other_reading(settings)] if settings.compare_parents else [settings]
    # Matrix products are summed in another order by other numbers of threads.
    with threadpool_limits(1), Workers(settings.jobs, settings.scheduler) as workers:
        first, *other = (_count(inputs, each, workers, progress) for each in readings)
    result = Result(**{**dict(first), "parents": judged([first, *other]) if other else []})
    if settings.out is not None:
        result.save(settings.out)
    return result


def _count(inputs: Any, settings: Settings, workers: Workers, progress: Progress | None) -> Outcome:
    data = measure(inputs, settings, workers, progress)
    whole = replace(settings, max_events=None, skip_events=0, skip_unreadable=False)
    backgrounds = [measure(each, whole, workers, progress) for each in settings.background_files]
    if data.events.effective < FEWEST_EVENTS:
        return too_few_events(data, settings)

    builder = SpectrumBuilder.of(data, settings, backgrounds)
    simulated = [
        simulated_template(builder, n, measure(source, whole, workers, progress), workers)
        for n, source in settings.template.items()
        if builder.hypotheses(n)
    ]
    comparison = compare(builder, workers, progress, simulated)
    best = comparison.winner.model.hypothesis
    exponents = {name: free_exponent(builder, name, best) for name in data.spectra}
    return outcome(data, settings, comparison, exponents)
