"""Figures 1 to 7 and table III: the closed forms and their exponents."""

from functools import partial

import numpy as np

from analyses.paper import style
from analyses.r_squared import convolved
from invcount import theory

COUNTS = (1, 2, 3, 4)


def figures() -> None:
    z = np.linspace(0, 1, 1001)[1:-1]

    def by_count(density):
        return {f"n = {n}": density(z, n) for n in COUNTS}

    cascades = {f"$m_Y^2/M^2$ = {y}": theory.mt_cascade(z, y) for y in (0.01, 0.5, 0.99)}
    splits = [(1, 1), (1, 2), (2, 2), (1, 3)]
    pairs = {f"(k, l) = {split}": theory.mt2_one_visible(z, *split) for split in splits}
    heavy = {f"$m_X^2/M^2$ = {x}": theory.mt_heavy_invisible(z, x) for x in (0, 0.01, 0.1, 0.3)}
    _draw(1, "M → P + nX", "m_T", z, by_count(theory.mt_one_visible))
    _draw(2, "M → 2P + nX", "m_T", z, by_count(theory.mt_two_visibles))
    _draw(
        3, "M → P + Y → 2P + X", "m_T", z, {"point-like": theory.mt_two_visibles(z, 1)} | cascades
    )
    _draw(4, "M → 2P + nX", "m_V", z, by_count(theory.mv_two_visibles))
    _draw(5, "2M → 2P + (k + l)X", "m_{T2}", z, pairs)
    _draw(6, "M → 2P + X", "m_T", z, heavy, top=8)

    z = 1.75 * z
    widths = {
        "n = 1, Γ = 0": theory.mt_one_visible(z, 1),
        "n = 1, Γ/M = 0.1": theory.mt_breit_wigner(z, 0.1),
        "n = 2, Γ = 0": theory.mt_one_visible(z, 2),
        "n = 2, Γ/M = 0.1": np.gradient(convolved(_share_of_a2, 0.1)(z), z),
    }
    _draw(7, "M → P + nX", "m_T", z, widths, top=3)


def table() -> str:
    """The paper's formulas, each beside the values of `invcount.theory`."""
    k, l = np.array([1, 1, 2]), np.array([1, 2, 2])
    laws = [
        (
            "Single",
            "m_T",
            "n = 1, 2, 3, 4",
            partial(theory.mt_exponent, COUNTS),
            "n − 3/2",
            "3n/2 − 2",
        ),
        (
            "Symmetric pair, or one visible each",
            "m_T2",
            "(1, 1), (1, 2), (2, 2)",
            partial(theory.mt2_exponent, k, l),
            "k + l − 3/2",
            "3(k + l)/2 − 5/2",
        ),
        (
            "Asymmetric pair",
            "m_T2",
            "(1, 2), (1, 3), (2, 3)",
            partial(theory.mt2_exponent, k, [2, 3, 3], visibles=(2, 2)),
            "2k − 1",
            None,
        ),
        ("Any", "m_V", "n = 1, 2, 3, 4", partial(theory.mv_exponent, COUNTS), "2n − 1", "3n/2 − 1"),
    ]

    def cell(formula, law, massive):
        return f"{formula}: {', '.join(f'{p:g}' for p in law(massive=massive))}" if formula else ""

    return style.table(
        ["Production", "Observable", "Invisibles", "μ = 0", "μ ≠ 0"],
        (
            [*names, cell(light, law, False), cell(heavy, law, True)]
            for *names, law, light, heavy in laws
        ),
    )


def _share_of_a2(z: np.ndarray) -> np.ndarray:
    """The integral of A₂ up to z."""
    return z * theory.mt_one_visible(z, 2) + 1 - np.sqrt(np.maximum(1 - z, 0))


def _draw(
    number: int, title: str, symbol: str, z: np.ndarray, curves: dict, top: float = 4
) -> None:
    figure, (axis,) = style.canvas()
    for label, density in curves.items():
        axis.plot(z, density, label=label)
    axis.set(title=title, xlabel=f"$z = {symbol}^2/M^2$", ylabel=r"$(1/\Phi)\,d\Phi/dz$")
    axis.set(xlim=(0, z[-1] + z[0]), ylim=(0, top))
    axis.legend(frameon=False, fontsize="small")
    style.save(figure, number)
