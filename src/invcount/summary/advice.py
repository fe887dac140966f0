"""Warnings that go with a verdict, each with what to do about it."""

from collections.abc import Iterator
from dataclasses import replace

from invcount import records
from invcount.inference.comparison import Comparison
from invcount.inference.search import Minimum
from invcount.inference.verdict import ALPHA, MOST_FAILED_TOYS, POOR_FIT
from invcount.options.settings import flag
from invcount.signal.hypothesis import SOFT
from invcount.signal.parent import WIDEST
from invcount.spectra.dataset import Dataset
from invcount.summary.estimates import physical
from invcount.summary.evidence import what_it_rests_on
from invcount.summary.refusals import FAR_TAIL, height_at_cut, upper_cut
from invcount.support.words import series

STRAINED = 3.0
"""A parameter that is pulled by more standard deviations gets a warning."""
_AT_UPPER_BOUND = {
    "width": f"the width is at its bound, {WIDEST:.0%} of the mass. Give it with --width if known",
    "mass": "the mass is at the top of its range. Check that the spectrum has an endpoint",
    "resolution": "the resolution is at its bound. Describe the detector with --detector FILE",
    "wrong_jets": "wrong jets are at their bound. Tighten the selection of jets",
}
_SHAPE = "--visible, the background and any given mass"
_RESTS_ON = {
    **{name: flag(name) for name in ("mass", "width", "invisible_mass")},
    **dict.fromkeys(("scale", "resolution", "met_scale"), "--detector and any given mass"),
}


def advice(data: Dataset, comparison: Comparison, fits: list[records.Fit]) -> Iterator[str]:
    """Most important first."""
    if comparison.no_fit:
        yield comparison.no_fit
        if height_at_cut(data) > FAR_TAIL:
            yield f"{upper_cut(data)}. Select the events without that cut."
        return
    allowed, settings, tried = comparison.allowed, data.settings, data.settings.n
    if height_at_cut(data) > FAR_TAIL:
        yield f"{upper_cut(data)}. The fit stops there. Drop that cut, and it will tell more."
    if not comparison.established:
        excluded = "no count" if allowed == list(comparison.best) else "only a single parent"
        yield (
            f"A spectrum with no endpoint fits almost as well as any signal, so {excluded} is "
            "excluded. More events, or less background, would establish an endpoint."
        )
    elif len(allowed) > 1:
        yield _what_would_settle(data, comparison)
    yield from what_it_rests_on(data, comparison, fits)
    if settings.mass and allowed != list(tried):
        yield (
            f"This rests on the given mass of {settings.mass.value:g} GeV, and a wrong mass "
            "gives a wrong count. Leave out --mass to see what the data say by themselves."
        )
    if max(tried) in allowed:
        yield f"Counts above {max(tried)} were not tested, and may fit too. Extend --n to try them."
    if skipped := sorted(set(range(1, max(tried))) - set(tried)):
        yield f"n = {series(skipped)} was not tested, so it is not excluded. Add it to --n."
    if impossible := sorted(set(tried) - set(comparison.best)):
        yield (
            f"n = {series(impossible)} was not fitted: the given masses put its edge elsewhere. "
            "To test it, leave out --mass or --invisible-mass."
        )
    for n, test in comparison.tests.items():
        if test.is_borderline and comparison.established:
            yield (
                f"The verdict on n = {n} is borderline: "
                f"Δ = {test.delta:.1f} ± {test.delta_error:.1f}, "
                f"and the threshold is {test.threshold:.1f}. A smaller --precision would settle it."
            )
    if comparison.winner.fit.goodness < POOR_FIT:
        yield (
            f"Even the best fit is poor (p = {comparison.winner.fit.goodness:.1g}). Look at its "
            "residuals, and check --detector and --background."
        )
    for record in fits:
        if record.n in allowed:
            yield from _strains(comparison.best[record.n])
        yield from _failures(record)
    tests = comparison.tests
    if spared := [n for n, test in tests.items() if test.passes and (test.p_value or 1) < ALPHA]:
        yield (
            f"The toys disfavour n = {series(spared)}, but the asymptotic bound does not, and a "
            "count is excluded only if both agree. More events would settle it."
        )
    bounded = [r for r in fits if r.toys and r.p_value is not None and r.p_value_from != "toys"]
    if bounded:
        yield (
            f"For n = {series([record.n for record in bounded])}, the significance is past the "
            "reach of the toys and comes from the asymptotic bound. More --toys reach further."
        )
    if any(record.mass.value is None for record in fits if record.n in allowed):
        yield (
            "These data measure the endpoint, and not the masses that make it up. Give "
            "--invisible-mass (0 for neutrinos), and fit m_T or m_T2, to get the parent's mass."
        )


def _what_would_settle(data: Dataset, comparison: Comparison) -> str:
    settings = data.settings
    fits = [comparison.best[n].fit for n in comparison.allowed]
    remedies = []
    if any(comparison.best[n].hypothesis.topology == SOFT for n in comparison.allowed):
        remedies.append("--assume phase-space, if your models have no soft invisible")
    if settings.invisible_mass is None:
        remedies.append("the invisible particle's mass (--invisible-mass)")
    if settings.mass is None:
        ends = ", ".join(
            f"{physical(fit, 'endpoint')[0]:.4g} GeV for n = {fit.model.hypothesis.n}"
            for fit in fits
        )
        remedies.append(f"the parent's mass (--mass), since the endpoint is {ends}")
    if settings.width is None:
        remedies.append("its width (--width)")
    remedies.append("more events (invcount plan says how many)")
    return (
        f"n = {series(comparison.allowed)} {'both' if len(fits) == 2 else 'all'} fit. "
        f"To settle it, give what you can of these: {'; '.join(remedies)}."
    )


def _strains(minimum: Minimum) -> Iterator[str]:
    fit = replace(minimum.fit, model=minimum.expansion.model)
    where = f"For n = {fit.model.hypothesis.n},"
    for parameter, value in zip(fit.model.parameters, fit.values, strict=True):
        name, bound = parameter.role or parameter.name, fit.at_bound(parameter.name)
        if parameter.sigma and abs(pull := (value - parameter.start) / parameter.sigma) > STRAINED:
            cause = _RESTS_ON.get(name, _SHAPE)
            yield f"{where} {parameter.name} is pulled by {pull:+.1f}σ. Check {cause}."
        elif bound > 0 and name in _AT_UPPER_BOUND:
            yield f"{where} {_AT_UPPER_BOUND[name]}."
        elif bound < 0 and name == "mass":
            yield f"{where} the endpoint is at the window's lower edge. Reduce the background."


def _failures(record: records.Fit) -> Iterator[str]:
    if not record.converged:
        yield f"The fit of n = {record.n} did not converge. Check it with its workspace."
    if record.toys and record.p_value is None:
        yield (
            f"Over {MOST_FAILED_TOYS:.0%} of the toys for n = {record.n} failed, so it has no "
            "p-value and the asymptotic bound decided. Fix more parameters, or use --toys 0."
        )
