"""The expected result of an analysis, and its table and plot."""

from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

from invcount.records import Status
from invcount.report import terminal
from invcount.report.folder import replace
from invcount.report.wording import TextTable
from invcount.support.paths import expanded
from invcount.support.words import series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Expected:
    """The count of data that are exactly the signal and the backgrounds, at one luminosity."""

    scale: float
    """The luminosity, over that of the analysis file."""
    luminosity: float | None
    """In 1/pb, if the file has one."""
    signal_events: float
    significance: float | None
    """Of the signal over the backgrounds. None if there are no backgrounds."""
    status: Status
    n_allowed: list[int]
    delta_twice_nll: dict[int, float]
    """For each count that was fitted."""
    reason: str = ""
    """Why no count is allowed, if none is."""


@dataclass(frozen=True, repr=False)
class Outlook:
    """The expected result at each luminosity, in `rows`. It prints as a table."""

    rows: tuple[Expected, ...]
    notes: tuple[str, ...] = ()

    def save(self, folder: str | PathLike[str]) -> None:
        """Write plan.csv, plan.png and plan.pdf to the folder."""
        from invcount.report import figures  # matplotlib is slow to import

        files = figures.render_one("plan", partial(_draw, self)) | {"plan.csv": _csv(self)}
        replace(expanded(folder), files, earlier=list(files))

    def __repr__(self) -> str:
        counts = _counts(self)
        header = [
            "Luminosity",
            "Signal",
            "Significance",
            "Allowed n",
            *(f"n = {n}" for n in counts),
        ]
        rows = [
            [
                _luminosity(row),
                f"{row.signal_events:,.0f}",
                "–" if row.significance is None else f"{row.significance:.1f}σ",
                series(row.n_allowed, "or") if row.n_allowed else "no count",
                *(
                    f"{row.delta_twice_nll[n]:.1f}" if n in row.delta_twice_nll else "–"
                    for n in counts
                ),
            ]
            for row in self.rows
        ]
        notes = ["Under each n is its −2 ln L above the best count's."] if counts else []
        notes += [f"At {_luminosity(row)}: {row.reason}" for row in self.rows if row.reason]
        table = TextTable(header, rows, (*notes, *self.notes))
        title = "The expected result, from the simulations alone:"
        return "\n".join([title, "", *terminal.table_lines(table)])


def _counts(outlook: Outlook) -> list[int]:
    return sorted({n for row in outlook.rows for n in row.delta_twice_nll})


def _luminosity(row: Expected) -> str:
    if not row.luminosity:
        return f"×{row.scale:g}"
    return f"{row.luminosity:,.6g}/pb" if row.luminosity < 1e6 else f"{row.luminosity:,.0f}/pb"


def _csv(outlook: Outlook) -> bytes:
    counts = _counts(outlook)
    header = ["scale", "luminosity", "signal_events", "significance", "status", "n_allowed"]
    lines = [[*header, *(f"delta_twice_nll_{n}" for n in counts)]]
    for row in outlook.rows:
        before = row.scale, row.luminosity, row.signal_events, row.significance
        verdict = row.status, " ".join(map(str, row.n_allowed))
        lines.append(
            [*map(_cell, before), *verdict, *map(_cell, map(row.delta_twice_nll.get, counts))]
        )
    return "".join(",".join(line) + "\n" for line in lines).encode()


def _cell(number: float | None) -> str:
    return "" if number is None else f"{number:.6g}"


def _draw(outlook: Outlook, ax: "Axes") -> None:
    from invcount.report.drawing.style import line_of

    def place(row: Expected) -> float:
        return row.luminosity or row.scale

    if found := [(place(r), r.significance) for r in outlook.rows if r.significance is not None]:
        ax.plot(*zip(*found, strict=True), color="black", marker="s", label="Signal significance")
    for n in _counts(outlook):
        rows = [row for row in outlook.rows if n in row.delta_twice_nll]
        leads = [row.delta_twice_nll[n] ** 0.5 for row in rows]
        ax.plot(list(map(place, rows)), leads, **{**line_of(n), "marker": "o"})
    unit = "[pb$^{-1}$]" if outlook.rows[0].luminosity else "over that of the analysis"
    ax.set(xscale="log", xlabel=f"Luminosity {unit}", ylim=(0, None))
    ax.set(ylabel=r"Expected $\sigma$, or a count's $[\Delta(-2\ln L)]^{1/2}$")
    if ax.lines:
        ax.legend(loc="best", frameon=True, edgecolor="none", framealpha=1)
