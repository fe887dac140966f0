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

_PARTON = {350: 6, 1100: 9, 2400: 4, 6500: 1}
_DELPHES = {280: 12, 1100: 7, 1900: 1}
_PILE_UP = {260: 9, 1100: 1}


def blind_groups() -> list[Group]:
    return [Group("Blind process", [*_pythia(), *_rambo(), *_delphes()])]


# No matrix element vanishes at the endpoint, where the invisibles are parallel and transverse.
def _along_the_beam(visible, invisible):
    return 1 + 1.5 * (invisible[0][2] / invisible[0][3]) ** 2


def _light_pair(visible, invisible):
    px, py, pz, energy = sum(visible)
    return 1.05 - (energy**2 - px**2 - py**2 - pz**2)


def _energetic_lepton(visible, invisible):
    return 0.15 + visible[0][3]


def _forward(visible, invisible):
    return 1 + 0.6 * visible[0][2] / visible[0][3]


def _rambo() -> list[Case]:
    decays = {
        "2P + heavy X": Decay(2, (1,), _along_the_beam, 560, 9, 130),
        "2P + 2X": Decay(2, (2,), _light_pair, 860, 7),
        "P + 3 heavy X": Decay(1, (3,), _forward, 1250, 14, 95),
        "(P + X)(P + 2X)": Decay(1, (1, 2), _energetic_lepton, 390, 5),
        "930 and 680 → P + 240": Decay(1, (1, 1), _forward, 930, 6, 240, 680),
        "2 × (P + 2 heavy X), cascade": Decay(1, (2, 2), flat, 750, 5, 70, None, 590),
        "P + 2 heavy X, cascade": Decay(1, (2,), flat, 1100, 9, 120, None, 830),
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
    seed = 300 + int(process.name.rpartition("_")[2])
    sample = Sample(process, sum(size * runs for size, runs in sizes.items()), detector, seed)
    title = f"{name}, {detector.title}" if detector else name
    return Case(title, n, visible, sample, sizes, options=options or {}, mass=mass, obeys=obeys)


def _pythia() -> list[Case]:
    higgs = Process("blind_2", "h180", changes=["25:m0 = 205"])
    gluinos = Process("blind_3", "gluinos", direct(GLUINO, 1150, [UP, -UP], 420, 1))
    return [
        _case("W′ 1700 → μν", 1, "mu", wprime("blind_1", 1700, MUON), None, MASSLESS, 1700),
        _case("h(205) → WW", 2, "l l", higgs, None, MASSLESS, 205, obeys=False),
        _case("gluinos 1150 → qq + 420", 2, "j j, j j", gluinos, mass=1150),
    ]


def _delphes() -> list[Case]:
    squarks = Process("blind_5", "squarks", direct(SQUARK, 880, [UP], 160, 1))
    light, crowded = wprime("blind_9", 470, MUON), Detector("CMS", pile_up=25)
    unlike = unequal("blind_8", 620, 430, 140)
    return [
        _case("710 → μμ + 190", 1, "mu mu", scalar("blind_4", 710, 190, 1), CMS),
        _case("squarks 880 → q + 160", 2, "j, j", squarks, ATLAS),
        _case("smuons 340 → μ + 110", 2, "mu, mu", smuons("blind_6", 340, 110, (1, 1)), ATLAS),
        _case("smuons 730 → μ + 2 × 60", 4, "mu, mu", smuons("blind_7", 730, 60, (2, 2)), CMS),
        _case("620 and 430 → μ + 140", 2, "mu, mu", unlike, ATLAS, obeys=False),
        _case("W′ 470 → μν", 1, "mu", light, crowded, MASSLESS, 470),
    ]
