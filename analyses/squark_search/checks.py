"""What a whole analysis must get right, each as rows of a table."""

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak

import invcount
from analyses.squark_search.in_cabinetry import workspace
from analyses.squark_search.mock import CUTS, JET_SCALE, Mock, joined, weighted, with_jets_scaled

CONFIG = Path(__file__).with_name("analysis.toml")
HEADER = "| Sample | Allowed | Δ(−2 ln L), n = 1 to 4 | Significance | Yield | Also |"
_COMMON: dict[str, Any] = {"visible": "j, j", "detector": "atlas", "cut": CUTS}
_HALVES = {"central": "abs(j[0].eta) < 0.8", "forward": "abs(j[0].eta) >= 0.8"}
_MASSES: dict[str, Any] = {
    "masses given": {"mass": 1200, "invisible_mass": 300, "width": 12},
    "masses free": {},
}
_EDGES = [*range(100, 500, 80), *range(500, 1250, 25), 1300, 1400, 1600, 2200]
"""About as fine as the bins that a count chooses for itself."""


def row(title: str, result: invcount.Result, also: str = "") -> str:
    leads = ", ".join(f"{fit.delta_twice_nll:.1f}" for fit in result.hypotheses)
    cells = [title, ", ".join(map(str, result.n_allowed)) or "none", leads]
    if signal := result.signal:
        events = f"{signal.events.value:.0f} ± {signal.events.error:.0f}"
        cells += [f"{signal.significance:.1f}σ", events]
    return f"| {' | '.join([*cells, also])} |"


def pull(result: invcount.Result, name: str) -> str:
    best = min(result.hypotheses, key=lambda fit: fit.delta_twice_nll)
    (found,) = (each for each in best.parameters if each.name == name)
    return f"{name} = {found.value:+.2f} ± {found.error:.2f}"


def signal(mock: Mock, runs: int = 5) -> Iterator[str]:
    """The size of the Z events is free, and there is no control region."""
    for seed in range(runs):
        squarks, z, rest = mock.drawn(seed)
        yield row(f"Squarks among Z + jets, seed {seed}", _count(joined(squarks, z), rest))


def no_signal(mock: Mock, runs: int = 20) -> Iterator[str]:
    results = [_count(joined(z), rest) for _, z, rest in map(mock.drawn, range(runs))]
    sigmas = [each.signal.significance for each in results if each.signal]
    found = sum(bool(each.signal and each.signal.found) for each in results)
    yield f"| Z + jets alone, {runs} samples | | | at most {max(sigmas):.1f}σ | | {found} signals |"


def halves(mock: Mock) -> Iterator[str]:
    squarks, z, rest = mock.drawn(0)
    regions = {name: {"cut": cut} for name, cut in _HALVES.items()}
    yield row("Seed 0 in two regions", _count(joined(squarks, z), rest, regions=regions))
    for name, region in regions.items():
        yield row(f"… the {name} one", _count(joined(squarks, z), rest, regions={name: region}))


def jet_scale(mock: Mock) -> Iterator[str]:
    for shift in (-JET_SCALE, 0.0, JET_SCALE):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            mock.write(Path(folder), data_scale=1 + shift)
            result = invcount.count(config=CONFIG)
        yield row(
            f"analysis.toml, Z jets scaled by {shift:+.0%}", result, pull(result, "jet_scale")
        )


def cabinetry(mock: Mock) -> Iterator[str]:
    """A workspace has one spectrum, so the analysis file is fitted in one too."""
    squarks, z, rest = mock.drawn(0)
    data, simulation = joined(squarks, z), weighted(rest, len(z) / len(rest))
    sides = {"up": 1 + JET_SCALE, "down": 1 - JET_SCALE}
    varied = {side: with_jets_scaled(simulation, factor) for side, factor in sides.items()}
    systematics = {"jet_scale": {side: {"inputs": each} for side, each in varied.items()}}
    regions = {"signal": {"channel": "two_jets", "edges": _EDGES}}
    with tempfile.TemporaryDirectory() as folder:
        path = workspace(Path(folder), {"data": data, "nominal": simulation, **varied}, _EDGES)
        for title, given in _MASSES.items():
            ours = _count(data, simulation, systematics=systematics, categories="none", **given)
            yield row(f"One spectrum, {title}: analysis file", ours, pull(ours, "jet_scale"))
            theirs = invcount.count(
                data, background_workspace=path, regions=regions, **_COMMON, **given
            )
            yield row("… cabinetry's workspace", theirs, pull(theirs, "jet_scale"))


def large(mock: Mock) -> Iterator[str]:
    """Five parts of the Z events stand for five processes. Each has all twenty systematics."""
    squarks, z, rest = mock.drawn(0)
    met = {"low": "met < 450", "central": "met >= 450", "forward": "met >= 450"}
    regions = {name: {"cut": [cut, _HALVES.get(name, "met > 0")]} for name, cut in met.items()}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        ak.to_parquet(joined(squarks, z), "data.parquet")
        samples, systematics = _five_samples(weighted(rest, len(z) / len(rest)))
        clock, cpu = time.perf_counter(), time.process_time()
        tables = {"regions": regions, "samples": samples, "systematics": systematics}
        result = invcount.count("data.parquet", jobs=1, **tables, **_COMMON)
    times = f"{time.process_time() - cpu:.0f} s of CPU, {time.perf_counter() - clock:.0f} s in all"
    yield row("Three regions, five samples, twenty systematics", result, times)


def _five_samples(events: ak.Array) -> tuple[dict[str, Any], dict[str, Any]]:
    """Two systematics have files of their own, and the others are weights in a flat table."""
    names, factors = [f"z{number}" for number in range(5)], {"up": 1.0, "down": -1.0}
    systematics: dict[str, Any] = {}
    for number, name in enumerate(names):
        _write_flat(events[number::5], f"{name}.parquet")
        for step in (0.01, JET_SCALE):
            for side, sign in factors.items():
                path = f"{name}_{step}_{side}.parquet"
                _write_flat(with_jets_scaled(events[number::5], 1 + sign * step), path)
                own = systematics.setdefault(f"jets_{step}", {})
                own.setdefault(side, {"inputs": {}})["inputs"][name] = path
    for number in range(1, 19):
        shape = f"0.03 * cos({number} * met_pt / 2000)"
        up, down = (f"weight * (1 {sign} {shape})" for sign in "+-")
        systematics[f"weight_{number}"] = {"up": {"weight": up}, "down": {"weight": down}}
    return {
        name: {"inputs": f"{name}.parquet", "normalisation": 0.2} for name in names
    }, systematics


def _write_flat(events: ak.Array, path: str) -> None:
    columns = {f"jet_{name}": events.j[name] for name in ("pt", "eta", "phi", "mass")}
    columns |= {"met_pt": events.met.pt, "met_phi": events.met.phi, "weight": events.weight}
    ak.to_parquet(ak.zip(columns, depth_limit=1), path)


def _count(data: ak.Array, simulation: ak.Array, **options: Any) -> invcount.Result:
    samples = {"z_jets": {"inputs": simulation, "normalisation": "free"}}
    return invcount.count(data, samples=samples, **_COMMON, **options)


CHECKS = {each.__name__: each for each in (signal, no_signal, halves, jet_scale, cabinetry, large)}
