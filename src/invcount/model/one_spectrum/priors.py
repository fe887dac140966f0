"""The nuisance parameters of a model, with their bounds and priors."""

from collections.abc import Mapping

import numpy as np

from invcount.decays.hypothesis import (
    BRANCHES,
    INVISIBLE_MASS_FRACTION,
    LARGEST_FRACTION,
    Hypothesis,
)
from invcount.errors import InputError
from invcount.model.one_spectrum.signal import SpectrumParent
from invcount.model.parameters import Parameter, from_given
from invcount.model.window import Window
from invcount.options.values import Given
from invcount.selection.observables import OBSERVABLES
from invcount.support.arrays import Floats

WIDEST = 0.1
"""The largest width over the mass. A wider parent would let n = 1 imitate anything."""


def parent_parameters(
    parent: SpectrumParent, window: Window, given: Mapping[str, Given | None], recoils: bool
) -> list[Parameter] | None:
    """The masses and the line shape. None if the given masses cannot reach the window."""
    mass, width, invisible = given["mass"], given["width"], given["invisible_mass"]
    hypothesis = parent.hypothesis
    lowest, highest = window.endpoints
    likely = (max(lowest, 0.85 * window.shoulder), 1.7 * window.shoulder)

    def masses(endpoints: tuple[float, float]) -> Floats:
        """The parent's masses that put the endpoint here."""
        unseen = max(hypothesis.split) * invisible.value if invisible else 0.0
        trials = unseen + np.geomspace(lowest / 20, 20 * highest, 400)
        at = {**_middle(hypothesis), INVISIBLE_MASS_FRACTION: unseen / trials}
        return np.interp(endpoints, trials * hypothesis.endpoint(parent.observable, at), trials)

    low, high = masses((lowest, highest))
    if mass is None:
        first, last = masses(likely)
        mass_parameter = Parameter("mass", (first + last) / 2, low, high, tries=(first, last))
    else:
        mass_parameter = from_given("mass", mass)
        # Heavy invisibles, or the m_V of a cascade, can put the edge far below the mass.
        flexible = invisible is None or hypothesis.has_loose_edge(parent.observable)
        if mass_parameter.high < low or mass_parameter.low > (25 if flexible else 1) * high:
            return None

    if invisible is None:
        # Beyond LARGEST_FRACTION the shapes at rest no longer change.
        most = LARGEST_FRACTION if mass is None and not recoils else 0.98
        invisible_parameter = Parameter("invisible_mass", 0.0, 0.0, most, tries=(0.0, most))
    else:
        invisible_parameter = from_given("invisible_mass", invisible)

    if width is None:
        width_parameter = Parameter("width", 0.02, 0.0, WIDEST, tries=(0.003, 0.06))
    elif width.value > WIDEST * (mass.value if mass else high):
        raise InputError(
            f"--width {width.value:g} is over {WIDEST:.0%} of the parent's mass. So wide a "
            "resonance has no endpoint to count from. Give a smaller width in GeV, or free."
        )
    else:
        width_parameter = from_given("width", width)
    # The tails of the mean of two masses end twice as soon.
    cutoff = Parameter("cutoff", 0.3, 0.0, min(hypothesis.n, len(hypothesis.split)), tries=(0.1, 1))
    return [mass_parameter, width_parameter, invisible_parameter, cutoff]


def cascade_parameters(hypothesis: Hypothesis) -> list[Parameter]:
    return [
        Parameter(name, _middle(hypothesis)[name], at[0], at[-1], tries=(at[0], at[-1]))
        for name, at in hypothesis.intermediates.items()
    ]


def edge_parameters() -> list[Parameter]:
    """The m_V of a cascade: a factor on its edge, the edge's width, and the intermediate's spin.

    The spin weights events by 1 − spin·z. At 1 the edge vanishes, as m_bl's does in top decay.
    """
    return [
        Parameter("edge", 1.0, 0.5, 1.5, 0.1),
        Parameter("edge_width", 0.02, 0.0, WIDEST),
        Parameter("spin", 0.3, 0.0, 1.0),
    ]


def shape_parameters(hypothesis: Hypothesis, observable: str, freedom: float) -> list[Parameter]:
    """The signal's size, and what bends its shape without changing the endpoint's exponent."""
    dips = hypothesis.n > 1 and OBSERVABLES[observable].is_transverse
    return [
        Parameter("mu", 1.0, 0.0, 3.0),
        Parameter("tilt", 0.0, -10.0, 10.0, 1.5 * freedom),
        Parameter("bend", 0.0, -6.0, 6.0, 0.8 * freedom),
        Parameter("tail", 2.0, -10.0, 20.0, 4.0),
        *([_dip(hypothesis, freedom)] if dips else []),
    ]


def _dip(hypothesis: Hypothesis, freedom: float) -> Parameter:
    """Lowers the rate near the endpoint. At 1, the rest of the spectrum is like the next count's.

    Several invisibles reach the endpoint only when they are parallel, which spins can all but
    forbid, as in W pairs. A single one need only be transverse, and has no dip. It is
    deepest if they come from two intermediates that fly apart, as in a heavy Higgs boson's decay.
    """
    sigma = 1.5 if hypothesis.allows(BRANCHES) else 0.8
    return Parameter("dip", 0.0, 0.0, 3.0, sigma * freedom)


def _middle(hypothesis: Hypothesis) -> dict[str, float]:
    return {name: (at[0] + at[-1]) / 2 for name, at in hypothesis.intermediates.items()}
