"""The loop itself: draw a tile, and at each point simulate it, select it and count it."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from invcount.signal.loop import decay, production
from invcount.signal.loop.arithmetic import (
    ONE,
    OPTIONS,
    TINY,
    ZERO,
    clip,
    exp,
    f32,
    log,
    on_circle,
    stage,
)
from invcount.signal.loop.draws import draw_tile
from invcount.signal.loop.measurement import accept, measure
from invcount.signal.loop.observing import categorise, observe
from invcount.signal.loop.tile import (
    FEATURE_COUNT,
    FIRST_IN_FLIGHT,
    FIRST_WEIGHING,
    TILE,
    Setup,
    Tile,
)
from invcount.signal.loop.vectors import BLOCK, add_block, each_event
from invcount.support.compiled import compiled_on_call

CELLS = 1024
"""Of equal width in the logarithm of the observable. The last holds all that is beyond it."""
_COARSER = 3
CELLS_FOR_FEATURES = CELLS >> _COARSER


class Corrections(NamedTuple):
    """What the loop applies to events. An array with no rows is left out."""

    passes: Any
    """(points, tiles, TILE): which events pass the cuts that the loop cannot make."""
    factors: Any
    """(points, strata): on the weights in each stratum."""
    means: Any
    """(strata, wanted features): taken off the features, as the factors hold the strata's sizes."""


class Sums(NamedTuple):
    """What the loop adds events to. An array with no rows is not filled."""

    by_stratum: bool
    """Whether events are counted in strata, and not in the cells of each category."""
    weights: Any
    """(points, strata or categories · CELLS)"""
    wanted: Any
    """The `Feature`s that are summed. Their number is a multiple of `BLOCK`."""
    features: Any
    """(strata or categories · CELLS_FOR_FEATURES, wanted): times weights, at the first point."""
    events: Any
    """(rows, tiles, TILE) in GeV: each slot's four-momentum, the MET's x and y, and the donor."""
    outcomes: Any
    """(`OUTCOMES`, tiles, TILE). Both this and `events` are of the last point."""


OUTCOMES = ("weight", "loss", "value", "category", "made")
"""`made` is the weight before any cut."""
_GOLDEN_STEP = 40503
"""Of 2¹⁶ in a turn."""


def _run(
    tile: Tile, setup: Setup, points: Any, bits: Any, flips: Any, apply: Corrections, sums: Sums
) -> None:
    """Simulate a tile for each row of `flips`, at each of the points."""
    event, places, strata = tile.events[0], tile.cells[0], tile.cells[2]
    for number in range(len(flips)):
        draw_tile(tile, setup, bits, flips[number])
        for point in range(len(points)):
            if not points[point].keeps_decays:
                _decay(tile, setup, points[point])
            _detect(tile, setup, points[point])
            if len(sums.events):
                _copy_events(tile, f32(setup.unit), sums.events, number)
            if not (len(sums.weights) or len(sums.outcomes)):
                continue
            if len(apply.passes):
                for i in each_event():
                    event.weight[i] *= f32(apply.passes[point, number, i])
            observe(tile, setup)
            categorise(event, setup)
            _stratify(event, setup, strata)
            if len(apply.factors):
                for i in each_event():
                    event.weight[i] *= apply.factors[point, np.uintp(strata[i])]
            if len(sums.outcomes):
                _copy_outcomes(event, sums.outcomes, number)
            if len(sums.weights):
                if not sums.by_stratum:
                    _locate(event, setup, points[point].log_floor, places)
                counted, weights = strata if sums.by_stratum else places, sums.weights[point]
                for i in each_event():
                    weights[np.uintp(counted[i])] += event.weight[i]
                if len(sums.wanted) and not point:
                    _add_features(event, counted, strata, apply.means, sums)


# numba's cache would not notice a change in another file, but it does notice a new name.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_run.__qualname__ += hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:8]
run = compiled_on_call(nogil=True, **OPTIONS)(_run)


@stage
def _decay(tile: Tile, setup: Setup, point: Any) -> None:
    """The parents and their decays, which no parameter of the detector changes."""
    event, parents = tile.events[0], len(setup.counts)
    for feature in range(FIRST_IN_FLIGHT):
        for i in each_event():
            event.features[feature, i] = ZERO
    for i in each_event():
        event.phase_space[i], event.loss[i] = ONE, ZERO
    for parent in range(parents):
        own, invisibles = tile.decays[parent], setup.counts[parent]
        visibles = setup.parent_slots[parent + 1] - setup.parent_slots[parent]
        decay.draw_mass(event, own, point, parent)
        if setup.draws_mv and visibles > 1:
            decay.draw_mv(event, own, point, invisibles, visibles)
        if invisibles > 1 or point.extra_share > 0:
            decay.to_several_invisibles(event, own, point, invisibles)
        else:
            decay.to_one_invisible(own, point)
    if parents == 2:
        production.produce_pair(event, tile.decays[0], tile.decays[1], point)
    else:
        production.produce_one(event, tile.decays[0])


@stage
def _detect(tile: Tile, setup: Setup, point: Any) -> None:
    """From there to the weights of the measured events. It leaves the decays as they were."""
    event = tile.events[0]
    for feature in range(FIRST_IN_FLIGHT, FEATURE_COUNT):
        for i in each_event():
            event.features[feature, i] = ZERO
    production.recoil(event, setup, point)
    for parent in range(len(setup.counts)):
        production.fly(event, tile.decays[parent], f32(1 - 2 * parent))
        first, last = setup.parent_slots[parent], setup.parent_slots[parent + 1]
        for slot in range(first, last):
            production.place(tile.objects[slot], tile.decays[parent], last - first == 1)
    measure(tile, setup, point)
    _weigh(event, point.coefficients)
    accept(tile, setup)


@stage
def _weigh(event: Any, coefficients: Any) -> None:
    for i in each_event():
        event.trial[i] = ZERO
    for feature in range(FIRST_WEIGHING, FEATURE_COUNT):
        coefficient, row = coefficients[feature], event.features[feature]
        if coefficient != ZERO:
            for i in each_event():
                event.trial[i] += coefficient * row[i]
    for i in each_event():
        event.weight[i] = event.phase_space[i] * exp(min(event.trial[i], f32(30)))
        event.made[i] = event.weight[i]


@stage
def _stratify(event: Any, setup: Setup, strata: Any) -> None:
    """Each event's stratum, counted through all the variables that are taken from the data."""
    strata[:] = 0
    for mixed in range(len(setup.mixed)):
        values, cuts = event.variables[setup.mixed[mixed]], setup.strata[mixed]
        for i in each_event():
            strata[i] *= np.int32(len(cuts) + 1)
        for cut in cuts:
            for i in each_event():
                strata[i] += np.int32(values[i] > cut)


@stage
def _locate(event: Any, setup: Setup, log_floor: Any, places: Any) -> None:
    """Each event's cell. Events below the floor lose their weight."""
    scale = f32(setup.cells_per_log)
    for i in each_event():
        cell = (log(event.value[i] + TINY) - log_floor) * scale
        event.weight[i] *= ONE if cell >= ZERO else ZERO
        # Clipped as an integer too, since no event may ever be counted outside the array.
        cell = clip(np.int32(min(cell, f32(CELLS))), np.int32(0), np.int32(CELLS - 1))
        places[i] = np.int32(event.category[i]) * CELLS + cell


@stage
def _add_features(event: Any, places: Any, strata: Any, means: Any, sums: Sums) -> None:
    for i in range(0 if sums.by_stratum else TILE):
        places[i] >>= _COARSER
    arrays = sums.features, places, event.weight, event.features, sums.wanted, means, strata
    for first in range(0, TILE, BLOCK):
        for column in range(0, len(sums.wanted), BLOCK):
            add_block(arrays, first, column)


@stage
def _copy_events(tile: Tile, unit: Any, rows: Any, number: int) -> None:
    """The loop makes all events in one plane, so each is turned about the beam by a golden step."""
    event, met = tile.events[0], 4 * len(tile.objects)
    for i in each_event():
        turn = np.int32((number * TILE + i) * _GOLDEN_STEP & 0xFFFF)
        event.azimuth[0, i], event.azimuth[1, i] = on_circle(f32(turn) * f32(2.0**-16))
    for slot in range(len(tile.objects)):
        p = tile.objects[slot].p
        _copy_turned(event.azimuth, p, unit, rows[4 * slot, number], rows[4 * slot + 1, number])
        for component in range(2, 4):
            row = rows[4 * slot + component, number]
            for i in each_event():
                row[i] = unit * p[component, i]
    _copy_turned(event.azimuth, event.met, unit, rows[met, number], rows[met + 1, number])
    for i in each_event():
        rows[met + 2, number, i] = tile.cells[1, i]


@stage
def _copy_turned(azimuth: Any, p: Any, unit: Any, x: Any, y: Any) -> None:
    for i in each_event():
        cos, sin = unit * azimuth[0, i], unit * azimuth[1, i]
        x[i], y[i] = cos * p[0, i] - sin * p[1, i], sin * p[0, i] + cos * p[1, i]


@stage
def _copy_outcomes(event: Any, rows: Any, number: int) -> None:
    for i in each_event():
        rows[0, number, i], rows[1, number, i] = event.weight[i], event.loss[i]
        rows[2, number, i], rows[3, number, i] = event.value[i], event.category[i]
        rows[4, number, i] = event.made[i]
