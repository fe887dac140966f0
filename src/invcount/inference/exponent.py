"""The endpoint's exponent as a free number: a cross-check that needs no phase space."""

from dataclasses import replace

from invcount.decays.hypothesis import POINT_LIKE, Hypothesis
from invcount.inference.fit import Fit, fit
from invcount.inference.verdict import WORST_FIT
from invcount.model.one_spectrum.builder import SpectrumBuilder, Template
from invcount.model.one_spectrum.joint import JointSpectra, counterpart
from invcount.model.parameters import Parameter
from invcount.options.settings import Settings
from invcount.options.values import Given
from invcount.records import Estimate
from invcount.templates.spectrum import EXPONENT, power_laws


def free_exponents(builder: SpectrumBuilder | JointSpectra, winner: Fit) -> dict[str, Estimate]:
    """For each channel, folded as the winning count's decays are. None beside a workspace."""
    if isinstance(builder, SpectrumBuilder):
        return _of_region(builder, winner)
    return {
        region.channel(name): estimate
        for region, part in zip(builder.joiner.regions, builder.parts, strict=True)
        if not builder.joiner.given
        for name, estimate in _of_region(part, winner).items()
    }


def _of_region(builder: SpectrumBuilder, winner: Fit) -> dict[str, Estimate]:
    hypothesis = winner.model.hypothesis
    if winner.model.channels[0].category:
        # No migration of one spectrum has been made yet, and a massless one is the quickest.
        builder = replace(builder, settings=_massless(builder.settings))
        hypothesis = builder.hypotheses(hypothesis.n)[0]
    hypothesis = counterpart(hypothesis, builder.hypotheses(hypothesis.n, True)) or hypothesis
    return {name: _free_exponent(builder, name, hypothesis) for name in builder.windows}


def _free_exponent(builder: SpectrumBuilder, observable: str, hypothesis: Hypothesis) -> Estimate:
    """Fit (1 − m²/endpoint²)^p, with the same tilt, line shape and folding as a template."""
    laws = power_laws()
    moves = builder.migration(hypothesis, observable)
    low, *_, high = laws.axes[EXPONENT]
    template = Template(
        replace(hypothesis, topology=POINT_LIKE),
        {observable: builder.respond(laws, moves.massless() if moves else None, observable)},
        extra=(Parameter(EXPONENT, 0.5, low, high, tries=(-0.5, 3.0)),),
    )
    alone = SpectrumBuilder(
        builder.data.only(observable),
        _massless(builder.settings),
        builder.backgrounds,
        {observable: builder.windows[observable]},
    )
    # A dip would take up part of the exponent that is to be measured.
    best = fit(alone.model(template).fixing({"dip": 0.0}))
    if best.goodness < WORST_FIT:
        return Estimate()
    place = best.model.names.index(EXPONENT)
    return Estimate(value=best.value(EXPONENT), error=best.covariance[place, place] ** 0.5)


def _massless(settings: Settings) -> Settings:
    return replace(settings, mass=None, width=None, invisible_mass=Given(0.0))
