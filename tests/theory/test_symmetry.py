import pytest

from invcount.theory import interpret


@pytest.mark.parametrize(
    ("allowed", "leptons", "open_ended", "ruled_out"),
    [
        ([3], 0, False, True),
        ([3], 4, False, True),
        ([1, 3], 0, False, True),
        ([4], 1, False, True),
        ([3], 0, True, False),
        ([2, 3], 0, False, False),
        ([3], 1, False, False),  # W' → τ ν → μ and three neutrinos
        ([2], 0, False, False),
        ([], 0, False, False),
    ],
)
def test_z2_is_ruled_out_only_if_every_count_leaves_an_odd_number_beside_the_neutrinos(
    allowed, leptons, open_ended, ruled_out
):
    meaning = interpret(allowed, leptons, open_ended=open_ended)
    assert meaning.z2_ruled_out is ruled_out
    assert ("is ruled out" in meaning.statements[0]) is ruled_out
    assert any("self-conjugate" in statement for statement in meaning.statements) is ruled_out


@pytest.mark.parametrize(("n", "leptons"), [(1, 1), (2, 2)], ids=["W", "top pair"])
def test_standard_model_neutrinos_are_no_evidence_of_dark_matter(n, leptons):
    assert "no evidence of dark matter" in interpret([n], leptons, open_ended=False).statements[0]


@pytest.mark.parametrize(
    ("allowed", "open_ended", "words"),
    [
        ([1], False, "holds one"),
        ([1], True, "may hold one"),
        ([1, 2], False, "may hold one"),
        ([2, 3, 4], True, "holds several"),
    ],
)
def test_one_or_many_holds_for_every_allowed_count(allowed, open_ended, words):
    assert words in interpret(allowed, 1, open_ended=open_ended).statements[0]


@pytest.mark.parametrize(("n", "leptons", "single"), [(1, 0, True), (2, 1, True), (3, 0, False)])
def test_z3_is_not_offered_for_a_singly_produced_particle(n, leptons, single):
    text = " ".join(interpret([n], leptons, open_ended=False).statements)
    assert ("produced singly" in text) is single
    assert ("Z3" in text) is not single


def test_a_claim_comes_with_its_conditions_and_no_count_with_no_claim():
    conditions = " ".join(interpret([3], 0, open_ended=False).conditions)
    for words in ("modulo 2", "matrix element", "parallel", "intermediate", "stable"):
        assert words in conditions
    nothing = interpret([], 2, open_ended=False)
    assert len(nothing.statements) == 1
    assert nothing.conditions == []


def test_a_hadronic_tau_brings_a_neutrino_and_supports_no_claim():
    two, one = (interpret([n], 0, open_ended=False, taus=1) for n in (2, 1))
    assert "neutrinos is even, and at least 1" in two.statements[1]
    assert not one.z2_ruled_out
    assert "can go uncounted" in one.statements[-1]
