"""A parent's decay, in its rest frame.

Any decay is a two-body decay to a visible system of mass m_V and an invisible one of mass m_I. One
invisible gives m_I one value, and several give it a continuum. So no cascade needs a model.
"""

from typing import Any

from invcount.signal.loop.arithmetic import (
    HALF,
    ONE,
    TINY,
    TWO,
    ZERO,
    clip,
    exp,
    exponential,
    f32,
    inline,
    log,
    root,
    stage,
)
from invcount.signal.loop.tile import FEATURE
from invcount.signal.loop.vectors import each_event

FAR_WIDTHS = f32(5)
"""Generators often cut the Breit-Wigner here."""
_LONGEST_TAIL = f32(0.6)
"""In ln(mass/M). No parton luminosity carries a Breit-Wigner further."""
_LUMINOSITY_RANGE = f32(0.2)
"""Beyond this the luminosity is taken to be level, or a few events would get huge weights."""
_DIP_RANGE = f32(0.15)
"""The share of the range of m_I² within which a dip levels off, and so leaves the exponent."""
_EDGE_RANGE = f32(0.01)
"""The share of the range of m_V² within which a cascade's edge is rounded."""


@stage
def draw_mass(event: Any, decay: Any, point: Any, parent: int) -> None:
    """From a Breit-Wigner."""
    first, second, share = point.masses[parent], point.second_mass, point.second_share
    half_width = HALF * point.relative_width
    for i in each_event():
        half_widths = decay.line_draw[i]
        offset = clip(half_width * half_widths, -_LONGEST_TAIL, _LONGEST_TAIL)
        event.phase_space[i] *= max(ONE - (offset / _LONGEST_TAIL) ** 2, ZERO)
        event.features[FEATURE.TAIL, i] -= clip(offset, -_LUMINOSITY_RANGE, _LUMINOSITY_RANGE)
        event.features[FEATURE.FAR_TAIL, i] += ONE if abs(half_widths) > TWO * FAR_WIDTHS else ZERO
        decay.mass[i] = (second if event.process_draw[i] < share else first) * exp(offset)


@stage
def draw_mv(event: Any, decay: Any, point: Any, invisibles: int, visibles: int) -> None:
    """From the phase space of massless visibles, where there are no events to take it from."""
    count, others, reach = f32(invisibles), f32(visibles - 2), point.mv_reach
    least = count * point.invisible_mass
    slope = point.coefficients[FEATURE.MV_SLOPE] + f32(3) * others - TWO * count
    for i in each_event():
        z, density = exponential(decay.mv_draw[i], slope)
        mass = max(decay.mass[i], least * f32(1.001))
        mv = root(z) * (mass - least)
        span = max(((mass - mv) ** 2 - least**2) / (mass**2 - least**2), TINY)
        recoiling = ((mass + mv) ** 2 - least**2) / (mass**2 - least**2)
        speed = span / (least**2 / (mass**2 - least**2) + span)
        powers = others * log(z) + (count - ONE) * (log(span) + HALF * log(speed))
        event.phase_space[i] *= root(span * recoiling) * exp(powers) / density
        decay.mv[i], decay.rank[i] = reach * mv, TWO * z - ONE
        event.features[FEATURE.MV_SLOPE, i] += z - HALF
        event.features[FEATURE.MV_BEND, i] += _bend(z)
        event.features[FEATURE.MV_EDGE, i] -= log(ONE - z + _EDGE_RANGE)


@stage
def to_one_invisible(decay: Any, point: Any) -> None:
    invisible = point.invisible_mass
    for i in each_event():
        _two_body(decay, i, _heavy_enough(decay, i, invisible), invisible**2)
        decay.mi_place[i] = ZERO


@stage
def to_several_invisibles(event: Any, decay: Any, point: Any, invisibles: int) -> None:
    """m_I follows phase space, over as much of its range as the softness leaves it."""
    invisible, softness, extra = point.invisible_mass, point.softness, point.extra_share
    slope, slope_mv = point.coefficients[FEATURE.MI_SLOPE], point.coefficients[FEATURE.MI_SLOPE_MV]
    for i in each_event():
        count = f32(invisibles) + (ONE if decay.extra_draw[i] < extra else ZERO)
        several = ONE if count > ONE else ZERO
        least, mv, rank = count * invisible, decay.mv[i], decay.rank[i]
        mass = _heavy_enough(decay, i, least)
        span, recoiling = (mass - mv) ** 2 - least**2, (mass + mv) ** 2 - least**2
        # q is the place of m_I² in its range. It is drawn to suit its weights, which stay even.
        q, density = exponential(decay.mi_draw[i], slope + slope_mv * rank + TWO * (count - f32(3)))
        speed = max(q * (least**2 + span) / (least**2 + q * span), TINY)
        phase_space = exp((count - TWO) * log(q) + HALF * (count - ONE) * log(speed))
        phase_space *= root((ONE - q) * (ONE - q * span / recoiling)) * count * (count - ONE)
        event.phase_space[i] *= phase_space / density if count > ONE else ONE
        # A soft invisible still takes its share of all the energy released, of which a heavy
        # visible system leaves little. So the range that it must fill grows with m_V.
        taken = mv / (mass - least)
        reach = min((ONE - softness / count) * (ONE + taken) / (ONE - taken), ONE)
        excess = several * q * reach * span
        _two_body(decay, i, mass, least**2 + excess)
        event.loss[i] += excess / (mass**2 + mv**2 - least**2)

        place, bend = several * (q - HALF), several * _bend(q)
        decay.mi_place[i] = place
        event.features[FEATURE.MI_SLOPE, i] += place
        event.features[FEATURE.MI_BEND, i] += bend
        event.features[FEATURE.MI_DIP, i] += several * log((_DIP_RANGE + q) * TWO)
        event.features[FEATURE.MI_SLOPE_MV, i] += place * rank
        event.features[FEATURE.MI_BEND_MV, i] += bend * rank


@inline
def _heavy_enough(decay: Any, i: int, invisible: Any) -> Any:
    """A visible system that is too heavy for its parent is left at rest in a heavier one."""
    return max(decay.mass[i], (decay.mv[i] + invisible) * f32(1.0001))


@inline
def _two_body(decay: Any, i: int, mass: Any, mi_squared: Any) -> None:
    energy = (mass**2 + decay.mv[i] ** 2 - mi_squared) / (TWO * mass)
    decay.mass[i], decay.energy[i] = mass, energy
    decay.momentum[i] = root(energy**2 - decay.mv[i] ** 2)


@inline
def _bend(place: Any) -> Any:
    return f32(4) * (place - HALF) ** 2 - f32(1 / 3)
