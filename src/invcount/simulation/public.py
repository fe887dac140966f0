"""`simulate` and `plan`, as a script calls them."""

from collections.abc import Iterable, Sequence

import awkward as ak

from invcount.errors import InputError
from invcount.options import values as parse
from invcount.options.keywords import FilePath, Texts, public
from invcount.options.settings import OPTIONS, Settings, parsed
from invcount.report.folder import check_writable
from invcount.simulation import planning
from invcount.simulation.options import simulation_of
from invcount.simulation.reach import Plan
from invcount.simulation.writers import write
from invcount.support.paths import expanded
from invcount.support.progress import Progress

KNOWABLE = ("mass", "width", "invisible_mass")


@public
def simulate(
    visible: str,
    n: int,
    mass: float,
    *,
    width: float = 0.0,
    invisible_mass: float = 0.0,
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
    """
    simulation = simulation_of(locals())
    if out is not None:
        write(simulation, expanded(parsed(parse.path, out, "--out")))
    chunks = list(simulation.chunks())
    return ak.Array(ak.concatenate(chunks), attrs=chunks[0].attrs)


@public
def plan(
    visible: str,
    n: int,
    mass: float,
    *,
    width: float = 0.0,
    invisible_mass: float = 0.0,
    split: Sequence[int] | None = None,
    topology: str = "point-like",
    intermediate_mass: float | Sequence[float] | None = None,
    visible_mass: float | Sequence[float] | None = None,
    recoil: float = 0.0,
    detector: FilePath = "none",
    events: int = 100_000,
    seed: int = 1,
    rivals: int | str | Iterable[int] = (1, 2, 3, 4),
    known: Texts | None = None,
    observable: Texts | None = None,
    cut: Texts | None = None,
    jobs: int | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
) -> Plan:
    """How many selected events tell a true count from each of its rivals.

    Args:
        visible, n, mass, width, invisible_mass, split, topology: The true decay, as for `simulate`.
        intermediate_mass, visible_mass, recoil, detector, events, seed: As for `simulate`.
        rivals: The counts to exclude.
        known: Those of "mass", "width" and "invisible_mass" that the fit fixes at their true value.
        observable, cut, jobs: As for `select`.
        out: A folder to save the table and the plot in. By default nothing is written.
        progress: Called with a task's name, how much is done, and the total or None.

    Returns:
        The plan, which prints as a table. `needed(rival, sigmas)` gives one number.
    """
    simulation = simulation_of(locals())
    names = parsed(parse.words(parse.text), known or (), "--known")
    if unknown := [name for name in names if name.replace("-", "_") not in KNOWABLE]:
        raise InputError(f"--known cannot be {unknown[0]!r}. Use mass, width, invisible-mass.")
    process = simulation.process
    settings = Settings.gather(
        {name: getattr(process, name) for name in (name.replace("-", "_") for name in names)}
        | {"n": [*parsed(OPTIONS["n"].parse, rivals, "--rivals"), process.n]}
        | {"visible": visible, "detector": detector, "observable": observable, "cut": cut}
        | {"jobs": jobs, "out": out}
    )
    if len(settings.n) < 2:
        raise InputError("--rivals must hold a count other than the true one.")
    if settings.out:
        check_writable(expanded(settings.out))
    reach = planning.plan(simulation, settings, progress)
    if settings.out:
        reach.save(settings.out)
    return reach
