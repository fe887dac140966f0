"""Folded templates against events that are boosted, smeared, paired and cut one by one."""

from dataclasses import replace

import numpy as np
import pytest
from drawn_decays import boosted
from scipy import stats

from invcount.decays.hypothesis import INVISIBLE_MASS_FRACTION, Hypothesis
from invcount.decays.numbers import pseudo_random
from invcount.decays.production import produce
from invcount.detector.conditions import Conditions
from invcount.detector.smearing import Detector
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import Cut, accepted
from invcount.selection.observables import default_observable, observe
from invcount.selection.pairing import pair_by_mt2
from invcount.selection.visible import COVERS, Visible
from invcount.templates import spectrum
from invcount.templates.folding import RESOLUTION, migration
from invcount.templates.morphing import respond
from invcount.templates.wrong_jets import has_wrong_jets, wrong_jets

MASS, EVENTS = 150.0, 30_000
SAMPLE = 5_000
"""Folding is approximate. It must pass for the real thing among this many decays."""
NARROW = np.zeros((3, 1))
DETECTOR = Detector.model_validate(
    {
        "e": {"constant": 0.02, "radiation": 0.02},
        "j": {"constant": 0.05, "stochastic": 0.8, "radiation": 0.1},
        "met": {"noise": 5.0, "stochastic": 0.7, "constant": 0.1, "tail_share": 0.1},
    }
)


def decays_to(visible, split):
    return Hypothesis(sum(split), split, tuple((0.0,) * len(leg) for leg in visible.legs))


def generate(visible, split, heavy=0.0, recoil=0.0):
    """Unweighted events, whose upstream momentum is Gaussian in each component."""
    rng, size = np.random.default_rng(1), 3 * EVENTS
    parents = decays_to(visible, split).parents({INVISIBLE_MASS_FRACTION: heavy})
    decays = produce(parents, pseudo_random(rng, size), size)
    kept = np.flatnonzero(rng.uniform(0, decays.weight.max(), size) < decays.weight)[:EVENTS]
    upstream, mass = rng.normal(0, recoil, (2, len(kept))), MASS * decays.mass[kept]
    frame = np.array([*-upstream, 0 * mass, np.hypot(mass, np.hypot(*upstream))])
    momenta = np.array([boosted(MASS * each[:, kept], frame) for each in decays.momenta])
    kinds = np.array([[KINDS.index(COVERS[s][0])] * len(kept) for s in visible.slots], np.int8)
    return Candidates(momenta, kinds, -upstream - momenta[:, :2].sum(axis=0), np.ones(len(kept)))


def template(conditions, split, edges, at, name=None):
    """The share of all decays that is expected in each bin, with no folding if `ideal`."""
    hypothesis, heavy = decays_to(conditions.visible, split), bool(at.get(INVISIBLE_MASS_FRACTION))
    name, span = name or default_observable(conditions.visible), edges[[0, -1, -1]]
    moves = None if conditions.ideal else migration(hypothesis, name, conditions, span, heavy=heavy)
    # A response resolves the endpoint no better than its own bins.
    fine = np.linspace(edges[0], edges[-1], 3 * len(edges) - 2)
    response = respond(spectrum.phase_space(hypothesis, name, heavy=heavy), moves, fine, edges[-1])
    response = response.rebinned(np.arange(0, len(fine), 3))
    at = {key: np.array([value]) for key, value in at.items()}
    return response.expected(np.full(1, MASS) * hypothesis.endpoint(name, at), NARROW, at)[0][0]


def p_value(values, edges, shares, size):
    """For a sample of `SAMPLE` decays. Nothing is fitted, so the efficiency is tested too."""
    observed, expected = SAMPLE * np.histogram(values, edges)[0] / size, SAMPLE * shares
    # The 1 keeps a stray event in an almost empty bin from deciding.
    chi2 = ((observed - expected) ** 2 / (expected + 1)).sum()
    return stats.chi2.sf(chi2, len(observed))


@pytest.mark.parametrize("n", [1, 2, 4])
@pytest.mark.parametrize("endpoint", [141.3, 150.0, 163.7])
def test_an_ideal_response_is_the_spectrum(n, endpoint):
    spectra = spectrum.phase_space(Hypothesis(n, (n,), ((0.0,),)), "mt", heavy=False)
    edges = np.linspace(100, 170, 71)
    response = respond(spectra, None, edges, edges[-1])
    coarse = response.rebinned(np.arange(0, 71, 5))
    fine, found = (
        each.expected(np.array([endpoint]), NARROW, {})[0][0] for each in (response, coarse)
    )
    np.testing.assert_allclose(found, fine.reshape(-1, 5).sum(axis=1), atol=1e-9)
    expected = -np.diff(spectra.above(edges[::5] / endpoint)[0])
    # Interpolation blurs the edge itself by under a fine bin.
    clear = np.minimum(abs(edges[:-1:5] - endpoint), abs(edges[5::5] - endpoint)) > 1
    np.testing.assert_allclose(found[clear], expected[clear], rtol=0.01, atol=1e-4)
    assert found.sum() == pytest.approx(expected.sum(), rel=2e-3)


@pytest.mark.parametrize(
    ("text", "split", "heavy", "resolution", "cuts"),
    [
        ("l", (1,), 0.0, 1.0, ["l.pt > 45", "met > 40"]),
        ("l l", (2,), 0.0, 0.55, ["l.pt > 15"]),
        ("l l", (1,), 0.5, 1.4, ["met > 30"]),
        ("b l, b l", (1, 1), 0.0, 1.0, ["b.pt > 20"]),
    ],
)
def test_folding_agrees_with_smearing_and_cutting_events(text, split, heavy, resolution, cuts):
    visible, cuts = Visible.parse(text), tuple(map(Cut.parse, cuts))
    true = generate(visible, split, heavy, recoil=20.0)
    errors = DETECTOR.draw_errors(true, pseudo_random(np.random.default_rng(2), len(true)))
    events = pair_by_mt2(errors.measured(resolution), visible)
    values = observe(default_observable(visible), events, visible)[0]
    values = values[accepted(events, visible, cuts)]

    edges, at = (
        MASS * np.linspace(0.55, 1.25, 29),
        {INVISIBLE_MASS_FRACTION: heavy, RESOLUTION: resolution},
    )
    conditions = Conditions(visible, DETECTOR, cuts, len(split) == 2, true[:1600])
    unfolded = Conditions(visible, None, (), False, generate(visible, split)[:100])
    assert p_value(values, edges, template(conditions, split, edges, at), len(true)) > 0.01
    assert p_value(values, edges, template(unfolded, split, edges, at), len(true)) < 1e-9
    if len(split) == 1 and not heavy:  # The others are slow to fold again.
        one_more = template(conditions, (split[0] + 1,), edges, at)
        assert p_value(values, edges, one_more, len(true)) < 1e-9


def test_recoil_keeps_massless_invisibles_near_their_endpoint():
    visible, edges = Visible.parse("l"), MASS * np.linspace(0.6, 1.2, 25)
    events = generate(visible, (1,), recoil=20.0)
    shares = template(Conditions(visible, None, (), False, events[:3000]), (1,), edges, {})
    assert shares[edges[:-1] > 1.02 * MASS].sum() < 1e-3


def test_recoil_takes_the_mt_of_a_heavy_invisible_past_its_endpoint():
    visible, at = Visible.parse("l"), {INVISIBLE_MASS_FRACTION: 0.5}
    events = generate(visible, (1,), 0.5, recoil=50.0)
    edges = MASS * np.linspace(0.5, 0.9, 17)
    shares = template(Conditions(visible, None, (), False, events[:3000]), (1,), edges, at)
    assert shares[edges[:-1] > 0.76 * MASS].sum() > 0.02
    assert p_value(observe("mt", events, visible)[0], edges, shares, len(events)) > 0.01


# A wrong pairing's m_V has little to do with the true one, so a table of moves overshoots a little.
@pytest.mark.parametrize(("name", "leak"), [("mt2", 1e-4), ("mv", 5e-3)])
def test_folding_agrees_with_pairing_events(name, leak):
    visible = Visible.parse("b l, b l")
    events, edges = generate(visible, (1, 1)), MASS * np.linspace(0.5, 1.2, 29)
    shares = template(Conditions(visible, None, (), True, events[:3000]), (1, 1), edges, {}, name)
    paired, true = (
        observe(name, each, visible)[0] for each in (pair_by_mt2(events, visible), events)
    )
    assert shares[edges[:-1] > 1.02 * MASS].sum() < leak
    assert p_value(paired, edges, shares, len(events)) > 0.01
    assert p_value(true, edges, shares, len(events)) < 1e-9


def test_wrong_jets_reach_past_the_endpoint_and_obey_the_cuts():
    visible = Visible.parse("b l, b l")
    events, edges = (
        generate(visible, (1, 1), recoil=20.0)[:3000],
        MASS * np.array([0, 1.001, 1.2, 9]),
    )
    conditions = Conditions(visible, None, (), True, events)
    assert observe("mt2", events, visible).max() < edges[1]
    shape = wrong_jets(conditions, "mt2", edges)
    assert 0.03 < shape[1:].sum() / shape.sum() < 0.5
    cut = replace(conditions, cuts=(Cut.parse(f"mt2 < {edges[2]}"),))
    np.testing.assert_array_equal(wrong_jets(cut, "mt2", edges), [*shape[:2], 0])


@pytest.mark.parametrize(
    ("text", "recoil", "mistakes"), [("j l", 20.0, True), ("j l", 0.0, False), ("l l", 20.0, False)]
)
def test_jets_are_mistaken_only_where_there_are_others(text, recoil, mistakes):
    visible = Visible.parse(text)
    conditions = Conditions(visible, None, (), False, generate(visible, (1,), recoil=recoil))
    assert has_wrong_jets(conditions) == mistakes
    assert conditions.ideal == (recoil == 0)
