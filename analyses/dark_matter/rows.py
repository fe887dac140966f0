"""The study's counts. All masses and the width are free, except a neutrino's mass."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import awkward as ak

import invcount
from analyses.outcomes import Outcome, counted, run_key
from analyses.samples import CMS, Sample, named

GROWING_SIZES = (1500, 6000, 24_000)
_TOP_SAMPLES, _TOP_EVENTS = 8, 10_000
_MASSLESS, _MIXTURE = {"invisible_mass": 0}, {"mixture": True}


@dataclass(frozen=True)
class Row:
    name: str
    sample: Sample
    visible: str
    n: int
    options: Mapping[str, Any] = field(default_factory=dict)
    selected: int | None = None
    """Count only the first events, of which this many hold the visible objects."""
    first: int = 0
    """The events before this one are left out."""

    @property
    def title(self) -> str:
        return self.name + (f", {self.selected:,} events" if self.selected else "")

    @property
    def key(self) -> str:
        return run_key(self.title, self.sample, self.visible, self.options, self.first)

    def events(self) -> ak.Array:
        events = self.sample.events(self.sample.size)[self.first :]
        if self.selected:
            events = events[: _needed(events, self.visible, self.selected)]
        return events

    def run(self) -> Outcome:
        return counted(self.events(), self.visible, self.options)


def _needed(events: ak.Array, visible: str, selected: int) -> int:
    """How many of the events it takes to have this many selected."""

    def found(size: int) -> int:
        return len(invcount.observables(events[:size], visible=visible))

    return bisect_left(range(len(events)), selected, lo=selected, key=found)


def rows(folder: Path | None) -> list[Row]:
    """`folder` has ready samples in `parton` and `delphes`. Those that it lacks are made."""
    parton, delphes = (folder and folder / part for part in ("parton", "delphes"))
    cascade, higgs = named("squark_cascade.lhe.gz", parton), named("h180_ww.lhe.gz", parton)
    return [
        *growing_rows(),
        Row("squark_cascade", cascade, "j l l, j l l", 2),
        Row("h180_ww", higgs, "l l", 2),
        Row("squark_gluino", Sample("squark_gluino", 10_000), "j, j j", 2),
        *_top_pairs(),
        *_leptonic_pairs(delphes),
        *_hadronic_pairs(delphes),
        *_one_invisible(delphes),
    ]


def growing_rows() -> Iterator[Row]:
    """Gluinos at parton level, at each of `GROWING_SIZES`."""
    for size in GROWING_SIZES:
        yield Row("gluino_1500", Sample("gluino_1500", 30_000), "j j, j j", 2, selected=size)


def _top_pairs() -> Iterator[Row]:
    """Independent samples at parton level."""
    sample = Sample("ttbar", 100_000)
    for number in range(_TOP_SAMPLES):
        first = number * _TOP_EVENTS
        yield Row(f"ttbar {number + 1}", sample, "b l, b l", 2, _MASSLESS, _TOP_EVENTS, first)


def _leptonic_pairs(folder: Path | None) -> Iterator[Row]:
    def row(name: str, visible: str, n: int, *others: Any) -> Row:
        return Row(name, named(f"{name}.root", folder), visible, n, *others)

    yield row("ww_dilepton", "l, l", 2, _MASSLESS)
    for name in ("smuon500_100", "chargino500_100"):
        if name == "smuon500_100" or (folder and (folder / f"{name}.root").exists()):
            yield from (row(name, "mu, mu", 2, {}, size) for size in (None, 500))
    yield row("unequal500_300_100", "mu, mu", 2)
    yield row("z3_double500_100", "mu, mu", 4)
    for mixture in (
        row("z3_mixed500_100", "mu, mu", 3, _MIXTURE),
        row("smuon500_100", "mu, mu", 2, _MIXTURE),
    ):
        yield replace(mixture, name=f"{mixture.name}, mixture")


def _hadronic_pairs(folder: Path | None) -> Iterator[Row]:
    for name, visible, options in (
        ("squark1200_300", "j, j", {}),
        ("gluino1400_300", "j j, j j", {}),
        ("ttbar_dilepton", "b l, b l", _MASSLESS),
    ):
        yield Row(name, named(f"{name}.root", folder), visible, 2, options)


def _one_invisible(folder: Path | None) -> Iterator[Row]:
    scalar = Sample("scalar_600", 6000, CMS)
    yield Row("scalar_600 as a pair", scalar, "mu, mu", 1)
    yield Row("w_munu_pileup", named("w_munu_pileup.root", folder), "mu", 1, _MASSLESS)
