from dataclasses import replace

import numpy as np
import pytest
from drawn_events import random_dense

from invcount.selection.cuts import Cut, accepted
from invcount.selection.edges import ENDPOINTS, hole, sharp_edge, too_sharp
from invcount.selection.undeclared import find_undeclared
from invcount.selection.visible import Visible

VISIBLE = Visible.parse("e mu")
EVENTS = random_dense(["e", "mu"], 12_000)


def behind(text, events=EVENTS):
    return events[accepted(events, VISIBLE, [Cut.parse(text)])]


def found(events, *known):
    cuts = find_undeclared(events, VISIBLE, list(map(Cut.parse, known)), {"mt": 5.0})
    return [cut.text for cut in cuts]


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("mt < 200", "not mt^2 > 40000"),
        ("mt > 120", "120 < mt < 9999"),
        ("mv < 100", "(l[0] + l[1]).mass < 100"),
        ("mv < 76 or mv > 106", "abs(mv - 91) > 15"),
        ("dphi(e[0], mu[0]) < 1.8", "cos(dphi(l[0], l[1])) > cos(1.8)"),
        ("dphi(mu[0], met) > 0.4", "dphi(mu, met) > 0.4"),
        ("(e[0] + mu[0]).pt > 30", "(l[0] + l[1]).pt >= 30"),
        ("met < 60", "met.pt < 60"),
        ("mu.pt < 70", "mu[0].pt < 70"),
    ],
)
def test_a_cut_is_read_back_unless_it_was_declared_in_any_words(text, same):
    assert found(behind(text)) == [text]
    assert found(behind(text), same) == []


def test_uncut_events_and_events_with_no_met_show_nothing():
    assert found(EVENTS) == found(replace(EVENTS, met=EVENTS.met * np.nan)) == []


@pytest.mark.parametrize("exponent", [-0.5, 0.5, 1.5, 2.5])
@pytest.mark.parametrize("width", [0, 1e-4, 0.02])
def test_an_endpoint_is_seldom_taken_for_a_cut(exponent, width):
    rng = np.random.default_rng(0)
    shape = (100, 2000)
    masses = 100 * (1 + width / 2 * np.clip(rng.standard_cauchy(shape), -30, 30))
    samples = masses * np.sqrt(1 - rng.random(shape) ** (1 / (exponent + 1)))
    edges = [sharp_edge(-each, -np.inf, ENDPOINTS, stragglers=False) for each in samples]
    assert sum(map(bool, edges)) <= 2


def test_an_edge_is_too_sharp_only_if_it_is_sharper_than_the_resolution():
    rng = np.random.default_rng(0)
    true = rng.uniform(40, 80, (100, 3000))
    assert not any(too_sharp(-each, 4.0) for each in rng.normal(true, 4.0))
    # As when the cut was on the file's own copy of the variable.
    edges = [too_sharp(-each, 4.0) for each in rng.normal(true, 0.4)]
    assert all(78 < -edge.value < 82 for edge in edges)


@pytest.mark.parametrize("step", [0, 1, 10])
def test_rounded_values_have_no_hole(step):
    values = np.random.default_rng(0).rayleigh(40, 20_000)
    assert hole(np.round(values / step) * step if step else values) is None
