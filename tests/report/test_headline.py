import html
import re

import numpy as np
import pytest
from made_up_result import STATUSES, made_up_result, with_fit
from matplotlib.figure import Figure

from invcount.records import (
    Conditional,
    Estimate,
    Evidence,
    ExtraInvisible,
    Mixture,
    ModelFit,
    Parameter,
    Signal,
)
from invcount.report import headline
from invcount.report.contrast import contrast, rivals
from invcount.report.glossary import explanation, glossary
from invcount.report.page import as_page
from invcount.report.wording import verdict
from invcount.signal.parameters import TABLE


@pytest.mark.parametrize(
    ("status", "counts"), [("counted", [3]), ("ambiguous", [3, 4]), ("no_fit", [])]
)
def test_the_rivals_are_the_runner_up_and_the_first_excluded_count(status, counts):
    assert [fit.n for fit in rivals(made_up_result(status))] == counts


def test_the_quoted_range_is_where_the_fits_differ():
    result = made_up_result()
    window, best = result.channels[0].window, result.hypotheses[1].expected["mt"]
    halved = [each / 2 if 4 <= place < 7 else each for place, each in enumerate(best)]
    result = with_fit(result, 3, expected={"mt": halved})
    found = contrast(result, result.hypotheses[2])
    assert (found.low, found.high) == (124, 134.5)
    assert (found.observed, found.rival) == pytest.approx((sum(window.values[4:7]), found.best / 2))
    assert (
        f"with mT from 124 to 134.5 GeV, where n = 2 predicts {sum(best[4:7]):.0f}"
        in (headline.why(result)[0])
    )


def test_the_reason_blames_the_data_or_the_priors_as_the_evidence_does():
    result = made_up_result()
    excluded = "n = 3 is excluded (Δ(−2 ln L) = 31.7; the threshold is 3.8)."
    assert headline.why(result)[0].startswith(f"{excluded} It predicts")
    by_priors = with_fit(result, 3, evidence=Evidence(data=1.7, priors=30))
    assert "Of that, 30.0 is from the priors on its shape." in headline.why(by_priors)[0]
    assert "n = 3 stays allowed" in headline.why(made_up_result("ambiguous"))[0]
    # A count can lose in the categories, and look alike in their sum.
    alike = with_fit(result, 3, expected=result.hypotheses[1].expected)
    assert headline.why(alike)[0] == excluded


def with_every_finding(result, found=True):
    """With backgrounds and named models, and all else that can have a sentence."""
    signal = Signal(
        found=found, significance=6, delta_twice_nll=50, events=Estimate(value=300, error=40),
        goodness_of_fit=0.1, samples={}, uncertainty={},
    )  # fmt: skip
    model = ModelFit(
        name="smuons", n=2, allowed=True, delta_twice_nll=0, delta_error=0, threshold=4, p_value=1,
        goodness_of_fit=0.5, describes_data=True, scale=1, scale_error=0.1, point=None,
        converged=True, parameters=[], samples={}, toys={}, workspace="",
    )  # fmt: skip
    added = {"signal": signal, "models": [model] * found}
    if result.n_allowed:
        measured = Estimate(value=90, error=2)
        result = with_fit(result, 2, second_endpoint=measured, invisible_mass=measured)
        under = Conditional(
            assumes=["phase-space"], n_allowed=[2], goodness_of_fit=0.4, delta_twice_nll={},
            delta_error={}, cost=1, rejected=[],
        )  # fmt: skip
        share = ExtraInvisible(low=0, high=0.1, shares=[], delta_twice_nll=[], phase_space={})
        mixture = Mixture(share=0.4, low=0.25, high=0.6, goodness_of_fit=0.5)
        added |= {"conditional": [under], "extra_invisible": share, "mixture": mixture}
    return result.model_copy(update=added)


KINDS = {
    **{status: made_up_result(status) for status in STATUSES},
    **{f"{status}, all": with_every_finding(made_up_result(status)) for status in STATUSES},
    "no endpoint": made_up_result("too_few_events").model_copy(update={"status": "no_fit"}),
    "no signal": with_every_finding(made_up_result("too_few_events"), found=False).model_copy(
        update={"status": "no_fit", "warnings": ["One. Two. Three. Four."]}
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_headline_is_at_most_four_plain_sentences_wherever_it_is_shown(kind):
    result = KINDS[kind]
    header = re.search(r'<h1>(.*)<p id="sample">', as_page(result, {}), re.S)[1]
    cell = re.search("<p>(.*?)</p>", result._repr_html_(), re.S)[1]
    texts = [html.unescape(re.sub("<.*?>", "", each)) for each in (header, cell)]
    (text,) = {" ".join(each.split()) for each in (*texts, str(result).split("\n\n")[0])}
    sentences = re.split(r"(?<=\.) ", text)
    assert len(sentences) <= 4
    assert max(len(each.split()) for each in sentences) <= 30
    assert not re.search(r"Δ|ln L|prior|pull|--|_", text)


def test_what_the_headline_has_no_room_for_follows_it():
    result = KINDS["counted, all"]
    for shown in (" ".join(str(result).split()), result._repr_html_(), as_page(result, {})):
        for words in ("model smuons", "The signal has", "unequal", "As a mixture", "at most 10%"):
            assert shown.count(words) == 1


def test_a_count_with_no_rival_gains_no_confidence_from_assumptions():
    result = KINDS["counted, all"]
    assert "still n = 2" in headline.conditional(result)
    alone = result.model_copy(update={"hypotheses": result.hypotheses[1:2]})
    assert headline.conditional(alone) == ""


@pytest.mark.parametrize(
    ("selected", "effective", "backgrounds", "words"),
    [
        (30, 30, False, "too few events pass the selection"),
        (30, 30, True, "too few events pass the selection"),
        (900, 30, False, "with their weights"),
        (900, 900, True, "once the backgrounds are subtracted"),
        (60, 60, False, "in the regions"),
    ],
)
def test_a_shortage_of_events_is_blamed_on_its_cause(selected, effective, backgrounds, words):
    result = KINDS["too_few_events, all" if backgrounds else "too_few_events"]
    events = result.events.model_copy(update={"selected": selected, "effective": effective})
    assert words in headline.sentences(result.model_copy(update={"events": events}))[0]


@pytest.mark.parametrize(
    ("options", "is_shown"),
    [
        ({"invisible_mass": 0}, False),
        ({}, True),
        ({"invisible_mass": 0, "visible": "l"}, True),  # One lepton and n = 2: not neutrinos.
    ],
)
def test_dark_matter_is_left_out_only_where_neutrinos_explain_all(options, is_shown):
    assert ("More than one particle escapes" in str(made_up_result(**options))) == is_shown


def test_both_masses_and_the_mixture_are_printed_above_the_table():
    result = with_fit(made_up_result(), 2, invisible_mass=Estimate(value=50, error=4))
    mixture = Mixture(share=0.4, low=0.25, high=0.6, goodness_of_fit=0.5)
    top = " ".join(str(result.model_copy(update={"mixture": mixture})).split("\n\n")[0].split())
    assert "179.12 ± 0.31 GeV, and each invisible particle's is 50.0 ± 4.0 GeV" in top
    assert "40% of the decays hold one more invisible (25% to 60%" in top


def test_the_sample_names_the_files_and_final_states_of_the_signal_regions():
    regions = {
        "top": {"inputs": ["data/top.root"], "visible": "b l, b l"},
        "other": {"visible": "mu", "control": True},
    }
    result = made_up_result(source="runs/a.lhe")
    result = result.model_copy(update={"settings": result.settings | {"regions": regions}})
    assert headline.sample(result) == "a.lhe and top.root. Two parents, each → b ℓ + invisibles."


@pytest.mark.parametrize(
    ("visible", "allowed", "rejected", "words"),
    [
        (
            "l, l",
            [2],
            [],
            "If the parents have equal masses and decays follow phase space, n = 2 at",
        ),
        ("l l", [2, 3], [], "If decays follow phase space, still n = 2 or 3 at"),
        (
            "l, l",
            [],
            ["equal-parents"],
            "The data reject the assumption that the parents have equal",
        ),
    ],
)
def test_the_second_sentence_is_the_conditional_verdict(visible, allowed, rejected, words):
    under = Conditional(
        assumes=["equal-parents", "phase-space"],
        n_allowed=allowed,
        goodness_of_fit=0.4,
        delta_twice_nll={},
        delta_error={},
        cost=1.0,
        rejected=rejected,
    )
    result = made_up_result("ambiguous", visible=visible)
    assert headline.conditional(result) == ""
    result = result.model_copy(update={"conditional": [under]})
    assert str(result).splitlines()[1].startswith(words)
    assert words in result._repr_html_()
    assert words in re.sub("</?span>", "", as_page(result, {}))


@pytest.mark.parametrize(("error", "named"), [(0.4, True), (0.9, False)])
def test_the_best_count_is_named_only_if_it_leads_by_more_than_noise(error, named):
    result = with_fit(made_up_result("ambiguous"), 3, delta_twice_nll=1.2, delta_error=error)
    assert ("fits best" in verdict(result)) == named


def test_the_error_on_delta_and_a_second_endpoint_are_printed():
    result = with_fit(made_up_result(), 3, delta_error=0.84)
    result = with_fit(result, 2, second_endpoint=Estimate(value=90, error=2))
    text = " ".join(str(result).split())
    assert text.count("31.7 ± 0.8") == 2
    assert "endpoints are 152.00 ± 0.50 and 90.0 ± 2.0 GeV" in text
    assert "Second endpoint" in text


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [(0, 0.14, "at most 14%"), (0.215, 0.345, "21% to 35%"), (0, 1, "no upper limit")],
)
def test_the_share_of_extra_invisibles_is_printed_and_drawn(low, high, words):
    share = ExtraInvisible(
        low=low,
        high=high,
        shares=[0, 0.1, 0.4, 0.5],
        delta_twice_nll=[0, 3, 20, 40],
        phase_space={2: 0.0, 3: 0.25},
    )
    result = made_up_result().model_copy(update={"extra_invisible": share})
    assert words in " ".join(str(result).split())
    curve, _, *marks = result.plot("share", Figure().add_subplot()).lines
    np.testing.assert_array_equal(curve.get_ydata(), [0, 3, np.nan, 20, 40])
    assert [mark.get_xdata()[0] for mark in marks] == [0, 0.25]


def test_the_glossary_explains_each_parameter_of_the_signal_and_none_of_the_user():
    names = [f"{row.name}_in_top" for row in TABLE] + ["mi_slope_3", "yield_2", "scale_of_jets"]
    fitted = [Parameter(name=name, value=0, error=1, pull=0, at_bound=False) for name in names]
    found = glossary(with_fit(made_up_result(), 2, parameters=fitted))
    assert set(found) == {row.name for row in TABLE} | {"yield"}
    assert explanation("spin_beam_4") == "the effect of spins (spin_beam_4)"
    assert explanation("scale_of_jets") == "scale_of_jets"
