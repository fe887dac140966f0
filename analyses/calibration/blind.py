"""The blind processes. They are counted once, when the method is final.

No sample, mass or matrix element here is in the open part. If the method changes after their
outcomes were seen, draw a new list.
"""

from collections.abc import Mapping
from dataclasses import replace

from analyses.calibration.cases import MASSLESS, Case, Group, rambo
from analyses.calibration.distorted import Decay, flat
from analyses.delphes import Detector
from analyses.processes import Process, scalar, smuons, unequal, wprime
from analyses.processes.spectra import GLUINO, MUON, SQUARK, UP, direct
from analyses.samples import ATLAS, CMS, Sample

_PARTON = {320: 7, 1150: 8, 2700: 4, 7000: 1}
_DELPHES = {250: 11, 1050: 8, 2100: 1}
_PILE_UP = {240: 9, 1050: 1}


def blind_groups() -> list[Group]:
    return [Group("Blind process", [*_pythia(), *_rambo(), *_delphes()])]


# No matrix element vanishes at the endpoint, where the invisibles are parallel and transverse.
def _across_the_beam(visible, invisible):
    return 1.4 - (invisible[0][2] / invisible[0][3]) ** 2


def _heavy_pair(visible, invisible):
    px, py, pz, energy = sum(visible)
    return 0.25 + (energy**2 - px**2 - py**2 - pz**2)


def _energetic_invisible(visible, invisible):
    return 0.3 + invisible[-1][3]


def _backward(visible, invisible):
    return 1 - 0.75 * visible[0][2] / visible[0][3]


def _rambo() -> list[Case]:
    decays = {
        "2P + heavy X": Decay(2, (1,), _across_the_beam, 820, 11, 210),
        "2P + 2X": Decay(2, (2,), _heavy_pair, 470, 5),
        "P + 3 heavy X": Decay(1, (3,), _backward, 980, 8, 55),
        "(P + X)(P + 2X)": Decay(1, (1, 2), _energetic_invisible, 540, 6),
        "760 and 510 → P + 170": Decay(1, (1, 1), _backward, 760, 8, 170, 510),
        "2 × (P + 2 heavy X), cascade": Decay(1, (2, 2), flat, 880, 7, 110, None, 640),
        "P + 2 heavy X, cascade": Decay(1, (2,), flat, 690, 5, 60, None, 520),
    }
    return [replace(rambo(name, decay, _PARTON), endpoint=None) for name, decay in decays.items()]


def _case(
    name: str,
    n: int,
    visible: str,
    process: Process,
    detector: Detector | None = None,
    options: Mapping[str, object] | None = None,
    mass: float | None = None,
    obeys: bool = True,
) -> Case:
    sizes = _PARTON if detector is None else _PILE_UP if detector.pile_up else _DELPHES
    # The number in the process's name gives each sample a seed of its own.
    seed = 400 + int(process.name.rpartition("_")[2])
    sample = Sample(process, sum(size * runs for size, runs in sizes.items()), detector, seed)
    title = f"{name}, {detector.title}" if detector else name
    return Case(title, n, visible, sample, sizes, options=options or {}, mass=mass, obeys=obeys)


def _pythia() -> list[Case]:
    higgs = Process("blind_2", "h180", changes=["25:m0 = 192"])
    gluinos = Process("blind_3", "gluinos", direct(GLUINO, 1320, [UP, -UP], 260, 1))
    return [
        _case("W′ 1350 → μν", 1, "mu", wprime("blind_1", 1350, MUON), None, MASSLESS, 1350),
        _case("h(192) → WW", 2, "l l", higgs, None, MASSLESS, 192, obeys=False),
        _case("gluinos 1320 → qq + 260", 2, "j j, j j", gluinos, mass=1320),
    ]


def _delphes() -> list[Case]:
    squarks = Process("blind_5", "squarks", direct(SQUARK, 960, [UP], 340, 1))
    light, crowded = wprime("blind_9", 390, MUON), Detector("CMS", pile_up=15)
    unlike = unequal("blind_8", 560, 370, 90)
    return [
        _case("530 → μμ + 120", 1, "mu mu", scalar("blind_4", 530, 120, 1), ATLAS),
        _case("squarks 960 → q + 340", 2, "j, j", squarks, CMS),
        _case("smuons 620 → μ + 230", 2, "mu, mu", smuons("blind_6", 620, 230, (1, 1)), CMS),
        _case("smuons 430 → μ + 2 × 50", 4, "mu, mu", smuons("blind_7", 430, 50, (2, 2)), ATLAS),
        _case("560 and 370 → μ + 90", 2, "mu, mu", unlike, CMS, obeys=False),
        _case("W′ 390 → μν", 1, "mu", light, crowded, MASSLESS, 390),
    ]
