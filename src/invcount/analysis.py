"""`count`: the steps in a row."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from invcount.errors import InputError
from invcount.options.keywords import FilePath, Mass, Tables, Texts, given, public
from invcount.options.settings import Settings
from invcount.records import Outcome
from invcount.report import store
from invcount.report.painter import painter
from invcount.result import Result
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Analysis
from invcount.steps.building import simulations_of
from invcount.steps.counting import counted
from invcount.steps.models import independent_of
from invcount.steps.selecting import Inputs, dataset_of, settings_for, working
from invcount.summary.parents import judged, other_reading
from invcount.support.progress import Progress
from invcount.support.workers import Workers


@public
def count(
    inputs: "Inputs | Dataset | Analysis | None" = None,
    *,
    visible: str | None = None,
    observable: Texts | None = None,
    n: int | str | Iterable[int] | None = None,
    mass: Mass | None = None,
    width: Mass | None = None,
    invisible_mass: Mass | None = None,
    second_mass: Mass | None = None,
    assume: Texts | None = None,
    invisible: int | Iterable[int] | None = None,
    pairing: str | None = None,
    cut: Texts | None = None,
    detector: FilePath | None = None,
    background: "Inputs | None" = None,
    background_uncertainty: float | None = None,
    background_yield: float | Iterable[float] | None = None,
    background_workspace: FilePath | None = None,
    regions: Tables | None = None,
    samples: Tables | None = None,
    systematics: Tables | None = None,
    luminosity: float | None = None,
    models: Tables | None = None,
    model: "Mapping[str, Inputs] | Texts | None" = None,
    template: "Mapping[int, Inputs] | Texts | None" = None,
    column: Mapping[str, str] | Texts | None = None,
    unit: str | None = None,
    partial: bool | None = None,
    skip_unreadable: bool | None = None,
    compare_parents: bool | None = None,
    categories: str | None = None,
    mixture: bool | None = None,
    shape_accuracy: float | None = None,
    precision: float | None = None,
    toys: int | None = None,
    seed: int | None = None,
    max_events: int | None = None,
    skip_events: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    out: FilePath | None = None,
    config: FilePath | None = None,
    progress: Progress | None = None,
) -> Result:
    """Count the invisible particles in events: select, build and fit every model, and compare.

    The options are those of `invcount count`. Masses are in GeV, and None means not given.

    Args:
        inputs: What `select` takes, or the dataset that it returned.
        visible, observable, cut, pairing, detector, column, unit, invisible: As for `select`.
        partial, skip_unreadable, max_events, skip_events, jobs, scheduler: As for `select`.
        regions, samples, systematics, luminosity, background_workspace: As for `select`.
        mass, width, invisible_mass, template, categories, shape_accuracy: As for `build_model`.
        second_mass, assume, background, background_uncertainty, background_yield: As for
            `build_model`.
        models: Simulated signals to test against each other, as the tables of an analysis file:
            ``models={"smuons": {"inputs": "smuons.root", "n": 2}}``.
        model: The same for plain files or events: ``model={"smuons": "smuons.root"}``.
        n: The counts to compare. Default: 1 to 4.
        compare_parents: Also fit the other reading of the visible objects: one parent, or two.
        mixture: Also fit the share of decays that hold one more invisible.
        toys: Pseudo-experiments for each count. The default, 0, uses the asymptotic bound.
        precision: The error of Δ(−2 ln L) to reach for counts near the threshold. Default: 0.8.
        seed: Draws the templates and the toys. The same seed gives the same result. Default: 1.
        label: Plain text above each figure, such as the experiment, √s and the luminosity.
        out: A folder to save the result in. By default nothing is written.
        config: A TOML file of options. Keywords win over it.
        progress: Called with a task's name, how much is done, and the total or None.

    Returns:
        The counts that are allowed at 95% confidence, with all that supports them.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> result = invcount.count(events, visible="mu", n=[1, 2], width=0, invisible_mass=0)
        >>> result.status, result.n_allowed
        ('counted', [1])
    """
    settings = settings_for(inputs, given(locals(), "inputs"), config)
    if settings.compare_parents and isinstance(inputs, Dataset | Analysis):
        raise InputError("--compare-parents selects twice. Give the events, and not their dataset.")
    readings = [settings]
    if settings.compare_parents:
        readings.append(replace(other_reading(settings), models={}))
    with (
        working(settings) as workers,
        painter(spare_core=settings.out is not None and workers.jobs > 1) as paint,
    ):
        first, *other = (_outcome(inputs, each, workers, progress) for each in readings)
        result = Result(**{**dict(first), "parents": judged([first, *other]) if other else []})
        if settings.out is not None:
            if progress:
                progress("Writing the report", 0, None)
            store.save(result, settings.out, paint)
    return result


def _outcome(
    inputs: Any, settings: Settings, workers: Workers, progress: Progress | None
) -> Outcome:
    data = dataset_of(inputs, settings, workers, progress)
    in_memory = None if settings.inputs or isinstance(inputs, Dataset | Analysis) else inputs
    simulations = independent_of(data, simulations_of(settings, workers, progress, in_memory))
    return counted(data, workers, progress, simulations)
