"""The figures that set the counts beside each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from invcount.inference.verdict import THRESHOLD
from invcount.records import ExtraInvisible, Fit, Outcome
from invcount.report.contrast import contrast
from invcount.report.drawing.style import DELTA, colour_of, in_gev, legend, line_in
from invcount.report.wording import amount


def evidence(result: Outcome, rivals: Sequence[Fit], ax: Axes) -> None:
    """The data and the rivals, each as its distance from the best fit. The last sets the bins."""
    rival = rivals[-1]
    found = contrast(result, rival)
    best = found.expected[found.best.n]
    data = (found.observed - best) / found.sigma
    others = [(found.expected[fit.n] - best) / found.sigma for fit in rivals]
    edges = np.arange(len(data) + 1.0)
    centres = edges[:-1] + 0.5
    ax.stairs(others[-1], edges, fill=True, color=colour_of(rival.n), alpha=0.15, linewidth=0)
    bold: dict[str, Any] = {"linewidth": 2.5}
    shown: list[Any] = [
        ax.errorbar(centres, data, 1, fmt="ko", ms=6, lw=1.4, zorder=4, label="Data"),
        ax.axhline(0, **line_in(result, found.best) | bold),
    ]
    for fit, other in zip(rivals, others, strict=True):
        shown.append(ax.stairs(other, edges, baseline=None, **line_in(result, fit) | bold))
    low, high = min(data.min() - 1, np.min(others), -2), max(data.max() + 1, np.max(others), 2)
    ax.set(xlim=edges[[0, -1]], ylim=(low - 0.2 * (high - low), high + 0.25 * (high - low)))
    ax.set_ylabel(f"(Events − fit of n = {found.best.n}) / σ")
    place = {"transform": ax.get_xaxis_transform(), "ha": "center", "size": "x-small"}
    for centre, events in zip(centres, found.observed, strict=True):
        ax.text(centre, 0.05, amount(events), place, color="#4a5365")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.locator_params("y", nbins=6)
    if found.spectrum:
        bounds = np.array(found.spectrum.data.edges)[[*found.firsts, -1]]
        ax.set_xticks(edges, [f"{bound:.{int(bound < 100)}f}" for bound in bounds])
        ax.set_xlabel(f"{in_gev(found.spectrum.observable)}, in merged bins")
    else:
        ratios = found.expected[rival.n] / np.maximum(best, 1e-12)
        ax.set_xticks(centres, [f"{ratio:.2f}" if ratio < 10 else "> 10" for ratio in ratios])
        ax.set_xlabel(f"All bins, merged by the ratio of n = {rival.n} to n = {found.best.n}")
    legend(ax, shown, len(shown), columnspacing=0.7)


def likelihood(result: Outcome, ax: Axes) -> None:
    fits = result.hypotheses
    counts, deltas = [fit.n for fit in fits], [fit.delta_twice_nll for fit in fits]
    thresholds = [fit.threshold for fit in fits]
    ax.bar(counts, deltas, width=0.6, color=[colour_of(fit.n) for fit in fits])
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": "small"}
    for n, delta in zip(counts, deltas, strict=True):
        ax.annotate(f"{delta:.1f}", (n, delta), (0, 5), bbox=backing, **above)
    if result.status != "no_fit":
        ends = np.add.outer([-0.5, 0.5], counts)
        bound = ax.hlines(thresholds, *ends, color="black", ls="--", lw=1, label="95% bound")
        legend(ax, [bound], loc="upper right")
    # The square root is the separation in σ, and keeps the bound visible beside a large lead.
    ax.set_yscale("function", functions=(lambda q: np.sign(q) * np.sqrt(np.abs(q)), np.square))
    top = 1.7 * max(*deltas, 2 * max(thresholds))
    ticks = [digit * 10**power for power in range(12) for digit in (1, 3)]
    ax.set_yticks([0] + [tick for tick in ticks if top / 300 < tick < top])
    ax.set_xticks(counts)
    ax.minorticks_off()
    ax.set(xlabel="Invisible particles, n", ylabel=DELTA, ylim=(0, top))


def share(extra: ExtraInvisible, ax: Axes) -> None:
    """The profile is stored only where it is low, so it is drawn with gaps where it is not."""
    shares, top = np.array(extra.shares), 5 * THRESHOLD
    steps = np.diff(shares)
    gaps = np.flatnonzero(steps > 1.5 * steps.min(initial=1.0)) + 1
    curve = (np.insert(np.array(each), gaps, np.nan) for each in (shares, extra.delta_twice_nll))
    ax.plot(*curve, color="black", lw=2)
    shown: list[Any] = [ax.axhline(THRESHOLD, color="black", ls="--", lw=1, label="95% bound")]
    # Of the counts with no extra invisible, which all lie at zero, only the highest is marked.
    for place, n in {place: n for n, place in sorted(extra.phase_space.items())}.items():
        look: dict[str, Any] = {"color": colour_of(n), "mec": "black", "ms": 10, "zorder": 4}
        shown += ax.plot(place, 0, "^", clip_on=False, label=f"n = {n}", **look)
    end = 1.15 * max(0.1, shares[-1], *extra.phase_space.values())
    ax.set(xlim=(0, end), ylim=(min(0, *extra.delta_twice_nll) - 1, top), ylabel=DELTA)
    ax.set_xlabel("Share of energy lost to extra invisibles")
    legend(ax, shown, 1, loc="upper left")


def toys(result: Outcome, ax: Axes) -> None:
    drawn = [(fit, fit.toys.statistic) for fit in result.hypotheses if fit.toys]
    top = 1.1 * max(8, *(q for _, statistic in drawn for q in statistic))
    edges = np.linspace(0, top, 26)
    shown: list[Any] = []
    for fit, statistic in drawn:
        counts, _ = np.histogram(np.maximum(statistic, 0), edges)
        shown.append(ax.stairs(counts, edges, **line_in(result, fit)))
        observed = min(fit.delta_twice_nll, 0.98 * top)
        marker = "v" if fit.delta_twice_nll < top else ">"
        ax.plot(observed, 0.7, marker, color=colour_of(fit.n), mec="black", ms=9, clip_on=False)
    shown += ax.plot([], [], "v", color="white", mec="black", ms=9, label="Observed")
    ax.set(xlabel=f"{DELTA} of the true count", ylabel="Pseudo-experiments", yscale="log")
    ax.set(xlim=(0, top), ylim=(0.5, max(len(statistic) for _, statistic in drawn) ** 1.35 + 2))
    legend(ax, shown)
