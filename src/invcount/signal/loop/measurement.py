"""What a detector makes of the objects and of the missing momentum, and which events it keeps."""

from typing import Any

from invcount.signal.loop.arithmetic import (
    HALF,
    ONE,
    TINY,
    ZERO,
    column,
    exp,
    f32,
    inline,
    root,
    stage,
    store,
)
from invcount.signal.loop.draws import JET_RAPIDITY
from invcount.signal.loop.tile import FEATURE, Setup, Tile
from invcount.signal.loop.vectors import each_event

_NOTICED_LOSS = f32(0.02)
"""A smaller loss to radiation is lost in any resolution."""
_LARGEST_LOSS, _WORST_RESOLUTION = f32(0.9), f32(0.5)


@stage
def measure(tile: Tile, setup: Setup, point: Any) -> None:
    event = tile.events[0]
    for i in each_event():
        event.met[0, i], event.met[1, i] = -event.recoil[0, i], -event.recoil[1, i]
    for slot in range(len(tile.objects)):
        one = tile.objects[slot]
        if setup.smears:
            _smear(event, one, setup.responses[slot, 0], setup.responses[slot, 1], point.resolution)
        for i in each_event():
            event.met[0, i] -= one.p[0, i]
            event.met[1, i] -= one.p[1, i]
    scale, offset = point.met_scale, point.met_offset
    for i in each_event():
        event.met[0, i] = scale * event.met[0, i] + offset * event.offset[0, i]
        event.met[1, i] = scale * event.met[1, i] + offset * event.offset[1, i]
    if len(setup.jet_slots):
        _take_radiated_jet(tile, setup, root(point.masses[0] * point.masses[1]))


@stage
def accept(tile: Tile, setup: Setup) -> None:
    """Events that miss a threshold lose their weight."""
    event, least = tile.events[0], f32(setup.min_met) ** 2
    for i in each_event():
        event.weight[i] *= ONE if event.met[0, i] ** 2 + event.met[1, i] ** 2 >= least else ZERO
    for slot in range(len(tile.objects)):
        _accept(event, tile.objects[slot], setup.responses[slot, 0], setup.responses[slot, 1])


@stage
def _smear(event: Any, one: Any, response: Any, as_muon: Any, resolution: Any) -> None:
    usual, muons = _terms(response), _terms(as_muon)
    for i in each_event():
        x, y, z, energy = column(one.p, i)
        constant, stochastic, noise, per_tev, radiation = muons if one.is_muon[i] else usual
        pt = root(x * x + y * y) + f32(1e-5)
        variance = constant**2 + (stochastic**2 + noise**2 / pt) / pt + (per_tev * pt) ** 2
        error = exp(resolution * min(root(variance), _WORST_RESOLUTION) * one.error[i])
        loss = min(exp(one.loss_draw[i] / (resolution * radiation + TINY)), _LARGEST_LOSS)
        noticed = ONE if loss > _NOTICED_LOSS else ZERO
        event.features[FEATURE.RADIATION, i] += noticed
        event.features[FEATURE.RADIATION_HARDNESS, i] += noticed * (root(loss) - f32(0.4))
        # Radiation is still seen elsewhere in the detector.
        event.met[0, i] -= loss * x
        event.met[1, i] -= loss * y
        kept = (ONE - loss) * error
        store(one.p, i, (kept * x, kept * y, kept * z, kept * energy))


@inline
def _terms(response: Any) -> Any:
    return (
        response.constant,
        response.stochastic,
        response.noise,
        response.per_tev,
        response.radiation,
    )


@stage
def _take_radiated_jet(tile: Tile, setup: Setup, mass: Any) -> None:
    """A jet from the initial state takes the place of the decay's softest, if it is harder."""
    event = tile.events[0]
    for i in each_event():
        event.trial[i], event.softest[i] = (mass * event.jet_pt[i]) ** 2, -ONE
    for slot in setup.jet_slots:
        one = tile.objects[slot]
        for i in each_event():
            squared = one.p[0, i] ** 2 + one.p[1, i] ** 2
            event.softest[i] = f32(slot) if squared < event.trial[i] else event.softest[i]
            event.trial[i] = min(squared, event.trial[i])
    for slot in setup.jet_slots:
        one = tile.objects[slot]
        for i in each_event():
            pt, rise = mass * event.jet_pt[i], exp(f32(JET_RAPIDITY) * event.jet_eta[i])
            x, y = pt * event.jet_direction[0, i], pt * event.jet_direction[1, i]
            jet = x, y, HALF * pt * (rise - ONE / rise), HALF * pt * (rise + ONE / rise)
            own = column(one.p, i)
            store(one.p, i, jet if event.softest[i] == f32(slot) else own)
    for i in each_event():
        taken = ONE if event.softest[i] >= ZERO else ZERO
        event.features[FEATURE.EXTRA_JET, i] = taken
        event.features[FEATURE.EXTRA_JET_HARDNESS, i] = taken * (f32(1.5) - event.jet_depth[i])
        event.features[FEATURE.EXTRA_JET_FORWARD, i] = taken * HALF * (event.jet_eta[i] ** 2 - ONE)


@stage
def _accept(event: Any, one: Any, response: Any, as_muon: Any) -> None:
    usual, muons = (response.min_pt, response.max_sinh_eta), (as_muon.min_pt, as_muon.max_sinh_eta)
    for i in each_event():
        least, widest = muons if one.is_muon[i] else usual
        squared = one.p[0, i] ** 2 + one.p[1, i] ** 2
        inside = (squared >= least**2) & (one.p[2, i] ** 2 <= widest**2 * squared)
        event.weight[i] *= ONE if inside else ZERO
