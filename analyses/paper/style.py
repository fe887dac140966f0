"""How this study draws and writes its results."""

from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from analyses.r_squared import Fit

FOLDER = Path(__file__).parent
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00")


def canvas(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.6 * columns, 3.4 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axis in axes:
        axis.set_prop_cycle(color=COLOURS)
        axis.tick_params(direction="in", top=True, right=True)
    return figure, axes


def draw_fits(axis: Axes, fits: dict[str, Fit], title: str, symbol: str) -> None:
    """The data with the best and the next-best fit."""
    best = sorted(fits.items(), key=lambda item: -item[1].r_squared)[:2]
    edges, observed = best[0][1].edges, best[0][1].observed
    centres = (edges[1:] + edges[:-1]) / 2
    axis.errorbar(centres, observed, observed**0.5, fmt="k.", label="Pythia 8")
    for name, fit in best:
        axis.plot(centres, fit.expected, label=f"{name}: $R^2$ = {fit.r_squared:.3f}")
    axis.set(title=title, xlabel=f"${symbol}^2$ / endpoint$^2$", ylabel="Events", ylim=(0, None))
    axis.legend(frameon=False, fontsize="small")


def save(figure: Figure, number: int) -> None:
    """As a PNG with a palette, which is a third of the size."""
    buffer = BytesIO()
    figure.savefig(buffer, dpi=110)
    (FOLDER / "figures").mkdir(exist_ok=True)
    image = Image.open(buffer).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    image.save(FOLDER / "figures" / f"figure{number}.png", optimize=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def scores(values: Iterable[float]) -> str:
    """R² values, with the highest in bold."""
    values = list(values)
    return ", ".join(f"**{v:.3f}**" if v == max(values) else f"{v:.3f}" for v in values)
