"""A template from the user's own simulated signal, in place of phase space."""

from dataclasses import replace

import numpy as np

from invcount.decays.hypothesis import POINT_LIKE, SIMULATION
from invcount.errors import InputError
from invcount.inference.fit import fit
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.model.one_spectrum.builder import SpectrumBuilder, Template
from invcount.model.one_spectrum.signal import stretch
from invcount.spectra.dataset import Dataset
from invcount.support.workers import Workers
from invcount.templates.smoothing import smoothed
from invcount.templates.spectrum import Spectra, quantiles

_SAME_MASS = 0.15
"""A simulation whose fitted mass is this near a given mass is taken to have that mass."""


def check_size(n: int, simulation: Dataset) -> None:
    """Refuse a simulation that is too small to give a template."""
    if simulation.events.effective < FEWEST_EVENTS:
        raise InputError(
            f"The template for n = {n} has {simulation.events.effective:.0f} effective events "
            f"after the cuts, and needs at least {FEWEST_EVENTS}. Simulate more."
        )


def simulated_template(
    builder: SpectrumBuilder, n: int, simulation: Dataset, workers: Workers
) -> Template:
    """The simulation's spectra, which a fit rescales for the mass and broadens for the width.

    A file's header is not to be trusted for its mass and width, so a phase-space fit finds them.
    """
    settings = builder.settings
    pilot = SpectrumBuilder.of(
        simulation, replace(settings, mass=None, width=None, background=(), samples={})
    )
    simple = [h for h in pilot.hypotheses(n) if h.topology == POINT_LIKE]
    best = min(
        (fit(pilot.model(t)) for t in pilot.templates(simple, workers)), key=lambda f: f.score
    )
    at = {
        name: float(value[0])
        for name, value in best.model.physical(best.values[None]).items()
        if np.ndim(value)
    }
    mass, width = at["mass"], at["width"]
    if settings.mass and abs(settings.mass.value / mass - 1) < _SAME_MASS:
        mass = settings.mass.value
    if settings.width:
        width = settings.width.value

    hypothesis = replace(best.model.hypothesis, topology=SIMULATION)
    tables, widths, noises = {}, {}, {}
    for name, spectrum in simulation.spectra.items():
        ratio = hypothesis.endpoint(name, at)
        middles = (spectrum.edges[1:] + spectrum.edges[:-1]) / 2
        filled = spectrum.values != 0
        row = quantiles(middles[filled] / (mass * ratio), spectrum.values[filled])
        row, freedom = smoothed(row, spectrum.effective)
        # What is left of the noise, less the size and the scale that are fitted anyway.
        kept = max(freedom - 2, 1) / (len(builder.windows[name].edges) / 2)
        noises[name] = replace(spectrum, variances=min(kept, 1) * spectrum.variances)
        tables[name] = builder.respond(Spectra({}, row[None]), None, name)
        widths[name] = width / mass * stretch(name, ratio)
    return Template(hypothesis, tables, simulated=noises, built_in_widths=widths)
