import pytest
from made_up_result import made_up_result

from invcount.records import Estimate
from invcount.report import wording
from invcount.report.page import as_page


@pytest.mark.parametrize(
    ("status", "words"),
    [
        ("counted", "hold n = 2 invisible particles"),
        ("ambiguous", "n = 2 or 3"),
        ("no_fit", "none of the hypotheses"),
        ("too_few_events", "too few events"),
    ],
)
def test_the_verdict_comes_first_wherever_a_result_is_shown(status, words):
    result = made_up_result(status)
    assert words in str(result).splitlines()[0]
    assert repr(result) == str(result)
    assert words in result._repr_html_()


@pytest.mark.parametrize(
    ("tried", "words"),
    [
        (slice(1, 3), "Of the counts 2 and 3"),
        (slice(2), "1 and 2, only"),
        (slice(1, 2), "no other"),
    ],
)
def test_the_verdict_claims_nothing_about_counts_that_were_not_tried(tried, words):
    result = made_up_result()
    assert words in wording.verdict(
        result.model_copy(update={"hypotheses": result.hypotheses[tried]})
    )


def test_an_unmeasured_mass_is_never_shown_and_the_endpoint_is():
    result = made_up_result("ambiguous")
    for shown in (str(result), result._repr_html_(), as_page(result, {})):
        assert "152.00 ± 0.50" in shown
        assert "179.1" not in shown
    assert "179.12 ± 0.31" in str(made_up_result("counted"))


def test_a_count_that_only_the_stability_check_allows_is_marked():
    assert "*" not in str(made_up_result("ambiguous"))
    text = str(made_up_result("ambiguous").model_copy(update={"n_allowed": [2, 3, 4]}))
    assert "4  allowed*" in text
    assert "* Allowed in spite of its p-value" in text


def test_no_fit_claims_no_mass_and_no_best_count():
    text = str(made_up_result("no_fit"))
    assert "179" not in text
    assert "best" not in text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (80.3851, 0.0234, "80.385 ± 0.023"),
        (1003.7, 41.2, "1004 ± 41"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (80.4, None, "80.4"),
        (13000.0, None, "13000"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert wording.estimate(Estimate(value=value, error=error)) == text


def test_a_file_name_stays_text():
    result = made_up_result("no_fit", source="<img src=x>[red]\x1b[2J.lhe")
    assert r"<img src=x>[red]\x1b[2J.lhe" in str(result)
    assert "<img" not in result._repr_html_()


def test_a_mass_that_only_an_excluded_count_measures_gets_no_column():
    result = made_up_result("ambiguous")
    result.hypotheses[0] = result.hypotheses[0].model_copy(update={"mass": Estimate(value=1254)})
    assert "Mass" not in wording.hypotheses(result).header
