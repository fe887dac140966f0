"""The figure files of a result.

They are a large part of a short count's time, so nothing here measures or draws twice. The margins
are fixed, the ticks of an axis are one line of markers, and each PNG is printed from its PDF.
"""

import io
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
import pypdfium2
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT, TICKUP
from matplotlib.ticker import NullLocator

from invcount.records import Outcome
from invcount.report import plots
from invcount.report.drawing.style import Drawing, label
from invcount.report.wording import SCANNED

# The look of ROOT and mplhep, at a size that fills a column or a phone.
_MINOR_TICK, _PAD = 3.5, 6
_STYLE: dict[str, Any] = {
    # The second has the symbols that the first lacks.
    "font.family": ["TeX Gyre Heros", "DejaVu Sans"],
    "font.size": 15,
    "mathtext.fontset": "custom",
    "mathtext.default": "regular",
    **{f"mathtext.{kind}": "TeX Gyre Heros" for kind in ("rm", "it", "cal")},
    "axes.linewidth": 1.1,
    "axes.formatter.limits": (-99, 99),
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.labelspacing": 0.3,
    "xaxis.labellocation": "right",
    "yaxis.labellocation": "top",
    "xtick.top": True,
    "ytick.right": True,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {
            "direction": "in",
            "labelsize": "small",
            "major.size": 2 * _MINOR_TICK,
            "major.pad": _PAD,
            "minor.visible": True,
        }.items()
    },
}
# In inches.
_WIDTH, _HEIGHT, _STRIP, _RATIO, _TALL, _GAP = 6.0, 3.5, 0.65, 1.15, 1.5, 0.12
_LEFT, _LEFT_OF_NAMES, _RIGHT, _BOTTOM, _TOP = 1.0, 1.9, 0.25, 0.7, 0.35
_DPI = 150
_MOST_DIGITS = 6
_MOST_CONTROLS = 12
"""Further control channels of a large workspace are only in the table of yields."""
_PRINTING = threading.Lock()


class _Layout(NamedTuple):
    """Panels from the top down, each with its height."""

    panels: list[tuple[Drawing, float]]
    left: float = _LEFT
    width: float = _WIDTH


def render(result: Outcome) -> dict[str, bytes]:
    """Each figure as PNG and PDF, by its path in the output folder."""
    layouts = {f"figures/{name}": layout for name, layout in _layouts(result)}
    return _files(layouts, result.settings.get("label"))


def render_one(name: str, draw: Drawing) -> dict[str, bytes]:
    """One drawing as NAME.png and NAME.pdf."""
    return _files({name: _Layout([(draw, _HEIGHT)])}, None)


def house_style() -> Any:
    """A context in which figures look as the saved ones do."""
    _add_font()
    return matplotlib.style.context(["default", _STYLE])


def _layouts(result: Outcome) -> Iterator[tuple[str, _Layout]]:
    strips = max(_STRIP * len(result.hypotheses), 1.6)
    below = {
        "fits": ("residuals", strips),
        "stack": ("ratio", _RATIO),
        "search": ("search_ratio", _RATIO),
        "categories": ("categories_ratio", _RATIO),
    }
    controls = [each.name for each in result.channels if each.control]
    names = [each.name for each in result.channels if not each.control]
    names += [each.channel for each in result.yields if each.role == "validation"]
    empty = [each.name for each in result.channels if not any(each.spectrum.values)]
    for name in (*names, *controls[:_MOST_CONTROLS]):
        drawings = plots.of_channel(result, name)
        if "spectrum" in drawings and name not in empty:
            yield f"spectrum_{name}", _Layout([(drawings["spectrum"], _HEIGHT)])
        for kind, (lower, height) in below.items():
            # Every count is alike where there is no signal.
            if kind in drawings and not (name in controls and kind == "fits"):
                panels = [(drawings[kind], _HEIGHT), (drawings[lower], height)]
                yield (
                    f"{kind}_{name}",
                    _Layout(panels, width=_WIDTH * (1 + (kind == "categories"))),
                )
    of_counts = plots.of_counts(result)
    if "evidence" in of_counts:
        panels = [(of_counts.pop("evidence"), _HEIGHT), (of_counts.pop("evidence_ratio"), _TALL)]
        yield "evidence", _Layout(panels)
    if len(result.hypotheses) == 1:
        del of_counts["likelihood"]  # It would be one bar of no height.
    for kind, draw in of_counts.items():
        left = _LEFT_OF_NAMES if kind in ("pulls", "impacts") else _LEFT
        yield f"scan_{kind}" if kind in SCANNED else kind, _Layout([(draw, _HEIGHT)], left)
    for kind, draw in plots.of_models(result).items():
        yield kind, _Layout([(draw, _HEIGHT)], width=_WIDTH * (1 + (kind == "model_fits")))


def _files(layouts: Mapping[str, _Layout], text: str | None) -> dict[str, bytes]:
    """One thread prints each PDF as a PNG, while this one draws the next."""
    pdfs, pngs = {}, {}
    with house_style(), ThreadPoolExecutor(1) as printer:
        for name, layout in layouts.items():
            figure, pdf = _figure(layout), io.BytesIO()
            if text:
                label(figure.axes[0], text)
            # With no date in them, the same result gives the same files.
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
            pdfs[f"{name}.pdf"] = pdf.getvalue()
            pngs[f"{name}.png"] = printer.submit(_as_png, pdf.getvalue())
    return pdfs | {name: png.result() for name, png in pngs.items()}


def _as_png(pdf: bytes) -> bytes:
    png = io.BytesIO()
    # PDFium must not run in two threads at once.
    with _PRINTING, closing(pypdfium2.PdfDocument(pdf)) as document:
        image = document[0].render(scale=_DPI / 72).to_pil()
        image.save(png, "png", compress_level=2, dpi=(_DPI, _DPI))
    return png.getvalue()


def _figure(layout: _Layout) -> Figure:
    """The panels are labelled along x only at the bottom."""
    height = _TOP + sum(inches + _GAP for _, inches in layout.panels) - _GAP + _BOTTOM
    figure = Figure((layout.width, height))
    top, width = height - _TOP, layout.width - layout.left - _RIGHT
    for place, (draw, inches) in enumerate(layout.panels, 1):
        box = np.array([[layout.left, top - inches], [width, inches]]) / (layout.width, height)
        draw(ax := figure.add_axes(tuple(box.flat)))
        is_last = place == len(layout.panels)
        _plain_ticks(ax, ax.xaxis, numbered=is_last)
        _plain_ticks(ax, ax.yaxis, numbered=True)
        if not is_last:
            ax.set_xlabel("")
        # Placed by hand, the labels need no measuring of every tick label.
        ax.yaxis.set_label_coords(-0.64 / width, 1)
        ax.xaxis.set_label_coords(1, -0.36 / inches)
        top -= inches + _GAP
    return figure


def _plain_ticks(ax: Axes, axis: Axis, numbered: bool) -> None:
    """Matplotlib makes five artists for each tick, which would be much of a figure's cost."""
    major, minor = list(axis.get_majorticklocs()), list(axis.get_minorticklocs())
    numbers = axis.get_major_formatter().format_ticks(major)
    if max(map(len, numbers), default=0) > _MOST_DIGITS and numbers[-1][-1].isdigit():
        numbers = [f"{place:.6g}" for place in major]
    axis.set(major_locator=NullLocator(), minor_locator=NullLocator())

    is_x = axis is ax.xaxis
    along = ax.get_xaxis_transform() if is_x else ax.get_yaxis_transform()
    inward: Any = (TICKUP, TICKDOWN) if is_x else (TICKRIGHT, TICKLEFT)
    for places, length in ((major, 2 * _MINOR_TICK), (minor, _MINOR_TICK)):
        for side, marker in enumerate(inward if places else ()):
            sides = [side] * len(places)
            xs, ys = (places, sides) if is_x else (sides, places)
            line = Line2D(xs, ys, ls="", marker=marker, ms=length, mew=0.7, color="black")
            ax.add_artist(line).set_transform(along)

    placed = ax.get_xaxis_text1_transform if is_x else ax.get_yaxis_text1_transform
    beside, vertical, horizontal = placed(_PAD)
    look: dict[str, Any] = {"transform": beside, "va": vertical, "ha": horizontal}
    asked = axis.majorTicks[0].label1
    look |= {"size": asked.get_fontsize(), "rotation": asked.get_rotation()}
    low, high = axis.get_view_interval()
    for place, number in zip(major, numbers, strict=True):
        if numbered and low - 1e-9 * abs(low) <= place <= high + 1e-9 * abs(high):
            ax.text(place if is_x else 0, 0 if is_x else place, number, look)


@cache
def _add_font() -> None:
    """mplhep's font. Importing mplhep would load pyplot and eighty fonts more."""
    font = files("mplhep_data") / "fonts" / "texgyreheros" / "texgyreheros-regular.otf"
    font_manager.fontManager.addfont(str(font))
