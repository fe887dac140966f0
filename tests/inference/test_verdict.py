from types import SimpleNamespace

import pytest

from invcount.decays.hypothesis import POINT_LIKE, SOFT, Hypothesis
from invcount.inference.verdict import credits


def fit(n, topology, score, goodness=0.5):
    hypothesis = Hypothesis(n, (1, n - 1), ((0.0,), (0.0,)), topology)
    return SimpleNamespace(
        model=SimpleNamespace(hypothesis=hypothesis), score=score, goodness=goodness
    )


def deltas(*fits):
    taken = credits(fits)
    scores = {n: min(f.score for f in fits if f.model.hypothesis.n == n) - taken[n] for n in taken}
    return {n: score - min(scores.values()) for n, score in scores.items()}


def test_a_soft_higher_count_does_not_exclude_a_lower_one():
    found = deltas(fit(2, POINT_LIKE, 115), fit(3, SOFT, 100), fit(3, POINT_LIKE, 130))
    assert found[2] == 0
    assert found[3] == pytest.approx(0, abs=0.01)


def test_a_lower_count_loses_by_what_the_point_like_one_gains():
    found = deltas(fit(2, POINT_LIKE, 130), fit(3, SOFT, 100), fit(3, POINT_LIKE, 110))
    assert found == pytest.approx({2: 20, 3: 0}, abs=0.01)


def test_a_soft_count_excludes_a_higher_one_in_full():
    found = deltas(fit(2, POINT_LIKE, 115), fit(3, SOFT, 100), fit(4, POINT_LIKE, 125))
    assert found[4] == pytest.approx(25, abs=0.01)


def test_a_count_that_does_not_fit_gets_no_credit():
    found = deltas(fit(2, POINT_LIKE, 300, 1e-9), fit(3, SOFT, 100), fit(3, POINT_LIKE, 400, 0))
    assert found == {2: 200, 3: 0}
