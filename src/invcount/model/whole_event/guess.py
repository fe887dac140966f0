"""Where the search for a hypothesis's best fit begins."""

from collections.abc import Mapping, Sequence

import numpy as np

from invcount.decays.hypothesis import ONE_PARENT
from invcount.model.parameters import Parameter
from invcount.model.whole_event import priors
from invcount.model.whole_event.bins import CategoryLayout
from invcount.model.whole_event.parent import EventParent
from invcount.options.values import Given
from invcount.selection.categories import weighted_quantiles
from invcount.templates.categorised import Simulator

_MATCHED = 0.96
"""The quantile of the observable at which the simulation is set beside the data."""
_JACOBIAN_PEAK = 0.85
"""The quantile of m_T at which one parent would have its mass."""
_LARGEST_STEP = 3.0
"""The largest factor by which one round of matching raises the endpoint."""
_USUAL_FRACTION, _USUAL_WIDTH = 0.3, 0.015


def first_guess(
    parent: EventParent,
    given: Mapping[str, Given | None],
    others: Sequence[Parameter],
    simulator: Simulator,
    layout: CategoryLayout,
) -> dict[str, float]:
    """Every prior's centre, with masses at which the spectrum ends where the data's does."""
    hypothesis = parent.hypothesis
    guess = {name: centre for name, (centre, _) in priors.FEATURE_PRIORS.items()}
    guess |= {p.name: p.start for p in others}
    if hypothesis.topology == ONE_PARENT:
        total_mt = layout.shapes.total_mt()
        endpoint = float(
            weighted_quantiles(total_mt, layout.signal.weight, np.array(_JACOBIAN_PEAK))
        )
        return guess | _ending_at(endpoint, hypothesis.split, given)
    endpoint = shoulder = layout.quantile(_MATCHED)
    for _ in range(2):
        place = parent.place(parent.centre(guess | _ending_at(endpoint, hypothesis.split, given)))
        made = place.endpoint * simulator.inclusive_quantile(place, _MATCHED)
        endpoint *= min(shoulder / made, _LARGEST_STEP)
    return guess | _ending_at(endpoint, hypothesis.split, given)


def _ending_at(
    endpoint: float, split: tuple[int, ...], given: Mapping[str, Given | None]
) -> dict[str, float]:
    """The parent's parameters, from endpoint = M − m²/M as far as they are free."""
    values = {"mass": endpoint, "invisible_mass": _USUAL_FRACTION, "width": _USUAL_WIDTH}
    if mass := given["mass"]:
        values["invisible_mass"] = np.sqrt(np.clip(1 - endpoint / mass.value, 0, priors.FULLEST**2))
    elif invisible := given["invisible_mass"]:
        values["mass"] = endpoint / 2 + np.hypot(endpoint / 2, invisible.value * max(split))
    return values | {name: each.value for name, each in given.items() if each}
