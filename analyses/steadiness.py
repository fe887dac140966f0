"""Count the same events again, changed in ways that must not change the verdict.

It prints the tables on noise and on the missing momentum in docs/calibration.md, and resumes.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from analyses.outcomes import Journal, Outcome, add_options, counted, is_chosen, run_key
from analyses.paper.style import table
from analyses.samples import Sample, folder_argument, named

SEEDS, TURNS, DIGITS = 5, 5, 7
NOISES = np.linspace(3, 30, 40)
QUIET = 12
"""In GeV on each component, as the noises are."""
SCALES, OFFSETS = (0.92, 0.96, 1.04, 1.08), (2.5, 5, 7.5, 10)
NEAR = 30
"""A larger Δ is not made precise."""
W_MASS = 80.4
_MASSLESS = {"invisible_mass": 0}
_SAMPLES = {
    "w_munu": ("mu", _MASSLESS),
    "smuon500_100": ("mu, mu", {}),
    "z3_double500_100": ("mu, mu", {}),
    "squark1200_300": ("j, j", {}),
    "ww_dilepton": ("l, l", _MASSLESS),
}


@dataclass(frozen=True)
class Change:
    """`turn` is about the beam. The last three act on the missing momentum, in GeV."""

    turn: float = 0
    rounded: bool = False
    noise: float = 0
    scale: float = 1
    offset: float = 0

    def of(self, events: ak.Array) -> ak.Array:
        x, y = np.random.default_rng(round(1000 * self.noise)).normal(size=(2, len(events)))
        met = ak.to_numpy(events.met.pt) * np.exp(1j * ak.to_numpy(events.met.phi))
        met = self.scale * met + self.noise * (x + 1j * y) + self.offset
        events = ak.with_field(events, abs(met), ("met", "pt"))
        events = ak.with_field(events, np.angle(met), ("met", "phi"))
        for name in (each for each in events.fields if "phi" in events[each].fields):
            turned = (events[name].phi + self.turn + np.pi) % (2 * np.pi) - np.pi
            events = ak.with_field(events, turned, (name, "phi"))
            for column in {"pt", "eta", "phi"} & set(events[name].fields) if self.rounded else ():
                events = ak.with_field(events, _rounded(events[name][column]), (name, column))
        return events


def _rounded(values: ak.Array) -> ak.Array:
    unit = 10 ** (np.floor(np.log10(abs(values) + 1e-30)) + 1 - DIGITS)
    return np.rint(values / unit) * unit


@dataclass(frozen=True)
class Run:
    """`group` is the row of a table that it belongs to."""

    group: str
    name: str
    sample: Sample
    change: Change = field(default_factory=Change)
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return run_key(self.name, self.sample, self.change, self.options)

    def run(self) -> Outcome:
        visible, options = _SAMPLES[self.name]
        events = self.change.of(self.sample.events(self.sample.size))
        return counted(events, visible, {**options, **self.options})


def repeats(folder: Path | None) -> Iterator[Run]:
    """Other seeds, turns and rounding, none of which changes any physics."""
    ways = [(Change(), {"seed": seed}) for seed in range(1, SEEDS + 1)]
    ways += [(Change(turn=float(turn)), {}) for turn in range(1, TURNS + 1)]
    for change, options in [*ways, (Change(rounded=True), {})]:
        for name in _SAMPLES:
            yield Run(name, name, named(f"{name}.root", folder), change, options)


def worse_met(folder: Path | None) -> Iterator[Run]:
    """W → μν, behind a detector that is worse than its description."""
    w = "w_munu", named("w_munu.root", folder)
    for noise in map(float, NOISES):
        group = f"Noise of 3 to {QUIET} GeV" if noise < QUIET else f"Noise of {QUIET} to 30 GeV"
        yield Run(group, *w, Change(noise=noise))
    for scale in SCALES:
        yield Run("Scale of 0.92 to 1.08", *w, Change(scale=scale))
        yield Run("The same, with the mass given", *w, Change(scale=scale), {"mass": W_MASS})
    for offset in OFFSETS:
        yield Run("Offset of up to 10 GeV", *w, Change(offset=offset))


def scatter_rows(name: str, outcomes: Sequence[Outcome]) -> Iterator[list[str]]:
    for fits in zip(*(each.hypotheses for each in outcomes), strict=True):
        deltas = np.array([fit.delta_twice_nll for fit in fits])
        errors = [fit.delta_error for fit in fits if fit.delta_error]
        if deltas.mean() < NEAR and errors:
            figures = deltas.mean(), deltas.std(ddof=1), np.sqrt(np.mean(np.square(errors)))
            yield [name, str(fits[0].n), str(len(fits)), *(f"{each:.1f}" for each in figures)]


def met_row(group: str, outcomes: Sequence[Outcome]) -> list[str]:
    counts = (
        len(outcomes),
        sum(1 in each.n_allowed for each in outcomes),
        sum(each.n_allowed == [1] for each in outcomes),
        sum(each.meaning.z2_ruled_out for each in outcomes),
    )
    return [group, *map(str, counts)]


def grouped(runs: Sequence[Run], saved: Mapping[str, Outcome]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for run in (each for each in runs if each.key in saved):
        groups.setdefault(run.group, []).append(saved[run.key])
    return groups


def main() -> None:
    parser = argparse.ArgumentParser("python -m analyses.steadiness", description=__doc__)
    parser.add_argument("--delphes", type=folder_argument, help="a folder of ready samples")
    add_options(parser)
    options = parser.parse_args()
    worse, same = (
        [run for run in part(options.delphes) if is_chosen(run.group, options.only)]
        for part in (worse_met, repeats)
    )
    journal = Journal("steadiness", options.saved)
    if options.saved is None:
        for sample in {run.sample for run in (*worse, *same)}:
            sample.prepare()
        if options.events_only:
            return
        journal.complete({run.key: run.run for run in (*worse, *same)}, options.jobs)

    scatters = grouped(same, journal.outcomes).items()
    rows = (row for name, found in scatters for row in scatter_rows(name, found))
    print(table(["Sample", "n", "Runs", "Mean Δ", "Scatter", "`delta_error`"], rows))
    rows = (met_row(*each) for each in grouped(worse, journal.outcomes).items())
    print(f"\n{table(['W → μν', 'Runs', '1 is allowed', 'Only 1', 'Claims'], rows)}")


if __name__ == "__main__":
    main()
