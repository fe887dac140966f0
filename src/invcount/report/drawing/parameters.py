"""The figures of fitted parameters: scans, both masses, pulls and impacts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from invcount.records import Contour, Fit, Outcome, Scan
from invcount.report.band import bands
from invcount.report.bins import closest
from invcount.report.drawing.style import DELTA, PLAIN, SHADE, colour_of, legend, line_in
from invcount.report.wording import SCANNED
from invcount.support.printable import printable

_BAND_POINTS = 50
_MOST_ROWS = 12
_LONGEST_NAME = 24


def scans(result: Outcome, name: str, scanned: Sequence[tuple[Fit, Scan]], ax: Axes) -> None:
    shown: list[Any] = []
    for fit, scan in scanned:
        shown += ax.plot(
            scan.values, scan.delta_twice_nll, marker="o", ms=4, **line_in(result, fit)
        )
    ax.locator_params("x", nbins=5)
    shown.append(ax.axhline(1, color="black", linestyle=":", linewidth=1, label="68% interval"))
    unit = "[GeV]" if scan.unit == "GeV" else f"/ {scan.unit}"
    ax.set(xlabel=f"{SCANNED[name]} {unit}", ylabel=DELTA, ylim=(0, 12), yticks=[0, 4, 8, 12])
    legend(ax, shown, frameon=True, edgecolor="none", framealpha=1)


def contour(fit: Fit, rings: Contour, ax: Axes) -> None:
    # The root of the profile grows evenly from ring to ring, so few rings are enough.
    x, y, height = rings.invisible_mass, rings.mass, np.sqrt(rings.delta_twice_nll)
    shades = [(colour_of(fit.n), alpha) for alpha in (0.6, 0.25)]
    regions = ax.contourf(x, y, height, [-1, *np.sqrt(rings.thresholds)], colors=shades)
    shown: list[Any] = ax.plot(x[0][0], y[0][0], "k+", ms=10, label=f"Best fit, n = {fit.n}")
    shown += [Patch(facecolor=shades[0], label="68%"), Patch(facecolor=shades[1], label="95%")]
    outline = np.concatenate([path.vertices for path in regions.get_paths()])
    low, high = outline.min(axis=0), outline.max(axis=0)
    low, high = np.maximum(low - 0.15 * (high - low), 0), high + (0.15, 0.3) * (high - low)
    ax.set(xlabel="Invisible mass [GeV]", xlim=(low[0], high[0]))
    ax.set(ylabel="Parent's mass [GeV]", ylim=(low[1], high[1]))
    ax.locator_params(nbins=5)
    legend(ax, shown)


def masses(result: Outcome, fits: Sequence[Fit], ax: Axes) -> None:
    """Each count's band, for invisibles up to as heavy as the endpoint."""
    invisible = np.linspace(0, max(fit.endpoint.value or 0.0 for fit in fits), _BAND_POINTS)
    shown, top = [], 0.0
    for fit in fits:
        line = line_in(result, fit)
        look = {"facecolor": (line["color"], 0.35), "edgecolor": line["color"]}
        look |= {key: line[key] for key in ("linestyle", "label", "zorder")}
        found = bands(fit, result.channels[0].observable, invisible)
        drawn = [ax.fill_between(invisible, *band, linewidth=1.2, **look) for band in found]
        shown.append(drawn[0])
        top = max(top, found[0].high.max())
    ax.set(xlabel="Mass of each invisible particle [GeV]", xlim=invisible[[0, -1]])
    ax.set(ylabel="Parent's mass [GeV]", ylim=(0, 1.15 * top))
    ax.locator_params(nbins=6)
    legend(ax, shown, 1, loc="upper left", title="95% confidence", title_fontsize="small")


def pulls(result: Outcome, fits: Sequence[Fit], ax: Axes) -> None:
    """The constrained parameters that any of these fits pulls furthest."""
    pulled = [{p.name: p for p in fit.parameters if p.pull is not None} for fit in fits]
    furthest: dict[str, float] = {}
    for name, parameter in (item for each in pulled for item in each.items()):
        furthest[name] = max(furthest.get(name, 0.0), abs(parameter.pull or 0.0))
    names = sorted(furthest, key=lambda name: -furthest[name])[:_MOST_ROWS]
    ax.axvspan(-1, 1, ymax=0.86, color=SHADE, linewidth=0, zorder=0)
    shown = []
    offsets = 0.3 * (np.arange(len(fits)) - (len(fits) - 1) / 2)
    for fit, own, offset, marker in zip(fits, pulled, offsets, "os", strict=False):
        rows = [row + offset for row, name in enumerate(names) if name in own]
        values = [own[name].pull or 0.0 for name in names if name in own]
        errors = [own[name].pull_error or 0.0 for name in names if name in own]
        look = {key: line_in(result, fit)[key] for key in ("color", "label")}
        shown.append(ax.errorbar(values, rows, xerr=errors, fmt=marker, ms=4, lw=1.3, **look))
    reach = max(3.0, max(furthest.values()) + 1)
    ax.set(xlabel="Pull: (fit − prior) / σ of the prior", xlim=(-reach, reach))
    ax.locator_params("x", nbins=7)
    _rows(ax, names)
    legend(ax, shown)


def impacts(result: Outcome, ax: Axes) -> None:
    """Bars from the lead as it is, to the lead with one group of parameters held nominal."""
    ranked = sorted(result.impacts, key=lambda each: -abs(each.cost))[:_MOST_ROWS]
    lead, best = ranked[0].lead - ranked[0].cost, closest(result).n
    costs = [each.cost for each in ranked]
    bars = ax.barh(
        range(len(ranked)), costs, 0.65, lead, color=colour_of(best), label="Held nominal"
    )
    line = ax.axvline(lead, ymax=0.86, color="black", linewidth=1, label="As fitted")
    low, high = lead + min(0, *costs), lead + max(0, *costs)
    margin = max(0.08 * (high - low), 0.5)
    ax.set_xlim(low - margin, high + margin)
    ax.set_xlabel(f"Lead of n = {best} over n = {ranked[0].rival}, in {DELTA}")
    ax.locator_params("x", nbins=6)
    _rows(ax, [each.group for each in ranked])
    legend(ax, [line, bars])


def _rows(ax: Axes, names: Sequence[str]) -> None:
    """Names down the left side, with room for a legend above the first."""
    ax.set_ylim(len(names) - 0.4, -0.6 - 0.16 * len(names))
    ax.yaxis.set(major_locator=NullLocator(), minor_locator=NullLocator())
    place = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"}
    for row, name in enumerate(names):
        short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        ax.text(-0.015, row, printable(short), place, size="x-small", **PLAIN)
