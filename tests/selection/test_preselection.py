import numpy as np
import pytest
from drawn_events import dense, random_dense, summary

from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut, accepted
from invcount.selection.preselection import find_preselection
from invcount.selection.undeclared import is_implied
from invcount.selection.visible import Visible


def behind(texts, kinds, visible, size, seed=0):
    candidates = random_dense(kinds, 10 * size, seed)
    return candidates[accepted(candidates, Visible.parse(visible), map(Cut.parse, texts))][:size]


def found(candidates, visible, *cuts):
    edges = find_preselection(candidates, Visible.parse(visible), list(map(Cut.parse, cuts)))
    return [cut.text for cut in edges]


@pytest.mark.parametrize(
    ("texts", "kinds", "visible"),
    [
        ([], ["b", "e", "b", "mu"], "b l, b l"),
        (["mu.pt > 25", "abs(mu.eta) < 2.1", "met > 30"], ["mu"], "l"),
        (["e.pt > 15", "abs(e.eta) < 2.5", "mu.pt > 10", "abs(mu.eta) < 2.4"], ["e", "mu"], "l l"),
        (["j.pt > 30"], ["b", "j"], "b j"),
        (["j.pt > 20", "abs(b.eta) < 2.5"], ["b", "j"], "b j"),
        (["mu.pt > 20", "l[0].pt > 55"], ["mu", "mu"], "mu, mu"),
    ],
)
def test_the_cuts_that_made_a_sample_are_read_back(texts, kinds, visible):
    assert found(behind(texts, kinds, visible, 10_000), visible) == texts


def test_stragglers_do_not_move_an_edge():
    stragglers = dense(["mu"], [[3, 11, 19, 24]], [[4, -3, 2.6, 0]], 0.0, met=(30, 0))
    texts = ["mu.pt > 25", "abs(mu.eta) < 2.1"]
    both = Candidates.concatenate([behind(texts, ["mu"], "mu", 2000), stragglers])
    assert found(both, "mu") == texts


def test_a_hundred_events_are_usually_enough():
    edges = [found(behind(["mu.pt > 25"], ["mu"], "mu", 100, seed), "mu") for seed in range(50)]
    values = [float(text.split()[-1]) for texts in edges for text in texts if "mu.pt" in text]
    assert len(values) >= 45
    assert np.median(values) == 25


def test_smooth_spectra_seldom_show_an_edge():
    assert sum(bool(found(random_dense(["mu"], 1000, seed), "mu")) for seed in range(100)) <= 5


def test_the_users_own_cuts_are_not_reported():
    candidates = behind(["mu.pt > 25", "abs(mu.eta) < 2.1", "met > 30"], ["mu"], "mu", 5000)
    assert found(candidates, "mu", "l.pt > 25 and met >= 30", "-2.1 < mu.eta < 2.1") == []
    assert found(candidates, "mu", "mu.pt > 20", "met > 30", "abs(l.eta) < 2.1") == ["mu.pt > 25"]


@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        ("mu[0].pt > 30", ["abs(e.eta) < 2.1"]),
        ("mu[0].pt > 25", ["abs(e.eta) < 2.1", "mu.pt > 30"]),
    ],
)
def test_a_threshold_is_implied_by_the_same_cut_in_other_words(declared, expected):
    candidates = behind(["mu[0].pt > 30", "abs(e.eta) < 2.1"], ["e", "mu"], "e mu", 5000)
    setting = candidates, Visible.parse("e mu"), [Cut.parse(declared)]
    texts = ["abs(e.eta) < 2.1", "mu.pt > 30"]
    assert [text for text in texts if not is_implied(Cut.parse(text), *setting)] == expected


def test_a_table_with_no_rapidity_or_met_has_no_edge_there():
    pt = np.random.default_rng(0).rayleigh(40, (1, 1000))
    assert found(dense(["mu"], pt, 0.0, 0.0, met=(np.nan, np.nan)), "mu") == []


@pytest.mark.parametrize(
    ("path", "visible", "expected"),
    [
        ("public/cms2010_Wmunu.csv", "mu", ["mu.pt > 25", "abs(mu.eta) < 2.1"]),
        ("delphes/w_munu.root", "mu", ["mu.pt > 10", "abs(mu.eta) < 2.4"]),
        ("parton/w_lnu_tevatron.lhe.gz", "l", []),
        ("parton/squark_cascade.lhe.gz", "j l l, j l l", []),
    ],
)
def test_edges_of_full_samples(samples, path, visible, expected):
    sample = summary(samples / path, visible)
    assert [cut.text for cut in sample.preselection] == expected
