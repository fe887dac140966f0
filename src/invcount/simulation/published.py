"""Expected data for a published search: a simulated signal over its fitted backgrounds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount.inference.fit import refit
from invcount.model.model import STRENGTH, Model
from invcount.model.parameters import Parameter
from invcount.model.workspace import Workspace
from invcount.options.settings import Settings
from invcount.selection.visible import Visible
from invcount.simulation.pseudo_data import Draw
from invcount.spectra.analysis import from_observations
from invcount.spectra.binned import Binned
from invcount.spectra.regions import Analysis, Contents


def within(signal: Contents, edges: Sequence[float]) -> Contents:
    """What a region's bins hold of a signal."""
    spectra = {name: each.between(np.array(edges)) for name, each in signal.spectra.items()}
    return Contents(spectra, sum(float(each.values.sum()) for each in spectra.values()))


def fitted_blind(settings: Settings) -> Workspace:
    """The workspace, with each parameter and its constraint centred on a fit of the controls."""
    given = Workspace.of(settings)
    blind = {each.channel for each in settings.regions.values() if each.has_signal}
    controls = tuple(each for name, each in given.channels.items() if name not in blind)
    if not (controls and any(p.floats for p in given.parameters)):
        return given
    model = Model(None, given.parameters, controls)
    found = refit(model, model.column("start")[None])
    centred = (
        replace(p, start=float(v)) for p, v in zip(given.parameters, found.values, strict=True)
    )
    return replace(given, parameters=tuple(centred))


def drawn_analysis(
    fitted: Workspace,
    signals: Mapping[str, Contents],
    settings: Settings,
    scale: float,
    generator: np.random.Generator,
) -> tuple[Analysis, dict[str, Draw]]:
    """A pseudo-experiment, with the signal drawn from its events."""
    draws = {n: Draw(generator, Visible.parse(settings.in_region(n).visible)) for n in signals}
    drawn = {n: draws[n].observed(s.scaled(scale)).scaled(1 / scale) for n, s in signals.items()}
    return expected_analysis(fitted, drawn, settings, scale, generator), draws


def expected_analysis(
    fitted: Workspace,
    signals: Mapping[str, Contents],
    settings: Settings,
    scale: float,
    generator: np.random.Generator | None = None,
) -> Analysis:
    """Every channel observes what it expects, at `scale` times the luminosity.

    Args:
        signals: By region.
        generator: If it is given, the backgrounds fluctuate.
    """
    added = {
        settings.regions[name].channel: scale * np.maximum(spectrum.values, 0.0)
        for name, each in signals.items()
        for spectrum in within(each, settings.regions[name].edges).spectra.values()
    }
    scaled = (
        replace(channel, samples=tuple(each.scaled(scale) for each in channel.samples))
        for channel in fitted.channels.values()
    )
    model = Model(None, fitted.parameters or (Parameter.fixed(STRENGTH, 0.0),), tuple(scaled))
    backgrounds = model.expected(model.column("start")[None])[0]
    if generator:
        backgrounds = generator.poisson(backgrounds).astype(float)
    channels = {}
    for each in model.channels:
        counts = backgrounds[model.slices[each.name]] + added.get(each.name, 0.0)
        channels[each.name] = replace(each, data=Binned(each.edges, counts, counts).hist())
    expected = replace(fitted, channels=channels)
    # `Workspace.of` takes this in place of a path.
    settings = replace(settings, background_workspace=expected)  # type: ignore[arg-type]
    return from_observations(expected.observations(settings), settings, {})
