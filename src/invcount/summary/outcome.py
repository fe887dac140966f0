"""From a comparison to the record that users keep."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from invcount import records
from invcount.inference.comparison import Comparison, as_one_spectrum
from invcount.inference.discovery import Discovery, discover
from invcount.inference.extra_invisible import ShareProfile
from invcount.inference.fit import Fit
from invcount.inference.impacts import impacts
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.model.model import SIGNAL
from invcount.model.smooth import FAINT_SHARE, allowance
from invcount.spectra.binned import Binned
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Analysis
from invcount.summary.advice import advice
from invcount.summary.assumptions import conditional, extra_invisible
from invcount.summary.channels import borrowed_spectra, categories, channels
from invcount.summary.claims import meaning
from invcount.summary.estimates import contour, estimates, parameters, profiles
from invcount.summary.evidence import alternatives, evidence, of_mixture, softest, topology
from invcount.summary.expectations import bin_errors, by_sample
from invcount.summary.exports import pyhf_files, workspace_path
from invcount.summary.signal import doubts, normalisations, signal
from invcount.summary.yields import with_yields

_PACKAGES = ("invcount", "awkward", "hist", "numpy", "pyhf", "scipy", "uproot", "vector")
_SMOOTH = {
    "strays": "none, beyond a few stray events",
    "faint": f"a power law, constrained to 0 ± {FAINT_SHARE:.0%} of the window",
    "free": "a power law",
}


def too_few_events(
    analysis: Analysis, events: float, discovery: Discovery | None = None
) -> records.Outcome:
    """`events` are the effective ones that are left."""
    needs = f"A count needs at least {FEWEST_EVENTS} effective events"
    warning = (
        f"{needs} of signal, and the data hold {events:.0f} above the backgrounds. Add data, or "
        "loosen the cuts that lose signal. Named models (--model) can be compared on fewer."
        if discovery
        else f"{needs}, and the selection leaves {events:.0f}. Add events, or loosen any cuts."
    )
    if analysis.published and events and not discovery:
        discovery = discover(analysis)  # A published search of a few events still has its table.
    return uncounted(analysis, "too_few_events", warning, discovery)


def uncounted(
    analysis: Analysis, status: records.Status, reason: str, discovery: Discovery | None = None
) -> records.Outcome:
    """The record of events to which no count was fitted."""
    fitted = discovery.alone.model.channels if discovery else ()
    result = _result(
        analysis.overview,
        status,
        None,
        discovery,
        [reason],
        analysis.settings.shape_accuracy,
        channels=channels(analysis, fitted),
        normalisations=normalisations(analysis),
    )
    return with_yields(result, analysis, discovery) if discovery else result


def outcome(
    analysis: Analysis,
    comparison: Comparison,
    exponents: Mapping[str, records.Estimate],
    discovery: Discovery | None = None,
    mixture: records.Mixture | None = None,
    shares: ShareProfile | None = None,
) -> records.Outcome:
    data, allowed, winner = analysis.overview, comparison.allowed, comparison.winner.fit
    spectra = {n: as_one_spectrum(each) for n, each in comparison.best.items()}
    overall = spectra[winner.model.hypothesis.n].model.channels
    best = {n: each.fit for n, each in comparison.best.items()}
    borrowed = borrowed_spectra(analysis, overall)
    fits = [_fit(comparison, n, spectra[n], borrowed) for n in best]
    passing = [n for n, test in comparison.tests.items() if test.passes]
    result = _result(
        data,
        status_of(comparison),
        comparison,
        discovery,
        [*advice(data, comparison, fits), *of_mixture(mixture)],
        comparison.contest.builder.accuracy,
        categories=categories(analysis, winner.model.channels),
        mixture=mixture,
        conditional=conditional(comparison) if allowed else [],
        extra_invisible=extra_invisible(comparison, shares) if shares else None,
        normalisations=normalisations(analysis),
        n_best=winner.model.hypothesis.n if allowed else None,
        hypotheses=fits,
        channels=channels(analysis, overall, exponents, borrowed),
        stability=[records.Variation(name="nominal", n_allowed=passing)] if allowed else [],
        impacts=impacts(best) if allowed else [],
        pyhf_files=pyhf_files(best, discovery.survey.workspace if discovery else None),
    )
    if not discovery:
        return result
    return with_yields(result, analysis, discovery, winner if allowed else None)


def status_of(comparison: Comparison) -> records.Status:
    """A count that had no rival, or no endpoint to go by, has excluded nothing."""
    allowed, tried = comparison.allowed, comparison.contest.builder.settings.n
    is_settled = len(allowed) == 1 and len(tried) > 1 and comparison.established
    return "no_fit" if not allowed else "counted" if is_settled else "ambiguous"


def _result(
    data: Dataset,
    status: records.Status,
    comparison: Comparison | None,
    discovery: Discovery | None,
    warnings: list[str],
    accuracy: float,
    **fields: Any,
) -> records.Outcome:
    settings = data.settings
    allowed = comparison.allowed if comparison else []
    excludes_one = bool(allowed) and 1 in settings.n and 1 not in allowed
    excludes_one &= bool(comparison and comparison.established)
    is_one = allowed == [1] and status == "counted"
    files = settings.background_files or settings.samples
    simulated = [f"{len(files)} simulated"] if files else []
    simulated += ["those of a workspace"] if settings.background_workspace else []
    fields = {"n_best": None, "hypotheses": [], "stability": [], "parents": [], **fields}
    return records.Outcome(
        **fields,
        status=status,
        n_allowed=allowed,
        multiple=True if excludes_one else False if is_one else None,
        meaning=meaning(data, comparison),
        events=data.events,
        signal=signal(discovery, comparison.winner.fit if comparison and allowed else None)
        if discovery
        else None,
        warnings=[*warnings, *(doubts(discovery) if discovery else []), *data.warnings],
        setup=records.Setup(
            detector=data.detector,
            pairing=data.pairing,
            background="; otherwise ".join(
                [*simulated, _SMOOTH[allowance(settings, data.conditions)]]
            ),
            preselection=data.preselection,
            data_only_cuts=data.data_only_cuts,
            shape_accuracy=accuracy,
            notes=data.notes,
        ),
        inputs=list(settings.inputs),
        settings=settings.stored(),
        versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    )


def _fit(
    comparison: Comparison, n: int, spectrum: Fit, borrowed: Mapping[str, Binned]
) -> records.Fit:
    minimum, test, toys = comparison.best[n], comparison.tests[n], comparison.toys.get(n)
    fit, scans = minimum.fit, minimum.scans()
    expected = {name: each.values.tolist() for name, each in borrowed.items()}
    background = {name: [0.0] * len(values) for name, values in expected.items()}
    samples = {name: {SIGNAL: values} for name, values in expected.items()}
    uncertainty = dict(background)
    for each in (spectrum, fit):
        samples |= by_sample(each)
        uncertainty |= bin_errors(each)
    for name, parts in samples.items():
        total = np.sum(list(parts.values()), axis=0)
        expected[name], background[name] = total.tolist(), (total - parts.get(SIGNAL, 0)).tolist()
    measured = estimates(fit, scans, n in comparison.unequal)
    return records.Fit(
        n=n,
        split=list(minimum.hypothesis.split),
        topology=topology(minimum),
        delta_twice_nll=test.delta,
        delta_error=test.delta_error,
        threshold=test.threshold,
        p_value=test.p_value,
        p_value_error=test.p_value_error,
        p_value_from="toys" if test.p_value_error else "asymptotic bound",
        goodness_of_fit=fit.goodness,
        **measured,
        contour=contour(fit, measured)
        if minimum is comparison.winner and comparison.allowed
        else None,
        converged=fit.converged,
        parameters=parameters(fit),
        scans=profiles(fit, scans),
        toys=None
        if toys is None
        else records.Toys(statistic=toys[np.isfinite(toys)].tolist(), failed=np.isnan(toys).sum()),
        expected=expected,
        background=background,
        samples=samples,
        uncertainty=uncertainty,
        workspace=workspace_path(n),
        evidence=evidence(comparison, n),
        alternatives=alternatives(comparison, n),
        softest=softest(comparison, n),
    )
