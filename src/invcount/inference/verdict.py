"""Which counts the data allow at 95% confidence.

Δ(n) is −2 ln L at the minimum of the count n, less that at the lowest minimum of any count. A count
is allowed while Δ(n) ≤ `THRESHOLD`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri

from invcount.support.arrays import Floats

# The process that draws the figures needs this module, and neither the models nor scipy.stats.
if TYPE_CHECKING:
    from invcount.model.smooth import Tail

ALPHA = 0.05
_DEGREES = 2
"""The counts are not nested, and rivals have more parameters. The calibration shows that Δ of the
true count stays below a χ² with this many degrees of freedom."""
THRESHOLD = float(chdtri(_DEGREES, ALPHA))
CLAIM = 3.0
"""The significance that it takes to call anything ruled out, in standard deviations."""
WORST_FIT = 0.001
"""With a lower p-value, a hypothesis does not describe the data."""
POOR_FIT = 0.02
"""If the best fit has a lower p-value, the result warns."""
FEWEST_EVENTS = 50
MOST_FAILED_TOYS = 0.1
ESTABLISHED = 9.0
"""The lead in −2 ln L over any spectrum with no endpoint, without which no count is excluded."""
_EVENTS_TO_TELL = {"power law": 1000, "steepening": 15_000}
"""Effective events with which even the gentlest endpoint tried in the calibration has that lead."""


@dataclass(frozen=True)
class Test:
    """The test of one count.

    Attributes:
        delta, delta_error: Δ, and its standard error from the simulated events.
        p_value: None if too many toys failed.
        p_value_error: Only for a p-value from toys.
    """

    delta: float
    delta_error: float
    threshold: float
    p_value: float | None
    p_value_error: float | None = None

    @property
    def passes(self) -> bool:
        return self.delta <= self.threshold

    @property
    def is_borderline(self) -> bool:
        return abs(self.delta - self.threshold) < self.delta_error

    @property
    def significance(self) -> float:
        """Of its exclusion, on the scale on which 95% is 1.96."""
        from_toys = (
            -float(ndtri(self.p_value / 2)) if self.p_value_error and self.p_value else math.inf
        )
        return min(significance(self.delta), from_toys)


def significance(delta: float) -> float:
    """That of a Δ, in standard deviations on either side."""
    p_value = _chance_above(delta)
    return abs(float(ndtri(p_value / 2))) if p_value else math.sqrt(delta)


def _chance_above(delta: float) -> float:
    """That of a χ²."""
    return float(chdtrc(_DEGREES, max(delta, 0.0)))


def judge(delta: float, error: float, toys: Floats | None = None) -> Test:
    """By toys where there are any and they reach that far, else by the χ².

    Toys can raise the threshold and never lower it, since real events differ from the templates
    that they are drawn from.
    """
    bound = _chance_above(delta)
    if toys is None:
        return Test(delta, error, THRESHOLD, bound)
    fitted = np.sort(toys[np.isfinite(toys)])
    if len(fitted) < (1 - MOST_FAILED_TOYS) * len(toys):
        return Test(delta, error, THRESHOLD, None)
    # Counting the data as one more toy makes the p-value valid for any number of toys.
    beyond, total = int(np.sum(fitted >= delta)), len(fitted) + 1
    threshold = max(THRESHOLD, float(fitted[-max(int(ALPHA * total), 1)]))
    if not beyond:
        return Test(delta, error, threshold, min(bound, 1 / total))
    p_value = (beyond + 1) / total
    return Test(
        delta, error, threshold, p_value, math.sqrt(p_value * (1 - p_value) / total) or 1 / total
    )


def why_no_fit(goodness: float, leads: Mapping["Tail", float], events: float) -> str | None:
    """The reason that no count can be given, if there is one.

    A small sample cannot show a gentle endpoint, so there a background has to fit better than the
    signal. In a large one it is enough that the signal does not clearly beat it.

    Args:
        goodness: The p-value of the best fit.
        leads: Those of the best signal over each spectrum with no endpoint.
        events: The effective number.
    """
    if goodness < WORST_FIT:
        return (
            f"No hypothesis describes the data: the best has p = {goodness:.1g}. Check "
            "--visible and --detector, and that no cut removes the endpoint. Describe any "
            "background with --background, or free the masses and the width."
        )
    for tail, lead in leads.items():
        if lead < np.interp(events, [0, _EVENTS_TO_TELL[tail]], [-THRESHOLD, ESTABLISHED]):
            return (
                "A background with no endpoint describes the data as well as any signal. If you "
                "expect a signal, check --visible, reduce the background, or add events."
            )
    return None
