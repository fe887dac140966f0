"""Edges in one spectrum. Each search is for a lower edge: negate the values for an upper one.

A spectrum that ends by itself thins out towards its last event. One that was cut is as dense at
its last event as it is a little further in.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from invcount.support.arrays import Floats

FEWEST_VALUES = 100

# The mean place of the outermost values in the range that they span. It is 1/2 behind a cut,
# 2/3 for a density that rises linearly from zero, and more in a tail.
_SHARPEST_TAIL = 0.59
# An edge is at least this part of that range away from where the spectrum would end anyway.
_CLEARANCE = 0.75
# Values beyond an edge are stragglers while they are this many times sparser than those inside.
_SPARSENESS = 5
# The true edge lies within this many mean gaps of the outermost value, but for e⁻⁶ of the time.
_REACH = 6
# Single precision can leave a value this far past the cut that it passed.
_ROUNDING = 1e-6

# Near a natural end, the density at the i-th value goes as i to some power: 1 in an exponential
# tail, a little less in a Gaussian one, and p/(p + 1) at an endpoint with the exponent p.
TAILS = (0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0)
ENDPOINTS = (-1.0, -0.7, 1 / 3, 0.4, *TAILS)
# A narrow width turns the 1/i of a Jacobian peak into i² for about this many values.
_IN_THE_LINE = (2, 4, 8, 16, 32)
# Behind a cut it goes as i plus the number of values that were cut off, here over those examined.
_CUT_OFF = (0.1, 0.2, 0.4, 0.8, 1.6, 4.0, 1e3)
# The lead in ln L that a cut needs. Dozens of edges are tried, so it is high.
_LEAD = 5.0
# The few outermost gaps, and how much wider than expected they may be.
_LAST_GAPS, _WIDEST = 8, 2.5
# An edge is too sharp below this share of the resolution, which is known only roughly.
_TOO_SHARP = 0.4
# Within this many resolutions, any natural end is a Gaussian tail.
_ALL_BLUR = 3
# A hole is this many mean gaps wide, as measured by so many values on each side of it.
_HOLE, _BESIDE = 30, 20
# It also spans this share of the range of the central 80% of the values.
_NARROWEST_HOLE = 0.02


class Edge(NamedTuple):
    value: float
    outside: float
    """A value that is surely past the edge."""


def threshold(values: Floats, floor: float) -> Edge | None:
    """The edge of a spectrum that is likely to have one, as that of an object's pT is."""
    values = np.sort(values[np.isfinite(values)])
    if len(values) < FEWEST_VALUES:
        return None
    count = outermost(len(values))
    if (first := _first_inside(values, count)) is None:
        return None
    lowest, *inside, last = values[first : first + count + 1]
    span = last - lowest
    if lowest - floor < _CLEARANCE * span or np.mean(inside) - lowest >= _SHARPEST_TAIL * span:
        return None
    outside = lowest - _REACH * span / count
    return Edge(_roundest(outside, lowest + _ROUNDING * abs(lowest)), outside)


def sharp_edge(
    values: Floats, floor: float, powers: Sequence[float], *, stragglers: bool
) -> Edge | None:
    """An edge that a cut explains much better than a natural end with any of these `powers`."""
    values = np.sort(values[np.isfinite(values)])
    if len(values) < FEWEST_VALUES:
        return None
    count = _examined(len(values))
    if (first := _first_inside(values, count)) is None:
        return None
    first = first if stragglers else 0
    outer = values[first : first + count + 1]
    lowest, last = outer[0], outer[-1]
    if lowest == last:
        return None
    gaps, ranks = np.diff(outer), np.arange(1.0, count + 1)
    # What looks like stragglers may be the end of the same tail, or of another.
    natural = [(ranks + skipped) ** power for power in powers for skipped in {0, first}]
    if min(powers) < 0:
        natural += [ranks**2 / (ranks**3 + tail**3) for tail in _IN_THE_LINE]
    density = max((ranks + share * count for share in _CUT_OFF), key=lambda d: _log_l(gaps, d))
    if _log_l(gaps, density) - max(_log_l(gaps, each) for each in natural) < _LEAD:
        return None
    expected = np.mean(gaps * density) / density
    if gaps[:_LAST_GAPS].sum() > _WIDEST * expected[:_LAST_GAPS].sum():
        return None
    outside = lowest - _REACH * expected[0]
    # Many spectra are flat at their floor. With no stragglers, an empty stretch shows a cut.
    if lowest - floor < (_CLEARANCE * (last - lowest) if first else 3 * (lowest - outside)):
        return None
    return Edge(_roundest(outside, lowest + _ROUNDING * abs(lowest)), outside)


def is_all_blur(values: Floats, resolution: float) -> bool:
    """Whether the values that `sharp_edge` examines lie too close to show an endpoint's power."""
    outer = np.sort(values[np.isfinite(values)])[: _examined(len(values))]
    return len(outer) > 1 and outer[-1] - outer[0] < _ALL_BLUR * resolution


def too_sharp(values: Floats, resolution: float) -> Edge | None:
    """Where the spectrum rises faster than any that a Gaussian of this width has blurred.

    The quantiles of a blurred spectrum lie at least as far apart as those of the Gaussian itself.
    This also finds a cut on another copy of the variable, which differs a little from ours.
    """
    values = np.sort(values[np.isfinite(values)])
    outer = 1
    while outer < len(values) / 30:
        inner = 6 * outer + 10
        least = resolution * np.ptp(ndtri((np.array([outer, inner]) + 1) / len(values)))
        if 0 < (span := values[inner] - values[outer]) < _TOO_SHARP * least:
            reach = _REACH * span / (inner - outer)
            # Of a rounded edge, only what lies inside is as it was before the cut.
            lowest = values[0] if values[outer] - values[0] < 1.5 * reach else values[inner]
            return Edge(_roundest(lowest - reach, lowest + _ROUNDING * abs(lowest)), lowest - reach)
        outer *= 2
    return None


def hole(values: Floats) -> tuple[float, float] | None:
    """The ends of the clearest range inside a spectrum from which the events were removed."""
    values = np.sort(values[np.isfinite(values)])
    if len(values) < FEWEST_VALUES:
        return None
    # For each gap that has `_BESIDE` values on both sides, the mean gap below it and above it.
    gaps, means = np.diff(values), (values[_BESIDE:] - values[:-_BESIDE]) / _BESIDE
    below, above = means[: -_BESIDE - 1], means[_BESIDE + 1 :]
    widths = gaps[_BESIDE:-_BESIDE]
    if np.all(widths < _HOLE * np.maximum(below, above)):
        return None
    # Values that were rounded to a grid have a hole beside each of its points.
    grid = np.median(gaps[gaps > 0]) if values[0] < values[-1] else np.inf
    # So has a spike, such as that of m_T2 at the mass of a lepton.
    usual = max(grid, np.ptp(np.quantile(values, [0.1, 0.9])) * _NARROWEST_HOLE / _HOLE)
    widths = widths / np.maximum(np.maximum(below, above), usual)
    if widths[best := int(np.argmax(widths))] < _HOLE:
        return None
    low, high = values[_BESIDE + best : _BESIDE + best + 2]
    return (
        -_roundest(-low - _REACH * below[best], -low + _ROUNDING * abs(low)),
        _roundest(high - _REACH * above[best], high + _ROUNDING * abs(high)),
    )


def _first_inside(values: Floats, count: int) -> int | None:
    """The index of the first of these sorted values that is no straggler."""
    most = count // 8
    gap = (values[most + count] - values[most]) / count
    # Values that are all the same, up to rounding, have no spectrum.
    if gap <= _ROUNDING * abs(values[most]) / count:
        return None
    starts = np.arange(most + 1)
    return int(np.argmax(values[starts] / (_SPARSENESS * gap) - starts))


def _log_l(gaps: Floats, density: Floats) -> float:
    """Of exponential gaps, where the density is in proportion to this one."""
    return float(np.sum(np.log(density)) - len(gaps) * np.log(np.sum(gaps * density)))


def _examined(size: int) -> int:
    """Telling a cut from an endpoint takes more values than `outermost` gives."""
    return round(4 * math.sqrt(size))


def outermost(size: int) -> int:
    """How many values decide: enough to see a slope, and a shrinking part of the spectrum."""
    return round(2.5 * math.sqrt(size))


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits in a range; the highest, if there are several."""
    digits = 0
    while (number := math.floor(high * 10**digits) / 10**digits) < low:
        digits += 1
    return number
