"""The share of decays that hold one more invisible, as under a Z3 symmetry (arXiv:1012.4460)."""

from dataclasses import replace

import numpy as np

from invcount.decays.hypothesis import MIXTURE, Hypothesis
from invcount.inference.fit import fit
from invcount.inference.scans import profile
from invcount.inference.verdict import BOUND
from invcount.inference.whole_event import WholeEventBuilder
from invcount.records import Mixture
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_SHARES = np.linspace(0, 1, 26)
_METHOD_ERROR = 0.2
"""At 95%. The share trades against the shape of m_I, and scatters by more than its profile says."""


def mixture(builder: WholeEventBuilder, workers: Workers, progress: Progress | None) -> Mixture:
    """Each parent decays with one invisible or with two, by itself and with the same masses."""
    masses = tuple((0.0,) * len(leg) for leg in builder.data.conditions.visible.legs)
    pure = Hypothesis(len(masses), (1,) * len(masses), masses)
    (template,) = builder.templates([replace(pure, topology=MIXTURE)], workers, progress)
    best = fit(builder.model(template))
    points = [best, *profile(best, [{"extra_share": share} for share in _SHARES])]
    best = min(points, key=lambda each: each.deviance)
    points.sort(key=lambda each: each.value("extra_share"))
    shares = np.linspace(0, 1, 1001)
    rises = np.interp(
        shares,
        [each.value("extra_share") for each in points],
        [each.deviance - best.deviance for each in points],
    )
    # A few decays with an extra invisible look like blur, as a higher count does.
    inside = shares[rises <= BOUND + best.model.noise + builder.blur]
    share = best.value("extra_share")
    below, above = np.hypot(
        [share - inside.min(initial=share), inside.max(initial=share) - share], _METHOD_ERROR
    )
    return Mixture(
        share=share,
        low=max(share - below, 0.0),
        high=min(share + above, 1.0),
        goodness_of_fit=best.goodness,
    )
