"""The figures that set the counts beside each other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from invcount.inference.verdict import THRESHOLD
from invcount.records import ExtraInvisible, Outcome
from invcount.report.drawing.style import DELTA, SHADE, colour_of, legend, line_in

_HATCHED = {"hatch": "////", "edgecolor": "white", "linewidth": 0}


def likelihood(result: Outcome, ax: Axes) -> None:
    """A bar for each count, and a hatched one beside it under the paper's assumptions."""
    fits = result.hypotheses
    counts, thresholds = [fit.n for fit in fits], [fit.threshold for fit in fits]
    verdicts = [{fit.n: fit.delta_twice_nll for fit in fits}]
    verdicts += [each.delta_twice_nll for each in result.conditional[:1] if each.n_allowed]
    width, shown = 0.6 if len(verdicts) == 1 else 0.42, list[Any]()
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": "x-small"}
    for place, deltas in enumerate(verdicts):
        look: dict[str, Any] = _HATCHED if place else {}
        for n, delta in deltas.items():
            x = n + width * (place - (len(verdicts) - 1) / 2)
            ax.bar(x, delta, width, color=colour_of(n), **look)
            ax.annotate(f"{delta:.{int(delta < 100)}f}", (x, delta), (0, 5), bbox=backing, **above)
        if place:
            shown.append(Patch(facecolor="grey", label="With the paper's assumptions", **look))
    if result.status != "no_fit":
        ends = np.add.outer([-0.5, 0.5], counts)
        shown.append(ax.hlines(thresholds, *ends, color="black", ls="--", lw=1, label="95% bound"))
        legend(ax, shown, 1, loc="upper right")
    # The square root is the separation in σ, and keeps the bound visible beside a large lead.
    ax.set_yscale("function", functions=(lambda q: np.sign(q) * np.sqrt(np.abs(q)), np.square))
    top = 1.9 * max(2 * max(thresholds), *(delta for each in verdicts for delta in each.values()))
    ticks = [digit * 10**power for power in range(12) for digit in (1, 3)]
    ax.set_yticks([0] + [tick for tick in ticks if top / 300 < tick < top])
    ax.set_xticks(counts)
    ax.minorticks_off()
    ax.set(xlabel="Invisible particles, n", ylabel=DELTA, ylim=(0, top))


def share(extra: ExtraInvisible, ax: Axes) -> None:
    """The profile is stored only where it is low, so it is drawn with gaps where it is not."""
    shares, deltas, top = np.array(extra.shares), np.array(extra.delta_twice_nll), 5 * THRESHOLD
    steps = np.diff(shares)
    gaps = np.flatnonzero(steps > 1.5 * steps.min(initial=1.0)) + 1
    ax.plot(*(np.insert(each, gaps, np.nan) for each in (shares, deltas)), color="black", lw=2)
    shown: list[Any] = [ax.axhline(THRESHOLD, color="black", ls="--", lw=1, label="95% bound")]
    shade: dict[str, Any] = {"color": SHADE, "linewidth": 0, "zorder": 0, "label": "95% interval"}
    shown.append(ax.axvspan(extra.low, extra.high, ymax=0.55, **shade))
    # Of the counts with no extra invisible, which all lie at zero, only the highest is marked.
    for place, n in {place: n for n, place in sorted(extra.phase_space.items())}.items():
        look: dict[str, Any] = {"color": colour_of(n), "mec": "black", "ms": 10, "zorder": 4}
        name = f"n = {n}, by phase space" if place else f"n = {n}"
        shown += ax.plot(place, 0, "^", clip_on=False, label=name, **look)
    end = 1.15 * max(0.1, *shares[deltas < top], *extra.phase_space.values())
    ax.set(xlim=(0, end), ylim=(min(0, deltas.min()) - 1, top), ylabel=DELTA)
    ax.set_xlabel("Share of energy lost to extra invisibles")
    legend(ax, shown, 1, loc="best")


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
