"""How the parents move: against each other, against the recoil and along the beam."""

from typing import Any

from invcount.detector.smearing import MET_TAIL_WIDTH
from invcount.signal.loop.arithmetic import (
    HALF,
    ONE,
    TINY,
    TWO,
    ZERO,
    boosted,
    clip,
    column,
    exp,
    f32,
    inline,
    root,
    stage,
    store,
)
from invcount.signal.loop.decay import FAR_WIDTHS
from invcount.signal.loop.tile import FEATURE, Setup
from invcount.signal.loop.vectors import each_event


@stage
def produce_one(event: Any, decay: Any) -> None:
    for i in each_event():
        event.flight[i], event.pair_mass[i] = ZERO, decay.mass[i]
        # It flies against the recoil, which lies along x.
        event.axis[0, i], event.axis[1, i] = -ONE, ZERO


@stage
def produce_pair(event: Any, first: Any, second: Any, point: Any) -> None:
    """The first parent's momentum p in the frame of the pair, which lies in the plane of x and z.

    ln p and the pseudorapidity are both logistic, which for the second includes isotropy.
    """
    centre, spread = (
        point.coefficients[FEATURE.MOMENTUM],
        point.coefficients[FEATURE.MOMENTUM_SPREAD],
    )
    angle, growth = point.coefficients[FEATURE.ANGLE], point.coefficients[FEATURE.ANGLE_GROWTH]
    spread, mass = exp(spread), root(point.masses[0] * point.masses[1])
    other, share = point.second_mass, point.second_share
    for i in each_event():
        draw, place = event.momentum_draw[i], event.momentum_place[i]
        p = exp(min(centre + spread * draw, f32(3)))
        event.features[FEATURE.MOMENTUM, i] = place / spread
        event.features[FEATURE.MOMENTUM_SPREAD, i] = draw * place - ONE
        event.features[FEATURE.MOMENTUM_SKEW, i] = place * (f32(2.5) * place**2 - f32(1.5))
        one, two = _heavier(first.line_draw[i]), _heavier(second.line_draw[i])
        event.features[FEATURE.MOMENTUM_MASS, i] = -place * (one + two)
        event.features[FEATURE.HIGH_TAIL, i] = max(one, ZERO) ** 2 + max(two, ZERO) ** 2
        event.features[FEATURE.MV_ORDER, i] = HALF * (first.rank[i] - second.rank[i])

        speed = p / (ONE + p)
        draw, place = event.angle_draw[i], event.angle_place[i]
        eta = HALF * draw * exp(angle + growth * (speed - f32(0.4)))
        event.features[FEATURE.ANGLE, i] = draw * place - ONE
        event.features[FEATURE.ANGLE_GROWTH, i] = (draw * place - ONE) * (speed - f32(0.4))
        legendre = f32(35 / 8) * place**4 - f32(30 / 8) * place**2 + f32(3 / 8)
        event.features[FEATURE.ANGLE_SHAPE, i] = legendre
        rise = exp(clip(eta, f32(-15), f32(15)))
        sin, cos = TWO * rise / (rise**2 + ONE), (rise**2 - ONE) / (rise**2 + ONE)
        event.axis[0, i], event.axis[1, i] = sin, cos

        p *= other if event.process_draw[i] < share else mass
        event.flight[i] = p
        event.pair_mass[i] = root(first.mass[i] ** 2 + p * p) + root(second.mass[i] ** 2 + p * p)
        _correlate_spins(event, first.direction, second.direction, i, f32(3) * (speed - f32(0.45)))


@inline
def _heavier(half_widths: Any) -> Any:
    return half_widths / (abs(half_widths) + FAR_WIDTHS)


@inline
def _correlate_spins(event: Any, first: Any, second: Any, i: int, speed: Any) -> None:
    """Spins that follow each other, the plane of production, or the parents' speed."""
    sin, cos = event.axis[0, i], event.axis[1, i]
    one, two = sin * first[0, i] + cos * first[2, i], -sin * second[0, i] - cos * second[2, i]
    opening = first[0, i] * second[0, i] + first[1, i] * second[1, i] + first[2, i] * second[2, i]
    event.features[FEATURE.SPIN_PLANE, i] = cos * (first[2, i] - second[2, i])
    event.features[FEATURE.SPIN_PLANE_2, i] = cos * (first[2, i] * one - second[2, i] * two)
    event.features[FEATURE.SPIN_SPEED, i] = speed * (one + two)
    event.features[FEATURE.SPIN_SPEED_2, i] = speed * (one**2 + two**2 - f32(2 / 3))
    event.features[FEATURE.SPINS_FLIGHT, i] = one * two
    event.features[FEATURE.SPINS_SPEED, i] = speed * one * two
    event.features[FEATURE.SPINS_BEAM, i] = first[2, i] * second[2, i]
    event.features[FEATURE.SPINS_OPENING, i] = opening
    event.features[FEATURE.SPINS_OPENING_2, i] = opening**2


@stage
def recoil(event: Any, setup: Setup, point: Any) -> None:
    """The momentum of what was produced, in the laboratory.

    An event keeps a measured recoil. Its true one is that less a likely draw of the noise, so
    nothing is smeared twice: see `mixing.gaussian_widths`. Particles that were lost are added.
    """
    noise, stochastic, constant, tail_share = setup.met_response
    resolution, pileup, gain = point.met_resolution, point.pileup, ONE / point.recoil_response
    lost = point.lost_recoil
    for i in each_event():
        x, y, width = event.recoil[0, i], event.recoil[1, i], event.recoil_width[i]
        tail = f32(MET_TAIL_WIDTH) if event.met_tail[i] < tail_share else ONE
        usual = (noise**2 + stochastic**2 * root(x * x + y * y)) * tail**2
        share = min((usual * resolution**2 + pileup**2) / (width**2 + TINY), ONE)
        spread = root(width**2 * share * (ONE - share) + usual * lost**2)
        scale = gain * (ONE + tail * constant * event.along_error[i])
        x = scale * ((ONE - share) * x - spread * event.noise[0, i])
        y = scale * ((ONE - share) * y - spread * event.noise[1, i])
        half, rise = HALF * root(event.pair_mass[i] ** 2 + x * x + y * y), event.rise[i]
        store(event.lab, i, (-x, -y, half * (rise - ONE / rise), half * (rise + ONE / rise)))


@stage
def fly(event: Any, decay: Any, sign: Any) -> None:
    """Bring a visible system into the laboratory. `sign` is −1 for the second parent."""
    for i in each_event():
        x, y, beam = decay.direction[0, i], decay.direction[1, i], decay.direction[2, i]
        sin, cos, mass = sign * event.axis[0, i], sign * event.axis[1, i], decay.mass[i]
        along = sin * x + cos * beam
        event.features[FEATURE.SPIN_FLIGHT, i] += along
        event.features[FEATURE.SPIN_FLIGHT_2, i] += along**2
        event.features[FEATURE.SPIN_FLIGHT_MV, i] += along * decay.rank[i]
        event.features[FEATURE.SPIN_BEAM_2, i] += beam**2
        event.features[FEATURE.SPIN_BEAM_4, i] += beam**4
        event.features[FEATURE.MI_SPIN, i] += along * decay.mi_place[i]
        k, p = decay.momentum[i], event.flight[i]
        parent = p * sin, ZERO, p * cos, root(mass**2 + p * p)
        system = boosted((k * x, k * y, k * beam, decay.energy[i]), parent, ONE / mass)
        store(decay.system, i, boosted(system, column(event.lab, i), ONE / event.pair_mass[i]))


@stage
def place(one: Any, decay: Any, alone: bool) -> None:
    """Give an object its momentum in the laboratory. If `alone`, it is its whole system."""
    if alone:
        for i in each_event():
            store(one.p, i, column(decay.system, i))
        return
    for i in each_event():
        mass = max(decay.mv[i], f32(1e-6))
        x, y, z, energy = column(one.at_rest, i)
        at_rest = mass * x, mass * y, mass * z, mass * energy
        store(one.p, i, boosted(at_rest, column(decay.system, i), ONE / mass))
