"""One fit with its samples stacked, on a logarithmic scale, and the data's ratio to it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

from invcount.records import Outcome
from invcount.report import bins
from invcount.report.bins import SIGNAL, WindowData
from invcount.report.drawing import style
from invcount.report.drawing.style import BAND, PLAIN, POINTS
from invcount.support.arrays import Floats
from invcount.support.printable import printable

_NAMES = {"smooth": "Power law", "wrong_jets": "Wrong jets", "background": "Background"}
_REACH = 0.6
"""Half the height of a ratio panel."""
_MOST_DECADES = 6
_MOST_NUMBERED = 20


def stacked(result: Outcome, shown: Sequence[WindowData], ax: Axes) -> None:
    """One window along its observable, or several with their bins side by side."""
    edges, stack = _edges(shown), bins.stack(result, shown)
    widths = np.diff(edges if shown[1:] else shown[0].data.edges)
    values, variances = bins.observed(shown)
    floor, top = heights(values / widths, stack.total / widths)
    centres, errors = (edges[1:] + edges[:-1]) / 2, np.sqrt(variances) / widths
    points = ax.errorbar(centres, values / widths, errors, label="Data", **_dots(shown))
    samples = {name: each / widths for name, each in stack.samples.items()}
    drawn = layers(result, samples, stack.uncertainty / widths, edges, floor, ax)
    title = "" if shown[1:] else shown[0].title.replace(", ", "\n")
    rows = frame(ax, [points, *drawn], floor, top, title)
    ax.set_ylabel("Events / bin" if shown[1:] else "Events / GeV")
    _x_axis(ax, shown, stack, 0.88 - 0.065 * rows)


def heights(data: Floats, total: Floats) -> tuple[float, float]:
    """The lowest and the highest that a logarithmic scale should show."""
    top = max(data.max(), total.max(), 1e-300)
    return max(data[data > 0].min(initial=top) / 4, top / 10**_MOST_DECADES), top


def layers(
    result: Outcome,
    samples: Mapping[str, Floats],
    error: Floats,
    edges: Floats,
    floor: float,
    ax: Axes,
) -> list[Any]:
    """Stack the samples inside their band, and return what the legend lists."""
    drawn: list[Any] = []
    total = np.zeros(len(error))
    # The smallest lie lowest, where a logarithmic scale shows them.
    for name in sorted(samples, key=lambda name: (name == SIGNAL, samples[name] @ np.diff(edges))):
        below, total = total, total + samples[name]
        if samples[name].max() > floor:
            look = _signal(result) if name == SIGNAL else _background(result, name)
            drawn.insert(0, ax.stairs(total, edges, baseline=below, fill=True, **look))
    ax.stairs(total, edges, baseline=None, color="black", linewidth=0.7)
    if error.any():
        drawn.append(ax.stairs(total + error, edges, baseline=total - error, **BAND))
        drawn[-1].set_label("Uncertainty")
    return drawn


def frame(ax: Axes, entries: Sequence[Any], floor: float, top: float, title: str) -> int:
    """A logarithmic scale with the legend and a title above the data. Returns the legend's rows."""
    rows = -(-len(entries) // 3)
    logarithmic(ax, floor, top * (top / floor) ** (0.16 + 0.12 * rows))
    style.legend(ax, entries, fontsize="x-small")
    if title:
        place = {"transform": ax.transAxes, "ha": "right", "va": "top", "size": "x-small"}
        ax.text(0.96, 0.93 - 0.075 * rows, printable(title), place, **PLAIN)
    return rows


def ratio(result: Outcome, shown: Sequence[WindowData], ax: Axes) -> None:
    ratio_points(result, shown, _REACH, ax)
    ax.set_ylabel("Data / fit")
    _x_axis(ax, shown, bins.stack(result, shown), 1)


def ratio_points(result: Outcome, shown: Sequence[WindowData], reach: float, ax: Axes) -> None:
    """The data over the fit and its band, on a scale from 1 − `reach` to 1 + `reach`."""
    edges, stack = _edges(shown), bins.stack(result, shown)
    centres, total = (edges[1:] + edges[:-1]) / 2, np.maximum(stack.total, 1e-30)
    values, variances = bins.observed(shown)
    if stack.uncertainty.any():
        error = np.minimum(stack.uncertainty / total, 1)
        ax.stairs(1 + error, edges, baseline=1 - error, **BAND)
    ax.axhline(1, color="black", linewidth=0.7)
    ratios = np.where(_is_blank(shown, stack), np.nan, values / total)
    ax.errorbar(centres, ratios, np.sqrt(variances) / total, **_dots(shown))
    for marker, side in (("k^", 1), ("kv", -1)):
        if (beyond := side * (ratios - 1) > reach).any():
            height = np.full(beyond.sum(), 1 + 0.88 * side * reach)
            ax.plot(centres[beyond], height, marker, ms=4, mfc="white")
    ax.set(ylim=(1 - reach, 1 + reach), yticks=1 + reach * np.array([-0.5, 0, 0.5]))


def _edges(shown: Sequence[WindowData]) -> Floats:
    if shown[1:]:
        return np.arange(sum(len(each.data.values) for each in shown) + 1.0)
    return style.drawn_edges(shown[0].data)


def _is_blank(shown: Sequence[WindowData], stack: bins.Stack) -> NDArray[np.bool_]:
    """For each bin, whether it holds no event and expects less than one."""
    one_event = np.hstack([bins.event_weights(each.data) for each in shown])
    return (bins.observed(shown)[0] == 0) & (stack.total < one_event)


def _dots(shown: Sequence[WindowData]) -> dict[str, Any]:
    return POINTS | ({"ms": 2, "lw": 0.7} if len(_edges(shown)) > 60 else {})


def _signal(result: Outcome) -> dict[str, Any]:
    n = bins.closest(result).n
    name = "Signal" if result.n_allowed else "Trial signal"
    return {"facecolor": (style.colour_of(n), 0.45), "label": f"{name}, n = {n}"}


def _background(result: Outcome, name: str) -> dict[str, Any]:
    """A sample has one colour in every figure of the result."""
    colours = style.BACKGROUND_COLOURS
    names = [*dict.fromkeys([*result.settings.get("samples", ()), *bins.backgrounds(result), name])]
    return {"facecolor": colours[names.index(name) % len(colours)], "label": _NAMES.get(name, name)}


def _x_axis(ax: Axes, shown: Sequence[WindowData], stack: bins.Stack, height: float) -> None:
    """Several windows get lines of this height between them, and numbers if there is room above."""
    edges = _edges(shown)
    if not shown[1:]:
        # The axis ends two bins after the last in which events are seen or expected.
        last = max(np.flatnonzero(~_is_blank(shown, stack)), default=0)
        ax.set_xlim(edges[0], edges[min(last + 3, len(edges) - 1)])
        ax.set_xlabel(style.in_gev(shown[0].observable))
        return
    style.bins_side_by_side(ax, [each.data for each in shown], shown[0].observable)
    ends = np.cumsum([0, *(len(each.data.values) for each in shown)])
    along = ax.get_xaxis_transform()
    ax.vlines(ends[1:-1], 0, height, transform=along, color="grey", linewidth=0.5)
    for place in range(0, len(shown), -(-len(shown) // _MOST_NUMBERED)) if height < 1 else ():
        middle = ends[place : place + 2].mean()
        ax.text(middle, height, str(place + 1), transform=along, ha="center", size="x-small")


def logarithmic(ax: Axes, low: float, high: float) -> None:
    """With plain numbers where they are short, since powers are slow to typeset."""
    ax.set(yscale="log", ylim=(low, high))
    powers = range(int(np.ceil(np.log10(low))), int(np.floor(np.log10(high))) + 1)
    if len(powers) > 1:
        plain = powers[0] >= -3 and powers[-1] <= 4
        names = [f"{10.0**power:g}" if plain else f"$10^{{{power}}}$" for power in powers]
        ax.set_yticks([10.0**power for power in powers], names)
        ax.yaxis.set_minor_formatter(NullFormatter())
