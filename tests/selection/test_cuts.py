import pickle
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from drawn_events import dense, random_dense
from hypothesis import given, settings
from hypothesis import strategies as st

from invcount.errors import InputError
from invcount.selection.cuts import Cut, accepted, followed
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)

# The jets and leptons of three events.
EVENTS = dense(
    kinds=[["b"] * 3, ["mu", "e", "mu"], ["j"] * 3, ["e", "e", "mu"]],
    pt=[[25, 60, 60], [15, 15, 50], [80, 80, 35], [45, 22, 70]],
    eta=[[0, 0, 0], [-2.6, 0, 1], [3, 0, 0], [0, 2.45, -2]],
    phi=[[0], [1], [2], [3]],
    met=[[10, 40, 0], [0, 0, -70]],
)
VISIBLE = Visible.parse("b l, j l")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mu.pt > 20", [0, 1, 1]),
        ("e.pt > 20", [1, 0, 1]),
        ("l.pt > 20", [0, 0, 1]),
        ("b.pt > 40", [0, 1, 1]),
        ("j.pt > 30", [0, 1, 1]),
        ("abs(l.eta) < 2.5", [0, 1, 1]),
        ("-2.5 < L.Eta < 2.4", [0, 0, 1]),
        ("l[0].pt > 40 && l[1].pt > 10", [1, 0, 1]),
        ("l[0].eta < -1", [0, 0, 1]),
        ("j[1].pt < l[0].pt", [1, 0, 1]),
        ("met > 30", [0, 1, 1]),
        ("!(met.pt > 30) || met.phi < -1", [1, 0, 1]),
        ("(met > 30) & ~(met > 50)", [0, 1, 0]),
        ("l.pt / met > 0.5", [1, 0, 1]),
        ("met^2 > 2e3", [0, 0, 1]),
        ("l.mass / l.mass > 0", [0, 0, 0]),
        # m² = 2 pT pT (cosh Δη − cos Δφ) gives the legs 69, 29, 78 and 262, 135, 106.
        ("mv > 50", [1, 0, 1]),
        ("mv < 200", [0, 1, 1]),
        ("dphi(l[0], l[1]) > 1.9 and dphi(j[0], met) > 1.8", [1, 1, 0]),
        ("dphi(b[0], met) < 0.1", [1, 1, 0]),
        ("deta(l[0], l[1]) > 2.5", [1, 0, 1]),
        ("dr(l, b[0]) > 1.2", [1, 0, 1]),
        ("(b[0] + met).pt > 50 and met > 5", [0, 1, 1]),
        # m² = 2 pT pT (cosh Δη − cos Δφ) gives the leptons 98, 64 and 271.
        ("abs((l[0] + l[1]).mass - 91) > 15", [0, 1, 1]),
        ("sqrt(max(l[1].pt, met)) > 6", [0, 1, 1]),
        ("sum(l.pt) > 50", [1, 0, 1]),
        ("count(mu.pt > 10) == 1", [1, 0, 0]),
        ("min(j.pt) > 30", [0, 1, 1]),
    ],
)
def test_meaning(text, expected):
    cut = pickle.loads(pickle.dumps(Cut.parse(text)))
    cut.check(VISIBLE)
    assert accepted(EVENTS, VISIBLE, [cut]).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a whole expression"),
        ("mu.pt >", "not a whole expression"),
        ("mu.pt", "compares nothing"),
        ("mu.pt = 3", "write =="),
        ("mu.pt > 25 GeV", "no unit"),
        ("mu.pt > 2,5", "','"),
        ("tan(met) > 5", "no function 'tan'"),
        ("abs() > 5", "one value"),
        ("met > 30 and 5", "mixes numbers"),
        ("met > 1e999", "too large"),
        ("1 < 2", "no variable"),
        ("j.etta > 2", r"Did you mean j\.eta"),
        ("mu > 2", "is an object"),
        ("(mu[0].pt + 1).mass > 2", "Only a sum of objects"),
        ("(mu[0] + met).mass > 2", "met has no eta"),
        ("dr(mu.eta, 1) > 2", "two objects"),
        ("count(met > 30) > 0", "need objects"),
        ("count(j.pt > max(j.pt) / 2) > 1", "cannot hold another"),
        ("mu.pt > 25 or e.pt > 30", "its own cut"),
        ("(mu[0]).__class__ > 0", "no '__class__'"),
        ("[x for x in met]", "unexpected"),
        ("-" * 1900 + "met > 0", "nested"),
        ("(" * 900 + "met > 0" + ")" * 900, "nested"),
        ("met" + "+1" * 900 + " > 0", "nested"),
        ("met > 0" + " " * 2000, "limit is 2,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        Cut.parse(text)


def test_a_cut_is_never_run(tmp_path):
    with pytest.raises(InputError):
        Cut.parse(f"open('{tmp_path / 'made'}', 'w') > 0")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "visible", "message"),
    [
        ("e.pt > 5", "mu", "no e is chosen or counted"),
        ("b.pt > 5", "j j", "no b is chosen"),
        ("j.pt > j[0].pt / 2", "mu", "only the chosen objects"),
        ("mt2 > 5", "l l", "two parents"),
        ("l[1].pt > 5", "l", "needs 2 of l"),
        ("mu[0].pt > 5", "l l", "needs 1 of mu"),
    ],
)
def test_a_cut_on_something_unused_is_refused(text, visible, message):
    with pytest.raises(InputError, match=message):
        Selection(Visible.parse(visible), ("mt",), (Cut.parse(text),))


@pytest.mark.parametrize(
    ("text", "for_templates", "data_only"),
    [
        ("dphi(l[0], met) > 1 and mv < 200", ["dphi(l[0], met) > 1 and mv < 200"], []),
        ("l[0].charge != l[1].charge", [], ["l[0].charge != l[1].charge"]),
        ("HLT_IsoMu24 && (L[0]+l[1]).pt>30", ["(L[0] + l[1]).pt > 30"], ["HLT_IsoMu24"]),
        ("HLT_IsoMu24 or met > 30", [], ["HLT_IsoMu24 or met > 30"]),
        ("j[2].pt > 30", [], ["j[2].pt > 30"]),
        ("count(a.pt > 30) == 0", [], ["count(a.pt > 30) == 0"]),
        ("sum(l.pt) > 30", ["sum(l.pt) > 30"], []),
        # The two chosen jets of an event do not pass this without its other jets.
        ("count(j) > 2", [], ["count(j) > 2"]),
    ],
)
def test_templates_follow_what_their_objects_can_say(text, for_templates, data_only):
    kept, left = followed([Cut.parse(text)], VISIBLE, EVENTS)
    assert ([cut.text for cut in kept], left) == (for_templates, data_only)


MORE = "count sum dphi dr max l j[0] .pt `x`"
WORDS = "mu.pt l[0].eta j.mass met mt2 mv 25 0 .5 1e308 abs and or not if in is lambda None"
SIGNS = "( ) [ ] < > <= == != = + - * ** / // ! && || ^ . , ' \\ # \0 é"
TOKENS = f"{WORDS} {MORE} {SIGNS}".split()


@SEEDED
@given(
    st.lists(st.sampled_from(TOKENS), max_size=6), st.sampled_from(["", " "]), st.integers(0, 20)
)
def test_a_damaged_cut_is_refused_or_works(tokens, joint, place):
    text = "abs(mu.eta) < 2*met"
    with suppress(InputError):
        cut = Cut.parse(text[:place] + joint.join(["", *tokens, ""]) + text[place:])
        cut.check(VISIBLE)
        assert accepted(EVENTS, VISIBLE, followed([cut], VISIBLE, EVENTS)[0]).shape == (3,)


@SEEDED
@given(st.binary(max_size=30))
def test_any_text_is_refused_or_names_a_variable(content):
    text = content.decode(errors="surrogateescape")
    with suppress(InputError):
        assert Cut.parse(text).variables


def joined(parts, words):
    return st.tuples(parts, st.sampled_from(words), parts).map(" ".join)


NUMBERS = st.recursive(
    st.sampled_from(["mu.pt", "mu.eta", "met", "2.3", "37"]),
    lambda inner: joined(inner, "+-*") | inner.map("abs({})".format) | inner.map("-({})".format),
    max_leaves=4,
)
CONDITIONS = st.recursive(
    joined(NUMBERS, ["< mu.pt / 3 +", ">= met / 3 -", "< 7 * mu.phi <="]),
    lambda inner: joined(inner, ["and", "or"]) | inner.map("not ({})".format),
    max_leaves=4,
)


@settings(SEEDED, max_examples=60)
@given(CONDITIONS)
def test_a_cut_means_what_it_would_in_python(text):
    candidates = random_dense(["mu"], 20)
    expected = []
    for (px, py, pz, _), met in zip(candidates.momenta[0].T, candidates.met.T, strict=True):
        pt = np.hypot(px, py)
        mu = SimpleNamespace(pt=pt, eta=np.arcsinh(pz / pt), phi=np.arctan2(py, px))
        expected.append(eval(text, {"mu": mu, "met": np.hypot(*met)}))
    assert accepted(candidates, Visible.parse("mu"), [Cut.parse(text)]).tolist() == expected


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("dphi(l[0], met) > pi / 2", "dphi(l[0], met) > 1.5708"),
        ("(met > 30) == True", "met > 30"),
        ("true && (met > 30 || false)", "met > 30"),
        ("True", "met >= 0"),
    ],
)
def test_pi_true_and_false_are_constants(text, same):
    found, expected = (accepted(EVENTS, VISIBLE, [Cut.parse(each)]) for each in (text, same))
    assert found.tolist() == expected.tolist()
