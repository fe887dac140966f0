"""What whole events are simulated from: a point, loans from the data, and features."""

from enum import IntEnum, auto
from typing import NamedTuple

from invcount.support.arrays import Floats, Indices

MET_TAIL_WIDTH = 2.5
"""How much worse the missing momentum is measured in a detector's `tail_share` of events."""


class Point(NamedTuple):
    """What events are simulated at. Masses and noise are in GeV."""

    mass: float
    invisible_mass: float
    relative_width: float
    softness: float
    """At 0 several invisibles fill the range of m_I; at 1, k of them fill 1 − 1/k of it."""
    extra_share: float
    """The share of decays that hold one more invisible."""
    pileup: float
    resolution: float
    recoil_response: float
    momentum: float
    """The mean of ln(p/M), for the momentum p of either parent in the frame of the pair."""
    momentum_spread: float
    """The logarithm of its spread."""
    angle: float
    """The logarithm of the spread in their pseudorapidity. At 0 they are isotropic."""
    angle_growth: float
    """How fast that grows with p."""
    mi_slope: float = 0.0
    mi_slope_mv: float = 0.0
    """The coefficients of these two features. m_I is drawn to suit them, so weights stay even."""


class Loans(NamedTuple):
    """What the data and the detector lend to the events."""

    donor: Indices
    """For each draw, the observed event whose visible systems are taken."""
    objects: Floats
    """(donors, slots, 4): each object in the rest frame of its system, over that system's mass."""
    systems: Floats
    """(donors, parents, 4): the mass, its rank from −1 to 1, the resolution, and the radiation."""
    starts: Indices
    """The first slot of each parent, and then the number of slots."""
    jets: Indices
    """The slots that a radiated jet could take."""
    recoil: Floats
    """For each draw, a measured recoil."""
    recoil_width: Floats
    """The width of the Gaussian that it came from: see `detector.recoil`."""
    met_noise: float
    met_stochastic: float
    met_constant: float
    met_tail_share: float
    rapidity_spread: float


class Feature(IntEnum):
    """Numbers that describe an event, summed over its decays. Each has a fitted coefficient c.

    The first four are d ln(density)/d(field of `Point`). The rest weigh events by exp(c·feature).
    """

    MOMENTUM = 0
    MOMENTUM_SPREAD = auto()
    ANGLE = auto()
    ANGLE_GROWTH = auto()
    # Further shape in the pair's momentum and angle.
    MOMENTUM_SKEW = auto()
    ANGLE_SHAPE = auto()
    # A pair from a resonance is slower when its parents are heavier, and they are seldom both so.
    MOMENTUM_MASS = auto()
    HIGH_TAIL = auto()
    # Powers of a decay's cosine to its parent's flight, and to the beam.
    SPIN_FLIGHT = auto()
    SPIN_FLIGHT_2 = auto()
    SPIN_FLIGHT_MV = auto()
    SPIN_BEAM_2 = auto()
    SPIN_BEAM_4 = auto()
    # Spins that follow the plane of production, or the parents' speed.
    SPIN_PLANE = auto()
    SPIN_PLANE_2 = auto()
    SPIN_SPEED = auto()
    SPIN_SPEED_2 = auto()
    # Products between the two decays.
    SPINS_FLIGHT = auto()
    SPINS_BEAM = auto()
    SPINS_OPENING = auto()
    SPINS_OPENING_2 = auto()
    SPINS_SPEED = auto()
    # The place of m_I² in its range, by itself and times the rank of m_V or a cosine.
    MI_SLOPE = auto()
    MI_BEND = auto()
    MI_SLOPE_MV = auto()
    MI_BEND_MV = auto()
    MI_THRESHOLD = auto()
    MI_SPIN = auto()
    # The slope and the reach of the Breit-Wigner's tails.
    TAIL = auto()
    FAR_TAIL = auto()
    # Whether a visible system radiates, and how much.
    RADIATION = auto()
    RADIATION_HARDNESS = auto()
    # Whether a jet from the initial state is taken for one of the decay's, and which kind.
    EXTRA_JET = auto()
    EXTRA_JET_HARDNESS = auto()
    EXTRA_JET_FORWARD = auto()


FEATURES = tuple(feature.name.lower() for feature in Feature)
"""The names of their coefficients."""
WEIGHING = slice(Feature.MOMENTUM_SKEW, None)
