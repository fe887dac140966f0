"""Cuts on whole events that nobody declared, read off the edges and holes of their spectra."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut, accepted
from invcount.selection.dense import Values
from invcount.selection.edges import (
    ENDPOINTS,
    TAILS,
    Edge,
    hole,
    is_all_blur,
    sharp_edge,
    too_sharp,
)
from invcount.selection.observables import OBSERVABLES, default_observable
from invcount.selection.visible import COVERS, Visible
from invcount.support.arrays import Floats

_MOST_OBJECTS = 4
"""Angles are searched among this many objects, as the number of pairs grows quickly."""

# To learn whether known cuts make an edge, the events nearest to it are shaken past it.
_NEAREST, _COPIES, _SHAKE = 30, 100, (0.003, 0.1)
_FEWEST_PAST, _MOST_ACCEPTED = 20, 0.1

_BY_CHANCE = 0.05
"""How often a natural edge may fall on a round number."""


class _Spectrum(NamedTuple):
    name: str
    lowest: float = 0.0
    highest: float = math.inf
    """It and `lowest` are where the spectrum ends without any cut."""
    is_mass: bool = False
    """An invariant mass is measured well, and a cascade gives it a sharp upper edge."""


def find_undeclared(
    candidates: Candidates,
    visible: Visible,
    known: Sequence[Cut],
    resolutions: Mapping[str, float],
    fitted: Collection[str] = (),
) -> tuple[Cut, ...]:
    """The edges and holes that the `known` cuts, which templates follow, do not explain.

    `resolutions` are in GeV, by observable, and there are none for events that met no detector.
    """
    found: list[Cut] = []
    values = Values(candidates, visible)
    for spectrum in _spectra(visible):
        rows = values.of(spectrum.name)
        for text, edge in _searched(spectrum, rows.ravel(), resolutions, fitted):
            cut = Cut.parse(text)
            nearest = np.argsort(np.fmin.reduce(np.abs(rows - edge)))[:_NEAREST]
            if not _explained(cut, candidates[nearest], visible, [*known, *found]):
                found.append(cut)
    return tuple(found)


def is_implied(found: Cut, candidates: Candidates, visible: Visible, known: Sequence[Cut]) -> bool:
    """Whether the known cuts make a threshold that was found, as ``mu[0].pt`` does in ``l.pt``."""
    name, _, edge = found.text.split()
    rows = Values(candidates, visible).of(name)
    nearest = np.argsort(np.fmin.reduce(np.abs(rows - float(edge))))[:_NEAREST]
    return _explained(found, candidates[nearest], visible, known)


def _spectra(visible: Visible) -> Iterator[_Spectrum]:
    """The fitted observables come first, so that an edge which they share is given to them."""
    yield _Spectrum(default_observable(visible))
    if any(len(leg) > 1 for leg in visible.legs):
        yield _Spectrum("mv", is_mass=True)
    objects = _names(visible)
    leptons = [name for name in objects if name.split("[")[0] in ("e", "mu", "l")]
    if len(leptons) == 2 and (len(visible.legs), len(objects)) != (1, 2):
        yield _Spectrum(f"({' + '.join(leptons)}).mass", is_mass=True)
    for first, second in combinations([*objects[:_MOST_OBJECTS], "met"], 2):
        yield _Spectrum(f"dphi({first}, {second})", highest=math.pi)
    for name in ("met", *(f"{kind}.pt" for kind in dict.fromkeys(visible.slots))):
        yield _Spectrum(name, lowest=math.inf)  # `find_preselection` has looked for a threshold.
    if len(objects) > 1:
        yield _Spectrum(f"({' + '.join(objects)}).pt")


def _names(visible: Visible) -> list[str]:
    """A name for each chosen object. A b among jets is one of the jets."""
    kinds = dict.fromkeys(visible.slots)
    widest = [k for k in kinds if not any({*COVERS[k]} < {*COVERS[other]} for other in kinds)]
    return [f"{kind}[{rank}]" for kind in widest for rank in range(visible.certain(kind))]


def _searched(
    spectrum: _Spectrum, values: Floats, resolutions: Mapping[str, float], fitted: Collection[str]
) -> Iterator[tuple[str, float]]:
    """The text of each cut that the values show, and where it lies."""
    name = spectrum.name
    # Without a detector's blur, values past an edge are the tail of a line shape.
    blurred = bool(resolutions) and not spectrum.is_mass
    powers = TAILS if blurred else ENDPOINTS
    if edge := sharp_edge(values, spectrum.lowest, powers, stragglers=blurred):
        yield f"{name} > {edge.value:.12g}", edge.value
    # A few thousand events do not show how a good detector rounds an endpoint.
    if name in OBSERVABLES and not (blurred and is_all_blur(-values, resolutions.get(name, 0))):
        powers = ENDPOINTS
    edge = sharp_edge(-values, -spectrum.highest, powers, stragglers=blurred)
    if edge and spectrum.is_mass and (name in fitted or not _was_typed(edge)):
        edge = None
    if not edge and name in resolutions:
        edge = too_sharp(-values, resolutions[name])
    if edge:
        yield f"{name} < {-edge.value:.12g}", -edge.value
    if ends := hole(values):
        yield f"{name} < {ends[0]:.12g} or {name} > {ends[1]:.12g}", ends[0]


def _was_typed(edge: Edge) -> bool:
    """Whether an edge is at a rounder number than it would be by chance."""
    steps = (step for step in (1, 5, 10, 50) if edge.value % step == 0)
    return any(edge.value - edge.outside < step * _BY_CHANCE for step in steps)


def _explained(cut: Cut, nearest: Candidates, visible: Visible, known: Sequence[Cut]) -> bool:
    """Whether the known cuts reject the events just past an edge, however they are written."""
    shaken = _shaken(nearest[np.arange(len(nearest) * _COPIES) % len(nearest)])
    past = shaken[~accepted(shaken, visible, [cut])]
    return len(past) >= _FEWEST_PAST and accepted(past, visible, known).mean() < _MOST_ACCEPTED


def _shaken(events: Candidates) -> Candidates:
    """Each object scaled and turned a little, with the same recoil."""
    generator = np.random.default_rng(0)
    size = np.geomspace(*_SHAKE, len(events))
    scale, turn = generator.normal(0, size, (2, len(events.momenta), len(events)))
    px, py, pz, energy = events.momenta.transpose(1, 0, 2) * np.exp(scale)
    cos, sin = np.cos(turn), np.sin(turn)
    momenta = np.stack([px * cos - py * sin, px * sin + py * cos, pz, energy], axis=1)
    return replace(events, momenta=momenta, met=-events.upstream - momenta[:, :2].sum(axis=0))
