"""A channel's data beside the fit of every count."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from invcount.records import Channel, Outcome
from invcount.report.bins import WindowData, closest, residuals
from invcount.report.drawing.style import POINTS, SHADE, colour_of, in_gev, legend, line_in

_MAX_RESIDUAL = 4.5
_VISIBLE_SHARE = 0.005
"""A background lower than this share of the highest bin would not show."""


def spectrum(channel: Channel, ax: Axes) -> None:
    edges = np.array(channel.spectrum.edges)
    density = channel.spectrum.values / np.diff(edges)
    shown: list[Any] = [ax.stairs(density, edges, color="black", linewidth=1.5, label="Data")]
    if channel.window:
        low, *_, high = channel.window.edges
        shade: dict[str, Any] = {"color": SHADE, "linewidth": 0, "zorder": 0}
        shown.append(ax.axvspan(low, high, ymax=0.83, label="Fit window", **shade))
    ax.set(xlabel=in_gev(channel.observable), ylabel="Events / GeV")
    ax.set(xlim=edges[[0, -1]], ylim=(min(density.min(), 0), 1.3 * max(density.max(), 0) or 1))
    legend(ax, shown)


def fits(result: Outcome, window: WindowData, ax: Axes) -> None:
    edges = np.array(window.data.edges)
    widths = np.diff(edges)
    density, error = window.data.values / widths, np.sqrt(window.data.variances) / widths
    shown: list[Any] = [
        ax.errorbar(edges[:-1] + widths / 2, density, error, label="Data", **POINTS)
    ]
    for fit in result.hypotheses:
        expected = fit.expected[window.name] / widths
        shown.append(ax.stairs(expected, edges, baseline=None, **line_in(result, fit)))
    background = closest(result).background.get(window.name, 0.0) / widths
    if background.max() > _VISIBLE_SHARE * density.max():
        shown.append(ax.stairs(background, edges, fill=True, color=SHADE, label="Background"))
    ax.set(xlabel=in_gev(window.observable), ylabel="Events / GeV", xlim=edges[[0, -1]])
    ax.set_ylim(min(density.min(), 0), 1.4 * (density + error).max() or 1)
    legend(ax, shown)


def residual_strips(result: Outcome, window: WindowData, ax: Axes) -> None:
    """One strip for each count. They share the axes, which is far quicker to draw."""
    edges = np.array(window.data.edges)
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
    ax.set(xlabel=in_gev(window.observable), ylabel="(Data − fit) / σ")
    ax.set(xlim=edges[[0, -1]], ylim=(levels[-1] - pitch / 2, pitch / 2))
