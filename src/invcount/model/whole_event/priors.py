"""The nuisance parameters of whole events, with their bounds and priors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invcount.decays.hypothesis import BRANCHES, MIXTURE, SOFT, Hypothesis
from invcount.decays.ingredients import FEATURES
from invcount.detector.conditions import Conditions
from invcount.detector.recoil import largest_noise
from invcount.model.one_spectrum.priors import WIDEST
from invcount.model.parameters import Parameter, constrained, from_given
from invcount.options.values import Given
from invcount.selection.visible import Visible
from invcount.support.arrays import Floats, Indices

_SIGMAS = 5.0
"""How far from its centre a constrained parameter may go."""

_PRODUCTION = {
    # From pairs at threshold, as in h → WW, to light pairs in a continuum, as in qq̄ → WW.
    "momentum": (np.log(0.8), 1.0),
    "momentum_spread": (np.log(0.35), 0.8),
    "momentum_skew": (0.0, 0.7),
    "angle": (0.0, 0.7),
    "angle_growth": (0.5, 1.5),
    "angle_shape": (0.0, 0.7),
    "momentum_mass": (0.0, 2.0),
    "high_tail": (0.0, 2.0),
}
# A fully polarised parent has coefficients of about 1.
_SPINS = {name: (0.0, 1.0) for name in FEATURES if name.startswith("spin")}
_INVISIBLE_SYSTEM = {
    "mi_slope": (0.0, 1.5),
    "mi_bend": (0.0, 0.5),
    # Intermediates tie m_I to m_V, as the two W do in h → WW.
    "mi_slope_mv": (0.0, 2.0),
    "mi_bend_mv": (0.0, 0.7),
    "mi_spin": (0.0, 1.5),
}
_OF_TWO_INTERMEDIATES = {"mi_slope": (2.0, 3.0), "mi_slope_mv": (0.0, 3.0), "mi_bend": (-0.5, 1.0)}
"""In one parent's decay they fly apart, so their invisibles are seldom parallel, and least so where
the visibles are. A heavy Higgs boson's two neutrinos would otherwise be counted as three."""
_TAILS = {
    "tail": (2.0, 4.0),  # The parton luminosity across the resonance, as mass^−tail.
    "far_tail": (0.0, 3.0),
    "radiation": (0.0, 0.4),
    "radiation_hardness": (0.0, 0.7),
    "extra_jet": (0.0, 1.5),
    "extra_jet_hardness": (0.0, 1.0),
    "extra_jet_forward": (0.0, 0.7),
}
FEATURE_PRIORS = _PRODUCTION | _SPINS | _INVISIBLE_SYSTEM | _TAILS
"""The centre and the width of each feature's Gaussian prior."""
_OF_JETS = {"radiation": (0.0, 0.8), "radiation_hardness": (0.0, 2.0)}
"""What a jet loses depends on its size and its parton, where a lepton's radiation is plain QED."""
OF_THE_PROCESS = {*_PRODUCTION, *_SPINS, *_INVISIBLE_SYSTEM, "softness"}
"""What a simulation of the signal can tell, where the rest belongs to a detector or a generator."""
_HIGHEST = {"far_tail": 0.5, "high_tail": 0.5}
"""A Breit-Wigner may be cut short, but nothing lengthens it."""

_YIELD_SIGMA = 0.3
"""Of ln(yield) in a cell of the borrowed variables, whose spectra are not modelled."""
_IN_EACH_CELL = {"mi_slope": 2.5, "mi_bend": 1.2, "mi_threshold": 1.5}
"""How far these may differ from one cell of m_V to the next, where one parent decays."""
FULLEST = 0.98
"""The largest share of the parent's mass that the invisibles of one decay may have."""
_FULLEST_OF_FREE_MASSES = 0.92
"""Heavier invisibles no longer change any shape."""


class Local(NamedTuple):
    """A parameter that acts in some categories alone: on their yield, or as a feature does."""

    parameter: Parameter
    inside: Floats
    """(category,): 1 where it acts."""
    feature: str | None = None


def local_parameters(hypothesis: Hypothesis, groups: Indices) -> list[Local]:
    """`groups` has each category's cell of the borrowed variables."""
    cells = {cell + 1: 1.0 * (groups == cell) for cell in range(groups.max() + 1)}
    found = [
        Local(_gaussian(f"yield_{cell}", 0.0, _YIELD_SIGMA), inside)
        for cell, inside in cells.items()
        if cell > 1
    ]
    # Two intermediates that fly apart give m_I a sharp structure, which moves with m_V.
    if _may_branch(hypothesis):
        found += [
            Local(_gaussian(f"{name}_{cell}", 0.0, sigma), inside, name)
            for name, sigma in _IN_EACH_CELL.items()
            for cell, inside in cells.items()
        ]
    return found


def parent_parameters(
    hypothesis: Hypothesis, given: Mapping[str, Given | None], guess: Mapping[str, float]
) -> list[Parameter]:
    """The masses and the width, in the forms of `SpectrumParent`."""
    most, invisible = max(hypothesis.split), given["invisible_mass"]
    fullest = FULLEST if given["mass"] else _FULLEST_OF_FREE_MASSES
    if hypothesis.topology == MIXTURE:
        fullest *= most / (most + 1)
    lightest = max(guess["mass"] / 2, most * invisible.value / FULLEST if invisible else 0.0)
    ranges = {
        "mass": (lightest, 2.5 * max(guess["mass"], lightest)),
        "invisible_mass": (0.0, fullest),
        "width": (0.0, WIDEST),
    }
    return [
        from_given(name, value)
        if value
        else Parameter(name, float(np.clip(guess[name], *ranges[name])), *ranges[name])
        for name, value in given.items()
    ]


def feature_parameters(hypothesis: Hypothesis, visible: Visible) -> dict[str, Parameter]:
    jets = _OF_JETS if {"j", "b", "tau"} & set(visible.slots) else {}
    branches = _OF_TWO_INTERMEDIATES if _may_branch(hypothesis) else {}
    chosen = FEATURE_PRIORS | jets | branches
    return {name: _gaussian(name, *prior) for name, prior in chosen.items()}


def _may_branch(hypothesis: Hypothesis) -> bool:
    """Whether it is one parent that could decay to two intermediates."""
    return len(hypothesis.split) == 1 and hypothesis.allows(BRANCHES)


def _gaussian(name: str, centre: float, sigma: float) -> Parameter:
    high = _HIGHEST.get(name, centre + _SIGMAS * sigma)
    return Parameter(name, centre, centre - _SIGMAS * sigma, high, sigma)


def event_parameters(hypothesis: Hypothesis, conditions: Conditions) -> list[Parameter]:
    """Those that move events, apart from the parent's. What does not apply is fixed."""
    soft = hypothesis.topology == SOFT
    mixed = hypothesis.topology == MIXTURE
    return [
        Parameter("softness", 0.3, 0.0, 1.0) if soft else Parameter.fixed("softness", 0.0),
        Parameter("extra_share", 0.3, 0.0, 1.0) if mixed else Parameter.fixed("extra_share", 0.0),
        *_detector_parameters(conditions),
    ]


def _detector_parameters(conditions: Conditions) -> list[Parameter]:
    perfect = {"scale": 1.0, "resolution": 1.0, "pileup": 0.0, "recoil_response": 1.0}
    parameters = {name: Parameter.fixed(name, value) for name, value in perfect.items()}
    if detector := conditions.detector:
        sigma = detector.scale_uncertainty(conditions.visible)
        parameters["scale"] = constrained(
            "scale", 1.0, sigma, max(1 - 5 * sigma, 0.2), 1 + 5 * sigma
        )
        sigma = detector.resolution_uncertainty
        parameters["resolution"] = constrained("resolution", 1.0, sigma, 0.0, 1 + 4 * sigma)
    if detector and conditions.recoils:
        most = largest_noise(np.hypot(*conditions.examples.upstream))
        parameters["pileup"] = Parameter("pileup", min(0.6 * most, 15.0), 0.0, 1.2 * most)
        # Soft particles are lost, so a recoil is measured low.
        response = _gaussian("recoil_response", 0.95, 0.12)
        parameters["recoil_response"] = replace(response, low=0.5)
    return list(parameters.values())
