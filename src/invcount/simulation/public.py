"""`simulate` and `plan`, as a script calls them."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.options import values as parse
from invcount.options.analysis_file import positive
from invcount.options.assumptions import EQUAL_PARENTS
from invcount.options.keywords import FilePath, Texts, public
from invcount.options.settings import OPTIONS, Settings, flag, parsed
from invcount.report.folder import check_writable
from invcount.simulation import planning
from invcount.simulation.forecast import SimulatedSignal, forecast
from invcount.simulation.options import DESCRIBED, simulation_of
from invcount.simulation.outlook import Outlook
from invcount.simulation.reach import Plan
from invcount.simulation.writers import write
from invcount.steps.selecting import Inputs
from invcount.support.paths import expanded
from invcount.support.progress import Progress

KNOWABLE = ("mass", "width", "invisible_mass", "second_mass")
_SHARED = ("visible", "assume", "categories", "observable", "cut", "jobs", "scheduler", "out")
_OF_A_PROCESS = (*(name for name in DESCRIBED if name != "seed"), "detector", "rivals", "known")
_SIGNAL_SIZES = ("signal_cross_section", "signal_sum_of_weights", "signal_yield")
_OF_AN_ANALYSIS = (*_SIGNAL_SIZES, "scale", "trials", "model")
_SCALES = (0.5, 1.0, 2.0, 4.0)
_Run = Callable[[Progress | None], Plan | Outlook]


@public
def simulate(
    visible: str,
    n: int,
    mass: float,
    *,
    width: float = 0.0,
    invisible_mass: float = 0.0,
    second_mass: float | None = None,
    split: Sequence[int] | None = None,
    topology: str = "point-like",
    intermediate_mass: float | Sequence[float] | None = None,
    visible_mass: float | Sequence[float] | None = None,
    recoil: float = 0.0,
    detector: FilePath = "none",
    events: int = 100_000,
    seed: int = 1,
    out: FilePath | None = None,
) -> ak.Array:
    """Unweighted phase-space events of a hypothesis. Masses and momenta are in GeV.

    Args:
        visible: The visible objects of one parent, with a comma between two: "l l", "j, j".
        n: The true number of invisible particles.
        mass: The parent's mass.
        width: The parent's width.
        invisible_mass: The mass of each invisible particle.
        second_mass: The second parent's mass, if it is lighter than the first.
        split: How many invisibles each of two parents has. By default, as even as can be.
        topology: "point-like", "chain", "invisible-first" or "branches".
        intermediate_mass: The intermediates' masses, heaviest first.
        visible_mass: Each visible object's mass, in order. By default they have none.
        recoil: The mean upstream momentum.
        detector: "none", "cms", "atlas" or a TOML file. It loses the events that it cannot see.
        events: How many to simulate.
        seed: The same seed gives the same events.
        out: A .root, .lhe or .lhe.gz file to write them to as well.

    Returns:
        The events in the form that `read` gives, for `select` or `count`.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("j, j", n=3, mass=800, invisible_mass=100, events=100)
        >>> len(events), len(events.j[0])
        (100, 2)
    """
    simulation = simulation_of(locals())
    if out is not None:
        write(simulation, expanded(parsed(parse.path, out, "--out")))
    chunks = list(simulation.chunks())
    return ak.Array(ak.concatenate(chunks), attrs=chunks[0].attrs)


@public
def plan(
    visible: str | None = None,
    n: int | None = None,
    mass: float | None = None,
    *,
    width: float = 0.0,
    invisible_mass: float = 0.0,
    second_mass: float | None = None,
    split: Sequence[int] | None = None,
    topology: str = "point-like",
    intermediate_mass: float | Sequence[float] | None = None,
    visible_mass: float | Sequence[float] | None = None,
    recoil: float = 0.0,
    detector: FilePath = "none",
    events: int = 100_000,
    seed: int = 1,
    rivals: int | str | Iterable[int] | None = None,
    known: Texts | None = None,
    assume: Texts | None = None,
    config: FilePath | None = None,
    signal: "Inputs | None" = None,
    signal_cross_section: float | None = None,
    signal_sum_of_weights: float | None = None,
    signal_yield: float | None = None,
    scale: float | str | Iterable[float] | None = None,
    trials: int | None = None,
    model: "Mapping[str, Inputs] | Texts | None" = None,
    categories: str | None = None,
    observable: Texts | None = None,
    cut: Texts | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
) -> Plan | Outlook:
    """How many selected events tell a true count from each of its rivals.

    With `config` and `signal` in place of a process, it gives the expected result of that
    analysis against luminosity, and never opens the data.

    Args:
        visible, n, mass, width, invisible_mass, split, topology: The true decay, as for `simulate`.
        second_mass, intermediate_mass, visible_mass, recoil, detector, events, seed: As for
            `simulate`.
        rivals: The counts to exclude. Default: 1 to 4.
        known: Those of "mass", "width", "invisible_mass" and "second_mass" that the fit fixes at
            their true values.
        config: The analysis file, as for `count`.
        signal: Simulated signal events. By default their weights are the expected events.
        signal_cross_section: The signal's, in pb, for the luminosity of `config`.
        signal_sum_of_weights: That of the signal before any skim. By default, that of its files.
        signal_yield: In place of a cross section, the signal expected in the signal regions.
        scale: Multiples of the luminosity of `config`. Default: 0.5, 1, 2 and 4.
        trials: Pseudo-experiments to draw from the simulated events at each scale, and to count.
            With `out` they are kept as they end, and a second call takes up those that are there.
        model: Named models beside those of `config`, as for `count`.
        assume, categories: As for `build_model`.
        observable, cut, jobs, scheduler: As for `select`.
        out: A folder to save the table and the plot in. By default nothing is written.
        progress: Called with a task's name, how much is done, and the total or None.

    Returns:
        The plan, which prints as a table. `needed(rival, sigmas)` gives one number. With
        `signal` it is an `Outlook`, which has `rows` and `trials` in place of that.

    Examples:
        >>> import invcount
        >>> known = ["mass", "width", "invisible_mass"]
        >>> plan = invcount.plan("mu", n=1, mass=80, rivals=2, known=known, events=2000)
        >>> plan.needed(rival=2, sigmas=3) < 1000
        True
    """
    options = dict(locals())
    is_analysis = config is not None or signal is not None
    defaults = inspect.signature(plan).parameters
    for name in _OF_A_PROCESS if is_analysis else _OF_AN_ANALYSIS:
        if not np.array_equal(np.array(options[name], object), defaults[name].default):
            raise InputError(
                f"{flag(name)} is for a plan of a process, and cannot go with --config and "
                "--signal. Drop it, and put the fit's settings in the file."
                if is_analysis
                else f"{flag(name)} needs --config and --signal. Add those, or drop it."
            )
    shared = {name: options[name] for name in _SHARED}
    settings, run = _of_analysis(options, shared) if is_analysis else _of_process(options, shared)
    # An analysis file's own `out` is the folder of its result.
    folder = None if out is None else settings.out
    if folder:
        check_writable(expanded(folder))
    planned = run(progress)
    if folder:
        planned.save(folder)
    return planned


def _of_process(options: dict[str, Any], shared: dict[str, Any]) -> tuple[Settings, _Run]:
    for name in ("visible", "n", "mass"):
        if options[name] is None:
            raise InputError(
                f"{flag(name)} is missing. Describe the true process with --visible, --n and "
                "--mass, or give --config and --signal."
            )
    simulation = simulation_of(options)
    names = parsed(parse.words(parse.text), options["known"] or (), "--known")
    if unknown := [name for name in names if name.replace("-", "_") not in KNOWABLE]:
        raise InputError(
            f"--known cannot be {unknown[0]!r}. Use mass, width, invisible-mass, second-mass."
        )
    process = simulation.process
    rivals = Settings().n if options["rivals"] is None else options["rivals"]
    assumed = parsed(OPTIONS["assume"].parse, options["assume"] or (), "--assume")
    settings = Settings.gather(
        {"second_mass": "free" if process.second_mass and EQUAL_PARENTS not in assumed else None}
        | {name: getattr(process, name) for name in (name.replace("-", "_") for name in names)}
        | {"n": [*parsed(OPTIONS["n"].parse, rivals, "--rivals"), process.n]}
        | {"detector": options["detector"], **shared}
    )
    if len(settings.n) < 2:
        raise InputError("--rivals must hold a count other than the true one.")
    return settings, partial(planning.plan, simulation, settings)


def _of_analysis(options: dict[str, Any], shared: dict[str, Any]) -> tuple[Settings, _Run]:
    if options["config"] is None or options["signal"] is None:
        raise InputError("--config and --signal go together. Give both.")
    seed = None if options["seed"] == Settings().seed else options["seed"]
    settings = Settings.gather(
        shared | {"seed": seed, "model": options["model"]}, options["config"]
    )
    sizes = (
        None if options[name] is None else parsed(positive, options[name], flag(name))
        for name in _SIGNAL_SIZES
    )
    signal = SimulatedSignal(
        parsed(parse.several(parse.events), options["signal"], "--signal"), *sizes
    )
    wanted = _SCALES if options["scale"] is None else options["scale"]
    if not (scales := sorted(set(parsed(parse.words(positive), wanted, "--scale")))):
        raise InputError("--scale needs a number, such as 1.")
    trials = parsed(parse.whole(0, 1_000_000), options["trials"] or 0, "--trials")
    folder = expanded(settings.out) if settings.out and options["out"] is not None else None
    return settings, partial(forecast, signal, settings, scales, trials, folder)
