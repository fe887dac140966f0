"""From a dataset to one model for each hypothesis and binning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from invcount.decays.hypothesis import (
    INVISIBLE_MASS_FRACTION,
    POINT_LIKE,
    TOPOLOGIES,
    Hypothesis,
    hypotheses,
)
from invcount.model.backgrounds import FINEST_ACCURACY, NO_BACKGROUNDS, Backgrounds
from invcount.model.channel import Channel
from invcount.model.components import Component, Scaled
from invcount.model.model import STRENGTH, Model
from invcount.model.one_spectrum import priors
from invcount.model.one_spectrum.signal import Spectrum, SpectrumParent, SpectrumSignal
from invcount.model.parameters import Parameter, constrained
from invcount.model.smooth import SMOOTH, Allowance, Smooth, Tail, allowance
from invcount.model.window import NOMINAL, VARIATIONS, Window, windows_of
from invcount.options.settings import Settings
from invcount.selection.observables import OBSERVABLES
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.support.arrays import Floats
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers
from invcount.templates import spectrum
from invcount.templates.folding import EDGE_ACCURACY, RESOLUTION, RESOLUTIONS, Migration, migration
from invcount.templates.morphing import MorphingTable, respond
from invcount.templates.wrong_jets import has_wrong_jets, wrong_jets

WRONG_JETS = "wrong_jets"


@dataclass(frozen=True)
class Template:
    """A hypothesis's table in each observable, on the window's half bins."""

    hypothesis: Hypothesis
    tables: Mapping[str, MorphingTable]
    extra: tuple[Parameter, ...] = ()
    simulated: Mapping[str, Binned] = field(default_factory=dict)
    """For a template from the user's simulation: its events, which limit its accuracy."""
    built_in_widths: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class SpectrumBuilder:
    """A `Builder` with one channel for each observable, which has that observable's name."""

    data: Dataset
    settings: Settings
    backgrounds: Backgrounds
    windows: Mapping[str, Window]

    @classmethod
    def of(
        cls, data: Dataset, settings: Settings, backgrounds: Backgrounds = NO_BACKGROUNDS
    ) -> "SpectrumBuilder":
        """With the windows that the signal in these data calls for."""
        signals = {name: backgrounds.signal_in(name, each) for name, each in data.spectra.items()}
        windows = windows_of(data, signals, backgrounds.edges, bool(backgrounds.samples))
        return cls(backgrounds.lending_signal(data), settings, backgrounds, windows)

    @property
    def variations(self) -> Sequence[str]:
        return list(VARIATIONS)

    @property
    def endpoints(self) -> tuple[float, float]:
        return next(iter(self.windows.values())).endpoints

    @property
    def accuracy(self) -> float:
        return self.settings.shape_accuracy

    @property
    def blur(self) -> float:
        """The priors on the shape already allow for it."""
        return 0.0

    def looser(self) -> None:
        return None

    def in_one_spectrum(self, template: Template) -> None:
        return None

    @property
    def heavy(self) -> bool:
        given = self.settings.invisible_mass
        return given is None or bool(given.value or given.error)

    def hypotheses(self, n: int, cascades: bool = False) -> list[Hypothesis]:
        """Those with n invisibles that the given masses leave possible.

        With massless invisibles, the exponents of m_T and m_T2 do not depend on topology, so
        cascades are left out unless asked for.
        """
        stand_in = n == 1 and len(self._visible_masses) == 2
        sees_topology = not all(OBSERVABLES[name].is_transverse for name in self.windows)
        cascades = sees_topology or ((cascades or self.heavy) and not stand_in)
        every = hypotheses(n, self._visible_masses, TOPOLOGIES if cascades else [POINT_LIKE])
        return [h for h in every if self._parent_parameters(self._parent(h)) is not None]

    def templates(
        self, chosen: Sequence[Hypothesis], workers: Workers, progress: Progress | None = None
    ) -> list[Template]:
        """Phase space for each hypothesis, folded through the data's conditions."""
        folds = list({(h.split, name): h for h in chosen for name in self.windows}.items())
        tracked("Folding", lambda f: self.migration(f[1], f[0][1]), folds, workers, progress)

        def make(hypothesis: Hypothesis) -> Template:
            tables = {
                name: self.respond(
                    spectrum.phase_space(hypothesis, name, heavy=self.heavy),
                    self.migration(hypothesis, name),
                    name,
                )
                for name in self.windows
            }
            return Template(hypothesis, tables)

        return tracked("Making templates", make, chosen, workers, progress)

    def migration(self, hypothesis: Hypothesis, observable: str) -> Migration | None:
        conditions, key = self.data.conditions, (hypothesis.split, observable)
        if not conditions.ideal and key not in self._migrations:
            window = self.windows[observable]
            span = (window.edges[0], window.bulk, window.edges[-1])
            self._migrations[key] = migration(
                hypothesis, observable, conditions, span, heavy=self.heavy
            )
        return self._migrations.get(key)

    def respond(
        self, spectra: spectrum.Spectra, moves: Migration | None, name: str
    ) -> MorphingTable:
        return respond(spectra, moves, self.windows[name].edges, self.windows[name].bulk)

    def model(
        self, template: Template, binning: str = NOMINAL, smooth: Allowance | None = None
    ) -> Model:
        hypothesis, parent = template.hypothesis, self._parent(template.hypothesis)
        smooth = smooth or allowance(self.settings, self.data.conditions)
        axes = {name for table in template.tables.values() for name in table.axes}
        parameters = [*(self._parent_parameters(parent) or []), *template.extra]
        shaping = priors.cascade_parameters(hypothesis)
        channels, spectra, wrong, noise = [], [], [], 0.0
        for name, table in template.tables.items():
            indices = self.windows[name].binning(binning, self.data.spectra[name])
            channel = self._channel(name, indices)
            if template.simulated:
                channel, added = _with_noise(channel, template.simulated[name])
                noise += added
            elif name in self._wrong_jets:
                wrong.append(np.add.reduceat(self._wrong_jets[name][: indices[-1]], indices[:-1]))
            # The user's own simulation already has the right spins and boosts.
            shape = priors.shape_parameters(hypothesis, name, 0.1 if template.simulated else 1)
            purity = self.backgrounds.purity([channel])
            shape = [replace(p, start=purity) if p.name == STRENGTH else p for p in shape]
            edge = priors.edge_parameters() if hypothesis.has_loose_edge(name) else []
            own = {p.name: p.name + self._suffix(name) for p in shape + edge}
            parameters += [replace(p, name=own[p.name]) for p in shape]
            shaping += [replace(p, name=own[p.name]) for p in edge]
            width = template.built_in_widths.get(name, 0.0)
            spectra.append(Spectrum(name, name, table.rebinned(indices), channel.total, own, width))
            channels.append(channel)
        parameters += shaping + self._detector_parameters(axes)
        signal = SpectrumSignal(parent, tuple(spectra), tuple(parameters))

        laws = [Smooth.beside_signal([each], smooth, self._suffix(each.name)) for each in channels]
        morphed: list[tuple[str, Component]] = [(SMOOTH, law) for law in laws]
        parameters += [p for law in laws for p in law.parameters] + [*self.backgrounds.parameters]
        if wrong:
            parameters.append(Parameter(WRONG_JETS, 0.05, 0.0, 0.7))
            jets = self.backgrounds.purity(channels) * np.hstack(wrong)
            morphed.append((WRONG_JETS, Scaled(signal.channels, jets, WRONG_JETS)))
        penalty = len(shaping) + (
            INVISIBLE_MASS_FRACTION in axes and "invisible_mass" in parent.free
        )
        return Model(
            parent, tuple(parameters), tuple(channels), (signal,), tuple(morphed), penalty, noise
        )

    def background_model(self, tail: Tail) -> Model:
        channels = tuple(
            self._channel(name, window.binning(NOMINAL, self.data.spectra[name]))
            for name, window in self.windows.items()
        )
        laws = [Smooth.alone([each], tail, self._suffix(each.name)) for each in channels]
        parameters = (*self.backgrounds.parameters, *(p for law in laws for p in law.parameters))
        return Model(None, parameters, channels, morphed=tuple((SMOOTH, law) for law in laws))

    def _channel(self, name: str, indices: np.ndarray) -> Channel:
        data = self.data.spectra[name].between(self.windows[name].edges[indices])
        accuracy = np.full(len(data.values), max(self.settings.shape_accuracy, FINEST_ACCURACY))
        histogram = data.hist(name, OBSERVABLES[name].label)
        return self.backgrounds.into_spectrum(Channel(name, name, histogram, accuracy))

    def _suffix(self, name: str) -> str:
        """Keeps the names of a second channel's own parameters apart from the first's."""
        return "" if name == next(iter(self.windows)) else f"_{name}"

    def _parent(self, hypothesis: Hypothesis) -> SpectrumParent:
        free = frozenset(name for name, given in self.settings.given.items() if given is None)
        return SpectrumParent(hypothesis, next(iter(self.windows)), free)

    def _parent_parameters(self, parent: SpectrumParent) -> list[Parameter] | None:
        window, recoils = self.windows[parent.observable], self.data.conditions.recoils
        return priors.parent_parameters(parent, window, self.settings.given, recoils)

    def _detector_parameters(self, axes: set[str]) -> list[Parameter]:
        conditions = self.data.conditions
        if detector := conditions.detector:
            sigma = detector.scale_uncertainty(conditions.visible)
        else:
            sigma = EDGE_ACCURACY if conditions.recoils else 0.0
        parameters = [constrained("scale", 1.0, sigma, max(1 - 5 * sigma, 0.2), 1 + 5 * sigma)]
        if detector and RESOLUTION in axes:
            sigma = detector.resolution_uncertainty
            resolution = constrained(RESOLUTION, 1.0, sigma, 0.0, RESOLUTIONS[-1])
            resolution = replace(resolution, tries=(max(1 - sigma, 0.0), 1 + min(sigma, 0.5)))
            # A histogram, or events that balance exactly, may have met no detector at all.
            if self.settings.detector is None and not (conditions.observed and conditions.recoils):
                resolution = replace(resolution, sigma=None, tries=(0.0, 1.3))
            parameters.append(resolution)
        return parameters

    @cached_property
    def _migrations(self) -> dict[tuple[tuple[int, ...], str], Migration]:
        return {}

    @cached_property
    def _visible_masses(self) -> tuple[tuple[float, ...], ...]:
        """Over the endpoint, in steps of 0.05: finer ones change nothing that the tilt does not."""
        conditions = self.data.conditions
        momenta = conditions.examples.momenta
        masses = np.sqrt(np.maximum(momenta[:, 3] ** 2 - (momenta[:, :3] ** 2).sum(axis=1), 0.0))
        shares = np.median(masses, axis=1) / (1.15 * next(iter(self.windows.values())).shoulder)
        legs = [shares[list(slots)] for slots in conditions.visible.leg_slots]
        legs = [leg * min(1.0, 0.8 / max(leg.sum(), 1e-9)) for leg in legs]
        return tuple(tuple(int(20 * share + 0.2) / 20 for share in leg) for leg in legs)

    @cached_property
    def _wrong_jets(self) -> dict[str, Floats]:
        """Scaled so that a parameter of 1 would fill the first window."""
        conditions = self.data.conditions
        if not has_wrong_jets(conditions):
            return {}
        shapes = {name: wrong_jets(conditions, name, w.edges) for name, w in self.windows.items()}
        name, window = next(iter(self.windows.items()))
        total = self.data.spectra[name].between(window.edges).values.sum()
        return {
            key: shape * total / max(shapes[name].sum(), 1e-300) for key, shape in shapes.items()
        }


def _with_noise(channel: Channel, simulated: Binned) -> tuple[Channel, float]:
    """The channel with the accuracy that a simulated template has, and its `Model.noise`."""
    simulated = simulated.between(channel.edges)
    noise = 1 / np.maximum(simulated.values / simulated.unit, 3.0)
    variance, observed = channel.accuracy**2 + noise, channel.observed
    added = float(np.sum(observed * noise / (1 + observed * variance)))
    return replace(channel, accuracy=np.sqrt(variance)), added
