"""The figure files of a result, in mplhep style."""

import io
from collections.abc import Iterator

import matplotlib.style
import mplhep
from matplotlib.figure import Figure

from invcount.records import Outcome
from invcount.report import plots
from invcount.report.plots import Drawing
from invcount.report.wording import SCANNED

# mplhep's ROOT style, scaled from a ten-inch figure to one that fills a column or a phone.
_SCALED = {
    "font.size": 15,
    "axes.linewidth": 1.1,
    "axes.unicode_minus": True,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "legend.labelspacing": 0.3,
    **{f"{axis}tick.major.size": 7 for axis in "xy"},
    **{f"{axis}tick.minor.size": 3.5 for axis in "xy"},
    # Ticks take most of the drawing time.
    **{f"{axis}tick.minor.ndivs": 2 for axis in "xy"},
}
_STYLE = ["default", mplhep.style.ROOT, _SCALED]
# In inches. Fixed margins spare the extra rendering that a layout engine needs.
_WIDTH, _HEIGHT, _STRIP = 6.0, 3.5, 0.65
_LEFT, _RIGHT, _BOTTOM, _TOP = 1.0, 0.25, 0.7, 0.3
# With no date in them, the same result gives the same files.
_FORMATS = {"png": {"Software": None}, "pdf": {"CreationDate": None}}


def render(result: Outcome) -> dict[str, bytes]:
    """Each figure as PNG and PDF, by its path in the output folder."""
    files: dict[str, bytes] = {}
    with matplotlib.style.context(_STYLE):
        for name, figure in _figures(result):
            files |= _files(f"figures/{name}", figure)
    return files


def render_one(name: str, draw: Drawing) -> dict[str, bytes]:
    """One drawing as NAME.png and NAME.pdf."""
    with matplotlib.style.context(_STYLE):
        return _files(name, _stacked((draw, _HEIGHT)))


def _files(name: str, figure: Figure) -> dict[str, bytes]:
    files = {}
    for suffix, metadata in _FORMATS.items():
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, dpi=150, metadata=metadata)
        files[f"{name}.{suffix}"] = buffer.getvalue()
    return files


def _figures(result: Outcome) -> Iterator[tuple[str, Figure]]:
    for channel in result.channels:
        drawings = plots.of_channel(result, channel)
        if "spectrum" in drawings:
            yield f"spectrum_{channel.name}", _stacked((drawings["spectrum"], _HEIGHT))
        if "fits" in drawings:
            strips = (drawings["residuals"], max(_STRIP * len(result.hypotheses), 1.6))
            yield f"fits_{channel.name}", _stacked((drawings["fits"], _HEIGHT), strips)
    for kind, draw in plots.of_counts(result).items():
        yield f"scan_{kind}" if kind in SCANNED else kind, _stacked((draw, _HEIGHT))


def _stacked(*panels: tuple[Drawing, float]) -> Figure:
    """Panels of these heights, from the top down, labelled along x only at the bottom."""
    gap = 0.12
    height = _TOP + sum(inches + gap for _, inches in panels) - gap + _BOTTOM
    figure = Figure((_WIDTH, height))
    top = height - _TOP
    for draw, inches in panels:
        box = (
            _LEFT / _WIDTH,
            (top - inches) / height,
            1 - (_LEFT + _RIGHT) / _WIDTH,
            inches / height,
        )
        draw(figure.add_axes(box))
        top -= inches + gap
    for ax in figure.axes[:-1]:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    for ax in figure.axes:
        # Placed by hand, the labels need no measuring of every tick label.
        ax.yaxis.set_label_coords(-0.135, 1)
        ax.xaxis.set_label_coords(1, -0.33 / panels[-1][1])
        ax.set_title("", y=1)
    return figure
