"""What a count means, with any claim of new physics held to more than the count itself is."""

from collections.abc import Iterator

from invcount import records
from invcount.inference.comparison import Comparison
from invcount.inference.verdict import POOR_FIT
from invcount.options.assumptions import IN_WORDS
from invcount.selection.visible import LEPTONS, Visible
from invcount.spectra.dataset import Dataset
from invcount.summary.advice import STRAINED
from invcount.summary.assumptions import assumed
from invcount.summary.evidence import evidence
from invcount.summary.refusals import FAR_TAIL, height_at_cut, upper_cut
from invcount.support.words import series
from invcount.theory.symmetry import interpret

_OF_THE_DETECTOR = {
    "scale": "energy scale",
    "resolution": "resolution",
    "met_resolution": "MET's resolution",
    "met_scale": "scale of the MET",
    "recoil_response": "response to the recoil",
    "pileup": "noise of the MET",
    "wrong_jets": "share of wrong jets",
}
_MAY_BE_ZERO = ("pileup", "wrong_jets")


def meaning(data: Dataset, comparison: Comparison | None) -> records.Meaning:
    """What holds for every count that is not excluded."""
    tried, allowed = data.settings.n, comparison.allowed if comparison else []
    # A count that was never tested is not excluded, and the meaning must hold for it too.
    untested = set(range(1, max(tried))) - set(tried) if allowed else set()
    # Events with no endpoint may have no parent at all, and then any number of invisibles.
    if comparison and allowed and not comparison.established:
        untested |= set(tried)
    slots = data.conditions.visible.slots
    # A tau of the hard process is a lepton like any other. Later, it is what it decayed to.
    taus = 0 if data.level == "parton" else slots.count("tau")
    leptons = sum(slot in (*LEPTONS, "tau") for slot in slots) - taus
    doubts, significance = [], None
    if comparison and allowed:
        ordinary = [n for n in comparison.best if n not in allowed and (n - leptons) % 2 == 0]
        doubts = list(_doubts(data, comparison, ordinary))
        significance = min((comparison.tests[n].significance for n in ordinary), default=None)
    found = interpret(
        sorted({*allowed, *untested}),
        leptons,
        open_ended=max(tried) in allowed,
        taus=taus,
        doubts=doubts,
        significance=significance,
        assuming=[IN_WORDS[name] for name in assumed(data.settings, data.conditions.visible)],
    )
    return records.Meaning(**vars(found), significance=significance if found.z2_ruled_out else None)


def _doubts(data: Dataset, comparison: Comparison, ordinary: list[int]) -> Iterator[str]:
    """Reasons to distrust the exclusion of the `ordinary` counts, which neutrinos could make."""
    winner = comparison.winner.fit
    if winner.goodness < POOR_FIT:
        yield f"even the best fit is poor (p = {winner.goodness:.1g})"
    for parameter, value in zip(winner.model.parameters, winner.values, strict=True):
        if parameter.sigma and abs(value - parameter.start) > STRAINED * parameter.sigma:
            yield f"the best fit pulls {parameter.name} by over {STRAINED:g}σ"
    for p in winner.model.parameters:
        role, bound = p.role or p.name, winner.at_bound(p.name)
        if role in _OF_THE_DETECTOR and (bound > 0 or (bound and role not in _MAY_BE_ZERO)):
            yield f"the fit has the {_OF_THE_DETECTOR[role]} at a bound"
    if height_at_cut(data) > FAR_TAIL:
        cause = upper_cut(data)
        yield cause[0].lower() + cause[1:]
    by_priors = [
        n for n in ordinary if evidence(comparison, n).data < comparison.tests[n].threshold
    ]
    if by_priors:
        verb, fits = ("is", "describes") if len(by_priors) == 1 else ("are", "describe")
        yield f"n = {series(by_priors)} {verb} excluded by the priors, and {fits} the data as well"
    regions = data.settings.regions.values()
    visibles = {each.visible or data.settings.visible for each in regions if not each.control}
    if len({_leptons(Visible.parse(each)) for each in visibles}) > 1:
        yield "the signal regions differ in their leptons"
    if not ordinary:
        yield "no count that neutrinos could make was fitted"


def _leptons(visible: Visible) -> tuple[int, int]:
    return sum(slot in LEPTONS for slot in visible.slots), visible.slots.count("tau")
