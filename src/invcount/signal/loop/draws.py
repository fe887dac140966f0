"""Quasi-random numbers, and all that an event draws which does not depend on the parameters.

A tile of Sobol points is the first tile with some bits flipped. So is an independent replica of
the whole sequence. The loop therefore needs only the first tile, and one row of flips for each.
"""

from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from scipy.stats import qmc

from invcount.signal.loop.arithmetic import (
    ONE,
    TWO,
    cauchy,
    column,
    exp,
    f32,
    inline,
    log,
    logistic,
    normal,
    on_circle,
    root,
    stage,
    store,
)
from invcount.signal.loop.tile import TILE, Setup, Tile, as_integers
from invcount.signal.loop.vectors import each_event

_BITS = 23
_NET_TILES = 2**10
"""After this many tiles the sequence starts again, with other flips."""
_EMISSION = 0.12
"""About 3α_s/π, the strength of radiation from incoming gluons."""
JET_RAPIDITY = 1.5
"""The spread of a radiated jet's rapidity. The fit adjusts this and the strength."""


class Draw(IntEnum):
    """What each random number decides. A number that is skipped is for the second parent."""

    COS, PHI, MOMENTUM, ANGLE, MI, DONOR, RECOIL, LINE, RECOIL_PHI = 0, 2, 4, 5, 6, 8, 9, 10, 12
    NOISE_X, NOISE_Y, RAPIDITY, MV, TURN_COS, TURN_PHI, TURN_PSI = 13, 14, 15, 16, 18, 20, 22
    EXTRA, ALONG, MET_TAIL, OFFSET, JET_PT, JET_ETA, JET_PHI = 24, 26, 27, 28, 29, 30, 31
    PROCESS = 32
    OBJECTS = 33
    """From here on, each object has two: its error and its radiation."""


DRAW = as_integers(Draw)
_OF_EACH_PARENT = (DRAW.COS, DRAW.PHI, DRAW.MI, DRAW.LINE, DRAW.MV, DRAW.EXTRA)
_FIRST_FOR_ONE_PARENT = (DRAW.COS, DRAW.LINE, DRAW.MI, DRAW.DONOR, DRAW.MV, DRAW.PHI, DRAW.RECOIL)


def dimensions(parents: int, slots: int, twins: bool = False) -> np.ndarray:
    """The Sobol dimension of each draw. The first are the most even, and go to what matters most.

    `twins` are two parents that decay just alike.
    """
    order = np.arange(DRAW.OBJECTS + 2 * slots)
    if parents == 1 or twins:
        order = np.argsort(list(dict.fromkeys([*_FIRST_FOR_ONE_PARENT, *order])))
    if twins:
        order[np.add(_OF_EACH_PARENT, 1)] = order[list(_OF_EACH_PARENT)]
    return order


def first_tile(order: np.ndarray) -> np.ndarray:
    """(draws, TILE) integers."""
    return _net(len(order))[0][order]


def flips(order: np.ndarray, tiles: int, seed: tuple[int, ...]) -> np.ndarray:
    """(tiles, draws). More tiles with the same seed continue the same sequence."""
    nets = -(-tiles // _NET_TILES)
    shifts = np.random.default_rng(seed).integers(2**_BITS, size=(nets, 1, len(order)), dtype="i4")
    return (_net(len(order))[1][:tiles] ^ shifts).reshape(-1, len(order))[:tiles].take(order, 1)


@cache
def _net(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first tile of a scrambled Sobol sequence, and the flips that give each later one."""
    sequence = qmc.Sobol(size, bits=_BITS, rng=0)
    first = (sequence.random(TILE) * 2**_BITS).astype(np.int32)
    flipped = np.zeros((1, size), np.int32)
    while len(flipped) < _NET_TILES:
        sequence.fast_forward(len(flipped) * TILE - sequence.num_generated)
        point = (sequence.random(1) * 2**_BITS).astype(np.int32)
        flipped = np.vstack([flipped, flipped ^ point ^ first[0]])
    return np.ascontiguousarray(first.T), flipped


@stage
def draw_tile(tile: Tile, setup: Setup, bits: Any, flip: Any) -> None:
    event, parents = tile.events[0], len(setup.counts)
    _take_donors(tile, setup, bits[DRAW.DONOR], flip[DRAW.DONOR])
    if parents == 2:
        _logistic(event.momentum_draw, event.momentum_place, bits, flip, DRAW.MOMENTUM)
        _logistic(event.angle_draw, event.angle_place, bits, flip, DRAW.ANGLE)
        _uniform(event.process_draw, bits, flip, DRAW.PROCESS)
    _normal(event.rise, bits, flip, DRAW.RAPIDITY)
    spread = f32(setup.rapidity_spread)
    for i in each_event():
        event.rise[i] = exp(spread * event.rise[i])
    if len(setup.recoils):
        _take_recoils(event, setup, bits, flip)
    if len(setup.jet_slots):
        _draw_jet(event, bits, flip)
    for parent in range(parents):
        _draw_decay(tile.decays[parent], bits[parent:], flip[parent:])
        first, last = setup.parent_slots[parent], setup.parent_slots[parent + 1]
        for slot in range(first, last if last - first > 1 else first):
            _turn(tile.objects[slot], bits[parent:], flip[parent:])
    for slot in range(len(tile.objects) if setup.smears else 0):
        one = tile.objects[slot]
        _normal(one.error, bits, flip, DRAW.OBJECTS + 2 * slot)
        _uniform(one.loss_draw, bits, flip, DRAW.OBJECTS + 2 * slot + 1)
        for i in each_event():
            one.loss_draw[i] = log(one.loss_draw[i])


@stage
def _take_donors(tile: Tile, setup: Setup, bits: Any, flip: int) -> None:
    donors, chosen = setup.donors, tile.cells[1]
    for i in each_event():
        chosen[i] = (np.int64(bits[i] ^ flip) * len(donors)) >> _BITS
    parents = len(setup.counts)
    for parent in range(parents):
        decay = tile.decays[parent]
        for i in each_event():
            donor = donors[np.uintp(chosen[i])]
            decay.mv[i], decay.rank[i] = donor[2 * parent], donor[2 * parent + 1]
        first, last = setup.parent_slots[parent], setup.parent_slots[parent + 1]
        for slot in range(first, last):
            one, at = tile.objects[slot], np.uintp(2 * parents + 5 * slot)
            for i in each_event():
                one.is_muon[i] = donors[np.uintp(chosen[i]), at + np.uintp(4)]
            if last - first > 1:
                for i in each_event():
                    own = donors[np.uintp(chosen[i]), at:]
                    store(one.at_rest, i, (own[0], own[1], own[2], own[3]))


@stage
def _take_recoils(event: Any, setup: Setup, bits: Any, flip: Any) -> None:
    recoils = setup.recoils
    for i in each_event():
        chosen = (np.int64(bits[DRAW.RECOIL, i] ^ flip[DRAW.RECOIL]) * len(recoils)) >> _BITS
        event.trial[i] = recoils[np.uintp(chosen), 0]
        event.recoil_width[i] = recoils[np.uintp(chosen), 1]
    _on_circle(event.recoil, bits, flip, DRAW.RECOIL_PHI)
    # One parent has nothing to which the recoil could lie at an angle.
    turns = len(setup.counts) == 2
    for i in each_event():
        event.recoil[0, i] = event.trial[i] * (event.recoil[0, i] if turns else ONE)
        event.recoil[1, i] *= event.trial[i] * f32(turns)
    if setup.smears:
        _normal(event.noise[0], bits, flip, DRAW.NOISE_X)
        _normal(event.noise[1], bits, flip, DRAW.NOISE_Y)
        _normal(event.along_error, bits, flip, DRAW.ALONG)
        _uniform(event.met_tail, bits, flip, DRAW.MET_TAIL)
        _on_circle(event.offset, bits, flip, DRAW.OFFSET)


@stage
def _draw_jet(event: Any, bits: Any, flip: Any) -> None:
    """The hardest initial-state jet. None above p_T has the chance exp(−a ln²(1 + M/p_T))."""
    _uniform(event.jet_depth, bits, flip, DRAW.JET_PT)
    _normal(event.jet_eta, bits, flip, DRAW.JET_ETA)
    _on_circle(event.jet_direction, bits, flip, DRAW.JET_PHI)
    for i in each_event():
        event.jet_depth[i] = root(-log(event.jet_depth[i]) * f32(1 / _EMISSION))
        event.jet_pt[i] = ONE / (exp(event.jet_depth[i]) - f32(0.999))


@stage
def _draw_decay(decay: Any, bits: Any, flip: Any) -> None:
    _on_circle(decay.direction, bits, flip, DRAW.PHI)
    _uniform(decay.direction[2], bits, flip, DRAW.COS)
    _uniform(decay.line_draw, bits, flip, DRAW.LINE)
    _uniform(decay.mi_draw, bits, flip, DRAW.MI)
    _uniform(decay.mv_draw, bits, flip, DRAW.MV)
    _uniform(decay.extra_draw, bits, flip, DRAW.EXTRA)
    for i in each_event():
        cos = TWO * decay.direction[2, i] - ONE
        sin = root(ONE - cos * cos)
        decay.direction[0, i] *= sin
        decay.direction[1, i] *= sin
        decay.direction[2, i], decay.line_draw[i] = cos, cauchy(decay.line_draw[i])


@stage
def _turn(one: Any, bits: Any, flip: Any) -> None:
    """Turn an object at random in the frame of its system, as its fellows are turned."""
    _on_circle(one.p, bits, flip, DRAW.TURN_PSI)
    _on_circle(one.p[2:], bits, flip, DRAW.TURN_PHI)
    _uniform(one.error, bits, flip, DRAW.TURN_COS)
    for i in each_event():
        x, y, z, energy = column(one.at_rest, i)
        cos_psi, sin_psi, cos_phi, sin_phi = column(one.p, i)
        x, y = cos_psi * x - sin_psi * y, sin_psi * x + cos_psi * y
        cos = TWO * one.error[i] - ONE
        sin = root(ONE - cos * cos)
        z, x = cos * z - sin * x, sin * z + cos * x
        store(one.at_rest, i, (cos_phi * x - sin_phi * y, sin_phi * x + cos_phi * y, z, energy))


@inline
def _number(bits: Any, flip: Any) -> Any:
    """Strictly between 0 and 1."""
    return (f32(np.int32(bits ^ flip)) + f32(0.5)) * f32(2.0**-_BITS)


@stage
def _uniform(row: Any, bits: Any, flip: Any, draw: int) -> None:
    own, flipped = bits[draw], flip[draw]
    for i in each_event():
        row[i] = _number(own[i], flipped)


@stage
def _normal(row: Any, bits: Any, flip: Any, draw: int) -> None:
    _uniform(row, bits, flip, draw)
    for i in each_event():
        row[i] = normal(row[i])


@stage
def _logistic(row: Any, place: Any, bits: Any, flip: Any, draw: int) -> None:
    """`place` is its quantile, from −1 to 1."""
    _uniform(place, bits, flip, draw)
    for i in each_event():
        row[i], place[i] = logistic(place[i]), TWO * place[i] - ONE


@stage
def _on_circle(rows: Any, bits: Any, flip: Any, draw: int) -> None:
    cos, sin = rows[0], rows[1]
    _uniform(cos, bits, flip, draw)
    for i in each_event():
        cos[i], sin[i] = on_circle(cos[i])
