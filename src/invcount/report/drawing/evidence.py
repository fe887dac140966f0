"""The leading figure: one spectrum beside each contending count, and their ratios to the best."""

import numpy as np
from matplotlib.axes import Axes

from invcount.records import Fit, Outcome
from invcount.report import bins, wording
from invcount.report.contrast import contenders
from invcount.report.drawing import spectra, stacks
from invcount.report.drawing.style import drawn_edges, legend, line_in

_ROW = 0.072
"""The share of the panel's height that one row of the legend takes."""
_MOST_ROWS = 6
_REACHES = (0.1, 0.2, 0.4, 0.8)
"""Half heights of the ratio panel."""
_SHOWN = 0.8
"""The ratio panel has room for this share of the bins. Those of the far tail are much noisier."""


def spectrum(result: Outcome, window: bins.WindowData, ax: Axes) -> None:
    """The legend gives each count's verdict."""
    named = [(fit, f"n = {fit.n}: {_verdict(result, fit)}") for fit in contenders(result)]
    shown, top = spectra.curves(result, window, named, ax)
    rows = min(len(shown), _MOST_ROWS)
    ax.set_ylim(top=top / (0.95 - _ROW * rows))
    size = "small" if rows == len(shown) else "xx-small"
    legend(ax, shown, 1, loc="upper right", fontsize=size, borderaxespad=0.7)


def ratio(result: Outcome, window: bins.WindowData, ax: Axes) -> None:
    """The data and each rival, over the best fit."""
    best, edges = bins.closest(result), drawn_edges(window.data)
    total = np.maximum(best.expected[window.name], 1e-30)
    ratios = [(fit, fit.expected[window.name] / total) for fit in contenders(result)]
    for fit, values in ratios:
        ax.stairs(values, edges, baseline=None, **line_in(result, fit))
    data = (np.abs(window.data.values - total) + np.sqrt(window.data.variances)) / total
    distances = np.max([data, *(np.abs(values - 1) for _, values in ratios)], axis=0)
    needed = 1.3 * np.quantile(distances, _SHOWN)
    reach = next((each for each in _REACHES if each > needed), _REACHES[-1])
    stacks.ratio_points(result, [window], reach, ax)
    ax.set_ylabel(f"Ratio to n = {best.n}")
    spectra.x_axis(window, ax)


def _verdict(result: Outcome, fit: Fit) -> str:
    if fit.n == result.n_best:
        return "fits best"
    if fit.n not in result.n_allowed:
        return "excluded"
    return "allowed only with a soft invisible" if wording.needs_soft(result, fit) else "allowed"
