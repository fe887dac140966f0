"""The blind processes. They are counted once, when the method is final.

No sample, mass, matrix element or size here is in the open part. If the method changes after their
outcomes were seen, draw a new list.
"""

from collections.abc import Mapping
from dataclasses import replace

from analyses.calibration.cases import MASSLESS, Case, Group, rambo
from analyses.calibration.distorted import Decay
from analyses.delphes import Detector
from analyses.processes import Process, scalar, smuons, wprime
from analyses.processes.spectra import GLUINO, MUON, SQUARK, UP, cascade, direct
from analyses.samples import ATLAS, CMS, Sample

_PARTON = {200: 5, 450: 6, 900: 5, 1800: 3, 7000: 1}
_DELPHES = {250: 8, 450: 7, 900: 4, 1800: 1}
_PILE_UP = {200: 14, 400: 5, 800: 1}


def blind_groups() -> list[Group]:
    return [Group("Blind process", [*_pythia(), *_rambo(), *_delphes()])]


# No matrix element vanishes at the endpoint, where the invisibles are parallel and transverse.
def _transverse_vector(visible, invisible):
    cosine = invisible[0][2] / invisible[0][3]
    return 1 + 0.8 * cosine + cosine**2


def _heavy_pair(visible, invisible):
    px, py, pz, energy = sum(visible)
    return 0.05 + energy**2 - px**2 - py**2 - pz**2


def _one_hard_invisible(visible, invisible):
    return visible[0][3] * (0.05 + invisible[0][3])


def _unequal_visibles(visible, invisible):
    return 0.1 + visible[0][3] ** 2 / sum(visible)[3]


def _backward(visible, invisible):
    return 1 - 0.7 * visible[0][2] / visible[0][3]


def _rambo() -> list[Case]:
    decays = {
        "3P + X": Decay(3, (1,), _transverse_vector, 640, 8),
        "2P + 2 heavy X": Decay(2, (2,), _heavy_pair, 980, 12, 210),
        "P + 3X": Decay(1, (3,), _one_hard_invisible, 330, 4),
        "(2P + X)(2P + 2X)": Decay(2, (1, 2), _unequal_visibles, 470, 6),
        "2P + 4X": Decay(2, (4,), _backward, 720, 11),
    }
    return [replace(rambo(name, decay, _PARTON), endpoint=None) for name, decay in decays.items()]


def _case(
    name: str,
    n: int,
    visible: str,
    process: Process,
    detector: Detector | None = None,
    options: Mapping[str, object] | None = None,
) -> Case:
    sizes = _PARTON if detector is None else _PILE_UP if detector.pile_up else _DELPHES
    # The number in the process's name gives each sample a seed of its own.
    seed = 200 + int(process.name.rpartition("_")[2])
    sample = Sample(process, sum(size * runs for size, runs in sizes.items()), detector, seed)
    title = f"{name}, {detector.title}" if detector else name
    return Case(title, n, visible, sample, sizes, options=options or {})


def _pythia() -> list[Case]:
    higgs = Process("blind_2", "h180", changes=["25:m0 = 240"])
    gluinos = Process("blind_3", "gluinos", direct(GLUINO, 1300, [UP, -UP], 710, 1))
    chain = Process("blind_4", "squarks", cascade(930, 560, 350, 140))
    squarks = Process("blind_5", "squarks", direct(SQUARK, 1100, [UP], 170, 2))
    return [
        _case("W′ 2100 → μν", 1, "mu", wprime("blind_1", 2100, MUON), options=MASSLESS),
        _case("h(240) → WW", 2, "l l", higgs, options=MASSLESS),
        _case("gluinos 1300 → qq + 710", 2, "j j, j j", gluinos),
        _case("squark cascade 930 → 140", 2, "j l l, j l l", chain),
        _case("squarks 1100 → q + 2 × 170", 4, "j, j", squarks),
    ]


def _delphes() -> list[Case]:
    squarks = Process("blind_8", "squarks", direct(SQUARK, 760, [UP], 220, 1))
    crowded, busy = Detector("CMS", pile_up=40), Detector("ATLAS", pile_up=10)
    return [
        _case("820 → μμ + 240 as a pair", 1, "mu, mu", scalar("blind_6", 820, 240, 1), ATLAS),
        _case("440 → μμ + 2 × 70", 2, "mu mu", scalar("blind_7", 440, 70, 2), ATLAS),
        _case("squarks 760 → q + 220", 2, "j, j", squarks, CMS),
        _case("smuons 640 → μ + 90s", 3, "mu, mu", smuons("blind_9", 640, 90, (1, 2)), ATLAS),
        _case("W′ 350 → μν", 1, "mu", wprime("blind_10", 350, MUON), crowded, MASSLESS),
        _case("smuons 280 → μ + 60", 2, "mu, mu", smuons("blind_11", 280, 60, (1, 1)), busy),
    ]
