"""The endpoint's exponent as a free number: a cross-check that needs no phase space."""

from dataclasses import replace

from invcount.decays.hypothesis import POINT_LIKE, Hypothesis
from invcount.inference.fit import fit
from invcount.inference.verdict import WORST_FIT
from invcount.model.builder import Study, Template
from invcount.model.model import Parameter
from invcount.options.values import Given
from invcount.report.result import Estimate
from invcount.templates.spectrum import EXPONENT, power_laws


def free_exponent(study: Study, observable: str, hypothesis: Hypothesis) -> Estimate:
    """Fit (1 − m²/endpoint²)^p, with the same tilt, line shape and folding as a template."""
    laws = power_laws()
    moves = study.migration(hypothesis, observable)
    low, *_, high = laws.axes[EXPONENT]
    template = Template(
        replace(hypothesis, topology=POINT_LIKE),
        {observable: study.respond(laws, moves.massless() if moves else None, observable)},
        extra=(Parameter(EXPONENT, 0.5, low, high, tries=(-0.5, 3.0)),),
    )
    alone = Study(
        replace(study.data, spectra={observable: study.data.spectra[observable]}),
        replace(study.settings, mass=None, width=None, invisible_mass=Given(0.0, None)),
        study.backgrounds,
    )
    # The same bins, which a background's share in another observable may have moved.
    alone.windows[observable] = study.windows[observable]
    model = alone.model(template)
    # A dip would take up part of the exponent that is to be measured.
    best = fit(replace(model, parameters=tuple(p for p in model.parameters if p.name != "dip")))
    if best.goodness < WORST_FIT:
        return Estimate()
    place = best.model.names.index(EXPONENT)
    return Estimate(value=best.value(EXPONENT), error=best.covariance[place, place] ** 0.5)
