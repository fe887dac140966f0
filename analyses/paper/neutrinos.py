"""Table I and figure 8: Standard Model processes."""

from dataclasses import dataclass

import numpy as np

from analyses.generate import generate
from analyses.paper import style
from analyses.paper.spectra import spectrum
from analyses.paper.verdict import verdict
from analyses.r_squared import Fit, fit, power_law

EVENTS = 20_000
W, TOP = (80.385, 2.09), (173.0, 1.36)


@dataclass(frozen=True)
class Case:
    """A row of the paper's table. `parent` is Pythia's mass and width in GeV."""

    title: str
    process: str
    visible: str
    parent: tuple[float, float]
    paper: tuple[float, float, float]


CASES = (
    Case("W → ℓν", "w_tevatron", "l", W, (0.982, 0.723, 0.529)),
    Case("h → WW → ℓνℓν", "h180", "l l", (180.0, 0.65), (0.501, 0.977, 0.779)),
    Case("h → WW → ℓνℓν", "h180", "l, l", W, (0.630, 0.996, 0.952)),
    Case("tt̄ → bℓν bℓν", "ttbar", "b l, b l", TOP, (0.458, 0.999, 0.971)),
)


def fits(values: np.ndarray, parent: tuple[float, float]) -> dict[str, Fit]:
    """The paper's three fits."""
    mass, width = parent
    return {f"n = {n}": fit(values, power_law(n), mass, width / mass) for n in (1, 2, 3)}


def table_and_figure() -> str:
    figure, axes = style.canvas(2, 2)
    rows = []
    for case, axis in zip(CASES, axes, strict=True):
        path = generate(case.process, EVENTS)
        observable, symbol = ("mt2", "m_{T2}") if "," in case.visible else ("mt", "m_T")
        ours = fits(spectrum(path, case.visible, observable)[0], case.parent)
        style.draw_fits(axis, ours, case.title, symbol)
        rows.append(
            [
                case.title,
                symbol.replace("{T2}", "T2"),
                style.scores(case.paper),
                style.scores(each.r_squared for each in ours.values()),
                verdict(path, case.visible, invisible_mass=0),
            ]
        )
    style.save(figure, 8)
    header = ["Process", "Observable", "Paper: R² for n = 1, 2, 3", "Ours", "Likelihood"]
    return style.table(header, rows)
