"""Table II and figure 9: the squark cascade, fitted with point-like phase space.

As for table I the endpoint is the true one. The parent's mass follows from it and from m_X.
"""

import numpy as np
from scipy.optimize import brentq

from analyses.generate import generate
from analyses.paper import style
from analyses.paper.spectra import SEEN, decay_at_rest, spectrum
from analyses.paper.verdict import verdict
from analyses.processes import PROCESSES
from analyses.r_squared import Shape, fit
from invcount import theory
from invcount.kinematics import transverse
from invcount.simulation.phase_space import Particle

EVENTS, TEMPLATE_EVENTS = 10_000, 400_000
VISIBLE = "j l l, j l l"
SQUARK, NEUTRALINO2, _, NEUTRALINO1 = PROCESSES["squark_cascade"].spectrum.masses.values()
WIDTH = 0.01
MT2_ENDPOINT = theory.mt2_balanced_endpoint(SQUARK, NEUTRALINO1, NEUTRALINO1)
MV_ENDPOINT = theory.mv_cascade_endpoint(SQUARK, NEUTRALINO2, NEUTRALINO1)

SPLITS = {2: (1, 1), 3: (1, 2), 4: (2, 2)}
# By m_X: m_T2 for n = 2, 3, 4; one leg's m_V for k = 1, 2; the other's for l = 1, 2.
PAPER = {
    0: ((0.947, 0.992, 0.899), (0.992, 0.855), (0.987, 0.843)),
    100: ((0.998, 0.889, 0.822), (0.993, 0.921), (0.998, 0.911)),
    450: ((0.859, 0.991, 0.870), (0.987, 0.911), (0.994, 0.900)),
}


def table_and_figure() -> str:
    path = generate("squark_cascade", EVENTS)
    (mt2,), legs = spectrum(path, VISIBLE, "mt2"), spectrum(path, VISIBLE, "mv")
    rows, mt2_fits, mv_fits = [], {}, {}
    for mass, paper in PAPER.items():
        by_n = {n: fit(mt2, _mt2(s, mass), MT2_ENDPOINT, WIDTH) for n, s in SPLITS.items()}
        shapes = {k: _mv(k, mass) for k in (1, 2)}
        by_leg = [{k: fit(leg, s, MV_ENDPOINT, WIDTH) for k, s in shapes.items()} for leg in legs]
        mt2_fits |= {f"n = {n}, $m_X$ = {mass}": each for n, each in by_n.items()}
        mv_fits |= {f"k = {k}, $m_X$ = {mass}": each for k, each in by_leg[0].items()}
        ours = [[each.r_squared for each in fits.values()] for fits in (by_n, *by_leg)]
        likelihood = verdict(path, VISIBLE, invisible_mass=mass)
        rows.append([str(mass), "paper", *map(style.scores, paper), ""])
        rows.append(["", "ours", *map(style.scores, ours), likelihood])
    rows.append(["free", "ours", "", "", "", verdict(path, VISIBLE)])
    joint = verdict(path, VISIBLE, observable=["mt2", "mv"])
    rows.append(["free, with m_V", "ours", "", "", "", joint])

    figure, (left, right) = style.canvas(1, 2)
    style.draw_fits(left, mt2_fits, "Squark cascade", "m_{T2}")
    style.draw_fits(right, mv_fits, "Squark cascade, one leg", "m_V")
    style.save(figure, 9)
    header = [
        "m_X / GeV",
        "",
        "m_T2: n = 2, 3, 4",
        "m_V1: k = 1, 2",
        "m_V2: l = 1, 2",
        "Likelihood",
    ]
    return style.table(header, rows)


def _mt2(split: tuple[int, int], invisible: float) -> Shape:
    mus = [count * invisible for count in split]

    def overshoot(mass: float) -> float:
        ends = theory.mt2_balanced_endpoint(mass, *mus), theory.mt2_unbalanced_endpoint(mass, *mus)
        return max(ends) - MT2_ENDPOINT

    mass, generator = brentq(overshoot, max(mus) + 1, 10 * SQUARK), np.random.default_rng(1)
    (first, weight), (second, other) = (_leg(mass, k, invisible, generator) for k in split)
    return _shape(theory.algebraic_mt2(*first, *second) / MT2_ENDPOINT, weight * other)


def _mv(count: int, invisible: float) -> Shape:
    mass = MV_ENDPOINT + count * invisible
    (visible_mass, _, _), weight = _leg(mass, count, invisible, np.random.default_rng(1))
    return _shape(visible_mass / MV_ENDPOINT, weight)


def _leg(mass: float, count: int, invisible: float, generator: np.random.Generator) -> tuple:
    """The visible mass, px and py in M → 3P + kX, and the weights."""
    parent = Particle(mass, (SEEN,) * 3 + (Particle(invisible),) * count)
    visible, weight = decay_at_rest(parent, TEMPLATE_EVENTS, generator)
    return (transverse.invariant_mass(*visible), *visible[:2]), weight


def _shape(ratios: np.ndarray, weight: np.ndarray) -> Shape:
    counts, edges = np.histogram(ratios**2, 500, (0, 1), weights=weight)
    return lambda z: np.interp(z, edges, np.r_[0, np.cumsum(counts)] / counts.sum())
