"""What the loop works on: a tile of events that stays in the processor's cache.

A tile is a few records whose fields are rows, with one number for each event. Fields lie at fixed
offsets, so the compiler can see that rows do not overlap. Momenta are in units of `Setup.unit`.
"""

from collections import namedtuple
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from invcount.selection.categories import Variable

TILE = 128
"""The number of events in a tile."""


class Feature(IntEnum):
    """Numbers that describe an event, summed over its decays. Each has a parameter c.

    The first four are d ln(density)/dc, since events are drawn to suit them. The rest weigh an
    event by exp(c · feature). `signal/parameters.py` says what each stands for.
    """

    MOMENTUM = 0
    MOMENTUM_SPREAD = auto()
    ANGLE = auto()
    ANGLE_GROWTH = auto()
    MOMENTUM_SKEW = auto()
    ANGLE_SHAPE = auto()
    MOMENTUM_MASS = auto()
    HIGH_TAIL = auto()
    SPIN_PLANE = auto()
    SPIN_PLANE_2 = auto()
    SPIN_SPEED = auto()
    SPIN_SPEED_2 = auto()
    SPINS_FLIGHT = auto()
    SPINS_BEAM = auto()
    SPINS_OPENING = auto()
    SPINS_OPENING_2 = auto()
    SPINS_SPEED = auto()
    MI_SLOPE = auto()
    MI_BEND = auto()
    MI_DIP = auto()
    MI_SLOPE_MV = auto()
    MI_BEND_MV = auto()
    MV_SLOPE = auto()
    MV_BEND = auto()
    MV_EDGE = auto()
    MV_ORDER = auto()
    TAIL = auto()
    FAR_TAIL = auto()
    SPIN_FLIGHT = auto()
    SPIN_FLIGHT_2 = auto()
    SPIN_FLIGHT_MV = auto()
    SPIN_BEAM_2 = auto()
    SPIN_BEAM_4 = auto()
    MI_SPIN = auto()
    RADIATION = auto()
    RADIATION_HARDNESS = auto()
    EXTRA_JET = auto()
    EXTRA_JET_HARDNESS = auto()
    EXTRA_JET_FORWARD = auto()


def as_integers(kind: type[IntEnum]) -> Any:
    """Its members as plain numbers. Older releases of numba take no `IntEnum` as an index."""
    members = {name: int(each) for name, each in kind.__members__.items()}
    return namedtuple(kind.__name__, members)(**members)


FEATURE, VARIABLE = as_integers(Feature), as_integers(Variable)
FEATURES = tuple(feature.name.lower() for feature in Feature)
FEATURE_COUNT, FIRST_WEIGHING = len(Feature), int(Feature.MOMENTUM_SKEW)
FIRST_IN_FLIGHT = int(Feature.SPIN_FLIGHT)
"""This feature and the later ones are found after the decays, on the way to the detector."""
VARIABLE_COUNT = len(Variable)


def _rows(*names: str, **stacked: int) -> np.dtype[Any]:
    fields = [(name, "f4", (TILE,)) for name in names]
    return np.dtype([*fields, *((name, "f4", (rows, TILE)) for name, rows in stacked.items())])


def _numbers(*names: str, **arrays: int) -> np.dtype[Any]:
    fields = [(name, "f4") for name in names]
    return np.dtype([*fields, *((name, "f4", (size,)) for name, size in arrays.items())])


DETECTOR_FIELDS = (
    *("resolution", "met_resolution", "lost_recoil", "pileup", "recoil_response"),
    *("met_scale", "met_offset"),
)
POINT = _numbers(
    *("invisible_mass", "relative_width", "softness", "extra_share", "mv_reach"),
    *("second_share", "second_mass", *DETECTOR_FIELDS, "log_floor", "keeps_decays"),
    masses=2,
    coefficients=FEATURE_COUNT,
)
"""Where events are simulated. `second_share` of them have both parents at `second_mass`.
`keeps_decays` is 1 if it differs from the point before only in `DETECTOR_FIELDS`."""

RESPONSE = _numbers(
    *("constant", "stochastic", "noise", "per_tev", "radiation"),
    *("min_pt", "max_sinh_eta"),
)
"""The detector and the thresholds for one kind of object."""

EVENT = _rows(
    # Drawn once, and the same at every point.
    *("momentum_draw", "momentum_place", "angle_draw", "angle_place", "process_draw"),
    *("recoil_width", "met_tail", "along_error", "rise", "jet_pt", "jet_depth", "jet_eta"),
    # Made at each point.
    *("weight", "loss", "flight", "pair_mass", "scale", "softest", "value", "trial", "category"),
    *("last_category", "phase_space", "made"),
    **dict.fromkeys(("recoil", "noise", "offset", "jet_direction", "met", "axis", "azimuth"), 2),
    lab=4,
    variables=VARIABLE_COUNT,
    features=FEATURE_COUNT,
)
DECAY = _rows(
    *("line_draw", "mi_draw", "mv_draw", "extra_draw", "mv", "rank"),
    *("mass", "energy", "momentum", "mi_place"),
    direction=3,
    system=4,
    seen=4,
    trial=4,
)
"""One parent. `system` is its visible system, and `seen` the objects that are paired with it."""
OBJECT = _rows("error", "loss_draw", "is_muon", at_rest=4, p=4)
"""One visible object. `at_rest` is in the frame of its system, over that system's mass."""
STRANSVERSE = _rows("m1", "x1", "y1", "m2", "x2", "y2", "q", "t", "step", "last_miss")


class Tile(NamedTuple):
    events: Any
    """One `EVENT`."""
    decays: Any
    """Two of `DECAY`."""
    objects: Any
    """An `OBJECT` for each slot."""
    stransverse: Any
    cells: Any
    """(3, TILE) integers: each event's cell, its donor and its stratum."""

    @classmethod
    def empty(cls, slots: int) -> "Tile":
        kinds = (1, EVENT), (2, DECAY), (slots, OBJECT), (1, STRANSVERSE)
        return cls(*(_aligned(*each) for each in kinds), np.zeros((3, TILE), np.int32))  # type: ignore[call-arg]


class Setup(NamedTuple):
    """All that is the same at every point. Arrays of numbers are in single precision."""

    unit: float
    """In GeV."""
    counts: Any
    """The invisibles of each parent."""
    parent_slots: Any
    """The first slot of each parent, and then the number of slots."""
    draws_mv: bool
    """Whether m_V follows phase space, and not the donors."""
    donors: Any
    """(donors, 2 · parents + 5 · slots): each parent's m_V and its rank, then each object."""
    recoils: Any
    """(recoils, 2): a measured recoil, and the width of the Gaussian that it came from."""
    rapidity_spread: float
    smears: bool
    responses: Any
    """(slots, 2) of `RESPONSE`. An `l` has the electron's and then the muon's."""
    met_response: Any
    """The noise, stochastic and constant terms, and the share of the tail."""
    min_met: float
    jet_slots: Any
    """Those that a radiated jet could take."""
    pairings: Any
    """(pairings, slots): the ways to share the objects between the legs."""
    first_leg: int
    """The number of slots in the first leg of `--visible`."""
    mv_legs: Any
    """If m_V is the observable, the legs that have one."""
    levels: Any
    """(levels, 2): the `Variable` and the number of parts, for each level of the categories."""
    category_cuts: Any
    """Those of all levels, in a row."""
    mixed: Any
    """The `Variable`s whose spectra are taken from the data."""
    strata: Any
    """(mixed, strata − 1): the cuts between their strata."""
    cells_per_log: float


def _aligned(count: int, kind: np.dtype[Any]) -> Any:
    """Zeros that start on a cache line, which a vector load then never straddles."""
    raw = np.zeros(count * kind.itemsize + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + count * kind.itemsize].view(kind)
