"""Each figure of a result, drawn on given axes in whatever style is current."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.records import Channel, Fit, Histogram, Outcome, Scan
from invcount.report.wording import SCANNED
from invcount.support.words import series

Drawing = Callable[[Axes], None]

# Petroff's colour-blind-safe cycle (arXiv:2107.02671), with dashes that also work in grey.
_COLOURS = ("#5790fc", "#e42536", "#f89c20", "#964a8b", "#717581", "#7a21dd")
_DASHES = ((5, 1.5), (3, 1.5), (1, 1.2), (4, 1.2, 1, 1.2), (7, 2), (4, 1, 1, 1, 1, 1))
_SHADE = "#e4e7ec"
_SYMBOLS = {"mt": r"$m_\mathrm{T}$", "mt2": r"$m_\mathrm{T2}$", "mv": r"$m_\mathrm{V}$"}
_DELTA = "Δ(−2 ln L)"
_MAX_RESIDUAL = 4.5
# A row across the top, where each figure leaves room.
_LEGEND: dict[str, Any] = {
    "loc": "upper center",
    "ncols": 3,
    "columnspacing": 1,
    "handletextpad": 0.4,
}


def plot(result: Outcome, kind: str, ax: Axes | None, observable: str | None) -> Axes:
    """See `Result.plot`."""
    channels = [c for c in result.channels if observable in (None, c.name, c.observable)]
    if observable and not channels:
        fitted = series(channel.name for channel in result.channels) or "none"
        raise InputError(f"this result has no observable {observable!r}. It has {fitted}.")
    available = (of_channel(result, channels[0]) if channels else {}) | of_counts(result)
    if kind not in available:
        raise InputError(
            f"this result has no {kind!r} figure. It has {series(available) or 'none'}."
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    available[kind](ax)
    return ax


def of_channel(result: Outcome, channel: Channel) -> dict[str, Drawing]:
    """What can be drawn of one channel."""
    drawings: dict[str, Drawing] = {}
    if channel.spectrum.values:
        drawings["spectrum"] = partial(_spectrum, channel)
    if channel.window and result.hypotheses:
        drawings["fits"] = partial(_fits, result, channel, channel.window)
        drawings["residuals"] = partial(_residuals, result, channel, channel.window)
    return drawings


def of_counts(result: Outcome) -> dict[str, Drawing]:
    """What can be drawn to compare the counts."""
    drawings: dict[str, Drawing] = {}
    if result.hypotheses:
        drawings["likelihood"] = partial(_likelihood, result)
    if any(fit.toys and fit.toys.statistic for fit in result.hypotheses):
        drawings["toys"] = partial(_toys, result)
    allowed = [fit for fit in result.hypotheses if fit.n in result.n_allowed]
    for name in SCANNED:
        if scans := [
            (fit, scan) for fit in allowed for scan in fit.scans if scan.parameter == name
        ]:
            drawings[name] = partial(_scans, result, name, scans)
    return drawings


def line_of(n: int) -> dict[str, Any]:
    """How a count is drawn, in every figure."""
    return {
        "color": _COLOURS[(n - 1) % len(_COLOURS)],
        "label": f"n = {n}",
        "linestyle": (0, _DASHES[(n - 1) % len(_DASHES)]),
        "linewidth": 1.5,
        "zorder": 2,
    }


def residuals(data: Histogram, expected: list[float]) -> NDArray[np.float64]:
    """Pearson residuals, with each bin's variance scaled from the data's weights to the fit."""
    values, variances = np.array(data.values), np.array(data.variances)
    weight = np.full(len(values), variances.sum() / (np.abs(values).sum() or 1) or 1.0)
    np.divide(variances, values, out=weight, where=(values > 0) & (variances > 0))
    return (values - expected) / np.sqrt(np.maximum(weight * expected, 1e-300))


def _spectrum(channel: Channel, ax: Axes) -> None:
    edges = np.array(channel.spectrum.edges)
    density = channel.spectrum.values / np.diff(edges)
    ax.stairs(density, edges, color="black", linewidth=1.5, label="Data")
    if channel.window:
        low, *_, high = channel.window.edges
        ax.axvspan(low, high, ymax=0.83, color=_SHADE, linewidth=0, zorder=0, label="Fit window")
    ax.set(xlabel=f"{_SYMBOLS[channel.observable]} [GeV]", ylabel="Events / GeV")
    ax.set(xlim=edges[[0, -1]], ylim=(min(density.min(), 0), 1.3 * max(density.max(), 0) or 1))
    ax.legend(**_LEGEND)


def _fits(result: Outcome, channel: Channel, data: Histogram, ax: Axes) -> None:
    edges = np.array(data.edges)
    widths = np.diff(edges)
    density, error = data.values / widths, np.sqrt(data.variances) / widths
    centres = edges[:-1] + widths / 2
    points = ax.errorbar(centres, density, error, fmt="ko", ms=3.5, lw=1, zorder=4, label="Data")
    shown: list[Any] = [points]
    for fit in result.hypotheses:
        expected = fit.expected[channel.name] / widths
        shown.append(ax.stairs(expected, edges, baseline=None, **_line(result, fit)))
    closest = min(result.hypotheses, key=lambda fit: fit.delta_twice_nll)
    background = closest.background.get(channel.name, 0.0) / widths
    if background.max() > 0.005 * density.max():
        shaded: dict[str, Any] = {"fill": True, "color": _SHADE, "label": "Background"}
        shown.append(ax.stairs(background, edges, **shaded))
    ax.set(
        xlabel=f"{_SYMBOLS[channel.observable]} [GeV]", ylabel="Events / GeV", xlim=edges[[0, -1]]
    )
    ax.set_ylim(min(density.min(), 0), 1.4 * (density + error).max() or 1)
    ax.legend(handles=shown, **_LEGEND)


def _residuals(result: Outcome, channel: Channel, data: Histogram, ax: Axes) -> None:
    """One strip for each count. They share the axes, which is far quicker to draw."""
    edges = np.array(data.edges)
    centres = (edges[1:] + edges[:-1]) / 2
    pitch = 2 * _MAX_RESIDUAL + 1
    levels = -pitch * np.arange(len(result.hypotheses))
    for level, fit in zip(levels, result.hypotheses, strict=True):
        pulls = residuals(data, fit.expected[channel.name])
        heights = level + np.clip(pulls, -_MAX_RESIDUAL, _MAX_RESIDUAL)
        ax.axhspan(level - 2, level + 2, color=_SHADE, linewidth=0, zorder=0)
        ax.stairs(heights, edges, baseline=level, fill=True, color=_colour(fit))
        for marker, beyond in (("^", pulls > _MAX_RESIDUAL), ("v", pulls < -_MAX_RESIDUAL)):
            ax.plot(centres[beyond], level + 0.85 * (heights[beyond] - level), "k" + marker, ms=3)
        place = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"}
        ax.text(0.96, level + 3.1, f"n = {fit.n}", place, fontsize="x-small")
    ax.hlines(levels[1:] + pitch / 2, edges[0], edges[-1], color="black", linewidth=0.6)
    ax.set_yticks(np.add.outer(levels, [-2, 2]).ravel(), ["−2", "2"] * len(levels), size="x-small")
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set(xlabel=f"{_SYMBOLS[channel.observable]} [GeV]", ylabel="(Data − fit) / σ")
    ax.set(xlim=edges[[0, -1]], ylim=(levels[-1] - pitch / 2, pitch / 2))


def _likelihood(result: Outcome, ax: Axes) -> None:
    fits = result.hypotheses
    counts, deltas = [fit.n for fit in fits], [fit.delta_twice_nll for fit in fits]
    thresholds = [fit.threshold for fit in fits]
    bars = ax.bar(counts, deltas, width=0.6, color=[_colour(fit) for fit in fits])
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    ax.bar_label(bars, fmt="%.1f", padding=3, fontsize="small", bbox=backing)
    if result.status != "no_fit":
        ends = np.add.outer([-0.5, 0.5], counts)
        ax.hlines(thresholds, *ends, color="black", linestyle="--", linewidth=1, label="95% bound")
        ax.legend(loc="upper right")
    # The square root is the separation in σ, and keeps the bound visible beside a large lead.
    ax.set_yscale("function", functions=(lambda q: np.sign(q) * np.sqrt(np.abs(q)), np.square))
    top = 1.7 * max(*deltas, 2 * max(thresholds))
    ticks = [digit * 10**power for power in range(12) for digit in (1, 3)]
    ax.set_yticks([0] + [tick for tick in ticks if top / 300 < tick < top])
    ax.set_xticks(counts)
    ax.minorticks_off()
    ax.set(xlabel="Invisible particles, n", ylabel=_DELTA, ylim=(0, top))


def _toys(result: Outcome, ax: Axes) -> None:
    toys = [(fit, fit.toys.statistic) for fit in result.hypotheses if fit.toys]
    top = 1.1 * max(8, *(q for _, statistic in toys for q in statistic))
    edges = np.linspace(0, top, 26)
    for fit, statistic in toys:
        counts, _ = np.histogram(np.maximum(statistic, 0), edges)
        ax.stairs(counts, edges, **_line(result, fit))
        observed = min(fit.delta_twice_nll, 0.98 * top)
        marker = "v" if fit.delta_twice_nll < top else ">"
        ax.plot(observed, 0.7, marker, color=_colour(fit), mec="black", ms=9, clip_on=False)
    ax.plot([], [], "v", color="white", mec="black", ms=9, label="Observed")
    ax.set(xlabel=f"{_DELTA} of the true count", ylabel="Pseudo-experiments", yscale="log")
    ax.set(xlim=(0, top), ylim=(0.5, max(len(statistic) for _, statistic in toys) ** 1.35 + 2))
    ax.legend(**_LEGEND)


def _scans(result: Outcome, name: str, scans: list[tuple[Fit, Scan]], ax: Axes) -> None:
    for fit, scan in scans:
        ax.plot(scan.values, scan.delta_twice_nll, marker="o", ms=4, **_line(result, fit))
    ax.locator_params("x", nbins=5)
    ax.axhline(1, color="black", linestyle=":", linewidth=1, label="68% interval")
    unit = "[GeV]" if scan.unit == "GeV" else f"/ {scan.unit}"
    ax.set(xlabel=f"{SCANNED[name]} {unit}", ylabel=_DELTA, ylim=(0, 12))
    ax.legend(**_LEGEND, frameon=True, edgecolor="none", framealpha=1)


def _colour(fit: Fit) -> str:
    return line_of(fit.n)["color"]


def _line(result: Outcome, fit: Fit) -> dict[str, Any]:
    """The best count is drawn solid and on top."""
    best = {"label": f"n = {fit.n} (best)", "linestyle": "-", "linewidth": 2, "zorder": 3}
    return line_of(fit.n) | (best if fit.n == result.n_best else {})
