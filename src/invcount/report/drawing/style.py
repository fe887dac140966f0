"""What all figures share: colours, symbols, legends and the label."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from invcount.records import Fit, Histogram, Outcome
from invcount.report.wording import SYMBOLS
from invcount.support.arrays import Floats
from invcount.support.printable import printable

Drawing = Callable[[Axes], None]

# Petroff's colour-blind-safe cycle (arXiv:2107.02671), with dashes that also work in grey.
_COLOURS = ("#5790fc", "#e42536", "#f89c20", "#964a8b", "#717581", "#7a21dd")
_DASHES = ((5, 1.5), (3, 1.5), (1, 1.2), (4, 1.2, 1, 1.2), (7, 2), (4, 1, 1, 1, 1, 1))
BACKGROUND_COLOURS = ("#b9ac70", "#92dadd", "#a96b59", "#94a4a2", "#3f90da", "#ffa90e", "#832db6")
SHADE = "#e4e7ec"
BAND: dict[str, Any] = {"fill": True, "color": "black", "alpha": 0.22, "linewidth": 0, "zorder": 2}
POINTS: dict[str, Any] = {"fmt": "ko", "ms": 3.5, "lw": 1, "zorder": 4}
DELTA = "Δ(−2 ln L)"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keeps a user's text from being read as mathematics."""

_LETTERS_ACROSS = 52
"""About as many as fit across a figure in the small font."""
_WIDEST_LAST_BIN = 0.2
"""As a share of all the others. That bin may reach to many times the endpoint."""
_MOST_EDGES = 60
"""As many as can be numbered along a wide figure."""


def in_gev(observable: str) -> str:
    return f"{SYMBOLS[observable]} [GeV]"


def drawn_edges(data: Histogram) -> Floats:
    """The edges, with a wide last bin cut short so that it leaves the axis to the others."""
    edges = np.array(data.edges)
    if len(edges) > 2:
        edges[-1] = min(edges[-1], edges[-2] + _WIDEST_LAST_BIN * (edges[-2] - edges[0]))
    return edges


def bins_side_by_side(ax: Axes, windows: Sequence[Histogram], observable: str) -> None:
    """An x axis with one unit for each bin of these windows, and some lower edges in GeV."""
    ends = np.cumsum([0, *(len(each.values) for each in windows)])
    step = -(-ends[-1] // _MOST_EDGES)
    numbers = {
        start + place: f"{each.edges[place]:.0f}"
        for start, each in zip(ends, windows, strict=False)
        for place in range(0, len(each.values) - step + 1, step)
    }
    ax.set_xticks(list(numbers), list(numbers.values()))
    ax.set_xticks([], minor=True)
    ax.tick_params("x", labelrotation=90, labelsize="xx-small")
    ax.set(xlim=ends[[0, -1]], xlabel=f"{in_gev(observable)} at the bins' edges, in each category")


def line_of(n: int) -> dict[str, Any]:
    """How a count is drawn, in every figure."""
    return {
        "color": colour_of(n),
        "label": f"n = {n}",
        "linestyle": (0, _DASHES[(n - 1) % len(_DASHES)]),
        "linewidth": 1.5,
        "zorder": 2,
    }


def line_in(result: Outcome, fit: Fit) -> dict[str, Any]:
    """The best count is drawn solid and on top."""
    best = {"label": f"n = {fit.n} (best)", "linestyle": "-", "linewidth": 2, "zorder": 3}
    return line_of(fit.n) | (best if fit.n == result.n_best else {})


def colour_of(n: int) -> str:
    return _COLOURS[(n - 1) % len(_COLOURS)]


def legend(ax: Axes, handles: Sequence[Any], columns: int = 3, **options: Any) -> None:
    """In rows across the top, where each figure leaves room."""
    style = {"loc": "upper center", "columnspacing": 1, "handletextpad": 0.4, **options}
    # Matplotlib would hide a name that starts with an underscore, so the names come afterwards.
    box = ax.legend(handles, ["entry"] * len(handles), ncols=columns, **style)
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set(text=printable(handle.get_label()), **PLAIN)


def label(ax: Axes, text: str) -> None:
    """The user's label, on one line above the axes."""
    line = printable(" ".join(text.split()))
    drawn = ax.text(0, 1.015, line, transform=ax.transAxes, va="bottom", size="small", **PLAIN)
    drawn.set_fontsize(float(drawn.get_fontsize()) * min(_LETTERS_ACROSS / max(len(line), 1), 1))
