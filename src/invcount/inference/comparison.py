"""Every hypothesis fitted to one measurement, and the counts that survive."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from invcount.decays.hypothesis import Hypothesis
from invcount.errors import InputError
from invcount.inference import verdict
from invcount.inference.fit import Fit, fit, refit, searched_again
from invcount.inference.scans import scanned
from invcount.inference.toys import run_toys
from invcount.model.builder import Study, Template
from invcount.model.parameters import FAINT_SHARE, Tail
from invcount.model.pyhf_model import evaluated_by_pyhf
from invcount.model.window import VARIATIONS
from invcount.support.arrays import Floats
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers

SMOOTH_VARIATION = "smooth background"
_WITHIN_REACH = 30.0
_CONTENDS = 6.0
"""A split or topology further than this above the best of its n is left out of later refits."""


@dataclass(frozen=True)
class Comparison:
    """`best` has the best fit of each n; `fits` has every split and topology."""

    fits: list[Fit]
    best: dict[int, Fit]
    scans: dict[int, dict[str, list[Fit]]]
    toys: dict[int, Floats]
    tests: dict[int, verdict.Test]
    nominal: list[int]
    variations: dict[str, list[int]]
    established: bool
    """Whether the best signal clearly beats every spectrum with no endpoint."""
    no_fit: str | None

    @property
    def q(self) -> dict[int, float]:
        return verdict.statistic(self.best.values())

    @property
    def winner(self) -> Fit:
        return _lowest(self.best.values())

    @property
    def allowed(self) -> list[int]:
        """Every count that any variation allows; all, if there may be no endpoint."""
        if self.no_fit:
            return []
        if not self.established:
            return list(self.best)
        return sorted(set(self.nominal).union(*self.variations.values()))


def compare(
    study: Study, templates: Sequence[Template], workers: Workers, progress: Progress | None = None
) -> Comparison:
    """Fit, test each n, and repeat with other windows and binnings."""
    if not templates:
        low, high = next(iter(study.windows.values())).endpoints
        raise InputError(
            f"The given masses put the endpoint outside {low:.4g} to {high:.4g} GeV, where these "
            "events could have it. Check --mass and --invisible-mass (in GeV), or set them free."
        )

    def fitted(chosen: Sequence[Template]) -> list[Fit]:
        first = tracked("Fitting", lambda t: fit(study.model(t)), chosen, workers, progress)
        return tracked("Searching again", _second_search(first), first, workers, progress)

    fits = fitted(templates)
    # A light intermediate can take a spectrum further from phase space than the tilt can follow.
    if _lowest(fits).goodness < verdict.POOR_FIT and (untried := _untried(study, fits)):
        cascades = study.templates(untried, workers, progress)
        more = fitted(cascades)
        if _lowest(more).score < _lowest(fits).score - verdict.ESTABLISHED:
            templates, fits = [*templates, *cascades], fits + more
    scans = {}
    for n, rough in verdict.best_of_each(fits).items():
        final, scans[n] = scanned(rough)
        fits = [evaluated_by_pyhf(final) if other is rough else other for other in fits]
    best = verdict.best_of_each(fits)
    contenders = [
        (template, other)
        for template, other in zip(templates, fits, strict=True)
        if other.score < best[template.hypothesis.n].score + _CONTENDS
    ]

    settings, q = study.settings, verdict.statistic(fits)
    rivals = [other for _, other in contenders]
    toys = (
        run_toys(best, rivals, settings.toys, settings.seed, workers, progress)
        if settings.toys
        else {}
    )
    winner = _lowest(best.values())
    noise = {n: sum(each.noise for each in best[n].model.channels) for n in q}
    shared, degrees = noise[winner.model.hypothesis.n], verdict.freedom(fits)
    tests = {n: verdict.judge(q[n], toys.get(n), noise[n] + shared, degrees) for n in q}

    def vary(binning: str) -> list[int]:
        refits = [refit(study.model(t, binning), other.values[None]) for t, other in contenders]
        return verdict.allowed(verdict.statistic(refits), tests)

    varied = tracked("Varying the window", vary, list(VARIATIONS), workers, progress)
    variations = dict(zip(VARIATIONS, varied, strict=True))
    if study.smooth != "free" and _hints_at_background(winner):
        wider = replace(study, settings=replace(settings, background=("smooth",)))
        refits = workers.threads(lambda pair: fit(wider.model(pair[0])), contenders)
        if _lowest(refits).score < winner.score - verdict.ESTABLISHED:
            variations[SMOOTH_VARIATION] = verdict.allowed(verdict.statistic(refits), tests)
    backgrounds = {tail: fit(study.background_model(tail)) for tail in get_args(Tail)}
    lead = min(each.deviance for each in backgrounds.values()) - winner.deviance
    return Comparison(
        fits=fits,
        best=best,
        scans=scans,
        toys=toys,
        tests=tests,
        nominal=verdict.allowed(q, tests),
        variations=variations,
        established=lead >= verdict.ESTABLISHED,
        no_fit=verdict.why_no_fit(winner, backgrounds, study.data.events.effective),
    )


def _lowest(fits: Iterable[Fit]) -> Fit:
    return min(fits, key=lambda each: each.score)


def _untried(study: Study, fits: list[Fit]) -> list[Hypothesis]:
    """The cascades that were left out, for counts that do not have the user's own template."""
    tried = {each.model.hypothesis for each in fits}
    counts = sorted({each.n for each in tried} - set(study.settings.template))
    return [h for n in counts for h in study.hypotheses(n, cascades=True) if h not in tried]


def _hints_at_background(winner: Fit) -> bool:
    """Whether the fit strains to make a tail, as it does to stand in for a background."""
    smooth = [name for name in ("smooth", "smooth_mv") if name in winner.model.names]
    at_bound = any(winner.at_bound(name) > 0 for name in ("width", *smooth))
    return at_bound or any(winner.value(name) > 2 * FAINT_SHARE for name in smooth)


def _second_search(fits: list[Fit]) -> Callable[[Fit], Fit]:
    """Search again wherever a better minimum could save a count from exclusion."""
    lowest, q = _lowest(fits).score, verdict.statistic(fits)

    def search(first: Fit) -> Fit:
        at_risk = q[first.model.hypothesis.n] > 1 and first.score < lowest + _WITHIN_REACH
        return searched_again(first) if at_risk else first

    return search
