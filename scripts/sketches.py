"""The manual's pictures that need no count: the idea of the method, and the endpoint shapes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from invcount import theory
from invcount.report.drawing.style import colour_of, line_of

# The directions of the invisibles in degrees, where the visible particle flies at 180.
DECAYS = {
    "One invisible balances\nthe visible particle alone": [0],
    "Three share the momentum,\nand partly cancel": [-75, 15, 65],
    "To reach the endpoint they\nmust line up, which is rare": [-14, 0, 14],
}


def idea() -> Figure:
    """Decays of a parent of mass 1, at rest, into massless particles across the beam."""
    figure = Figure((9, 2.2))
    panels = figure.subplots(1, 3, gridspec_kw={"left": 0, "right": 1, "top": 0.74, "bottom": 0})
    for ax, (title, degrees) in zip(panels, DECAYS.items(), strict=True):
        # Momenta as complex numbers: equal invisibles, turned to balance the visible particle.
        unseen = np.exp(1j * np.radians(degrees))
        unseen /= unseen.sum() / abs(unseen.sum())
        unseen /= len(unseen) + unseen.sum().real
        seen = -unseen.sum()
        _arrow(ax, seen, "black")
        for momentum in unseen:
            _arrow(ax, momentum, colour_of(len(unseen)))
        ax.plot(0, 0, "o", color="grey", ms=9)
        words = {"ha": "center", "size": "x-small"}
        ax.text(seen.real / 2 - 0.03, 0.045, "visible", words)
        ax.text(0.33, 0.075, "invisible", words, color=colour_of(len(unseen)))
        ax.text(0, -0.3, rf"$m_\mathrm{{T}}$ = {2 * abs(seen):.2f} M", ha="center")
        ax.set(xlim=(-0.55, 0.55), ylim=(-0.35, 0.24), aspect="equal")
        ax.set_title(title, size="small")
        ax.axis("off")
    return figure


def endpoint_shapes() -> Figure:
    """m_T of a parent at rest that decays to one visible and n invisibles, all massless."""
    figure = Figure((7, 4.2), layout="constrained")
    ax = figure.subplots()
    x = np.linspace(0, 1, 2001)[1:-1]
    for n in range(1, 5):
        power = f"{float(theory.mt_exponent(n)):g}".replace("-", "−")
        look = {"linewidth": 2.5, "label": f"n = {n}: power {power}"}
        ax.plot(x, 2 * x * theory.mt_one_visible(x**2, n), **line_of(n) | look)
    ax.axvline(1, color="black", linewidth=1, linestyle=":")
    ax.set(xlim=(0, 1.05), ylim=(0, 3.2), ylabel="Probability density")
    ax.set_xlabel(r"$m_\mathrm{T}$ / parent's mass")
    ax.legend(loc="upper left")
    return figure


def _arrow(ax: Axes, momentum: complex, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 2, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (momentum.real, momentum.imag), (0, 0), arrowprops=style)
