"""A plan as a table and a plot."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from invcount.report import figures, plots, terminal
from invcount.report.wording import TextTable
from invcount.simulation.planning import SIZES, Plan

_SIGMAS = (3, 5)
_TOP = 8.5


def reach_table(plan: Plan) -> str:
    """The selected events that exclude each rival, as plain text."""
    rows = [
        [f"n = {rival}", *(_cell(plan.needed(rival, sigmas)) for sigmas in _SIGMAS)]
        for rival in plan.significance
    ]
    notes = [f"Of the simulated events, {100 * plan.efficiency:.3g}% are selected."]
    if any(plan.needed(rival, max(_SIGMAS)) is None for rival in plan.significance):
        notes.append(
            f"Out of reach: {SIZES[-1]:,.0f} events are not enough. Try fixing a mass with "
            "--known, or adding an --observable."
        )
    if plan.impossible:
        counts = ", ".join(map(str, plan.impossible))
        notes.append(f"The known masses alone rule out n = {counts}.")
    table = TextTable(["Rival", *(f"{sigmas}σ" for sigmas in _SIGMAS)], rows, tuple(notes))
    title = f"Selected events that exclude each rival in half of all samples, if n = {plan.n}:"
    return "\n".join([title, "", *terminal.table_lines(table)])


def reach_files(plan: Plan) -> dict[str, bytes]:
    """plan.csv, plan.png and plan.pdf."""
    lines = ["n,rival,sigmas,selected_events,produced_events"]
    for rival in plan.significance:
        for sigmas in _SIGMAS:
            needed = plan.needed(rival, sigmas)
            events = "," if needed is None else f"{needed},{round(needed / plan.efficiency)}"
            lines.append(f"{plan.n},{rival},{sigmas},{events}")
    table = "".join(f"{line}\n" for line in lines).encode()
    return figures.render_one("plan", partial(_draw, plan)) | {"plan.csv": table}


def _cell(events: int | None) -> str:
    if events is None:
        return "out of reach"
    # Two digits are all that the approximation is good for.
    return f"≤ {events}" if events <= SIZES[0] else f"{float(f'{events:.2g}'):,.0f}"


def _draw(plan: Plan, ax: Axes) -> None:
    for rival, significance in plan.significance.items():
        ax.plot(SIZES, significance, **plots.line_of(rival))
    ax.hlines(_SIGMAS, SIZES[0], SIZES[-1], color="black", linestyle=":", linewidth=1)
    ax.set(xscale="log", xlim=SIZES[[0, -1]], ylim=(0, _TOP), yticks=np.arange(_TOP))
    ax.set(xlabel=f"Selected events with n = {plan.n}", ylabel="Median exclusion [σ]")
    ax.legend(title="Rival", loc="best", frameon=True, edgecolor="none", framealpha=1)
