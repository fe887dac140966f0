"""Print the table of README.md: python -m analyses.neutrinos [--cms FILE] [--delphes DIR]"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import invcount
from analyses.paper.style import table

Row = tuple[str, int, Any, dict[str, Any]]
"""A title, the true count, the events, and the options of `count`."""

# The title, true count and visible objects of each file.
DELPHES = {
    "w_munu": ("W → μν", 1, "mu"),
    "h180_ww_llnunu": ("h → WW", 2, "l l"),
    "ttbar_dilepton": ("Top pairs", 2, "b l, b l"),
    "wprime1000_taunu_mu": ("W′ → τν", 3, "mu"),
}
KNOWN = {
    "w_munu": {"cut": ["mu.pt > 25", "met > 25"]},
    "wprime1000_taunu_mu": {"mass": 1000, "width": 35.2},
}
TOP_SHARE = 0.2


def real(path: Path) -> Iterator[Row]:
    yield "CMS 2010, W → μν", 1, path, {"visible": "mu"}
    yield "… with mass = 80.4", 1, path, {"visible": "mu", "mass": 80.4}


def simulated(folder: Path) -> Iterator[Row]:
    for name, (title, n, visible) in DELPHES.items():
        path = folder / f"{name}.root"
        yield title, n, path, {"visible": visible}
        if known := KNOWN.get(name):
            given = known.get("cut") or [f"{key} = {value}" for key, value in known.items()]
            yield f"… with {', '.join(given)}", n, path, {"visible": visible, **known}


def with_background(folder: Path) -> Iterator[Row]:
    """Top pairs make a fifth of the selected events. Other top pairs are the background sample."""
    higgs, top = (
        _dileptons(folder / f"{name}.root") for name in ("h180_ww_llnunu", "ttbar_dilepton")
    )
    mixed = round(len(higgs) * TOP_SHARE / (1 - TOP_SHARE))
    options = {"visible": "l l", "background": top[mixed:]}
    yield f"h → WW with {TOP_SHARE:.0%} top pairs", 2, ak.concatenate([higgs, top[:mixed]]), options


def with_templates(folder: Path) -> Iterator[Row]:
    for name, (title, n, visible) in DELPHES.items():
        events = invcount.read(folder / f"{name}.root")
        data, other = events[: len(events) // 2], events[len(events) // 2 :]
        yield f"Half of {title}", n, data, {"visible": visible}
        options = {"visible": visible, "template": {n: other}}
        yield "… with the other half as its template", n, data, options


def _dileptons(path: Path) -> ak.Array:
    """With unit weights, so that the samples mix by number."""
    events = invcount.read(path)
    events = events[ak.num(events.e) + ak.num(events.mu) >= 2]
    return ak.with_field(events, np.ones(len(events)), "weight")


def cells(title: str, n: int, events: Any, options: dict[str, Any]) -> list[str]:
    result = invcount.count(events, invisible_mass=0, **options)
    (true,) = (fit for fit in result.hypotheses if fit.n == n)
    return [
        title,
        str(n),
        f"{result.events.selected:,}",
        ", ".join(map(str, result.n_allowed)) or f"`{result.status}`",
        ", ".join(f"{fit.delta_twice_nll:.1f}" for fit in result.hypotheses),
        f"{true.mass.value:.1f}",
        f"{true.goodness_of_fit:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cms", type=Path, help="the CSV file of CMS's W → μν candidates")
    parser.add_argument("--delphes", type=Path, help=f"a folder with {', '.join(DELPHES)} (.root)")
    options = parser.parse_args()
    if not (options.cms or options.delphes):
        parser.error("give --cms, --delphes or both. README.md says where the files come from.")
    studies = [real(options.cms)] if options.cms else []
    if options.delphes:
        studies += [each(options.delphes) for each in (simulated, with_background, with_templates)]
    header = ["Sample", "True n", "Selected", "Allowed", "Δ(−2 ln L), n = 1 to 4", "Mass", "Fit p"]
    print(table(header, (cells(*row) for study in studies for row in study)))


if __name__ == "__main__":
    main()
