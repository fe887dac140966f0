import numpy as np
import pytest
from made_up_result import made_up_result, with_fit
from matplotlib.figure import Figure

from invcount.records import Conditional, Estimate, Evidence, ExtraInvisible, Mixture, Parameter
from invcount.report import headline
from invcount.report.contrast import contrast, rivals
from invcount.report.glossary import explanation, glossary
from invcount.report.page import as_page
from invcount.signal.parameters import TABLE


@pytest.mark.parametrize(
    ("status", "counts"), [("counted", [3]), ("ambiguous", [3, 4]), ("no_fit", [])]
)
def test_the_rivals_are_the_runner_up_and_the_first_excluded_count(status, counts):
    assert [fit.n for fit in rivals(made_up_result(status))] == counts


@pytest.mark.parametrize("categories", [False, True])
def test_a_few_groups_hold_each_event_once_and_keep_the_difference_of_the_fits(categories):
    result = made_up_result(extras=categories, shape_accuracy=0)
    result = result.model_copy(
        update={"setup": result.setup.model_copy(update={"shape_accuracy": 0})}
    )
    windows = [each.window for each in result.categories or result.channels]
    best, rival = (np.array(result.hypotheses[place].expected["mt"]) for place in (1, 2))
    found = contrast(result, result.hypotheses[2])
    assert len(found.observed) <= 7
    assert found.observed.sum() == sum(sum(each.values) for each in windows)
    kept = np.sum(((found.expected[3] - found.expected[2]) / found.sigma) ** 2)
    assert 0.9 < kept / np.sum((rival - best) ** 2 / ((rival + best) / 2)) <= 1


def test_the_reason_blames_the_data_or_the_priors_as_the_evidence_does():
    result = made_up_result()
    assert "n = 3 loses by Δ(−2 ln L) = 31.7: where it fails most" in headline.why(result)
    by_priors = with_fit(result, 3, evidence=Evidence(data=1.7, priors=30))
    assert "of which 30.0 is from its priors." in headline.why(by_priors)
    assert "n = 3 stays allowed" in headline.why(made_up_result("ambiguous"))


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
    assert words in as_page(result, {})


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
