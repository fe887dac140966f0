import awkward as ak
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invcount.errors import InputError
from invcount.support.expression import evaluate, names, parse_value

COLUMNS = {
    "Weight": np.array([2.0, -1.0, 0.5]),
    "weight": np.array([1.0, 1.0, 3.0]),
    "pass": np.array([True, True, False]),
    "nJet": np.array([0, 2, 1], np.uint8),
    "MET (GeV)": np.array([10.0, np.nan, 30.0]),
    "Jet.PT": ak.Array([[], [50.0, 20.0], [35.0]]),
    "Jet.BTag": ak.Array([[], [5, 2], [3]]),
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Weight*weight", [2, -1, 1.5]),
        ("pass + pass", [2, 2, 0]),
        ("-nJet", [0, -2, -1]),
        ("weight * (nJet > 0)", [0, 1, 3]),
        ("pass AND NOT(nJet % 2 == 1)", [True, True, False]),
        ("`MET (GeV)` != 10", [False, False, True]),
        ("Jet.PT >= 35", [[], [True, False], [True]]),
        ("bit(Jet.BTag, 1)", [[], [False, True], [True]]),
        ("count(Jet.PT > 30 * weight)", [0, 1, 0]),
        ("sum(Jet.PT)", [0, 70, 35]),
        ("min(Jet.PT) < 30", [False, True, False]),
        ("max(Weight, weight, 1.5)", [2, 1.5, 3]),
    ],
)
def test_the_value_of_an_expression(text, expected):
    assert ak.to_list(evaluate(parse_value(text), COLUMNS.__getitem__)) == expected


def test_names_keep_their_case_and_may_be_those_of_functions():
    assert set(names(parse_value("ABS(sum) + `a'b\\`[2] * Sum"))) == {"sum", "a'b\\[2]", "Sum"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b", "operator is missing"),
        ("a `b`", "operator is missing"),
        ("open(a)", "no function 'open'"),
        ("sqrt(a, b)", "one value"),
        ("sqrt(*a)", "not a whole expression"),
        ("(a).__class__", "no '__class__'"),
        ("(a + b).pt", "only in a cut"),
        ("a & 2", "use bit"),
        ("a" * 2001, "limit is 2,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_value(text)


def _pairs(ours, numpy, *parts):
    """The same expression in our grammar and in NumPy's."""
    return st.tuples(*parts).map(
        lambda each: (ours.format(*(p[0] for p in each)), numpy.format(*(p[1] for p in each)))
    )


def _deeper(inner):
    return st.one_of(
        *(_pairs(f"{{}} {sign} {{}}", f"{{}} {sign} {{}}", inner, inner) for sign in "+-*/"),
        *(_pairs(f"{f}({{}})", f"np.{f}({{}})", inner) for f in ("abs", "sqrt", "cos", "sin")),
        _pairs("-({})^2", "-({})**2", inner),
        _pairs("min({}, {})", "np.minimum({}, {})", inner, inner),
        _pairs("max({}, {})", "np.maximum({}, {})", inner, inner),
        _pairs("({0} < x || !({1} >= Y))", "(1.0 * (({0} < x) | ~({1} >= Y)))", inner, inner),
        _pairs("dphi({}, x)", "np.abs(np.angle(np.exp(1j * ({} - x))))", inner),
    )


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.recursive(st.sampled_from([("x", "x"), ("Y", "Y"), ("2.5 * x", "2.5 * x")]), _deeper))
def test_an_expression_means_what_it_would_in_numpy(texts):
    columns = dict(zip("xY", np.random.default_rng(1).normal(0, 3, (2, 30)), strict=True))
    with np.errstate(all="ignore"):
        expected = eval(texts[1], {"np": np, **columns})
    found = evaluate(parse_value(texts[0]), columns.__getitem__)
    # Rounding differs in dphi, and a root or a quotient can magnify that near zero.
    usual = np.abs(expected) < 1e6
    np.testing.assert_allclose(found[usual], expected[usual], rtol=1e-6, atol=1e-6)
