"""Whole events, in which each parent decays to a borrowed visible system and an invisible one.

Given the visible system's mass m_V, any decay is a two-body decay, and the count shows only in the
invisible system's mass m_I: one value for one particle, and a continuum for several. So this needs
no cascades. Production, spins and the spectrum of m_I are left to the fit, through features.

The compiled loop stands in one file, since numba's cache would not notice a change in another.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from invcount.decays.draws import BLOCK, Column, Draws, Tables, draws, tables
from invcount.decays.ingredients import FEATURES, MET_TAIL_WIDTH, WEIGHING, Feature, Loans, Point
from invcount.support.arrays import Floats, Indices
from invcount.support.compiled import compiled_on_call

_LONGEST_TAIL = 0.6
"""In ln(mass/M). No parton luminosity carries a Breit-Wigner further."""
_LUMINOSITY_RANGE = 0.2
"""Beyond this the luminosity is taken to be level, or a few events would get huge weights."""
_FAR_WIDTHS = 5.0
"""Generators often cut the Breit-Wigner here."""
_THRESHOLD_RANGE = 0.15
"""The share of the range of m_I² that counts as its threshold."""
_NOTICED_LOSS = 0.02
"""A smaller loss to radiation is lost in any resolution."""
_EMISSION = 0.12
"""About 3α_s/π, the strength of radiation from incoming gluons."""
_JET_RAPIDITY = 1.5
"""The spread of such a jet's rapidity. The fit adjusts both."""

# Counting references to the arrays (`_nrt`) would take most of the time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": True, "_nrt": False}
_inner = numba.njit(forceinline=True, **_OPTIONS)


class Events(NamedTuple):
    """Simulated events, as a detector measures them."""

    momenta: Floats
    """(slots, 4, N)"""
    met: Floats
    """(2, N)"""
    weight: Floats
    features: Floats
    """(N, feature)"""
    donor: Indices


def simulate(
    point: Point,
    split: tuple[int, ...],
    mirrored: bool,
    coefficients: Floats,
    loans: Loans,
    block: int,
) -> Events:
    """One block of events. Each is weighted by the exponential of coefficients · features.

    `split` has the invisibles of each parent. If `mirrored`, two parents swap them at random.
    """
    numbers = draws(block)
    events = Events(
        np.empty((loans.starts[-1], 4, BLOCK)),
        np.empty((2, BLOCK)),
        np.empty(BLOCK),
        np.zeros((BLOCK, len(FEATURES))),
        loans.donor[numbers[:, Column.DONOR]],
    )
    _fill(events, point, np.array(split), mirrored, loans, numbers, tables())
    events.weight[:] *= np.exp(events.features[:, WEIGHING] @ coefficients[WEIGHING])
    return events


@compiled_on_call(nogil=True, **_OPTIONS)
def _fill(
    events: Events,
    point: Point,
    split: Indices,
    mirrored: bool,
    loans: Loans,
    draws: Draws,
    table: Tables,
) -> None:
    pair = len(split) == 2
    for event in range(len(draws)):
        draw, feature, donor = draws[event], events.features[event], events.donor[event]
        swap = int(pair and mirrored and table.uniform[draw[Column.SWAP]] < 0.5)
        first = second = _decay(
            point, split[swap], loans.systems[donor, 0], 0, draw, table, feature
        )
        true_x, true_y, seen_x, seen_y = _recoil(point, loans, draw, table)
        rapidity = loans.rapidity_spread * table.normal[draw[Column.RAPIDITY]]
        weight, p, total = first.weight, 0.0, first.mass
        if pair:
            second = _decay(
                point, split[1 - swap], loans.systems[donor, 1], 1, draw, table, feature
            )
            weight *= second.weight
            p, axis = _production(point, draw, table, feature)
            total = np.sqrt(first.mass**2 + p * p) + np.sqrt(second.mass**2 + p * p)
            _pair_features(feature, first.direction, second.direction, axis, p / point.mass)
        else:
            size = np.sqrt(true_x**2 + true_y**2) + 1e-30
            axis = (-true_x / size, -true_y / size, 0.0)
        transverse, rise = np.sqrt(total**2 + true_x**2 + true_y**2) / 2, np.exp(rapidity)
        lab = (-true_x, -true_y, transverse * (rise - 1 / rise), transverse * (rise + 1 / rise))

        for leg in range(len(split)):
            decay, sign = second if leg else first, 1.0 - 2 * leg
            _spin_features(feature, decay, sign * _dot(decay.direction, axis))
            flight = _along(axis, sign * p, np.sqrt(decay.mass**2 + p * p))
            at_rest = _along(decay.direction, decay.momentum, decay.energy)
            true = _boost(_boost(at_rest, flight, decay.mass), lab, total)
            seen = _scaled(true, decay.kept * decay.error)
            # Radiation is still seen elsewhere in the detector.
            seen_x += seen[0] + true[0] * (1 - decay.kept)
            seen_y += seen[1] + true[1] * (1 - decay.kept)
            _place(events.momenta, event, seen, donor, leg, loans, draw, table)
        _take_radiated_jet(events.momenta, event, point.mass, loans, draw, table, feature)
        events.met[0, event], events.met[1, event], events.weight[event] = -seen_x, -seen_y, weight


class _Decay(NamedTuple):
    """One parent's decay, in its rest frame."""

    mass: float
    weight: float
    direction: tuple[float, float, float]
    momentum: float
    energy: float
    """Of the visible system, as are the direction and the momentum."""
    kept: float
    """The share of its momentum that it does not radiate."""
    error: float
    """The factor by which that is mismeasured."""
    rank: float
    mi_place: float


@_inner
def _decay(
    point: Point, count: int, system: Floats, leg: int, draw: Draws, table: Tables, feature: Floats
) -> _Decay:
    count += table.uniform[draw[Column.EXTRA + leg]] < point.extra_share
    kept, error = _measurement(point, system, leg, draw, table, feature)
    # The borrowed mass is a measured one. Undoing the errors first keeps them from acting twice.
    visible, rank = system[0] / (kept * error), system[1]
    parent, invisible, weight, q = _masses(point, visible, rank, count, leg, draw, table, feature)
    if count > 1:
        _mi_features(feature, q, rank)
    energy = (parent**2 + visible**2 - invisible**2) / (2 * parent)
    momentum = np.sqrt(max(energy**2 - visible**2, 0.0))
    direction = _direction(draw[Column.COS + leg], draw[Column.PHI + leg], table)
    place = q - 0.5 if count > 1 else 0.0
    return _Decay(parent, weight, direction, momentum, energy, kept, error, rank, place)


@_inner
def _measurement(
    point: Point, system: Floats, leg: int, draw: Draws, table: Tables, feature: Floats
) -> Any:
    """The share of its momentum that a visible system keeps, and the factor of its mismeasure."""
    resolution, radiation = system[2], system[3]
    kept = error = 1.0
    if resolution > 0:
        error = np.exp(point.resolution * resolution * table.normal[draw[Column.ERROR + leg]])
    if radiation > 0:
        loss = min(np.exp(max(table.log_uniform[draw[Column.LOSS + leg]] / radiation, -30.0)), 0.9)
        kept = 1 - loss
        if loss > _NOTICED_LOSS:
            feature[Feature.RADIATION] += 1
            feature[Feature.RADIATION_HARDNESS] += np.sqrt(loss) - 0.4
    return kept, error


@_inner
def _masses(
    point: Point,
    visible: float,
    rank: float,
    count: int,
    leg: int,
    draw: Draws,
    table: Tables,
    feature: Floats,
) -> Any:
    """The parent's mass and m_I, their weight, and the place q of m_I² in its range."""
    half_widths = table.cauchy[draw[Column.LINE + leg]]
    offset = min(max(point.relative_width / 2 * half_widths, -_LONGEST_TAIL), _LONGEST_TAIL)
    weight = max(1 - (offset / _LONGEST_TAIL) ** 2, 0.0)
    feature[Feature.TAIL] -= min(max(offset, -_LUMINOSITY_RANGE), _LUMINOSITY_RANGE)
    feature[Feature.FAR_TAIL] += abs(half_widths) > 2 * _FAR_WIDTHS
    least = count * point.invisible_mass
    # A visible system too heavy for the parent is left at rest, where the data will not have it.
    parent = max(point.mass * np.exp(offset), (visible + least) * (1 + 1e-6))
    if count == 1:
        return parent, least, weight, 0.0
    slope = point.mi_slope + point.mi_slope_mv * rank + (count - 3)
    q, odds = _exponential(table.uniform[draw[Column.MI + leg]], slope)
    weight, span = weight / odds, (parent - visible) ** 2 - least**2
    # Phase space: the two-body momentum, and that of `count` particles with its threshold.
    recoiling = (parent + visible) ** 2 - least**2
    weight *= np.sqrt((1 - q) * (1 - q * span / recoiling)) * count * (count - 1)
    threshold = q * (least**2 + span) / (least**2 + q * span)
    weight *= np.sqrt(threshold)
    for _ in range(count - 2):
        weight *= q * np.sqrt(threshold)
    # A soft invisible still takes its share of all the energy released, of which a heavy visible
    # system leaves little. So the range that it must fill grows with m_V.
    taken = visible / (parent - least)
    reach = min((1 - point.softness / count) * (1 + taken) / (1 - taken), 1.0)
    return parent, np.sqrt(least**2 + q * reach * span), weight, q


@_inner
def _exponential(uniform: float, slope: float) -> Any:
    """A number from 0 to 1 with a density that goes as exp(slope · number), and that density."""
    if abs(slope) < 1e-3:
        return uniform, 1.0
    rise = np.expm1(slope)
    return np.log1p(uniform * rise) / slope, slope * (1 + uniform * rise) / rise


@_inner
def _recoil(point: Point, loans: Loans, draw: Draws, table: Tables) -> Any:
    """The true upstream momentum, and then the measured one."""
    measured, width = loans.recoil[draw[Column.RECOIL]], loans.recoil_width[draw[Column.RECOIL]]
    x, y = (
        measured * table.cos[draw[Column.RECOIL_PHI]],
        measured * table.sin[draw[Column.RECOIL_PHI]],
    )
    factor = point.resolution
    if table.uniform[draw[Column.MET_TAIL]] < loans.met_tail_share:
        factor *= MET_TAIL_WIDTH
    variance = (loans.met_noise**2 + loans.met_stochastic**2 * measured) * factor**2
    share = min((variance + point.pileup**2) / width**2, 1.0)
    spread = width * np.sqrt(share * (1 - share))
    scale = (
        1 + factor * loans.met_constant * table.normal[draw[Column.ALONG]]
    ) / point.recoil_response
    true_x = scale * ((1 - share) * x - spread * table.normal[draw[Column.NOISE_X]])
    true_y = scale * ((1 - share) * y - spread * table.normal[draw[Column.NOISE_Y]])
    return true_x, true_y, x, y


@_inner
def _production(point: Point, draw: Draws, table: Tables, feature: Floats) -> Any:
    """The momentum of the first parent in the frame of the pair, and its direction.

    ln p and the pseudorapidity are both logistic, which for the second includes isotropy.
    """
    spread = np.exp(point.momentum_spread)
    logistic, place = table.logistic[draw[Column.P]], 2 * table.uniform[draw[Column.P]] - 1
    p = np.exp(min(point.momentum + spread * logistic, 4.0))
    feature[Feature.MOMENTUM], feature[Feature.MOMENTUM_SPREAD] = (
        place / spread,
        logistic * place - 1,
    )
    for leg in range(2):
        half_widths = table.cauchy[draw[Column.LINE + leg]]
        heavier = half_widths / (abs(half_widths) + _FAR_WIDTHS)
        feature[Feature.MOMENTUM_MASS] -= place * heavier
        feature[Feature.HIGH_TAIL] += max(heavier, 0.0) ** 2
    feature[Feature.MOMENTUM_SKEW] = 2.5 * place**3 - 1.5 * place

    speed = p / (1 + p) - 0.4
    logistic, place = table.logistic[draw[Column.ETA]], 2 * table.uniform[draw[Column.ETA]] - 1
    eta = logistic / 2 * np.exp(point.angle + point.angle_growth * speed)
    feature[Feature.ANGLE], feature[Feature.ANGLE_GROWTH] = (
        logistic * place - 1,
        (logistic * place - 1) * speed,
    )
    feature[Feature.ANGLE_SHAPE] = (35 * place**4 - 30 * place**2 + 3) / 8
    rise = np.exp(min(max(eta, -20.0), 20.0))
    sin, cos = 2 / (rise + 1 / rise), (rise - 1 / rise) / (rise + 1 / rise)
    return p * point.mass, (
        sin * table.cos[draw[Column.AXIS]],
        sin * table.sin[draw[Column.AXIS]],
        cos,
    )


@_inner
def _spin_features(feature: Floats, decay: _Decay, along: float) -> None:
    """From the cosines of the decay to the parent's flight, `along`, and to the beam."""
    beam = decay.direction[2]
    feature[Feature.SPIN_FLIGHT] += along
    feature[Feature.SPIN_FLIGHT_2] += along**2
    feature[Feature.SPIN_FLIGHT_MV] += along * decay.rank
    feature[Feature.SPIN_BEAM_2] += beam**2
    feature[Feature.SPIN_BEAM_4] += beam**4
    feature[Feature.MI_SPIN] += along * decay.mi_place


@_inner
def _pair_features(feature: Floats, first: Any, second: Any, axis: Any, p: float) -> None:
    """Spins that follow each other, the plane of production, or the momentum p over the mass."""
    speed = 3 * (p / (1 + p) - 0.45)
    for direction, sign in ((first, 1.0), (second, -1.0)):
        along, plane = sign * _dot(direction, axis), sign * direction[2] * axis[2]
        feature[Feature.SPIN_PLANE] += plane
        feature[Feature.SPIN_PLANE_2] += plane * along
        feature[Feature.SPIN_SPEED] += speed * along
        feature[Feature.SPIN_SPEED_2] += speed * (along**2 - 1 / 3)
    opening = _dot(first, second)
    feature[Feature.SPINS_FLIGHT] = -_dot(first, axis) * _dot(second, axis)
    feature[Feature.SPINS_SPEED] = speed * feature[Feature.SPINS_FLIGHT]
    feature[Feature.SPINS_BEAM] = first[2] * second[2]
    feature[Feature.SPINS_OPENING], feature[Feature.SPINS_OPENING_2] = opening, opening**2


@_inner
def _mi_features(feature: Floats, q: float, rank: float) -> None:
    """From the place q of m_I² in its range, and the rank of m_V."""
    slope, bend = q - 0.5, 4 * (q - 0.5) ** 2 - 1 / 3
    feature[Feature.MI_SLOPE] += slope
    feature[Feature.MI_BEND] += bend
    feature[Feature.MI_SLOPE_MV] += slope * rank
    feature[Feature.MI_BEND_MV] += bend * rank
    feature[Feature.MI_THRESHOLD] += max(1 - q / _THRESHOLD_RANGE, 0.0)


@_inner
def _take_radiated_jet(
    momenta: Floats,
    event: int,
    mass: float,
    loans: Loans,
    draw: Draws,
    table: Tables,
    feature: Floats,
) -> None:
    """A jet from the initial state takes the place of the decay's softest, if it is harder."""
    softest, lowest = -1, 1e300
    for slot in loans.jets:
        pt = np.sqrt(momenta[slot, 0, event] ** 2 + momenta[slot, 1, event] ** 2)
        if pt < lowest:
            softest, lowest = slot, pt
    if softest < 0:
        return
    # No emission above pT has the chance exp(−a ln²(1 + M/pT)).
    logarithm = np.sqrt(-table.log_uniform[draw[Column.JET_PT]] / _EMISSION)
    pt = mass / np.expm1(logarithm)
    if pt > lowest:
        feature[Feature.EXTRA_JET], feature[Feature.EXTRA_JET_HARDNESS] = 1.0, 1.5 - logarithm
        eta = _JET_RAPIDITY * table.normal[draw[Column.JET_ETA]]
        feature[Feature.EXTRA_JET_FORWARD] = (eta / _JET_RAPIDITY) ** 2 / 2 - 0.5
        rise = np.exp(eta)
        momenta[softest, 0, event] = pt * table.cos[draw[Column.RECOIL_PHI]]
        momenta[softest, 1, event] = pt * table.sin[draw[Column.RECOIL_PHI]]
        momenta[softest, 2, event] = pt * (rise - 1 / rise) / 2
        momenta[softest, 3, event] = pt * (rise + 1 / rise) / 2


@_inner
def _place(
    momenta: Floats,
    event: int,
    seen: Any,
    donor: int,
    leg: int,
    loans: Loans,
    draw: Draws,
    table: Tables,
) -> None:
    """Give a visible system the momentum `seen`, with its objects turned at random."""
    first, last = loans.starts[leg], loans.starts[leg + 1] - 1
    mass, rest = loans.systems[donor, leg, 0], seen
    for slot in range(first, last):
        one = loans.objects[donor, slot]
        x, y, z, energy = one[0], one[1], one[2], one[3]
        cos, sin = table.cos[draw[Column.TURN_PSI + leg]], table.sin[draw[Column.TURN_PSI + leg]]
        x, y = cos * x - sin * y, sin * x + cos * y
        cos = 2 * table.uniform[draw[Column.TURN_COS + leg]] - 1
        sin = np.sqrt(1 - cos * cos)
        z, x = cos * z - sin * x, sin * z + cos * x
        cos, sin = table.cos[draw[Column.TURN_PHI + leg]], table.sin[draw[Column.TURN_PHI + leg]]
        x, y = cos * x - sin * y, sin * x + cos * y
        lab = _boost(_scaled((x, y, z, energy), mass), seen, mass)
        rest = (rest[0] - lab[0], rest[1] - lab[1], rest[2] - lab[2], rest[3] - lab[3])
        for component in range(4):
            momenta[slot, component, event] = lab[component]
    for component in range(4):
        momenta[last, component, event] = rest[component]


@_inner
def _direction(polar: int, azimuth: int, table: Tables) -> Any:
    cos = 2 * table.uniform[polar] - 1
    sin = np.sqrt(1 - cos * cos)
    return sin * table.cos[azimuth], sin * table.sin[azimuth], cos


@_inner
def _boost(p: Any, frame: Any, mass: float) -> Any:
    """From the rest frame of a system to the frame in which it has four-momentum `frame`."""
    energy = (p[0] * frame[0] + p[1] * frame[1] + p[2] * frame[2] + p[3] * frame[3]) / mass
    push = (p[3] + energy) / (frame[3] + mass)
    return p[0] + frame[0] * push, p[1] + frame[1] * push, p[2] + frame[2] * push, energy


@_inner
def _dot(first: Any, second: Any) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@_inner
def _scaled(p: Any, factor: float) -> Any:
    return p[0] * factor, p[1] * factor, p[2] * factor, p[3] * factor


@_inner
def _along(direction: Any, momentum: float, energy: float) -> Any:
    return direction[0] * momentum, direction[1] * momentum, direction[2] * momentum, energy
