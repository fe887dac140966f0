"""A plan, and its table and plot."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from invcount.errors import InputError
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.report import terminal
from invcount.report.folder import replace
from invcount.report.wording import TextTable
from invcount.support.arrays import Floats
from invcount.support.paths import expanded
from invcount.support.words import series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZES = np.geomspace(FEWEST_EVENTS, 2e6, 24)
"""Numbers of selected events."""
_SIGMAS = (3, 5)
CERTAIN = 8.5
"""The significance at which the plot ends."""


@dataclass(frozen=True, repr=False)
class Plan:
    """The events that tell a true count from its rivals. It prints as a table.

    Examples:
        >>> import invcount
        >>> known = ["mass", "width", "invisible_mass"]
        >>> plan = invcount.plan("mu", n=1, mass=80, rivals=2, known=known, events=2000)
        >>> list(plan.significance), plan.efficiency
        ([2], 1.0)
    """

    n: int
    significance: dict[int, Floats]
    """For each rival, the median significance of its exclusion at each of `sizes`."""
    efficiency: float
    """The share of produced events that is selected."""
    impossible: tuple[int, ...] = ()
    """Rivals that cannot end where these events do, given the known masses."""
    largest: float = SIZES[-1]
    """The most selected events that were tried. The curves are flat beyond them."""
    further: int | None = None
    """The simulated events with which a larger size would be tried. None if there is none."""
    flexible: tuple[int, ...] = ()
    """Rivals whose invisibles may share their energy otherwise than by phase space."""

    @property
    def sizes(self) -> Floats:
        """Numbers of selected events."""
        return SIZES.copy()

    def needed(self, rival: int, sigmas: float) -> int | None:
        """The selected events that exclude a rival in half of all samples.

        Args:
            rival: The count to exclude.
            sigmas: By how many standard deviations.

        Returns:
            Their number, or None if that is out of reach.
        """
        if rival not in self.significance:
            rivals = series(self.significance, "or")
            raise InputError(f"This plan has no curve for the rival {rival!r}. Ask for {rivals}.")
        reached = np.maximum.accumulate(self.significance[rival])
        if reached[-1] < sigmas:
            return None
        return round(float(np.exp(np.interp(sigmas, reached, np.log(SIZES)))))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write plan.csv, plan.png and plan.pdf to the folder."""
        files = reach_files(self)
        replace(expanded(folder), files, earlier=list(files))

    def __repr__(self) -> str:
        return reach_table(self)


def reach_table(plan: Plan) -> str:
    """The selected events that exclude each rival, as plain text."""
    rows = [
        [f"n = {rival}", *(_cell(plan.needed(rival, sigmas)) for sigmas in _SIGMAS)]
        for rival in plan.significance
    ]
    notes = [f"Of the simulated events, {100 * plan.efficiency:.3g}% are selected."]
    if left := [rival for rival in plan.significance if plan.needed(rival, max(_SIGMAS)) is None]:
        notes.append(f"Out of reach: {plan.largest:,.0f} events are not enough.")
        notes += _remedies(plan, left)
    if plan.impossible:
        counts = ", ".join(map(str, plan.impossible))
        notes.append(f"The known masses alone rule out n = {counts}.")
    table = TextTable(["Rival", *(f"{sigmas}σ" for sigmas in _SIGMAS)], rows, tuple(notes))
    title = f"Selected events that exclude each rival in half of all samples, if n = {plan.n}:"
    return "\n".join([title, "", *terminal.table_lines(table)])


def reach_files(plan: Plan) -> dict[str, bytes]:
    """plan.csv, plan.png and plan.pdf."""
    from invcount.report import figures  # matplotlib is slow to import

    lines = ["n,rival,sigmas,selected_events,produced_events"]
    for rival in plan.significance:
        for sigmas in _SIGMAS:
            needed = plan.needed(rival, sigmas)
            events = "," if needed is None else f"{needed},{round(needed / plan.efficiency)}"
            lines.append(f"{plan.n},{rival},{sigmas},{events}")
    table = "".join(f"{line}\n" for line in lines).encode()
    return figures.render_one("plan", partial(_draw, plan)) | {"plan.csv": table}


def _remedies(plan: Plan, rivals: list[int]) -> Iterator[str]:
    """For the rivals that are out of reach."""
    if plan.further:
        yield f"Too few were simulated to try more: raise --events to {plan.further}."
    if flexible := [rival for rival in rivals if rival in plan.flexible]:
        yield (
            f"With their energy shared freely, the invisibles of n = {series(flexible)} can "
            f"imitate n = {plan.n}: try --assume phase-space."
        )
    yield "If you know a mass, fix it with --known."


def _cell(events: int | None) -> str:
    if events is None:
        return "out of reach"
    # Two digits are all that the approximation is good for.
    return f"≤ {events}" if events <= SIZES[0] else f"{float(f'{events:.2g}'):,.0f}"


def _draw(plan: Plan, ax: "Axes") -> None:
    from invcount.report.drawing.style import line_of

    for rival, significance in plan.significance.items():
        ax.plot(SIZES, significance, **line_of(rival))
    ax.hlines(_SIGMAS, SIZES[0], SIZES[-1], color="black", linestyle=":", linewidth=1)
    ax.set(xscale="log", xlim=SIZES[[0, -1]], ylim=(0, CERTAIN), yticks=np.arange(CERTAIN))
    ax.set(xlabel=f"Selected events with n = {plan.n}", ylabel="Median exclusion [σ]")
    ax.legend(title="Rival", loc="best", frameon=True, edgecolor="none", framealpha=1)
