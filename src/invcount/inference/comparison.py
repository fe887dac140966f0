"""Every hypothesis fitted to one dataset, and the counts that survive."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from invcount.decays.hypothesis import ONE_PARENT, Hypothesis
from invcount.inference import verdict
from invcount.inference.fit import Fit, evaluated_by_pyhf, fit, guessed, refit, searched_again
from invcount.inference.minimiser import ROUGH_TOLERANCE
from invcount.inference.scans import scanned
from invcount.inference.toys import run_toys
from invcount.model.builder import Builder, Template, out_of_reach
from invcount.model.model import Model
from invcount.model.regions import Placed
from invcount.model.smooth import FAINT_SHARE, Smooth, Tail, allowance
from invcount.support.arrays import Floats
from invcount.support.progress import Progress, tracked
from invcount.support.workers import Workers

SMOOTH_VARIATION = "smooth background"
_WITHIN_REACH = 30.0
"""A fit further than this above the best is not searched again."""
_CONTENDS = 6.0
"""A split or topology further than this above the best of its n is left out of later refits."""


@dataclass(frozen=True)
class Comparison:
    """`best` has the best fit of each n; `fits` has every split and topology."""

    fits: list[Fit]
    best: dict[int, Fit]
    spectra: dict[int, Fit]
    """`best`, with any categories added into one spectrum."""
    accuracy: float
    """That of each bin, which is more than was asked for if nothing fitted otherwise."""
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
        """Every count that any variation allows.

        If there may be no endpoint, its shape excludes none. But one parent is told from two by
        the whole event, so that test stands.
        """
        if self.no_fit:
            return []
        passed = set(self.nominal).union(*self.variations.values())
        if not self.established:
            passed |= {n for n, f in self.best.items() if f.model.hypothesis.topology != ONE_PARENT}
        return sorted(passed)


def compare(
    builder: Builder[Template],
    workers: Workers,
    progress: Progress | None = None,
    simulated: Sequence[Template] = (),
) -> Comparison:
    """Fit, test each n, and repeat with other windows and binnings.

    `simulated` are the templates of those counts for which the user gave a simulation.
    """
    settings = builder.settings
    counts = [n for n in settings.n if n not in settings.template]
    hypotheses = [hypothesis for n in counts for hypothesis in builder.hypotheses(n)]
    templates = [*builder.templates(hypotheses, workers, progress), *simulated]
    if not templates:
        raise out_of_reach(builder)

    def fitted(chosen: Sequence[Template]) -> list[Fit]:
        first = tracked("Fitting", lambda t: fit(builder.model(t)), chosen, workers, progress)
        return tracked("Searching again", _second_search(first), first, workers, progress)

    fits = fitted(templates)
    # A light intermediate can take a spectrum further from phase space than the tilt can follow.
    if _lowest(fits).goodness < verdict.POOR_FIT and (untried := _untried(builder, fits)):
        cascades = builder.templates(untried, workers, progress)
        more = fitted(cascades)
        if _lowest(more).score < _lowest(fits).score - verdict.ESTABLISHED:
            templates, fits = [*templates, *cascades], fits + more
    while _lowest(fits).goodness < verdict.WORST_FIT and (looser := builder.looser()):
        builder = looser
        fits = fitted(templates)
    scans = {}
    for n, rough in verdict.best_of_each(fits).items():
        final, scans[n] = scanned(rough)
        fits = [evaluated_by_pyhf(final) if other is rough else other for other in fits]
    credits = verdict.credits(fits)
    fits = verdict.credited(fits, credits)
    best = verdict.best_of_each(fits)
    contenders = [
        (template, other)
        for template, other in zip(templates, fits, strict=True)
        if other.score < best[other.model.hypothesis.n].score + _CONTENDS
    ]

    q = verdict.statistic(fits)
    rivals = [other for _, other in contenders]
    toys = (
        run_toys(best, rivals, settings.toys, settings.seed, workers, progress)
        if settings.toys
        else {}
    )
    winner = _lowest(best.values())
    noise = {n: best[n].model.noise for n in q}
    shared, degrees = noise[winner.model.hypothesis.n], verdict.freedom(fits)
    blur = {n: builder.blur * (n < winner.model.hypothesis.n) for n in q}
    tests = {n: verdict.judge(q[n], toys.get(n), noise[n] + shared + blur[n], degrees) for n in q}

    def vary(binning: str) -> list[int]:
        refits = [_refitted(builder.model(t, binning), other) for t, other in contenders]
        return verdict.allowed(verdict.statistic(verdict.credited(refits, credits)), tests)

    varied = tracked("Varying the window", vary, builder.variations, workers, progress)
    variations = dict(zip(builder.variations, varied, strict=True))
    if allowance(settings, builder.data.conditions) != "free" and _hints_at_background(winner):
        refits = workers.threads(
            lambda pair: fit(builder.model(pair[0], smooth="free")), contenders
        )
        if _lowest(refits).score < winner.score - verdict.ESTABLISHED:
            variations[SMOOTH_VARIATION] = verdict.allowed(
                verdict.statistic(verdict.credited(refits, credits)), tests
            )
    template_of = {each.model.hypothesis: t for t, each in zip(templates, fits, strict=True)}
    spectra = {
        n: _in_one_spectrum(builder, template_of[f.model.hypothesis], f) for n, f in best.items()
    }
    # A spectrum with no endpoint has no categories, so it is set beside the signal in one.
    closest, overall = winner, builder.in_one_spectrum(template_of[winner.model.hypothesis])
    if overall is not None:
        closest = refit(overall, winner.values[None], ROUGH_TOLERANCE)
    leads = {
        t: fit(builder.background_model(t)).deviance - closest.deviance for t in get_args(Tail)
    }
    return Comparison(
        fits=fits,
        best=best,
        spectra=spectra,
        accuracy=builder.accuracy,
        scans=scans,
        toys=toys,
        tests=tests,
        nominal=verdict.allowed(q, tests),
        variations=variations,
        established=min(leads.values()) >= verdict.ESTABLISHED,
        no_fit=verdict.why_no_fit(winner, leads, builder.data.events.effective),
    )


def _lowest(fits: Iterable[Fit]) -> Fit:
    return min(fits, key=lambda each: each.score)


def _refitted(model: Model, earlier: Fit) -> Fit:
    """From an earlier fit's values, for the parameters that both models have."""
    found = dict(zip(earlier.model.names, earlier.values, strict=True))
    return refit(model, guessed(replace(model, guess=found)), ROUGH_TOLERANCE)


def _in_one_spectrum(builder: Builder[Template], template: Template, best: Fit) -> Fit:
    """The same shape in other bins, where only the sizes of its parts are fitted again."""
    model = builder.in_one_spectrum(template)
    if model is None:
        return best
    shape = {name: best.value(name) for name in model.names if name not in model.sizes}
    return refit(model.fixing(shape), best.values[None], ROUGH_TOLERANCE)


def _untried(builder: Builder[Template], fits: list[Fit]) -> list[Hypothesis]:
    """The cascades that were left out, for counts that do not have the user's own template."""
    tried = {each.model.hypothesis for each in fits}
    counts = sorted({each.n for each in tried} - set(builder.settings.template))
    return [h for n in counts for h in builder.hypotheses(n, cascades=True) if h not in tried]


def _hints_at_background(winner: Fit) -> bool:
    """Whether the fit strains to make a tail, as it does to stand in for a background."""
    parts = (
        part.component if isinstance(part, Placed) else part for _, part in winner.model.morphed
    )
    shares = {part.share for part in parts if isinstance(part, Smooth)}
    smooth = [p.name for p in winner.model.parameters if (p.role or p.name) in shares]
    at_bound = any(winner.at_bound(name) > 0 for name in ("width", *smooth))
    return at_bound or any(winner.value(name) > 2 * FAINT_SHARE for name in smooth)


def _second_search(fits: list[Fit]) -> Callable[[Fit], Fit]:
    """Search again wherever a better minimum could save a count from exclusion."""
    lowest, q = _lowest(fits).score, verdict.statistic(fits)

    def search(first: Fit) -> Fit:
        at_risk = q[first.model.hypothesis.n] > 1 and first.score < lowest + _WITHIN_REACH
        return searched_again(first) if at_risk else first

    return search
