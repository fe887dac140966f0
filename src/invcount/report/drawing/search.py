"""A region's whole spectrum: the data over the stacked backgrounds, with each count on top."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from invcount.records import Fit, Outcome, RegionYields, Stack
from invcount.report.drawing import stacks, style
from invcount.report.drawing.style import BAND, POINTS
from invcount.support.arrays import Floats

_LINEAR_RATIOS = 4.0
"""Larger ones get a logarithmic scale."""
_MOST_RATIO = 300.0
_NOTHING = 1e-9
"""A bin with a smaller share of the largest background has no ratio."""


def spectrum(result: Outcome, region: RegionYields, stack: Stack, ax: Axes) -> None:
    edges = np.array(stack.data.edges)
    widths = np.diff(edges)
    density = stack.data.values / widths
    samples = {name: values / widths for name, values in stack.samples.items()}
    total = np.sum(list(samples.values()), axis=0)
    # The backgrounds should show under a signal too.
    floor, top = stacks.heights(np.append(density, total[density > 0]), total)
    points = _points(stack, widths, ax)
    layers = stacks.layers(result, samples, stack.uncertainty / widths, edges, floor, ax)
    lines = [
        ax.stairs(expected / widths[bins], own, baseline=None, **style.line_in(result, fit))
        for fit, own, bins, expected in _counts(result, region, edges)
    ]
    last = f"Last bin: above {edges[-2]:g} GeV" if stack.data.open_ended else ""
    title = "\n".join(
        filter(None, [region.name + " (validation)" * (region.role != "signal"), last])
    )
    stacks.frame(ax, [points, *lines, *layers], floor, top, title)
    ax.set_ylabel("Events / GeV")
    _x_axis(stack, ax)


def ratio(result: Outcome, region: RegionYields, stack: Stack, ax: Axes) -> None:
    """To the backgrounds."""
    edges, total = np.array(stack.data.edges), np.sum(list(stack.samples.values()), axis=0)
    total = np.where(total > _NOTHING * total.max(), total, np.nan)
    error = np.nan_to_num(stack.uncertainty / total)
    ax.stairs(1 + error, edges, baseline=np.maximum(1 - error, 1e-3), **BAND)
    ax.axhline(1, color="black", linewidth=0.7)
    _points(stack, total, ax, empty=True)
    for fit, own, bins, expected in _counts(result, region, edges):
        ax.stairs(expected / total[bins], own, baseline=None, **style.line_in(result, fit))
    ratios = np.nan_to_num(stack.data.values / total, nan=1.0)
    if ratios.max() > _LINEAR_RATIOS:
        high = float(np.clip(2 * ratios.max(), 15, _MOST_RATIO))
        stacks.logarithmic(ax, min(0.6 * ratios[ratios > 0].min(), 0.4), high)
        if (beyond := ratios > high).any():
            centres = (edges[1:] + edges[:-1])[beyond] / 2
            ax.plot(centres, np.full(len(centres), 0.7 * high), "k^", ms=4, mfc="white")
    else:
        reach = 1.3 * max(np.abs(ratios - 1).max(), 0.3)
        ax.set_ylim(max(1 - reach, 0), 1 + reach)
    ax.set_ylabel("Data / bkg.")
    _x_axis(stack, ax)


def _x_axis(stack: Stack, ax: Axes) -> None:
    """It is logarithmic where a long tail would squeeze most of the bins to the left."""
    low, *_, high = edges = stack.data.edges
    if np.quantile(edges, 0.75) < low + (high - low) / 4:
        low = max(low, float(np.quantile(edges, 0.1)) / 3)  # A little below most of the bins.
        ticks = [t for k in range(-1, 6) for t in np.array([1, 2, 5]) * 10.0**k if low <= t <= high]
        ax.set_xscale("log")
        ax.set_xticks(ticks, [f"{each:g}" for each in ticks])
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlim=(low, high), xlabel=style.in_gev(stack.observable))


def _points(stack: Stack, divisor: Floats, ax: Axes, empty: bool = False) -> Any:
    """The data, with Poisson intervals. `empty` bins have no place on a logarithmic scale."""
    from hist.intervals import poisson_interval  # Only a search needs it, and it loads scipy.stats.

    edges, values = np.array(stack.data.edges), np.array(stack.data.values)
    # An empty bin takes its weight from the others, of which there may be none.
    weights = np.array(stack.data.variances) if values.any() else None
    with np.errstate(all="ignore"):
        interval = np.nan_to_num(poisson_interval(np.maximum(values, 0.0), weights))
    shown = np.where((values > 0) | empty, values, np.nan) / divisor
    errors = np.nan_to_num(np.abs(interval - values) / divisor)
    return ax.errorbar((edges[1:] + edges[:-1]) / 2, shown, errors, label="Data", **POINTS)


def _counts(
    result: Outcome, region: RegionYields, edges: Floats
) -> Iterator[tuple[Fit, Floats, slice, Floats]]:
    """Each count that was fitted here: its edges, their bins among all, and its total in them."""
    windows = (each.window for each in result.channels if each.name == region.channel)
    if window := next(windows, None):
        own = np.array(window.edges)
        first = int(np.abs(edges - own[0]).argmin())
        for fit in result.hypotheses:
            if expected := fit.expected.get(region.channel):
                yield fit, own, slice(first, first + len(expected)), np.array(expected)
