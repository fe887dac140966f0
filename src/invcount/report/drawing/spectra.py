"""A channel's data beside the fit of every count."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from invcount.records import Channel, Fit, Outcome
from invcount.report.bins import WindowData, closest, residuals
from invcount.report.drawing.style import (
    POINTS,
    SHADE,
    colour_of,
    drawn_edges,
    in_gev,
    legend,
    line_in,
)

_MAX_RESIDUAL = 4.5
_VISIBLE_SHARE = 0.005
"""What is lower than this share of the highest bin would not show."""


def spectrum(channel: Channel, ax: Axes) -> None:
    edges = np.array(channel.spectrum.edges)
    density = channel.spectrum.values / np.diff(edges)
    shown: list[Any] = [ax.stairs(density, edges, color="black", linewidth=1.5, label="Data")]
    if channel.window:
        low, *_, high = channel.window.edges
        shade: dict[str, Any] = {"color": SHADE, "linewidth": 0, "zorder": 0}
        shown.append(ax.axvspan(low, high, ymax=0.83, label="Fit window", **shade))
    ax.set(xlabel=in_gev(channel.observable), ylabel="Events / GeV")
    # The axis ends soon after the last bin that is high enough to show, or is fitted.
    last = edges[1:][np.abs(density) >= _VISIBLE_SHARE * np.abs(density).max()].max()
    last = max(last, channel.window.edges[-2]) if channel.window else last
    ax.set_xlim(edges[0], min(edges[-1], last + 0.15 * (last - edges[0])))
    ax.set_ylim(min(density.min(), 0), 1.3 * max(density.max(), 0) or 1)
    legend(ax, shown)


def fits(result: Outcome, window: WindowData, ax: Axes) -> None:
    named = [(fit, line_in(result, fit)["label"]) for fit in result.hypotheses]
    shown, top = curves(result, window, named, ax)
    ax.set_ylim(top=1.4 * top)
    legend(ax, shown)


def curves(
    result: Outcome, window: WindowData, named: Sequence[tuple[Fit, str]], ax: Axes
) -> tuple[list[Any], float]:
    """Draw the data and these fits. Returns what the legend lists, and the highest value."""
    edges, widths = drawn_edges(window.data), np.diff(window.data.edges)
    density, error = window.data.values / widths, np.sqrt(window.data.variances) / widths
    centres, top = (edges[1:] + edges[:-1]) / 2, (density + error).max()
    shown: list[Any] = [ax.errorbar(centres, density, error, label="Data", **POINTS)]
    for fit, name in named:
        expected = fit.expected[window.name] / widths
        look: dict[str, Any] = line_in(result, fit) | {"label": name}
        shown.append(ax.stairs(expected, edges, baseline=None, **look))
        top = max(top, expected.max())
    background = closest(result).background.get(window.name, 0.0) / widths
    if background.max() > _VISIBLE_SHARE * density.max():
        shown.append(ax.stairs(background, edges, fill=True, color=SHADE, label="Background"))
    ax.set(ylabel="Events / GeV", ylim=(min(density.min(), 0), top or 1))
    x_axis(window, ax)
    return shown, top or 1.0


def x_axis(window: WindowData, ax: Axes) -> None:
    ax.set(xlabel=in_gev(window.observable), xlim=drawn_edges(window.data)[[0, -1]])


def residual_strips(result: Outcome, window: WindowData, ax: Axes) -> None:
    """One strip for each count. They share the axes, which is far quicker to draw."""
    edges = drawn_edges(window.data)
    centres = (edges[1:] + edges[:-1]) / 2
    pitch = 2 * _MAX_RESIDUAL + 1
    levels = -pitch * np.arange(len(result.hypotheses))
    place = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"}
    for level, fit in zip(levels, result.hypotheses, strict=True):
        pulls = residuals(window.data, fit.expected[window.name])
        heights = level + np.clip(pulls, -_MAX_RESIDUAL, _MAX_RESIDUAL)
        ax.axhspan(level - 2, level + 2, color=SHADE, linewidth=0, zorder=0)
        ax.stairs(heights, edges, baseline=level, fill=True, color=colour_of(fit.n))
        for marker, beyond in (("k^", pulls > _MAX_RESIDUAL), ("kv", pulls < -_MAX_RESIDUAL)):
            if beyond.any():
                ax.plot(centres[beyond], level + 0.85 * (heights[beyond] - level), marker, ms=3)
        ax.text(0.96, level + 3.1, f"n = {fit.n}", place, fontsize="x-small")
        ax.text(-0.012, level, "±2", place, fontsize="x-small")
    ax.hlines(levels[1:] + pitch / 2, edges[0], edges[-1], color="black", linewidth=0.6)
    ax.yaxis.set(major_locator=NullLocator(), minor_locator=NullLocator())
    ax.set(ylabel="(Data − fit) / σ", ylim=(levels[-1] - pitch / 2, pitch / 2))
    x_axis(window, ax)
