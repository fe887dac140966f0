"""What the readers of binned text share: bins as they are published, and their headers."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from invcount.errors import InputError
from invcount.readers.columns.names import hint, listed
from invcount.support.arrays import Floats

if TYPE_CHECKING:
    import hist

GEV_PER_UNIT = {"mev": 1e-3, "gev": 1.0, "tev": 1e3}

# Edges are printed with six or seven digits.
_ROUNDING = 1e-5
_SLIVER = 0.11
"""A gap under this share of both neighbours is a way of writing edges, as in 10-19, 20-29."""
_LATEX = re.compile(r"\\(?:math\w+|text\w*|rm|left|right|[,;! ])|[${}~\s]")
_WIDTH = r"[(\[]?(?P<number>\d+\.?\d*|\.\d+)?(?P<unit>[mgt]ev)(?:/c(?:\^?2|²)?)?[)\]]?"
_PER_WIDTH = (re.compile(rf"(?:/|per){_WIDTH}"), re.compile(rf"{_WIDTH}\^?\(?(?:[-−]1|⁻¹)"))
_PER_AXIS_UNIT = re.compile(
    r"(?:/|per|by)\(?(?:unit|(?:bin)?[-_]?(?:width|size))"
    r"|d\(?(?:n|\\?sigma|σ)[^/]{0,20}/\(?d(?!ata)|frac.*d(?:n|\\sigma)d"
)
_COUNT = re.compile(r"events|entries|yield|data|observed|counts|candidates|(?:/|per)bin")


def chosen(file: str, asked: str | None, names: Collection[str]) -> str:
    """The name of the histogram to read."""
    if asked is None and len(names) == 1:
        return next(iter(names))
    if not names:
        raise InputError(f"{file} has no one-dimensional histogram. Give one of the observable.")
    if asked is None:
        raise InputError(
            f"{file} has several histograms: {listed(names, 30)}. "
            f"Choose one, as in {file}:{listed(list(names)[:1])}"
        )
    if asked not in names:
        raise InputError(f"{file} has no histogram named {asked!r}. {hint(asked, names)}")
    return asked


def stated_width(title: str, axis_unit: float = 1.0) -> float | None:
    """The width in GeV that values with this title are for: 20 for "Events / 20 GeV".

    It is 0 for values that are for their whole bin, and None if the title does not say.
    """
    plain = _LATEX.sub("", title[:200].lower())
    for pattern in _PER_WIDTH:
        if match := pattern.search(plain):
            return float(match["number"] or 1) * GEV_PER_UNIT[match["unit"]]
    if _PER_AXIS_UNIT.search(plain):
        return axis_unit
    return 0.0 if _COUNT.search(plain) else None


def is_statistical(label: str) -> bool:
    """Whether an error with this label is that of the values' own events."""
    return "stat" in label.lower() and not re.search(r"(?i)mc|monte|sim|bkg|backg|sys", label)


@dataclass(frozen=True)
class Bins:
    """Bins that each have their own two edges, in GeV. A value of NaN is one that is not given."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, low: Floats, high: Floats) -> "Bins":
        """No observable of ours is negative, so a bin that is open below starts at 0."""
        return cls(np.where(np.isneginf(low), np.minimum(high - 1, 0), low), high)

    @property
    def widths(self) -> Floats:
        """A bin that is open above is as wide as the one before it, as it is drawn."""
        widths = self.high - self.low
        before = widths[np.argmax(np.where(np.isfinite(widths), self.low, -np.inf))]
        return np.where(np.isposinf(self.high), before, widths)

    @property
    def are_even(self) -> bool:
        return bool(np.allclose(self.widths, self.widths[0], rtol=1e-3))

    def histogram(self, values: Floats, variances: Floats, location: str) -> "hist.Hist[Any]":
        """A weighted histogram. Its `gaps` are the ranges in which the spectrum is not known."""
        import hist

        fault = InputError(f"{location} does not have one value for each of a rising row of bins.")
        if len(values) != len(self.low) or np.isnan(values).all():
            raise fault
        order = np.argsort(self.low)
        order = order[~np.isnan(values[order])]
        low, widths = self.low[order], self.widths[order]
        spaces = low[1:] - (low + widths)[:-1]
        if not (
            np.isfinite(low + widths).all()
            and all(low + widths > low)
            and all(np.diff(low) > 0)
            and all(spaces >= -_ROUNDING * np.abs(low[1:]))
        ):
            raise fault
        before = np.flatnonzero(spaces > _SLIVER * np.minimum(widths[1:], widths[:-1]))
        high = np.where(np.isfinite(self.high[order]), self.high[order], low + widths)
        edges = np.insert(np.append(low, high[-1]), before + 1, high[before])
        made = hist.Hist(hist.axis.Variable(edges), storage=hist.storage.Weight())
        made.view()[...] = np.insert(np.c_[values[order], variances[order]], before + 1, 0, axis=0)
        gaps = [(float(high[at]), float(low[at + 1])) for at in before]
        # The events of an open bin are kept, but nothing says where they are.
        vars(made)["gaps"] = gaps + [(float(low[-1]), np.inf)] * bool(
            np.isinf(self.high[order][-1])
        )
        return made
