"""The paper's endpoint law with a free power: a cross-check that needs no phase space."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from invcount.model.channel import Channel
from invcount.model.components import Slopes
from invcount.model.model import STRENGTH, Model
from invcount.model.parameters import Parameter, Values
from invcount.model.smooth import SMOOTH, Smooth, allowance
from invcount.signal.layout import Layout
from invcount.signal.parent import WIDEST
from invcount.support.arrays import Floats

EXPONENT = "exponent"
_DEPTHS = np.linspace(0, 0.99, 121) ** 2
"""Steps in d = 1 − (m/endpoint)². They are finest at the endpoint."""
_SHARPEST = 0.004
"""The least blur, in the logarithm. It hides those steps."""
_DIFFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """d^p · exp(tilt · d), blurred by a Breit-Wigner and by a resolution. It is a `Signal`."""

    channel: Channel
    parameters: tuple[Parameter, ...]

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel.name,)

    def expected(self, values: Values) -> Floats:
        power, middles = values[EXPONENT][:, None] + 1, (_DEPTHS[1:] + _DEPTHS[:-1]) / 2
        weights = np.diff(_DEPTHS**power) * np.exp(values["tilt"][:, None] * middles)
        true = np.log(values["mass"])[:, None] + np.log1p(-middles) / 2
        distance = np.log(self.channel.edges)[:, None] - true[:, None]
        # A pseudo-Voigt profile: a mix of the two shapes, each as wide as both together.
        half_width, blur = (values[name][:, None, None] for name in ("width", "resolution"))
        width = np.hypot(half_width := half_width / 2, blur)
        share = (half_width / width) ** 2
        below = share * np.arctan(distance / width) / np.pi + (1 - share) * expit(
            1.7 * distance / width
        )
        # Far past the endpoint, rounding leaves differences of either sign.
        shape = np.maximum(np.diff(below @ weights[:, :, None], axis=1)[..., 0], 1e-100)
        return shape * (values[STRENGTH] * self.channel.total / shape.sum(axis=1))[:, None]

    def with_derivatives(self, values: Values) -> tuple[Floats, Slopes]:
        here, slopes = self.expected(values), {}
        for p in (p for p in self.parameters if p.floats):
            step = _DIFFERENCE * (p.high - p.low)
            slopes[p.name] = (
                self.expected({**values, p.name: values[p.name] + step}) - here
            ) / step
        return here, slopes


def power_law_model(layout: Layout, channel: Channel, endpoint: float, exponent: float) -> Model:
    """For a region's one spectrum. The fit starts from this endpoint and exponent."""
    conditions = layout.data.conditions
    blurred = conditions.detector or conditions.recoils
    own = (
        Parameter(STRENGTH, layout.backgrounds.purity([channel]), 0.0, 3.0),
        Parameter("mass", endpoint, endpoint / 2, 2 * endpoint),
        Parameter(EXPONENT, exponent, -0.9, 8.0),
        Parameter("tilt", 0.0, -10.0, 10.0, 1.5),
        Parameter("width", 0.02, 0.0, WIDEST),
        Parameter("resolution", 0.03, _SHARPEST, 0.3)
        if blurred
        else Parameter.fixed("resolution", _SHARPEST),
    )
    law = Smooth.beside_signal([channel], allowance(layout.data.settings, conditions))
    parameters = (*own, *law.parameters, *layout.backgrounds.parameters)
    return Model(None, parameters, (channel,), (PowerLaw(channel, own),), ((SMOOTH, law),))
