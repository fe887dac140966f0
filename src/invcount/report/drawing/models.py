"""The figures that set the user's named models beside each other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from invcount.records import ModelFit, Outcome
from invcount.report.drawing.style import (
    PLAIN,
    POINTS,
    bins_side_by_side,
    colour_of,
    legend,
    line_of,
)
from invcount.support.printable import printable

_BINS = 30
_LONGEST_NAME = 16


def line_of_model(place: int, name: str) -> dict[str, Any]:
    """How the model at this place among the user's is drawn, in every figure."""
    return line_of(place + 1) | {"label": _short(name)}


def statistic(result: Outcome, best: ModelFit, rival: ModelFit, ax: Axes) -> None:
    """The likelihood ratio of two models in toys from each of them, and in the data."""
    toys = [-np.array(best.toys[rival.name]), np.array(rival.toys[best.name])]
    observed = rival.delta_twice_nll - best.delta_twice_nll
    low, high = np.quantile(np.hstack(toys), [0.001, 0.999])
    low, high = min(low, observed, -4), max(high, observed, 4)
    edges = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), _BINS + 1)
    shown: list[Any] = []
    heights = [np.histogram(each, edges)[0] / len(each) for each in toys]
    for model, own in zip((best, rival), heights, strict=True):
        place = result.models.index(model)
        ax.stairs(own, edges, fill=True, color=colour_of(place + 1), alpha=0.25, linewidth=0)
        shown.append(ax.stairs(own, edges, **line_of_model(place, model.name)))
    top = float(np.max(heights))
    shown.append(ax.vlines(observed, 0, top, color="black", linewidth=2.5, label="Observed"))
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.3 * top), ylabel="Share of pseudo-experiments")
    names = f"L({_short(rival.name)}) / L({_short(best.name)})"
    ax.set_xlabel(printable(f"−2 ln [{names}]"), **PLAIN)
    legend(ax, shown)


def fits(result: Outcome, ax: Axes) -> None:
    """The data and every model, with the bins of all categories side by side."""
    windows = [each.window for each in result.model_channels]
    ends = np.cumsum([0, *(len(each.values) for each in windows)])
    edges, data = np.arange(ends[-1] + 1.0), np.hstack([each.values for each in windows])
    errors = np.sqrt(np.hstack([each.variances for each in windows]))
    shown: list[Any] = [ax.errorbar(edges[:-1] + 0.5, data, errors, label="Data", **POINTS)]
    top = (data + errors).max()
    for place, model in enumerate(result.models):
        parts = (list(model.samples[each.name].values()) for each in result.model_channels)
        total = np.hstack([np.sum(each, axis=0) for each in parts])
        shown.append(ax.stairs(total, edges, baseline=None, **line_of_model(place, model.name)))
        top = max(top, total.max())
    ax.vlines(ends[1:-1], 0, top, color="grey", linewidth=0.5)
    # The square root shows the tail beside the large first bins.
    square_root_scale(ax, 1.5 * top)
    ax.set_ylabel("Events / bin")
    bins_side_by_side(ax, windows, result.channels[0].observable)
    legend(ax, shown, 5)


def square_root_scale(ax: Axes, top: float) -> None:
    """Along y, from zero."""
    ax.set_yscale("function", functions=(lambda y: np.sign(y) * np.sqrt(np.abs(y)), np.square))
    ticks = np.outer(10.0 ** np.arange(-3, 3) * 10 ** np.floor(np.log10(top)), [1, 3]).ravel()
    ticks = np.append(0, ticks[(ticks > top / 100) & (ticks < top)])
    ax.set_yticks(ticks, [f"{each:g}" for each in ticks])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(0, top)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
