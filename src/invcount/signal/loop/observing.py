"""Pairing, the observable and the variables of the categories, as `selection` has them for data."""

from typing import Any

from invcount.kinematics.stransverse import miss, normal_of, peak_height
from invcount.signal.loop.arithmetic import (
    HALF,
    ONE,
    TINY,
    TWO,
    ZERO,
    column,
    f32,
    inline,
    root,
    stage,
    store,
)
from invcount.signal.loop.tile import TILE, VARIABLE, Setup, Tile
from invcount.signal.loop.vectors import each_event

_HALVINGS = 6
"""Of the angle at which m_T2 is found. After one more step, by a secant, it is good to 10⁻⁴ in all
but one event in 2,000. The worst of 100,000 can be off by 1%."""
_LIGHTEST = f32(1e-7)
"""A squared mass. With none at all, the search for m_T2 would meet 0/0."""


@stage
def observe(tile: Tile, setup: Setup) -> None:
    event, first, second = tile.events[0], tile.decays[0], tile.decays[1]
    if setup.first_leg == len(tile.objects):
        _add(first.seen, tile.objects, setup.pairings[0])
        _of_one_leg(event, first)
    else:
        for number in range(len(setup.pairings)):
            _add(first.trial, tile.objects, setup.pairings[number, : setup.first_leg])
            _add(second.trial, tile.objects, setup.pairings[number, setup.first_leg :])
            _mt2(event, first, second, tile.stransverse[0])
            _keep_smallest(event, first, second, number == 0)
        _of_two_legs(event, first, second)
    legs = len(setup.mv_legs)
    for place in range(legs):
        seen = tile.decays[setup.mv_legs[place]].seen
        for i in range(place, TILE, legs):
            event.value[i] = root(_squared_mass(column(seen, i)))


@stage
def _add(total: Any, objects: Any, slots: Any) -> None:
    first = objects[slots[0]]
    for i in each_event():
        store(total, i, column(first.p, i))
    for slot in slots[1:]:
        one = objects[slot]
        for i in each_event():
            store(total, i, _sum(column(total, i), column(one.p, i)))


@stage
def _mt2(event: Any, first: Any, second: Any, at: Any) -> None:
    """Of the trial legs, by the search of `kinematics.stransverse`."""
    for i in each_event():
        qx, qy = event.met[0, i], event.met[1, i]
        q = root(qx * qx + qy * qy) + TINY
        cos, sin = qx / q, qy / q
        one, two = column(first.trial, i), column(second.trial, i)
        m1, m2 = max(_squared_mass(one), _LIGHTEST), max(_squared_mass(two), _LIGHTEST)
        x1, y1 = cos * one[0] + sin * one[1], cos * one[1] - sin * one[0]
        x2, y2 = cos * two[0] + sin * two[1], cos * two[1] - sin * two[0]
        at.m1[i], at.x1[i], at.y1[i], at.m2[i], at.x2[i], at.y2[i] = m1, x1, y1, m2, x2, y2
        low, high = normal_of(m1, x1, y1), normal_of(m2, x2, y2)
        at.q[i], at.t[i], at.step[i] = q, HALF * (low + high), HALF * abs(high - low)
    for _ in range(_HALVINGS):
        for i in each_event():
            at.step[i] *= HALF
            _move(at, i, _miss(at, i), at.step[i])
    for i in each_event():
        off = _miss(at, i)
        step = abs(off * at.step[i]) / (abs(off - at.last_miss[i]) + f32(1e-30))
        _move(at, i, off, min(step, at.step[i]))
    for i in each_event():
        m1, m2 = at.m1[i], at.m2[i]
        top = peak_height(m1, at.x1[i], at.y1[i], m2, at.x2[i], at.y2[i], at.q[i], at.t[i])
        event.trial[i] = root(max(top, max(m1, m2)))


@inline
def _miss(at: Any, i: int) -> Any:
    return miss(at.m1[i], at.x1[i], at.y1[i], at.m2[i], at.x2[i], at.y2[i], at.q[i], at.t[i])


@inline
def _move(at: Any, i: int, off: Any, step: Any) -> None:
    at.last_miss[i] = off
    at.t[i] += -step if off > ZERO else step


@stage
def _keep_smallest(event: Any, first: Any, second: Any, is_first: bool) -> None:
    for i in each_event():
        value, trial = event.value[i], event.trial[i]
        smaller = is_first | (trial < value)
        event.value[i] = trial if smaller else value
        new, old = column(first.trial, i), column(first.seen, i)
        store(first.seen, i, new if smaller else old)
        new, old = column(second.trial, i), column(second.seen, i)
        store(second.seen, i, new if smaller else old)


@stage
def _of_one_leg(event: Any, leg: Any) -> None:
    for i in each_event():
        p = column(leg.seen, i)
        event.value[i] = _of_all_visibles(event, i, p)
        event.variables[VARIABLE.PT_OVER_MT, i] = _pt(p) / (event.value[i] + TINY)


@stage
def _of_two_legs(event: Any, first: Any, second: Any) -> None:
    for i in each_event():
        one, two, mt2 = column(first.seen, i), column(second.seen, i), event.value[i]
        total = _sum(one, two)
        event.variables[VARIABLE.OVER_TOTAL_MT, i] = mt2 / (
            _of_all_visibles(event, i, total) + TINY
        )
        m1, m2 = _squared_mass(one), _squared_mass(two)
        event.variables[VARIABLE.LARGER_MASS, i] = root(max(m1, m2))
        event.variables[VARIABLE.SMALLER_MASS, i] = root(min(m1, m2))
        e1, e2 = root(m1 + one[0] ** 2 + one[1] ** 2), root(m2 + two[0] ** 2 + two[1] ** 2)
        event.variables[VARIABLE.OVER_SUMMED_ET, i] = mt2 / (e1 + e2 + TINY)
        event.variables[VARIABLE.BALANCE, i] = min(e1, e2) / (max(e1, e2) + TINY)
        gap = (one[3] * two[3] - one[2] * two[2]) / (e1 * e2 + TINY)
        event.variables[VARIABLE.RAPIDITY_GAP, i] = gap


@inline
def _of_all_visibles(event: Any, i: int, p: Any) -> Any:
    """Their m_T. The recoil and their mass are stored on the way."""
    squared, met = _squared_mass(p), (event.met[0, i], event.met[1, i])
    event.variables[VARIABLE.RECOIL, i] = _pt((p[0] + met[0], p[1] + met[1]))
    event.variables[VARIABLE.TOTAL_MASS, i] = root(squared)
    energies = root((squared + p[0] ** 2 + p[1] ** 2) * (met[0] ** 2 + met[1] ** 2))
    return root(squared + TWO * (energies - p[0] * met[0] - p[1] * met[1]))


@inline
def _sum(one: Any, two: Any) -> Any:
    return one[0] + two[0], one[1] + two[1], one[2] + two[2], one[3] + two[3]


@inline
def _squared_mass(p: Any) -> Any:
    return max((p[3] - p[2]) * (p[3] + p[2]) - p[0] ** 2 - p[1] ** 2, ZERO)


@inline
def _pt(p: Any) -> Any:
    return root(p[0] ** 2 + p[1] ** 2)


@stage
def categorise(event: Any, setup: Setup) -> None:
    """Each level cuts every category so far into parts."""
    for i in each_event():
        event.category[i] = ZERO
    categories, next_cut = 1, 0
    for level in range(len(setup.levels)):
        values, parts = event.variables[setup.levels[level, 0]], setup.levels[level, 1]
        for i in each_event():
            event.last_category[i], event.trial[i] = event.category[i], values[i]
            event.category[i] *= f32(parts)
        for category in range(categories):
            for _ in range(parts - 1):
                cut = setup.category_cuts[next_cut]
                for i in each_event():
                    above = (event.last_category[i] == f32(category)) & (event.trial[i] > cut)
                    event.category[i] += ONE if above else ZERO
                next_cut += 1
        categories *= parts
