"""How often the named models are right. Each check gives rows of the README's table."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import invcount
from analyses.samples import named
from analyses.slepton_search.mock import CONFIG, FILES, SIGNAL, Mock
from analyses.squark_search.mock import joined
from invcount.simulation.outlook import Outlook
from invcount.simulation.trial_table import bands

HEADER = "| Data | Events | Allowed | Alone | Median Δ |"
TRUTHS = ("smuons", "z3")
_QUICK = "n = [2]\n"
"""The count beside the models is of no interest here."""
_FEW, _OTHER_SEED = 50, 112
_SPARE = 1.5
"""Events made for each one needed: about four in five have two muons."""


def alone(mock: Mock, trials: int, jobs: int | None) -> Iterator[str]:
    models = {name: mock.events(name) for name in TRUTHS}
    for truth in TRUTHS:
        signal = mock.events(f"true_{truth}")
        yield from _rows(truth, _planned(signal, models, [50, 100], trials, jobs))


def backgrounds(mock: Mock, trials: int, jobs: int | None) -> Iterator[str]:
    for truth in TRUTHS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            mock.write(Path(), truth)
            Path(CONFIG.name).write_text(_QUICK + CONFIG.read_text("utf-8"), "utf-8")
            options: dict[str, Any] = {"signal_yield": SIGNAL, "scale": 1, "trials": trials}
            found = invcount.plan(config=CONFIG.name, signal="signal.parquet", jobs=jobs, **options)
        yield from _rows(f"{truth}, in analysis.toml", found)


def many_events(mock: Mock, trials: int, jobs: int | None) -> Iterator[str]:
    models = {name: mock.events(name) for name in TRUTHS}
    for name in ("true_smuons", "true_z3", "z3_mixed500_100.root", "unequal500_300_100.root"):
        events = mock.events(name)
        data = events[ak.num(events.mu) > 1][:3000]
        result = invcount.count(data, visible="mu, mu", n=2, model=models, toys=0, jobs=jobs)
        fits = (f"{m.name} p = {m.goodness_of_fit:.1g} at ×{m.scale:.2f}" for m in result.models)
        allowed = ", ".join(each.name for each in result.models if each.allowed) or "neither"
        yield f"| {name.removeprefix('true_')} | 3,000 | {allowed} | | {', '.join(fits)} |"


def spins(mock: Mock, trials: int, jobs: int | None) -> Iterator[str]:
    """There is one sample of charginos, so a trial's data are taken out of their template."""
    models = {"smuons": mock.events("smuons"), "charginos": mock.events("chargino500_100.root")}
    truths = {"smuons": mock.events("true_smuons"), "charginos": models["charginos"]}
    for truth, events in truths.items():
        yield from _rows(truth, _planned(events, models, [100, 300], trials, jobs))


def twice(mock: Mock, trials: int, jobs: int | None) -> Iterator[str]:
    events = mock.events("smuons")
    models = {"small": events[:2000], "large": events[2000:]}
    signal = mock.events("true_smuons")
    yield from _rows("smuons", _planned(signal, models, [100, 1000], trials, jobs))


def independent(mock: Mock, trials: int, jobs: int | None) -> Iterator[str]:
    """A plan's bands, beside plain counts of newly generated events, no two of which share one."""
    models = {name: mock.events(name) for name in TRUTHS}
    trials *= 2  # A share of 68% is then known to 5%, with the error of the band itself.
    plan = _planned(mock.events("true_smuons"), models, [_FEW], trials, jobs)
    (band,) = (each.quantiles for each in bands(plan.trials) if each.hypothesis == "z3")

    size = round(_SPARE * _FEW * trials)
    sample = replace(named(FILES["true_smuons"], None), size=size, seed=_OTHER_SEED)
    events = joined(sample.events(size))
    events = events[ak.num(events.mu) > 1]
    ends = np.cumsum(np.random.default_rng(_OTHER_SEED).poisson(_FEW, trials))
    deltas = np.array([_delta_of_z3(events[a:b], models, jobs) for a, b in pairwise([0, *ends])])
    held = (
        f"{np.mean((band[f'low_{level}'] <= deltas) & (deltas <= band[f'high_{level}'])):.0%}"
        f" in the {level}% band"
        for level in (68, 95)
    )
    medians = f"{np.median(deltas):.1f}, planned {band['median']:.1f}"
    yield f"| {trials} new samples of smuons | {_FEW} | {', '.join(held)} | | {medians} |"


def _delta_of_z3(data: ak.Array, models: Mapping[str, ak.Array], jobs: int | None) -> float:
    result = invcount.count(data, visible="mu, mu", n=2, model=models, toys=0, jobs=jobs)
    return next(each.delta_twice_nll for each in result.models if each.name == "z3")


def _planned(
    signal: ak.Array,
    models: Mapping[str, ak.Array],
    sizes: list[int],
    trials: int,
    jobs: int | None,
) -> Outlook:
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "plain.toml")).write_text(f'{_QUICK}visible = "mu, mu"\n')
        options: dict[str, Any] = {"signal_yield": 1, "scale": sizes, "trials": trials}
        return invcount.plan(config=config, signal=signal, model=models, jobs=jobs, **options)


def _rows(title: str, outlook: Outlook) -> Iterator[str]:
    for row in outlook.rows:
        trials = [each for each in outlook.trials if each.scale == row.scale]
        own = [each for each in bands(trials) if isinstance(each.hypothesis, str)]
        cells = [
            f"{np.mean([each.events for each in trials]):,.0f}",
            ", ".join(f"{each.hypothesis} {each.allowed:.0%}" for each in own),
            ", ".join(f"{each.alone:.0%}" for each in own),
            ", ".join(f"{each.quantiles['median']:.1f}" for each in own),
        ]
        yield f"| {' | '.join([title, *cells])} |"


CHECKS: dict[str, Callable[[Mock, int, int | None], Iterator[str]]] = {
    check.__name__: check for check in (alone, backgrounds, many_events, spins, twice, independent)
}
