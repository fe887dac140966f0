"""What a count of invisible particles says about dark matter (sections II and III of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass

_COUNTING = (
    "A matrix element that vanishes at the endpoint raises the count.",
    "Invisible particles that are forced to be parallel, or that come from an invisible "
    "intermediate, count as one.",
)
_NEUTRINOS = (
    "Neutrinos are known only modulo 2, from the visible charged leptons. This needs lepton number "
    "to be conserved and no charged lepton to be missed; a tau that decays to hadrons has passed "
    "its lepton number to a neutrino, and is not one of them."
)
_TO_RULE_OUT = 3.0
"""In standard deviations."""
_TAU = "the neutrino of a hadronic tau flies along with it, and can go uncounted"
_STABLE = "Of the new particles, only the dark matter particle is stable on the detector's scale."


@dataclass(frozen=True)
class Interpretation:
    """What holds for every allowed count.

    Attributes:
        z2_ruled_out: Whether dark matter that a Z2 symmetry stabilises is ruled out.
        statements: Sentences, of which the first is a headline.
        conditions: What they rest on.

    Examples:
        >>> from invcount import theory
        >>> theory.interpret([1], leptons=1, open_ended=False).statements[1]
        'With 1 visible charged lepton, the number of neutrinos is odd.'
    """

    z2_ruled_out: bool
    statements: list[str]
    conditions: list[str]


def interpret(
    n_allowed: Sequence[int],
    leptons: int,
    *,
    open_ended: bool,
    taus: int = 0,
    doubts: Sequence[str] = (),
    significance: float | None = None,
    assuming: Sequence[str] = (),
) -> Interpretation:
    """The meaning of a set of allowed counts.

    Args:
        n_allowed: The counts that are not excluded.
        leptons: The visible charged leptons of the whole event, which give the number of neutrinos
            modulo 2.
        open_ended: Whether counts above the largest were not excluded.
        taus: The hadronic taus, which are not among the `leptons`.
        doubts: Clauses that each forbid a claim of new physics.
        significance: That with which the counts that neutrinos could make are excluded, in standard
            deviations. Below 3σ, Z2 is only disfavoured.
        assuming: Clauses that a claim names in its own sentence.

    Returns:
        What holds for every allowed count.

    Examples:
        >>> from invcount import theory
        >>> theory.interpret([3], leptons=0, open_ended=False).z2_ruled_out
        True
    """
    if leptons < 0 or any(n < 1 for n in n_allowed):
        raise ValueError("counts start at 1, and the number of leptons at 0")
    if not n_allowed:
        return Interpretation(
            False, ["No count is allowed, so nothing follows for dark matter."], []
        )

    # Two more counts stand for all the larger ones: only size and parity matter.
    largest = max(n_allowed)
    counts = {*n_allowed, *([largest + 1, largest + 2] if open_ended else [])}
    parities = {(n - leptons) % 2 for n in counts}
    doubts = [*doubts, *([_TAU] if taus else [])]
    is_odd = parities == {1} and not doubts
    is_claimed = is_odd and (significance is None or significance >= _TO_RULE_OUT)
    if is_odd:
        verdict, details = _odd(largest - leptons % 2, "ruled out" if is_claimed else "disfavoured")
        verdict += f", if {' and '.join(assuming)}" if assuming else ""
        details.append(_how_sure(significance))
    elif parities == {1}:
        verdict = "neutrinos alone would not give that, but it is not firm enough to claim more"
        details = [f"No new particle is claimed, because {'; and '.join(doubts)}."]
    elif parities == {0}:
        verdict, details = _even(counts)
    else:
        verdict, details = _undecided(counts)
    statements = [f"{_how_many(counts)}; {verdict}.", _neutrinos(leptons, taus), *details]
    return Interpretation(is_claimed, statements, [_NEUTRINOS, *_COUNTING, _STABLE])


def _how_many(counts: set[int]) -> str:
    if counts == {1}:
        return "Each event holds one invisible particle"
    if 1 in counts:
        return "Each event may hold one invisible particle or several"
    return "Each event holds several invisible particles"


def _how_sure(significance: float | None) -> str:
    caution = "95% confidence is no discovery: that takes 5σ, and a study of the backgrounds."
    if significance is None:
        return caution
    return f"The counts that neutrinos could make are excluded by {significance:.1f}σ. {caution}"


def _neutrinos(leptons: int, taus: int) -> str:
    if taus:
        return (
            f"A tau that decays to hadrons leaves a neutrino. With {taus} of them and "
            f"{leptons or 'no'} other charged lepton{'' if leptons == 1 else 's'}, the number of "
            f"neutrinos is {'odd' if leptons % 2 else 'even'}, and at least {taus}."
        )
    seen = f"{leptons or 'no'} visible charged lepton{'' if leptons == 1 else 's'}"
    return f"With {seen}, the number of neutrinos is {'odd' if leptons % 2 else 'even, or zero'}."


def _odd(most_new: int, fate: str) -> tuple[str, list[str]]:
    details = [
        "An odd number of the invisible particles are not neutrinos, and an odd number of "
        "particles charged under Z2 cannot be produced from protons.",
        "A self-conjugate particle (a real boson or a Majorana fermion) stabilised by an Abelian "
        f"symmetry is {fate} too.",
    ]
    if most_new == 1:
        details.append(
            "Exactly one is new. No symmetry can stabilise a particle that is produced singly, so "
            "it may be merely long-lived."
        )
    else:
        details.append("If three are dark matter, the simplest symmetry that remains is Z3.")
    return f"dark matter stabilised by a Z2 symmetry is {fate} for these events", details


def _even(counts: set[int]) -> tuple[str, list[str]]:
    if counts == {1}:
        return "lepton number says that it is a neutrino, so this is no evidence of dark matter", []
    return "neutrinos could be all of them, so the count alone is no evidence of dark matter", [
        "That leaves an even number of new invisible particles, perhaps none, so Z2 is allowed. If "
        "other evidence shows that there are some, their production in pairs points to a "
        "stabilising symmetry."
    ]


def _undecided(counts: set[int]) -> tuple[str, list[str]]:
    details = ["The allowed counts leave open whether any invisible particle is new."]
    if 1 not in counts:
        details.append(
            "If other evidence shows that several are new particles, that points to a "
            "stabilising symmetry."
        )
    return "the count neither shows dark matter nor rules out a Z2 symmetry", details
