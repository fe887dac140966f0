"""The open processes of the calibration, and how many pseudo-experiments of each size they get."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analyses.calibration import distorted
from analyses.calibration.distorted import Decay
from analyses.delphes import Detector
from analyses.samples import ATLAS, CMS, Sample, named

MASSLESS = {"invisible_mass": 0}


@dataclass(frozen=True)
class Case:
    """`endpoint` in GeV and `width`, relative to it, are for the R² rule alone."""

    name: str
    n: int
    visible: str
    source: Sample | Decay
    sizes: Mapping[int, int]
    """Events in an experiment, and the number of such experiments. No two share an event."""
    endpoint: float | None = None
    width: float | None = None
    options: Mapping[str, Any] = field(default_factory=MASSLESS.copy)
    mass: float | None = None
    """The parent's true mass, if it has one."""
    obeys: bool = False
    """Whether it has equal parents, and any several invisibles follow phase space."""

    @property
    def observable(self) -> str:
        return "mt2" if "," in self.visible else "mt"


@dataclass(frozen=True)
class Group:
    """Processes that share a table and a total."""

    title: str
    cases: list[Case]


def rambo(name: str, decay: Decay, sizes: Mapping[int, int]) -> Case:
    """A heavy invisible's mass is left free; a massless one's is given."""
    legs = [" ".join(["mu"] * decay.visibles)] * len(decay.split)
    # The balanced endpoint, for one parent or two.
    ends = [1 - (count * decay.invisible_mass / decay.mass) ** 2 for count in decay.split]
    endpoint = decay.mass * (ends[0] * ends[-1]) ** 0.5
    options = {} if decay.invisible_mass else MASSLESS
    n, width = sum(decay.split), decay.width / decay.mass
    is_plain = max(decay.split) == 1 or (
        decay.matrix_element is distorted.flat and not decay.intermediate
    )
    mass, obeys = (None, False) if decay.second_mass else (decay.mass, is_plain)
    return Case(name, n, ", ".join(legs), decay, sizes, endpoint, width, options, mass, obeys)


def open_groups(delphes: Path | None) -> list[Group]:
    """`delphes` is a folder of ready Delphes samples. Those that it lacks are made."""
    return [
        Group(
            "Process",
            [*map(_described, _pythia()), *_distorted(), *map(_described, _delphes(delphes))],
        ),
        Group("Dark matter and pile-up", _dark_matter_and_pile_up(delphes)),
        Group("Unequal parents and soft invisibles", _unequal_and_soft(delphes)),
        Group("Exponent changed", _exponent_changed()),
    ]


def _described(case: Case) -> Case:
    """Of these processes, those with one invisible in each decay obey the paper's assumptions."""
    mass = case.mass or (case.endpoint if "invisible_mass" in case.options else None)
    return replace(case, mass=mass, obeys=case.n == case.visible.count(",") + 1)


def _parton(name: str) -> Sample:
    return Sample(name, 100_000)


_W, _HIGGS, _TOP, _WPRIME = (80.385, 0.026), (180, 0.0036), (173, 0.0079), (1000, 0.035)
_FEW = {100: 12, 1000: 18, 10_000: 8}
_MANY = {100: 10, 1000: 14, 10_000: 8, 100_000: 4}
_CASCADE = {300: 6, 3000: 6, 10_000: 3}


def _pythia() -> list[Case]:
    w, higgs = Sample("w_tevatron", 1_000_000), _parton("h180")
    sizes = {100: 20, 500: 100, 10_000: 15, 100_000: 6}

    def squarks(name: str, title: str, visible: str, masses: tuple[int, int], sizes) -> Case:
        endpoint = masses[0] - masses[1] ** 2 / masses[0]
        sample = Sample(name, 50_000, seed=3)
        return Case(title, 2, visible, sample, sizes, endpoint, 0.01, {}, masses[0])

    def given(name: str, n: int, visible: str, card: str, parent: tuple[float, float]) -> Case:
        options = {"invisible_mass": 0, "mass": parent[0]}
        return Case(f"{name}, mass given", n, visible, _parton(card), _FEW, *parent, options)

    chain = "j l l, j l l"
    return [
        Case("W → ℓν", 1, "l", w, sizes, *_W),
        Case("W → ℓν, invisible mass free", 1, "l", w, _FEW, *_W, {}),
        given("W + jet", 1, "l", "w_jet", _W),
        Case("h → WW", 2, "l l", higgs, {100: 15, 1000: 68, 10_000: 3}, *_HIGGS),
        Case("h → WW as two W", 2, "l, l", higgs, _FEW, *_W),
        given("h(400) → WW", 2, "l l", "h400", (400, 0.073)),
        Case("W pairs", 2, "l, l", _parton("ww"), _FEW, *_W),
        given("W pairs", 2, "l, l", "ww", _W),
        Case("top pairs", 2, "b l, b l", _parton("ttbar"), _FEW, *_TOP),
        Case("W′ → τν", 3, "mu", _parton("wprime_tau"), _FEW, *_WPRIME),
        given("W′ → τν", 3, "mu", "wprime_tau", _WPRIME),
        Case("h → WW → eν τν", 4, "l l", _parton("h_ww_tau"), _FEW, *_HIGGS),
        squarks(
            "squark_direct",
            "squarks 1000 → 400",
            "j, j",
            (1000, 400),
            {300: 10, 1000: 17, 10_000: 3},
        ),
        squarks("squark_cascade", "squark cascade 631 → 115", chain, (631, 115), _CASCADE),
        squarks("squark_1200", "squark cascade 1200 → 100", chain, (1200, 100), _CASCADE),
        squarks("squark_700", "squark cascade 700 → 480", chain, (700, 480), _CASCADE),
    ]


def _distorted() -> list[Case]:
    d = distorted
    return [
        rambo("P + X, polarised", Decay(1, (1,), d.polarised, 400, 12), _MANY),
        rambo("P + heavy X, central", Decay(1, (1,), d.central, 600, 6, 250), _MANY),
        rambo("2P + X, hard", Decay(2, (1,), d.hard, 250, 2), _MANY),
        rambo("2P + heavy X, soft", Decay(2, (1,), d.soft, 700, 7, 200), _FEW),
        rambo("P + 2X, V − A", Decay(1, (2,), d.v_minus_a, 300, 3), _MANY),
        rambo("P + 2 heavy X, hard", Decay(1, (2,), d.hard, 900, 9, 200), _FEW),
        rambo("P + 3X, polarised", Decay(1, (3,), d.polarised, 500, 10), _MANY),
        rambo("2P + 3X, soft", Decay(2, (3,), d.soft, 350, 1), _MANY),
        rambo("P + 4X, hard", Decay(1, (4,), d.hard, 1500, 15), _MANY),
        rambo("2 × (P + X), central", Decay(1, (1, 1), d.central, 200, 2), _MANY),
        rambo("2 × (P + heavy X), polarised", Decay(1, (1, 1), d.polarised, 800, 8, 500), _FEW),
        rambo("(P + X)(P + 2X), hard", Decay(1, (1, 2), d.hard, 650, 5), _MANY),
        rambo("(P + X)(P + 2X), heavy, soft", Decay(1, (1, 2), d.soft, 1000, 10, 150), _FEW),
        rambo("2 × (P + 2X), V − A", Decay(1, (2, 2), d.v_minus_a, 450, 9), _MANY),
    ]


def _delphes(folder: Path | None) -> list[Case]:
    def tenths(name: str, n: int, visible: str, file: str, parent: tuple[float, float]) -> Case:
        sample = named(file, folder)
        return Case(f"{name}, Delphes", n, visible, sample, {sample.size // 10: 10}, *parent)

    return [
        tenths("W → μν", 1, "mu", "w_munu.root", _W),
        tenths("h → WW", 2, "l l", "h180_ww_llnunu.root", _HIGGS),
        tenths("top pairs", 2, "b l, b l", "ttbar_dilepton.root", _TOP),
        tenths("W′ → τν", 3, "mu", "wprime1000_taunu_mu.root", _WPRIME),
    ]


def _dark_matter_and_pile_up(folder: Path | None) -> list[Case]:
    def smuons(name: str, n: int, detector: Detector, sizes: Mapping[int, int]) -> Case:
        size = sum(size * runs for size, runs in sizes.items())
        sample = Sample(f"smuon_400_n{n}", size, detector, seed=n)
        return Case(f"{name}, {detector.title}", n, "mu, mu", sample, sizes, options={}, obeys=True)

    def thousands(name: str, n: int, file: str) -> Case:
        sample = named(file, folder)
        sizes = {1500: sample.size // 1500}
        return Case(f"{name}, {CMS.title}", n, "mu, mu", sample, sizes, options={}, obeys=True)

    sizes, fewer = {300: 10, 1000: 4, 3000: 1}, {300: 10, 1000: 3}
    scalar, w = Sample("scalar_600", 6000, CMS), named("w_munu_pileup.root", folder)
    return [
        smuons("2 × (μ + χ)", 2, CMS, sizes),
        smuons("(μ + χ)(μ + 2χ)", 3, CMS, sizes),
        smuons("2 × (μ + 2χ)", 4, ATLAS, sizes),
        smuons("2 × (μ + χ)", 2, Detector("CMS", pile_up=30), {300: 10}),
        thousands("smuons 500 → 100", 2, "smuon500_100.root"),
        thousands("500 → μ + 2 × 100", 4, "z3_double500_100.root"),
        Case(f"μμ + χ, {CMS.title}", 1, "mu mu", scalar, fewer, options={}, obeys=True),
        Case(f"μμ + χ as a pair, {CMS.title}", 1, "mu, mu", scalar, fewer, options={}),
        Case(f"W → μν, {w.detector.title}", 1, "mu", w, {1200: 10}, mass=_W[0], obeys=True),
    ]


def _unequal_and_soft(folder: Path | None) -> list[Case]:
    """Each cascade's name gives the share of the visible energy that its first invisible takes."""
    flat, sizes, few = distorted.flat, {300: 8, 1000: 8, 3000: 4}, {300: 4, 1000: 4, 3000: 2}
    unequal, squark_gluino = (
        named("unequal500_300_100.root", folder),
        Sample("squark_gluino", 12_000),
    )

    def soft(name: str, decay: Decay) -> Case:
        return replace(rambo(f"{name}, share {decay.share:.2f}", decay, few), endpoint=None)

    return [
        replace(
            rambo("700 and 450 → P + 150", Decay(1, (1, 1), flat, 700, 7, 150, 450), sizes),
            endpoint=None,
        ),
        Case(
            f"500 and 300 → μ + 100, {CMS.title}",
            2,
            "mu, mu",
            unequal,
            {300: 10, 1000: 5},
            options={},
        ),
        Case("squark 1200 + gluino 1500 → 300", 2, "j, j j", squark_gluino, few, options={}),
        soft("2 × (P + 2 heavy X), cascade", Decay(1, (2, 2), flat, 600, 6, 100, None, 470)),
        soft("2 × (P + 2 heavy X), cascade", Decay(1, (2, 2), flat, 600, 6, 100, None, 400)),
        soft("(P + X)(P + 2X), heavy, cascade", Decay(1, (1, 2), flat, 800, 8, 60, None, 560)),
        soft("2 × (P + 2 heavy X), phase space", Decay(1, (2, 2), flat, 600, 6, 100)),
        soft("P + 2X, cascade", Decay(1, (2,), flat, 400, 4, 0, None, 330)),
    ]


def _exponent_changed() -> list[Case]:
    return [
        Case("h → ττ → ℓℓ", 4, "l l", _parton("h_tautau_ll"), _FEW, 125, 3e-5),
        rambo("P + 2X, chiral", Decay(1, (2,), distorted.chiral, 300, 3), _FEW),
    ]
