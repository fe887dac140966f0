"""The bins that are fitted. They are chosen from the data alone, and are the same for every n."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invcount.errors import InputError
from invcount.selection.observables import OBSERVABLES
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.support.arrays import Floats

NOMINAL = "nominal"
VARIATIONS = {
    "wider window": (-5, 2),
    "narrower window": (5, 2),
    "finer bins": (0, 1),
    "coarser bins": (1, 3),
}
"""Where each binning starts and how wide its bins are, in halves of a nominal bin."""
FEWEST_BINS = 6
_BINS_TO_SHOULDER = 14
"""Bins from the window's start to the 90% quantile."""
_SIDEBAND = 0.5
"""How much further a window reaches, in the logarithm, to measure simulated backgrounds."""


@dataclass(frozen=True)
class Window:
    """Edges in GeV at every half bin, from which each binning picks its own."""

    edges: Floats
    start: int
    """The index of the nominal lower edge."""
    shoulder: float
    """The value with a tenth of the events above it."""
    bulk: float
    """Where the narrow bins end."""
    given: bool = False
    """Whether the edges are a workspace's, and so are fitted as they are."""

    @property
    def endpoints(self) -> tuple[float, float]:
        """The range in which the endpoint is looked for."""
        return float(self.edges[self.start]), 2.5 * self.shoulder

    def binning(self, name: str, data: Binned) -> np.ndarray:
        """Indices of the edges. A bin with a negative sum of weights joins the one before it."""
        shift, step = VARIATIONS.get(name, (0, 2))
        if self.given:
            return np.arange(max(self.start + shift // 2, 0), len(self.edges))
        last = len(self.edges) - 1
        if last < 2 * _BINS_TO_SHOULDER:  # A user's coarse histogram has no half bins.
            shift, step = shift // 2, max(step - 1, 1)
        indices = np.append(np.arange(max(self.start + shift, 0), last, step), last)
        while len(indices) > 2:
            values = data.between(self.edges[indices]).values
            if values.min() >= -1e-9 * np.abs(values).max():
                break
            indices = np.delete(indices, max(int(np.flatnonzero(values == values.min())[0]), 1))
        return indices


def windows_of(
    dataset: Dataset,
    signals: Mapping[str, Binned],
    given: Sequence[float] = (),
    sideband: bool = False,
) -> dict[str, Window]:
    """The window of each observable, placed by its signal, on any `given` edges."""
    windows = {}
    for observable, data in dataset.spectra.items():
        # An intermediate among a leg's visibles puts a kink into m_T2, as the W of a top does.
        kinked = OBSERVABLES[observable].is_minimised and len(dataset.conditions.visible.slots) > 2
        window = windows[observable] = choose_window(
            signals[observable],
            share=0.5 if kinked else 0.6,
            within=dataset.ranges[observable],
            beyond=_SIDEBAND * sideband,
        )
        if given:
            window = windows[observable] = _on_edges(window, np.array(given))
        if len(window.binning(NOMINAL, data)) <= FEWEST_BINS:
            raise InputError(
                f"Fewer than {FEWEST_BINS} usable bins of {observable} lie near its endpoint, "
                f"at about {window.shoulder:.4g} GeV. A histogram or a workspace needs narrower "
                "bins there; events need positive sums of weights and values that are not all "
                "alike."
            )
    return windows


def _on_edges(window: Window, given: Floats) -> Window:
    """It starts at the nearest given edge, and ends at the last."""
    edges = given[given > 0]
    start = int(np.abs(np.log(edges / window.edges[window.start])).argmin())
    first = max(start + VARIATIONS["wider window"][0] // 2, 0)
    return replace(window, edges=edges[first:], start=start - first, given=True)


def choose_window(
    signal: Binned, share: float, within: tuple[float, float] = (0, np.inf), beyond: float = 0.0
) -> Window:
    """The upper `share` of the events, or less of a spectrum so steep that they miss its end.

    Only central quantiles enter, so that a few stray events cannot move the window. No bin
    reaches outside the range `within`, which is what cuts have left. The window ends
    `beyond` further than the signal needs, in the logarithm.
    """
    shoulder = signal.quantile(0.9)
    low = min(max(signal.quantile(1 - share), 0.75 * signal.quantile(0.8)), 0.88 * shoulder)
    span = np.log(shoulder / low)
    half_bin = max(round(span / _BINS_TO_SHOULDER / 0.004), 2) * 0.002
    bulk, end = np.clip([0.8 * span, 1.6 * span], [0.1, 0.35], [0.45, 0.75]) + span
    end += beyond
    narrow = np.arange(VARIATIONS["wider window"][0], bulk / half_bin) * half_bin
    widening = narrow[-1] + np.cumsum(half_bin * 1.2 ** np.arange(1, 40))
    wanted = low * np.exp([*narrow, *widening[widening < end - 2 * half_bin], end])
    usable = signal.edges[(signal.edges > within[0]) & (signal.edges <= within[1])]
    usable = usable if len(usable) else signal.edges[-1:]  # One edge is refused as too few bins.
    edges = np.unique(usable[np.abs(np.log(usable / wanted[:, None])).argmin(axis=1)])
    return Window(edges, int(np.abs(edges - low).argmin()), shoulder, low * float(np.exp(bulk)))
