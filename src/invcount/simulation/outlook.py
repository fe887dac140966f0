"""The expected result of an analysis, and its table and plot."""

import shlex
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

from invcount.records import Status
from invcount.report import terminal
from invcount.report.folder import replace
from invcount.report.wording import TextTable
from invcount.simulation.trial_table import (
    QUANTILES,
    TRIALS,
    Band,
    Key,
    Trial,
    as_csv,
    bands,
    keys_of,
    trials_csv,
)
from invcount.support.paths import expanded
from invcount.support.printable import printable
from invcount.support.words import series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH_OF_ONE = 1.1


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
    models_allowed: list[str] = field(default_factory=list)
    models: dict[str, float] = field(default_factory=dict)
    """The Δ(−2 ln L) of each named model."""


@dataclass(frozen=True, repr=False)
class Outlook:
    """The expected result at each luminosity, in `rows`. It prints as a table.

    Each row has a `scale`, the `luminosity` in 1/pb, `signal_events`, `significance`, `status`,
    `n_allowed`, and the `delta_twice_nll` of each count.

    Examples:
        >>> from pathlib import Path
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> _ = Path("w.toml").write_text('visible = "mu"\\ninvisible-mass = 0\\nn = [1, 2]')
        >>> outlook = invcount.plan(config="w.toml", signal=events, signal_yield=400, scale=1)
        >>> round(outlook.rows[0].signal_events)
        400
    """

    rows: tuple[Expected, ...]
    notes: tuple[str, ...] = ()
    trials: tuple[Trial, ...] = ()
    """The pseudo-experiments, if any were asked for."""
    setup: str = ""
    """Stands for all that decides them."""

    def save(self, folder: str | PathLike[str]) -> None:
        """Write plan.csv, plan.png and plan.pdf to the folder, and any trials with their bands."""
        from invcount.report import figures  # matplotlib is slow to import

        files = figures.render_one("plan", partial(_draw, self)) | {"plan.csv": _csv(self)}
        found = bands(self.trials)
        for name, kind in (("bands", int), ("bands_models", str)):
            if own := [each for each in found if isinstance(each.hypothesis, kind)]:
                files |= figures.render_one(name, partial(_draw_bands, self, own))
        if self.trials:
            keys = list(dict.fromkeys([*keys_of(self.trials), *_counts(self), *_models(self)]))
            files["bands.csv"] = _bands_csv(found)
            files[TRIALS] = trials_csv(self.trials, keys, self.setup)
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
        blocks = [[title], *map(terminal.table_lines, (table, _of_models(self), _of_trials(self)))]
        return printable("\n\n".join("\n".join(block) for block in blocks if block))


def _of_models(outlook: Outlook) -> TextTable:
    names = _models(outlook)
    rows = [
        [
            _luminosity(row),
            series(row.models_allowed, "or") or "none",
            *(f"{row.models[name]:.1f}" for name in names),
        ]
        for row in outlook.rows
        if row.models
    ]
    return TextTable(["Luminosity", "Allowed models", *names], rows)


def _of_trials(outlook: Outlook) -> TextTable:
    places, rows = {row.scale: _luminosity(row) for row in outlook.rows}, []
    for scale, key, allowed, alone, quantiles in bands(outlook.trials):
        lowest, low, median, high, highest = (f"{each:.1f}" for each in quantiles.values())
        shares = f"{allowed:.0%}", f"{alone:.0%}"
        rows.append(
            [places[scale], _name(key), *shares, median, f"{low}–{high}", f"{lowest}–{highest}"]
        )
    notes = [
        f"From {len(outlook.trials) // len(places):,} trials at each luminosity: how often each "
        "count and model is allowed, how often it is the only one, and the bands of its Δ(−2 ln L)."
    ]
    for scale, place in places.items():
        if missed := sum(not each.n_allowed for each in outlook.trials if each.scale == scale):
            notes.append(f"At {place}, {missed:,} gave no count.")
    header = ["Luminosity", "Hypothesis", "Allowed", "Alone", "Median Δ", "68%", "95%"]
    return TextTable(header, rows, tuple(notes))


def _name(key: Key) -> str:
    return f"n = {key}" if isinstance(key, int) else key


def _models(outlook: Outlook) -> list[str]:
    return list(dict.fromkeys(name for row in outlook.rows for name in row.models))


def _counts(outlook: Outlook) -> list[int]:
    return sorted({n for row in outlook.rows for n in row.delta_twice_nll})


def _luminosity(row: Expected) -> str:
    if not row.luminosity:
        return f"×{row.scale:g}"
    return f"{row.luminosity:,.6g}/pb" if row.luminosity < 1e6 else f"{row.luminosity:,.0f}/pb"


def _csv(outlook: Outlook) -> bytes:
    counts, models = _counts(outlook), _models(outlook)
    header = ["scale", "luminosity", "signal_events", "significance", "status", "n_allowed"]
    header += [f"delta_twice_nll_{key}" for key in (*counts, *models)]
    lines = [header + ["models_allowed"] * bool(models)]
    for row in outlook.rows:
        before = row.scale, row.luminosity, row.signal_events, row.significance
        verdict = row.status, " ".join(map(str, row.n_allowed))
        deltas = *map(row.delta_twice_nll.get, counts), *map(row.models.get, models)
        allowed = [shlex.join(row.models_allowed)] * bool(models)
        lines.append([*map(_cell, before), *verdict, *map(_cell, deltas), *allowed])
    return as_csv(lines)


def _bands_csv(found: list[Band]) -> bytes:
    rows = (
        [_cell(scale), key, *map(_cell, (allowed, alone, *quantiles.values()))]
        for scale, key, allowed, alone, quantiles in found
    )
    return as_csv([["scale", "hypothesis", "allowed", "alone", *QUANTILES], *rows])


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
    ax.set(xscale="log", xlabel=_along_x(outlook), ylim=(0, None))
    ax.set(ylabel=r"Expected $\sigma$, or a count's $[\Delta(-2\ln L)]^{1/2}$")
    if ax.lines:
        ax.legend(loc="best", frameon=True, edgecolor="none", framealpha=1)


def _draw_bands(outlook: Outlook, found: list[Band], ax: "Axes") -> None:
    from invcount.report.drawing.models import line_of_model, square_root_scale
    from invcount.report.drawing.style import DELTA, legend, line_of

    places = {row.scale: row.luminosity or row.scale for row in outlook.rows}
    lines = []
    for number, key in enumerate(dict.fromkeys(each.hypothesis for each in found)):
        own = [each for each in found if each.hypothesis == key]
        x = [places[each.scale] for each in own]
        if len(own) == 1:  # A band needs some width.
            own, x = 2 * own, [x[0] / _WIDTH_OF_ONE, x[0] * _WIDTH_OF_ONE]
        lowest, low, median, high, highest = ([e.quantiles[q] for e in own] for q in QUANTILES)
        look = line_of(key) if isinstance(key, int) else line_of_model(number, key)
        for below, above, alpha in ((lowest, highest, 0.12), (low, high, 0.25)):
            ax.fill_between(x, below, above, color=look["color"], alpha=alpha, linewidth=0)
        lines += ax.plot(x, median, **look)
    top = max(max(each.quantiles.values()) for each in found)
    # The square root keeps a Δ near the threshold visible beside a large one.
    square_root_scale(ax, 1.5 * max(top, 10))
    ax.set(xscale="log", xlabel=_along_x(outlook))
    ax.set_xticks(list(places.values()), [f"{each:g}" for each in places.values()])
    ax.minorticks_off()
    ax.set_ylabel(f"{DELTA}: median, 68%, 95%")
    legend(ax, lines, 4)


def _along_x(outlook: Outlook) -> str:
    unit = "[pb$^{-1}$]" if outlook.rows[0].luminosity else "over that of the analysis"
    return f"Luminosity {unit}"
