"""A region whose templates are the user's events: its bins, their errors and its systematics."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from invcount.model.channel import Channel
from invcount.model.model import Model
from invcount.model.parameters import Parameter
from invcount.signal.layout import Layout
from invcount.signal.parent import Parents
from invcount.signal.region import RegionSignal
from invcount.signal.template import Template, TemplateSignal
from invcount.signal.variation import Variation, varied
from invcount.support.arrays import Floats

_SIMULATED_PER_BINNED = 8.0
"""The bins are no finer than data with this many times fewer events than the simulation get."""


@dataclass(frozen=True, eq=False)
class SimulatedLayout(Layout):
    """With bins that suit the smallest simulation, which has `simulated` effective events."""

    simulated: float = np.inf

    @cached_property
    def size(self) -> float:
        return min(self._finer * super().size, self.simulated / _SIMULATED_PER_BINNED)

    @property
    def _finer(self) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class SimulatedRegion(RegionSignal):
    """Every bin has the statistical error of the smallest simulation, whichever is fitted.

    With its own error, a noisier template would have more freedom to follow the data.

    Attributes:
        templates: Those of all the simulations.
        weight: The largest `Stretched.weight` among them.
        variations, systematics: What acts on every template, and its parameters.
    """

    templates: Sequence[Template] = ()
    weight: float = 0.0
    variations: Sequence[Variation] = ()
    systematics: Sequence[Parameter] = ()
    _noisy: dict[bool, tuple[Channel, ...]] = field(default_factory=dict, init=False)

    def signal(self, template: Template, inclusive: bool = False) -> TemplateSignal:
        return super().signal(varied(template, self.variations), inclusive)

    def model(
        self, parents: Parents, parameters: Sequence[Parameter], signal: TemplateSignal
    ) -> Model:
        return super().model(parents, [*parameters, *self.systematics], signal)

    def channels(self, inclusive: bool) -> tuple[Channel, ...]:
        if inclusive not in self._noisy:
            self._noisy[inclusive] = self._with_errors(super().channels(inclusive), inclusive)
        return self._noisy[inclusive]

    def contents(self, template: Template, inclusive: bool = False) -> Floats:
        """A template's, at its centre and in the bins of `channels`."""
        bins, centre = self.layout.bins(inclusive), np.zeros((1, len(template.terms)))
        above, _ = template.morph.above(bins.log_edges, bins.firsts, centre, False)
        contents = np.maximum(bins.between(above[0]), 0.0)
        return contents.reshape(len(bins.edges), -1).sum(axis=0) if inclusive else contents

    def _with_errors(self, channels: tuple[Channel, ...], inclusive: bool) -> tuple[Channel, ...]:
        shapes = [self.contents(each, inclusive) for each in self.templates]
        if not (shapes := [each / each.sum() for each in shapes if each.any()]):
            return channels
        backgrounds = self.layout.backgrounds
        size = backgrounds.purity(channels) * sum(each.total for each in channels)
        ends = np.cumsum([len(each.accuracy) for each in channels])[:-1]
        found = []
        for channel, signal in zip(
            channels, np.split(size * np.mean(shapes, 0), ends), strict=True
        ):
            made = sum(backgrounds.sizes.get(s.name, 1.0) * s.nominal for s in channel.samples)
            variance = np.minimum(signal * self.weight / (signal + made + 1e-100) ** 2, 1.0)
            found.append(replace(channel, accuracy=np.sqrt(channel.accuracy**2 + variance)))
        return tuple(found)
