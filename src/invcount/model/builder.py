"""From a measurement to one model for each hypothesis and binning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from invcount.decays.hypothesis import HEAVY, POINT_LIKE, TOPOLOGIES, Hypothesis, hypotheses
from invcount.errors import InputError
from invcount.model import parameters as priors
from invcount.model.backgrounds import Backgrounds
from invcount.model.model import Channel, Model, Parameter, Parent
from invcount.model.window import NOMINAL, Window, choose_window
from invcount.options.settings import Settings
from invcount.options.values import Given
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Measurement
from invcount.support.arrays import Floats
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers
from invcount.templates import spectrum
from invcount.templates.folding import EDGE_ACCURACY, RESOLUTION, RESOLUTIONS, Migration, migration
from invcount.templates.morphing import Response, respond
from invcount.templates.wrong_jets import has_wrong_jets, wrong_jets

FEWEST_BINS = 6


@dataclass(frozen=True)
class Template:
    """A hypothesis's response in each observable, on the window's half bins."""

    hypothesis: Hypothesis
    responses: Mapping[str, Response]
    extra: tuple[Parameter, ...] = ()
    simulated: Mapping[str, Binned] = field(default_factory=dict)
    """For a template from the user's simulation: its events, which limit its accuracy."""
    built_in_widths: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """The windows, backgrounds and settings that all hypotheses share."""

    data: Measurement
    settings: Settings
    backgrounds: Sequence[Measurement] = ()

    @cached_property
    def windows(self) -> dict[str, Window]:
        windows = {}
        for observable, data in self.data.spectra.items():
            signal = data.values - self._backgrounds.first_guess(observable)
            # Too little may be left to place a window by; the fit will then find no signal.
            enough = signal.sum() > 0.1 * data.values.sum()
            # An intermediate among a leg's visibles puts a kink into m_T2, as the W of a top does.
            kinked = observable == "mt2" and len(self.data.conditions.visible.slots) > 2
            window = windows[observable] = choose_window(
                replace(data, values=signal) if enough else data, share=0.5 if kinked else 0.6
            )
            if len(window.binning(NOMINAL, data)) <= FEWEST_BINS:
                raise InputError(
                    f"Fewer than {FEWEST_BINS} usable bins of {observable} lie near its endpoint, "
                    f"at about {window.shoulder:.4g} GeV. A histogram needs narrower bins there; "
                    "events need positive sums of weights and values that are not all alike."
                )
        return windows

    @property
    def smooth(self) -> priors.Smooth:
        """How much of the window a component with no endpoint may take."""
        words = [source for source in self.settings.background if isinstance(source, str)]
        conditions = self.data.conditions
        unknown = not self.settings.background and conditions.detector
        # A histogram has no events from which to build the spectrum of wrong jets.
        jets = not conditions.observed and {"j", "b"} & set(conditions.visible.slots)
        if "smooth" in words or (unknown and jets):
            return "free"
        return "faint" if unknown else "strays"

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
        cascades = "mv" in self.windows or ((cascades or self.heavy) and not stand_in)
        every = hypotheses(n, self._visible_masses, TOPOLOGIES if cascades else [POINT_LIKE])
        return [h for h in every if self._parent_parameters(self._parent(h)) is not None]

    def templates(
        self, chosen: Sequence[Hypothesis], workers: Workers, progress: Progress | None = None
    ) -> list[Template]:
        """Phase space for each hypothesis, folded through the data's conditions."""
        folds = list({(h.split, name): h for h in chosen for name in self.windows}.items())
        tracked("Folding", lambda f: self.migration(f[1], f[0][1]), folds, workers, progress)

        def make(hypothesis: Hypothesis) -> Template:
            responses = {
                name: self.respond(
                    spectrum.phase_space(hypothesis, name, heavy=self.heavy),
                    self.migration(hypothesis, name),
                    name,
                )
                for name in self.windows
            }
            return Template(hypothesis, responses)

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

    def respond(self, spectra: spectrum.Spectra, moves: Migration | None, name: str) -> Response:
        return respond(spectra, moves, self.windows[name].edges, self.windows[name].bulk)

    def model(self, template: Template, binning: str = NOMINAL) -> Model:
        hypothesis = template.hypothesis
        parent = self._parent(hypothesis)
        axes = {name for response in template.responses.values() for name in response.axes}
        parameters = [*(self._parent_parameters(parent) or []), *template.extra]
        shaping = priors.cascade_parameters(hypothesis)
        channels = [self._channel(name, binning, template) for name in template.responses]
        for channel in channels:
            # The user's own simulation already has the right spins and boosts.
            freedom = 0.1 if template.simulated else 1
            parameters += priors.shape_parameters(channel.suffix, freedom)
            if hypothesis.n > 1 and channel.observable != "mv":
                parameters.append(priors.dip_parameter(channel.suffix, hypothesis, freedom))
            parameters += priors.smooth_parameters(
                channel.suffix, self.smooth, channel.observed.sum()
            )
            if channel.observable == "mv" and hypothesis.intermediates:
                shaping += priors.edge_parameters(channel.suffix)
        parameters += shaping + self._detector_parameters(axes) + self._backgrounds.parameters()
        if any("wrong_jets" in channel.backgrounds for channel in channels):
            parameters.append(Parameter("wrong_jets", 0.05, 0.0, 0.7))
        penalty = len(shaping) + (HEAVY in axes and "invisible_mass" in parent.free)
        return Model(parent, tuple(parameters), tuple(channels), penalty)

    def background_model(self, tail: priors.Tail) -> Model:
        """The data with no signal: the simulated backgrounds and a spectrum with no endpoint."""
        channels = [self._channel(name, NOMINAL, None) for name in self.windows]
        parameters = self._backgrounds.parameters()
        for channel in channels:
            parameters += priors.no_endpoint_parameters(channel.suffix, tail)
        return Model(None, tuple(parameters), tuple(channels))

    def _channel(self, name: str, binning: str, template: Template | None) -> Channel:
        window, spectrum = self.windows[name], self.data.spectra[name]
        indices = window.binning(binning, spectrum)
        data = spectrum.between(window.edges[indices])
        shapes, variance = self._backgrounds.binned(name, data)
        variance += max(self.settings.shape_accuracy, 1e-4) ** 2
        observed = np.maximum(data.values, 0.0) / data.unit
        suffix = "" if name == next(iter(self.windows)) else f"_{name}"
        channel = Channel(name, suffix, data.edges, observed, data.unit, np.sqrt(variance), shapes)
        if template is None:
            return channel
        channel = replace(channel, response=template.responses[name].rebinned(indices))
        if template.simulated:
            simulated = template.simulated[name].between(data.edges)
            noise = 1 / np.maximum(simulated.values / simulated.unit, 3.0)
            return replace(
                channel,
                accuracy=np.sqrt(variance + noise),
                built_in_width=template.built_in_widths[name],
                noise=float(np.sum(observed * noise / (1 + observed * (variance + noise)))),
            )
        if name in self._wrong_jets:
            wrong = np.add.reduceat(self._wrong_jets[name][: indices[-1]], indices[:-1])
            return replace(channel, backgrounds={**shapes, "wrong_jets": wrong})
        return channel

    def _parent(self, hypothesis: Hypothesis) -> Parent:
        free = frozenset(name for name, given in self._given.items() if given is None)
        return Parent(hypothesis, next(iter(self.windows)), free)

    def _parent_parameters(self, parent: Parent) -> list[Parameter] | None:
        window, recoils = self.windows[parent.observable], self.data.conditions.recoils
        return priors.parent_parameters(parent, window, self._given, recoils)

    def _detector_parameters(self, axes: set[str]) -> list[Parameter]:
        conditions = self.data.conditions
        if detector := conditions.detector:
            sigma = detector.scale_uncertainty(conditions.visible)
        else:
            sigma = EDGE_ACCURACY if conditions.recoils else 0.0
        parameters = [
            priors.constrained("scale", 1.0, sigma, max(1 - 5 * sigma, 0.2), 1 + 5 * sigma)
        ]
        if detector and RESOLUTION in axes:
            sigma = detector.resolution_uncertainty
            resolution = priors.constrained(RESOLUTION, 1.0, sigma, 0.0, RESOLUTIONS[-1])
            resolution = replace(resolution, tries=(max(1 - sigma, 0.0), 1 + min(sigma, 0.5)))
            # A histogram, or events that balance exactly, may have met no detector at all.
            if self.settings.detector is None and not (conditions.observed and conditions.recoils):
                resolution = replace(resolution, sigma=None, tries=(0.0, 1.3))
            parameters.append(resolution)
        return parameters

    @property
    def _given(self) -> dict[str, Given | None]:
        return {name: getattr(self.settings, name) for name in ("mass", "width", "invisible_mass")}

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

    @cached_property
    def _backgrounds(self) -> Backgrounds:
        return Backgrounds(self.backgrounds, self.data, self.settings)
