"""Draw the sketches of docs/method.md: the decay, and each assumption.

Usage: python scripts/method_sketches.py
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from invcount.report.drawing.style import colour_of

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
SEEN, UNSEEN, PARENT, WITHOUT = "black", colour_of(2), "grey", colour_of(1)
WORDS = {"ha": "center", "va": "center"}


def decay() -> Figure:
    """Two parents against their recoil. Places are complex numbers."""
    figure = Figure((8, 3.4), layout="constrained")
    ax = figure.subplots()
    _arrow(ax, 0, -1.5, PARENT)
    ax.text(-0.85, 0.35, "recoil\n(from data)", WORDS)
    for side, visibles, invisibles in ((1, 2, 1), (-1, 1, 2)):
        parent = 1.6 + 1j * side
        _arrow(ax, 0, parent, PARENT)
        ax.plot(parent.real, parent.imag, "o", color=PARENT, ms=12)
        ax.text(0.55, 0.95 * side, "parent: M, Γ", WORDS)
        for count, turn, colour, label in (
            (visibles, 0.42, SEEN, "visible system: $m_V$ (from data)"),
            (invisibles, -0.42, UNSEEN, "invisible system: $m_I$" + _range(invisibles)),
        ):
            for spread in 0.22 * (np.arange(count) - (count - 1) / 2):
                _arrow(ax, parent, parent + 1.5 + 1j * (turn + spread), colour)
            ax.text(3.2, side + turn, label, color=colour, va="center")
    ax.set(xlim=(-1.6, 6.4), ylim=(-1.8, 1.8), title="n = 3, split as 1 + 2")
    ax.axis("off")
    return figure


def assumptions() -> Figure:
    """What each one fixes, in red, and what the fit may do without it, in blue."""
    figure = Figure((10, 3.2), layout="constrained")
    masses, energies, angles = figure.subplots(1, 3)
    for left, second, colour in ((0, 1.0, UNSEEN), (3, 0.6, WITHOUT)):
        for place, mass in ((left, 1.0), (left + 1.2, second)):
            masses.hlines([mass, 0.2], place - 0.4, place + 0.4, colour, linewidth=2.5)
            _arrow(masses, place + 1j * mass, place + 0.2j, colour)
    masses.set(title="equal-parents", ylabel="Mass", ylim=(0, 1.15), yticks=[])
    masses.set_xticks([0.6, 3.6], ["assumed", "also allowed"])

    # With one visible and two invisibles, all massless, the density of m_I² falls linearly.
    for reach, colour, label in ((1.0, UNSEEN, "assumed"), (0.5, WITHOUT, "also allowed: soft")):
        energies.plot([0, reach], [2 / reach, 0], color=colour, linewidth=2.5, label=label)
    energies.set(title="phase-space", xlabel="$m_I^2 / M^2$, for two invisibles", xlim=(0, 1))

    cosine = np.linspace(-1, 1, 101)
    angles.plot(cosine, np.full(101, 0.5), color=UNSEEN, linewidth=2.5, label="assumed")
    polarised = 3 / 8 * (1 + cosine) ** 2
    angles.plot(cosine, polarised, color=WITHOUT, linewidth=2.5, label="also allowed: polarised")
    angles.set(title="spin-0", xlabel="cos θ of the decay", xlim=(-1, 1), xticks=[-1, 0, 1])
    for ax in (energies, angles):
        ax.set(ylabel="Decays", yticks=[], ylim=(0, None))
        ax.legend(frameon=False)
    return figure


def _range(invisibles: int) -> str:
    return " = m" if invisibles == 1 else f" ≥ {invisibles}m"


def _arrow(ax: Axes, start: complex, end: complex, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 2, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style)


if __name__ == "__main__":
    for draw in (decay, assumptions):
        draw().savefig(PICTURES / f"{draw.__name__}.png", dpi=110, metadata={"Software": None})
